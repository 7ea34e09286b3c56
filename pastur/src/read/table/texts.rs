//! The cells of one column in some rows, in memory and in a temporary file.

use std::ops::Range;

use pastur_parallel::disk::DataFile;

use crate::Error;

/// Back to back, in less than 4 GB.
#[derive(Clone)]
pub(in crate::read) struct Texts {
    /// With what there is of the next cell.
    pub(in crate::read) text: String,
    starts: Vec<u32>,
}

impl Default for Texts {
    fn default() -> Self {
        Self::blank(0)
    }
}

impl Texts {
    pub(super) fn blank(rows: usize) -> Self {
        Self { text: String::new(), starts: vec![0; rows + 1] }
    }

    /// With room for as many cells as this has.
    pub(super) fn successor(&self) -> Self {
        let mut starts = Vec::with_capacity(self.starts.len() + self.starts.len() / 16);
        starts.push(0);
        Self { text: String::with_capacity(self.text.len() + self.text.len() / 16), starts }
    }

    #[cfg(feature = "parquet")]
    pub(in crate::read) fn clear(&mut self) {
        self.text.clear();
        self.starts.truncate(1);
    }

    #[inline]
    pub(in crate::read) fn end_cell(&mut self) {
        self.starts.push(self.text.len() as u32);
    }

    #[inline]
    pub(in crate::read) fn cell(&self, row: usize) -> &str {
        &self.text[self.starts[row] as usize..self.starts[row + 1] as usize]
    }

    /// Adds what [`Self::read`] takes.
    pub(in crate::read) fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.text.as_bytes());
        out.extend_from_slice(bytemuck::cast_slice(&self.starts));
    }

    /// So many cells from these bytes of a file.
    pub(in crate::read) fn read(file: &DataFile, bytes: Range<u64>, rows: usize) -> Result<Self, Error> {
        let mut text = vec![0; (bytes.end - bytes.start) as usize];
        file.read(bytes.start, &mut text)?;
        let length = text.len() - 4 * (rows + 1);
        let starts = text[length..].as_chunks().0.iter().map(|&start| u32::from_ne_bytes(start)).collect();
        text.truncate(length);
        Ok(String::from_utf8(text).map_or_else(|_| Self::blank(rows), |text| Self { text, starts }))
    }
}
