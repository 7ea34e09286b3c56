//! The rows of a matrix in a file, and blocks of them in memory.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use bytemuck::{Pod, cast_slice_mut};
use rayon::prelude::*;

use super::DataFile;
use crate::{Error, memory};

/// A longer read is shared by the threads, in pieces of so many bytes.
const PIECE: usize = 4 << 20;

/// How the entries are stored, in this machine's order of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Dense, in `f64`.
    Double,
    /// Dense, in `f32`.
    Single,
    /// Dense, in `i16`.
    Quantized,
    /// Compressed rows in `f64`, whose indices rise.
    Sparse,
}

/// Of sparse rows, only the starts are in memory.
#[derive(Debug)]
pub struct FileRows {
    form: Form,
    rows: usize,
    /// The entries of a dense row.
    width: usize,
    values: DataFile,
    /// The bytes before the first value.
    offset: u64,
    indices: Option<DataFile>,
    starts: Vec<usize>,
    rows_read: AtomicUsize,
    /// The bytes of memory that the process had when it began to use the file.
    pub(crate) memory: f64,
}

/// Rows that have been read, in the lists that their form uses.
#[derive(Default)]
#[expect(missing_docs)]
pub struct Block {
    pub starts: Vec<usize>,
    pub indices: Vec<u32>,
    pub doubles: Vec<f64>,
    pub singles: Vec<f32>,
    pub(crate) quantized: Vec<i16>,
}

impl FileRows {
    /// Dense rows that a file holds from `offset` on.
    pub fn in_place(values: DataFile, offset: u64, form: Form, [rows, width]: [usize; 2]) -> Self {
        Self {
            form,
            rows,
            width,
            values,
            offset,
            indices: None,
            starts: vec![0],
            rows_read: AtomicUsize::new(0),
            memory: memory::limit(),
        }
    }

    /// No rows yet, in temporary files.
    pub fn temporary(form: Form, width: usize) -> Result<Self, Error> {
        let indices = (form == Form::Sparse).then(DataFile::temporary).transpose()?;
        Ok(Self { indices, ..Self::in_place(DataFile::temporary()?, 0, form, [0, width]) })
    }

    /// Adds whole dense rows, whose type is that of the form.
    pub fn append_dense<T: Pod>(&mut self, values: &[T]) -> Result<(), Error> {
        self.values.append(values).map(|()| self.rows += values.len() / self.width)
    }

    /// Adds sparse rows, whose `starts` are from 0.
    pub fn append_sparse(&mut self, starts: &[usize], indices: &[u32], values: &[f64]) -> Result<(), Error> {
        self.indices.iter_mut().try_for_each(|file| file.append(indices))?;
        self.values.append(values)?;
        let before = self.stored();
        self.starts.extend(starts[1..].iter().map(|start| before + start));
        self.rows = self.starts.len() - 1;
        Ok(())
    }

    /// Overwrites dense rows from the `first` on.
    pub(crate) fn write<T: Pod>(&self, first: usize, values: &[T]) -> Result<(), Error> {
        self.values.write((self.start(first) * size_of::<T>()) as u64, values)
    }

    /// Its form.
    pub fn form(&self) -> Form {
        self.form
    }

    /// Their number.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// That of their entries.
    pub fn stored(&self) -> usize {
        self.start(self.rows)
    }

    /// The entries before a row.
    #[inline]
    pub fn start(&self, row: usize) -> usize {
        if self.form == Form::Sparse { self.starts[row] } else { row * self.width }
    }

    #[inline]
    pub(crate) fn bytes(&self, rows: Range<usize>) -> usize {
        let entry = match self.form {
            Form::Double => 8,
            Form::Single => 4,
            Form::Quantized => 2,
            Form::Sparse => 12,
        };
        (self.start(rows.end) - self.start(rows.start)) * entry
    }

    /// How often each row has been read, in the mean.
    pub fn passes(&self) -> f64 {
        self.rows_read.load(Ordering::Relaxed) as f64 / self.rows.max(1) as f64
    }

    /// Fails if a read has, or if the file has changed.
    pub fn check(&self) -> Result<(), Error> {
        self.indices.iter().chain([&self.values]).try_for_each(DataFile::check)
    }

    /// Overwrites `block` with these runs of rows, back to back.
    pub fn read(&self, runs: &[Range<usize>], block: &mut Block) -> Result<(), Error> {
        self.rows_read.fetch_add(runs.iter().map(Range::len).sum(), Ordering::Relaxed);
        let entries = Vec::from_iter(runs.iter().map(|run| self.start(run.start)..self.start(run.end)));
        if let Some(indices) = &self.indices {
            let lengths = runs.iter().cloned().flatten().map(|row| self.starts[row + 1] - self.starts[row]);
            block.starts.clear();
            block.starts.extend(
                lengths.chain([0]).scan(0, |sum, length| Some(std::mem::replace(sum, *sum + length))),
            );
            fill(indices, 0, &entries, &mut block.indices)?;
        }
        self.read_values(&entries, block)
    }

    /// Overwrites the values of `block` with these runs of entries.
    pub(crate) fn read_values(&self, entries: &[Range<usize>], block: &mut Block) -> Result<(), Error> {
        match self.form {
            Form::Double | Form::Sparse => fill(&self.values, self.offset, entries, &mut block.doubles),
            Form::Single => fill(&self.values, self.offset, entries, &mut block.singles),
            Form::Quantized => fill(&self.values, self.offset, entries, &mut block.quantized),
        }?;
        self.values.check()
    }
}

fn fill<T: Pod>(file: &DataFile, offset: u64, runs: &[Range<usize>], out: &mut Vec<T>) -> Result<(), Error> {
    out.resize(runs.iter().map(Range::len).sum(), T::zeroed());
    let (mut rest, mut pieces) = (cast_slice_mut::<T, u8>(out), Vec::new());
    let is_long = rest.len() > 2 * PIECE;
    for run in runs {
        let bytes = rest.split_off_mut(..run.len() * size_of::<T>()).unwrap_or_default();
        let first = offset + (run.start * size_of::<T>()) as u64;
        pieces.extend((first..).step_by(PIECE).zip(bytes.chunks_mut(PIECE)));
    }
    let read = |(offset, bytes): (u64, &mut [u8])| file.read(offset, bytes);
    if is_long { pieces.into_par_iter().try_for_each(read) } else { pieces.into_iter().try_for_each(read) }
}
