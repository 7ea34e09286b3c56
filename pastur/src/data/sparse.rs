//! Compressed sparse rows, while a reader builds them.

use std::ops::Range;

use pastur_parallel::memory;

use crate::Error;

#[derive(Debug)]
pub(crate) struct Sparse {
    pub(crate) starts: Vec<usize>,
    pub(crate) indices: Vec<u32>,
    pub(crate) values: Vec<f64>,
}

impl Default for Sparse {
    fn default() -> Self {
        Self { starts: vec![0], indices: Vec::new(), values: Vec::new() }
    }
}

impl Sparse {
    #[inline]
    pub(crate) fn push(&mut self, index: usize, value: f64) {
        self.indices.push(index as u32);
        self.values.push(value);
    }

    #[inline]
    pub(crate) fn end_row(&mut self) {
        self.starts.push(self.values.len());
    }

    /// Forgets the entries of the row that has not ended, and returns where it starts.
    pub(crate) fn restart_row(&mut self) -> usize {
        let first = self.starts.last().copied().unwrap_or(0);
        self.indices.truncate(first);
        self.values.truncate(first);
        first
    }

    /// Sorts the entries from `first` on by their index. Those of one index are added, and zeros are left out.
    pub(crate) fn sort_from(&mut self, first: usize) {
        let end = self.move_sorted(first..self.values.len(), first);
        self.indices.truncate(end);
        self.values.truncate(end);
    }

    /// Keeps only these rows, each sorted likewise.
    pub(crate) fn keep_sorted(&mut self, rows: Range<usize>) {
        let (mut start, mut end) = (self.starts[rows.start], 0);
        for (place, row) in rows.clone().enumerate() {
            let next = self.starts[row + 1];
            end = self.move_sorted(start..next, end);
            (self.starts[place + 1], start) = (end, next);
        }
        self.starts.truncate(rows.len() + 1);
        self.indices.truncate(end);
        self.values.truncate(end);
        self.indices.shrink_to_fit();
        self.values.shrink_to_fit();
    }

    /// Moves these entries down to `end`, sorted likewise, and returns where they end then.
    fn move_sorted(&mut self, from: Range<usize>, mut end: usize) -> usize {
        let (indices, values) = (&self.indices[from.clone()], &self.values[from.clone()]);
        if from.start == end && indices.is_sorted_by(|a, b| a < b) && !values.contains(&0.0) {
            return from.end;
        }
        let mut entries = Vec::from_iter(indices.iter().copied().zip(values.iter().copied()));
        entries.sort_by_key(|entry| entry.0);
        for alike in entries.chunk_by(|one, other| one.0 == other.0) {
            (self.indices[end], self.values[end]) = (alike[0].0, alike.iter().map(|entry| entry.1).sum());
            end += usize::from(self.values[end] != 0.0);
        }
        end
    }

    /// Asks before the lists grow to hold `more` entries.
    pub(crate) fn reserve(&mut self, more: usize) -> Result<(), Error> {
        if self.values.len() + more > self.values.capacity() {
            let more = more.max(self.values.len() / 2);
            memory::ensure("the features of this file", 12.0 * more as f64)?;
            self.indices.reserve_exact(more);
            self.values.reserve_exact(more);
        }
        Ok(())
    }

    pub(crate) fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// A copy of these rows.
    pub(crate) fn part(&self, rows: Range<usize>) -> Self {
        let entries = self.starts[rows.start]..self.starts[rows.end];
        let starts = self.starts[rows.start..=rows.end].iter().map(|start| start - entries.start).collect();
        Self {
            starts,
            indices: self.indices[entries.clone()].to_vec(),
            values: self.values[entries].to_vec(),
        }
    }

    pub(crate) fn append(&mut self, other: &Self) {
        let offset = self.values.len();
        self.starts.extend(other.starts[1..].iter().map(|start| start + offset));
        self.indices.extend_from_slice(&other.indices);
        self.values.extend_from_slice(&other.values);
    }
}
