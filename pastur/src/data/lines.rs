//! The line of each row in its file, so that a fault which only the fit can find is still named by its line.

use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::Error;

type Count = Box<dyn Fn() -> usize + Send + Sync + UnwindSafe + RefUnwindSafe>;

/// Empty for rows that come from no text.
#[derive(Default)]
pub(crate) struct Lines {
    rows: usize,
    /// Each row whose line does not follow that of the row before, with its line.
    jumps: Vec<(usize, usize)>,
    /// The lines before a shard's part of the file. Counting them reads them, so it waits until they are needed.
    pub(crate) before: Option<Count>,
}

impl Lines {
    /// The next row is on this line.
    #[inline]
    pub(crate) fn push(&mut self, line: usize) {
        if self.jumps.last().is_none_or(|&(row, first)| first + (self.rows - row) != line) {
            self.jumps.push((self.rows, line));
        }
        self.rows += 1;
    }

    /// Adds rows whose lines were counted after so many others.
    pub(crate) fn append(&mut self, other: &Self, lines: usize) {
        self.jumps.extend(other.jumps.iter().map(|&(row, line)| (self.rows + row, lines + line)));
        self.rows += other.rows;
    }

    /// Where the solver has refused a row, the same refusal with its line.
    pub(crate) fn locate(&self, error: Error) -> Error {
        let cause = std::error::Error::source(&error).and_then(|source| source.downcast_ref());
        let Some(&pastur_parallel::Error::Row { row, rule }) = cause else { return error };
        let Some(line) = self.of_row(row) else { return error };
        error.reworded(rule).at(self.before.as_ref().map_or(0, |count| count()) + line, None)
    }

    /// Without any lines before a shard's.
    #[inline]
    pub(crate) fn of_row(&self, row: usize) -> Option<usize> {
        let (start, line) = self.jumps[..self.jumps.partition_point(|jump| jump.0 <= row)].last()?;
        Some(line + (row - start))
    }
}

impl FromIterator<usize> for Lines {
    fn from_iter<I: IntoIterator<Item = usize>>(all: I) -> Self {
        let mut lines = Self::default();
        all.into_iter().for_each(|line| lines.push(line));
        lines
    }
}
