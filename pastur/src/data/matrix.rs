//! Features that are open to change until they become a design. Borrowed ones are copied only if they change.

use std::borrow::Cow;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

use pastur_parallel::disk::FileRows;
use pastur_parallel::memory::{self, Pages};
use pastur_parallel::{Design, Group};
use rayon::prelude::*;

use super::Sparse;
use crate::Error;

/// The entries that repay a task for another thread.
const TASK: usize = 1 << 16;

pub(crate) enum Entries<'a> {
    Mapped(Pages<f64>),
    Double(Cow<'a, [f64]>),
    Single(Cow<'a, [f32]>),
    Sparse { starts: Cow<'a, [usize]>, indices: Cow<'a, [u32]>, values: Cow<'a, [f64]> },
    Streamed(Box<Streamed>),
}

/// Rows that stay in a file. Changes to them wait, and are made to each block that is read.
pub(crate) struct Streamed {
    pub(super) file: FileRows,
    /// Those of the file, before any change.
    pub(super) columns: usize,
    pub(super) changes: Vec<Box<Change>>,
    /// After them.
    pub(super) is_sparse: bool,
}

type Change = dyn Fn(&mut Matrix) -> Result<(), Error> + Send + Sync + UnwindSafe + RefUnwindSafe;

/// The features of a [`Dataset`](crate::Dataset): dense or in compressed rows, borrowed or owned.
pub struct Matrix<'a> {
    pub(crate) entries: Entries<'a>,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
}

impl<'a> Matrix<'a> {
    pub(crate) fn of_rows(Sparse { starts, indices, values }: Sparse, columns: usize) -> Self {
        let rows = starts.len() - 1;
        Self {
            rows,
            entries: Entries::Sparse {
                starts: starts.into(),
                indices: indices.into(),
                values: values.into(),
            },
            columns,
        }
    }

    pub(crate) fn is_sparse(&self) -> bool {
        match &self.entries {
            Entries::Streamed(own) => own.is_sparse,
            entries => matches!(entries, Entries::Sparse { .. }),
        }
    }

    /// The entries that it stores.
    pub(crate) fn stored(&self) -> usize {
        match &self.entries {
            Entries::Sparse { values, .. } => values.len(),
            Entries::Streamed(own) if own.is_sparse => own.file.stored(),
            _ => self.rows * self.columns,
        }
    }

    /// Calls `each` with the column and value of every stored entry of a row.
    #[inline(always)]
    pub(crate) fn for_each_in(&self, row: usize, mut each: impl FnMut(usize, f64)) {
        let dense = row * self.columns..(row + 1) * self.columns;
        match &self.entries {
            Entries::Mapped(values) => values[dense].iter().enumerate().for_each(|(j, &x)| each(j, x)),
            Entries::Double(values) => values[dense].iter().enumerate().for_each(|(j, &x)| each(j, x)),
            Entries::Single(values) => values[dense].iter().enumerate().for_each(|(j, &x)| each(j, x.into())),
            Entries::Sparse { starts, indices, values } => {
                let stored = starts[row]..starts[row + 1];
                indices[stored.clone()].iter().zip(&values[stored]).for_each(|(&j, &x)| each(j as usize, x));
            }
            Entries::Streamed(own) => own.row(row).into_iter().for_each(|(j, x)| each(j, x)),
        }
    }

    /// Calls `each` with the row, column and value of every stored entry.
    #[inline(always)]
    pub(crate) fn for_each_entry(&self, mut each: impl FnMut(usize, usize, f64)) -> Result<(), Error> {
        self.for_each_block(|first, block| {
            (0..block.rows)
                .for_each(|row| block.for_each_in(row, |column, value| each(first + row, column, value)));
        })
    }

    /// Makes a change that each block of rows can take by itself.
    pub(crate) fn change(
        &mut self,
        change: impl Fn(&mut Matrix) -> Result<(), Error> + Send + Sync + UnwindSafe + RefUnwindSafe + 'static,
    ) -> Result<(), Error> {
        let Entries::Streamed(own) = &mut self.entries else { return change(self) };
        own.changes.push(Box::new(change));
        Ok(())
    }

    /// The same for one that leaves dense rows of so many `columns`.
    pub(crate) fn change_to_dense(
        &mut self,
        columns: usize,
        change: impl Fn(&mut Matrix) -> Result<(), Error> + Send + Sync + UnwindSafe + RefUnwindSafe + 'static,
    ) -> Result<(), Error> {
        self.change(change)?;
        if let Entries::Streamed(own) = &mut self.entries {
            (own.is_sparse, self.columns) = (false, columns);
        }
        Ok(())
    }

    /// The weighted mean over the rows of a function of each stored entry, for each column.
    pub(crate) fn means(
        &self,
        weights: Option<&[f64]>,
        group: Group,
        f: impl Fn(usize, f64) -> f64 + Sync,
    ) -> Result<Vec<f64>, Error> {
        let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
        let ([total], mut means) = (group.total([(0..self.rows).map(weight).sum()]), vec![0.0; self.columns]);
        self.for_each_block(|first, block| {
            let share = |row: usize| weight(first + row) / total;
            match &block.entries {
                Entries::Mapped(values) => add_rows(values, share, &f, &mut means),
                Entries::Double(values) => add_rows(values, share, &f, &mut means),
                Entries::Single(values) => add_rows(values, share, &f, &mut means),
                _ => (0..block.rows).map(|row| (row, share(row))).for_each(|(row, share)| {
                    block.for_each_in(row, |column, value| means[column] += share * f(column, value));
                }),
            }
        })?;
        group.sum(&mut [&mut means]);
        Ok(means)
    }

    /// Refuses the first entry that a design would. Readers have done so for what they hold in memory.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let is_sound = |value: &f64| value.abs() <= Design::LARGEST;
        let values: Option<&[f64]> = match &self.entries {
            Entries::Mapped(values) => Some(values),
            Entries::Double(values) | Entries::Sparse { values, .. } => Some(values),
            _ => None,
        };
        let are_sound = |values: &[f64]| values.iter().fold(true, |all, value| all & is_sound(value));
        if values.is_some_and(|values| values.par_chunks(TASK).all(are_sound)) {
            return Ok(());
        }
        let mut fault = None;
        self.for_each_entry(|row, column, value| {
            if !is_sound(&value) {
                fault.get_or_insert(pastur_parallel::Error::Entry { row, column, value });
            }
        })?;
        fault.map_or(Ok(()), |fault| Err(fault.into()))
    }

    /// Replaces every stored entry of rows in memory by a function of its column and value.
    pub(crate) fn map(&mut self, f: impl Fn(usize, f64) -> f64 + Sync) -> Result<(), Error> {
        if matches!(self.entries, Entries::Single(_) | Entries::Double(Cow::Borrowed(_))) {
            self.widen()?;
        }
        let dense = match &mut self.entries {
            Entries::Mapped(values) => &mut values[..],
            Entries::Double(values) => values.to_mut(),
            Entries::Sparse { indices, values, .. } => {
                values
                    .to_mut()
                    .iter_mut()
                    .zip(&**indices)
                    .for_each(|(x, &column)| *x = f(column as usize, *x));
                return Ok(());
            }
            Entries::Single(_) | Entries::Streamed(_) => return Ok(()),
        };
        let rows = dense.par_chunks_mut(self.columns.max(1)).with_min_len(TASK.div_ceil(self.columns.max(1)));
        rows.for_each(|row| row.iter_mut().enumerate().for_each(|(column, x)| *x = f(column, *x)));
        Ok(())
    }

    /// The values of a column, which is left with zeros.
    pub(crate) fn take_column(&mut self, column: usize) -> Result<Vec<f64>, Error> {
        let mut taken = vec![0.0; self.rows];
        self.for_each_entry(|row, j, value| taken[row] = if j == column { value } else { taken[row] })?;
        self.change(move |block| match &mut block.entries {
            Entries::Single(values) => {
                values.to_mut().iter_mut().skip(column).step_by(block.columns).for_each(|x| *x = 0.0);
                Ok(())
            }
            _ => block.map(|j, value| if j == column { 0.0 } else { value }),
        })?;
        Ok(taken)
    }

    /// Makes the entries dense and `f64`.
    pub(crate) fn widen(&mut self) -> Result<(), Error> {
        if let Entries::Streamed(_) = self.entries {
            return self.change_to_dense(self.columns, |block| block.widen());
        }
        memory::ensure("a dense copy of the data", 8.0 * self.rows as f64 * self.columns as f64)?;
        let mut dense = Pages::zeroed(self.rows * self.columns);
        let rows = dense.par_chunks_mut(self.columns).with_min_len(TASK.div_ceil(self.columns));
        rows.enumerate().for_each(|(row, out)| self.for_each_in(row, |column, value| out[column] = value));
        self.entries = Entries::Mapped(dense);
        Ok(())
    }

    /// Removes the columns of a sparse matrix that have no entry, on any process. Returns
    /// the old number of each column that stays. At least one does.
    pub(crate) fn drop_empty_columns(&mut self, group: Group) -> Result<Vec<u32>, Error> {
        if !self.is_sparse() {
            return Ok((0..self.columns as u32).collect());
        }
        let mut is_used = vec![false; self.columns];
        self.for_each_block(|_, block| {
            if let Entries::Sparse { indices, .. } = &block.entries {
                indices.iter().for_each(|&column| is_used[column as usize] = true);
            }
        })?;
        for flags in is_used.chunks_mut(1 << 20).filter(|_| !group.is_alone()) {
            let mut values: Vec<f64> = flags.iter().map(|&flag| flag.into()).collect();
            group.max(&mut values);
            flags.iter_mut().zip(values).for_each(|(flag, value)| *flag = value > 0.0);
        }
        let mut kept = Vec::with_capacity(is_used.iter().filter(|&&is_used| is_used).count());
        kept.extend((0..self.columns as u32).filter(|&column| is_used[column as usize]));
        if kept.is_empty() {
            kept.push(0);
        }
        let columns = kept.len();
        if columns < self.columns {
            let mut places = vec![0_u32; self.columns];
            kept.iter().zip(0..).for_each(|(&column, place)| places[column as usize] = place);
            self.change(move |block| {
                if let Entries::Sparse { indices, .. } = &mut block.entries {
                    indices.to_mut().iter_mut().for_each(|index| *index = places[*index as usize]);
                }
                block.columns = columns;
                Ok(())
            })?;
        }
        self.columns = columns;
        Ok(kept)
    }

    /// Moves the columns of a sparse matrix down by `base`, and keeps the first `columns` of them.
    pub(crate) fn rebase(&mut self, base: u32, columns: usize) -> Result<(), Error> {
        if base > 0 || columns != self.columns {
            self.change(move |block| {
                block.keep_columns(base, columns);
                Ok(())
            })?;
        }
        self.columns = columns;
        Ok(())
    }

    fn keep_columns(&mut self, base: u32, columns: usize) {
        let Entries::Sparse { starts, indices, values } = &mut self.entries else { return };
        let (starts, indices, values) = (starts.to_mut(), indices.to_mut(), values.to_mut());
        let (mut kept, mut next) = (0, 0);
        for end in &mut starts[1..] {
            for k in next..*end {
                (indices[kept], values[kept]) = (indices[k].wrapping_sub(base), values[k]);
                kept += usize::from((indices[kept] as usize) < columns);
            }
            (next, *end) = (*end, kept);
        }
        indices.truncate(kept);
        values.truncate(kept);
        self.columns = columns;
    }

    /// Whether rows that store so many of their `columns` are faster, and hardly larger, as dense ones.
    pub(crate) fn is_nearly_dense(stored: usize, columns: usize) -> bool {
        3 * stored > columns
    }

    /// Borrowed rows stay as they are.
    pub(crate) fn into_design(mut self) -> Result<Design<'a>, Error> {
        let is_borrowed = matches!(&self.entries, Entries::Sparse { values: Cow::Borrowed(_), .. });
        if self.is_sparse() && !is_borrowed && Self::is_nearly_dense(self.stored(), self.rows * self.columns)
        {
            // Without the memory for both forms, the sparse one serves.
            let _ = self.widen();
        }
        Ok(match self.entries {
            Entries::Mapped(values) => Design::from_pages(values, self.columns),
            Entries::Double(values) => Design::dense(values, self.columns),
            Entries::Single(values) => Design::dense_f32(values, self.columns),
            Entries::Sparse { starts, indices, values } => {
                Design::sparse(starts, indices, values, self.columns)
            }
            Entries::Streamed(own) => Design::streamed(own.into_file(self.columns)?, self.columns),
        }?)
    }
}

/// Adds each dense row's `share` of a function of its entries. Threads take whole columns, so each sum has the order of the rows.
fn add_rows<E: Copy + Sync + Into<f64>>(
    entries: &[E],
    share: impl Fn(usize) -> f64 + Sync,
    f: &(impl Fn(usize, f64) -> f64 + Sync),
    sums: &mut [f64],
) {
    let (columns, tasks) = (sums.len().max(1), (entries.len() / TASK).clamp(1, rayon::current_num_threads()));
    let width = columns.div_ceil(tasks).next_multiple_of(16);
    sums.par_chunks_mut(width).enumerate().for_each(|(index, out)| {
        // A copy of its own shares no line of the cache with another thread's.
        let mut sums = out.to_vec();
        for (row, entries) in entries.chunks(columns).enumerate() {
            let (share, terms) =
                (share(row), sums.iter_mut().zip(&entries[index * width..]).zip(index * width..));
            terms.for_each(|((sum, &x), column)| *sum += share * f(column, x.into()));
        }
        out.copy_from_slice(&sums);
    });
}

impl fmt::Debug for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Matrix({} by {})", self.rows, self.columns)
    }
}
