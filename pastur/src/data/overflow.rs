//! Where the rows that a reader builds go once they are too many for the memory.

use pastur_parallel::disk::{FileRows, Form};
use pastur_parallel::memory;

use super::{Matrix, Sparse};
use crate::{Error, limits};

/// Whether so many bytes of features fit, with the share more that a fit needs beside the `held` ones and these.
pub(crate) fn may_hold(bytes: f64, held: f64) -> bool {
    memory::fits(bytes + limits::FIT_SHARE * (bytes + held))
}

/// The rows before those that are still in memory.
#[derive(Default)]
pub(crate) struct Overflow {
    file: Option<FileRows>,
    /// The columns, if the file is to hold dense rows.
    dense: Option<usize>,
}

impl Overflow {
    pub(crate) fn new(dense: Option<usize>) -> Self {
        Self { file: None, dense }
    }

    /// Makes room in `held` for whole rows of `more` entries in all.
    #[inline]
    pub(crate) fn make_room(&mut self, held: &mut Sparse, more: usize) -> Result<(), Error> {
        if held.values.len() + more <= held.values.capacity() { Ok(()) } else { self.grow(held, more) }
    }

    /// The same for all that are still to come, which a file then takes in parts.
    pub(crate) fn expect(&mut self, held: &mut Sparse, more: usize) -> Result<(), Error> {
        if may_hold(12.0 * more as f64, 0.0) { held.reserve(more) } else { self.spill(held) }
    }

    fn grow(&mut self, held: &mut Sparse, more: usize) -> Result<(), Error> {
        let length = held.values.len();
        if self.file.is_none() && may_hold(12.0 * more.max(length / 2) as f64, 12.0 * length as f64) {
            return held.reserve(more);
        }
        self.spill(held)?;
        held.reserve(more.max(limits::BLOCK / 12))
    }

    fn spill(&mut self, held: &mut Sparse) -> Result<(), Error> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(FileRows::temporary(
                self.dense.map_or(Form::Sparse, |_| Form::Double),
                self.dense.unwrap_or(0),
            )?),
        };
        let Some(columns) = self.dense else {
            let Sparse { starts, indices, values } = std::mem::take(held);
            return Ok(file.append_sparse(&starts, &indices, &values)?);
        };
        // A few at a time, since memory is short already.
        let (all, height) = (std::mem::take(held), limits::BLOCK / (8 * columns) + 1);
        (0..all.rows()).step_by(height).try_for_each(|first| {
            Matrix::of_rows(all.part(first..all.rows().min(first + height)), columns).append_to(file)
        })
    }

    /// All the rows, of which `held` are the last.
    pub(crate) fn finish(mut self, mut held: Sparse, columns: usize) -> Result<Matrix<'static>, Error> {
        if self.file.is_some() {
            self.spill(&mut held)?;
        }
        Ok(self.file.map_or_else(|| Matrix::of_rows(held, columns), |file| Matrix::of_file(file, columns)))
    }
}
