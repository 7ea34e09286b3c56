//! Features in a file, which are read and written a block of rows at a time.

use std::ops::Range;

use pastur_parallel::disk::{Block, FileRows, Form};
use pastur_parallel::memory;

use super::matrix::Streamed;
use super::{Entries, Matrix, Sparse};
use crate::{Error, limits};

impl Streamed {
    fn block(&self, rows: Range<usize>) -> Result<Matrix<'static>, Error> {
        let (mut read, columns) = (Block::default(), self.columns);
        self.file.read(std::slice::from_ref(&rows), &mut read)?;
        let Block { starts, indices, doubles, singles, .. } = read;
        let mut block = match self.file.form() {
            Form::Sparse => Matrix::of_rows(Sparse { starts, indices, values: doubles }, columns),
            Form::Single => Matrix { entries: Entries::Single(singles.into()), rows: rows.len(), columns },
            _ => Matrix { entries: Entries::Double(doubles.into()), rows: rows.len(), columns },
        };
        self.changes.iter().try_for_each(|change| change(&mut block)).map(|()| block)
    }

    /// A file that fails gives no entries. It fails again where that can be told.
    #[cold]
    pub(super) fn row(&self, row: usize) -> Vec<(usize, f64)> {
        let mut entries = Vec::new();
        if let Ok(block) = self.block(row..row + 1) {
            block.for_each_in(0, |column, value| entries.push((column, value)));
        }
        entries
    }

    /// Each with its first row. After the changes they have so many `columns`.
    fn blocks(&self, columns: usize) -> impl Iterator<Item = Result<(usize, Matrix<'static>), Error>> {
        let (file, mut next) = (&self.file, 0);
        let is_full = move |rows: Range<usize>| {
            let made = rows.len() * if self.is_sparse { 1 } else { columns };
            limits::is_full_block(rows.len(), 8 * made.max(file.start(rows.end) - file.start(rows.start)))
        };
        std::iter::from_fn(move || {
            let first = next;
            next = (first + 1..file.rows()).find(|&end| is_full(first..end)).unwrap_or(file.rows());
            (first < next).then(|| Ok((first, self.block(first..next)?)))
        })
    }

    /// One that holds the rows as the changes leave them, in so many `columns`.
    pub(super) fn into_file(self, columns: usize) -> Result<FileRows, Error> {
        memory::ensure("what a fit keeps of each row", limits::ROW_BYTES * self.file.rows() as f64)?;
        let mut changed = None;
        for block in self.blocks(columns).take_while(|_| !self.changes.is_empty()) {
            let (_, block) = block?;
            let file = match &mut changed {
                Some(file) => file,
                none => none.insert(FileRows::temporary(block.form(), columns)?),
            };
            block.append_to(file)?;
        }
        Ok(changed.unwrap_or(self.file))
    }
}

impl<'a> Matrix<'a> {
    pub(crate) fn of_file(file: FileRows, columns: usize) -> Self {
        let (rows, is_sparse) = (file.rows(), file.form() == Form::Sparse);
        let entries = Entries::Streamed(Box::new(Streamed { file, columns, changes: Vec::new(), is_sparse }));
        Self { entries, rows, columns }
    }

    pub(crate) fn is_streamed(&self) -> bool {
        matches!(self.entries, Entries::Streamed(_))
    }

    /// Calls `each` with the first row of each block, and that block. Rows in memory are one.
    pub(crate) fn for_each_block(&self, mut each: impl FnMut(usize, &Matrix)) -> Result<(), Error> {
        match &self.entries {
            Entries::Streamed(own) => {
                own.blocks(self.columns).try_for_each(|block| block.map(|own| each(own.0, &own.1)))?
            }
            _ => each(0, self),
        }
        Ok(())
    }

    /// The same, giving the blocks away.
    pub(crate) fn into_blocks(
        self,
        mut each: impl FnMut(usize, Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        match &self.entries {
            Entries::Streamed(own) => {
                own.blocks(self.columns).try_for_each(|block| block.and_then(|own| each(own.0, own.1)))
            }
            _ => each(0, self),
        }
    }

    /// That of a file which would hold these rows as they are.
    fn form(&self) -> Form {
        match self.entries {
            Entries::Sparse { .. } => Form::Sparse,
            Entries::Single(_) => Form::Single,
            _ => Form::Double,
        }
    }

    /// Adds rows in memory to a file of their own form, or sparse ones to a dense file in `f64`.
    pub(crate) fn append_to(mut self, file: &mut FileRows) -> Result<(), Error> {
        if self.form() != file.form() {
            self.widen()?;
        }
        Ok(match &self.entries {
            Entries::Sparse { starts, indices, values } => file.append_sparse(starts, indices, values),
            Entries::Single(values) => file.append_dense(values),
            Entries::Double(values) => file.append_dense(values),
            Entries::Mapped(values) => file.append_dense(values),
            Entries::Streamed(_) => Ok(()),
        }?)
    }
}
