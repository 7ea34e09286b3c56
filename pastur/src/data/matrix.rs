//! Features that are open to change until they become a design. Borrowed ones are copied only if they change.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use pastur_parallel::memory::{self, Pages};
use pastur_parallel::{Design, Group};

use crate::Error;

/// Compressed sparse rows, as a reader builds them.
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

    pub(crate) fn append(&mut self, other: &Self) -> Result<(), Error> {
        self.reserve(other.values.len())?;
        let offset = self.values.len();
        self.starts.extend(other.starts[1..].iter().map(|start| start + offset));
        self.indices.extend_from_slice(&other.indices);
        self.values.extend_from_slice(&other.values);
        Ok(())
    }
}

pub(crate) enum Entries<'a> {
    Mapped(Pages<f64>),
    Double(Cow<'a, [f64]>),
    Single(Cow<'a, [f32]>),
    Sparse { starts: Cow<'a, [usize]>, indices: Cow<'a, [u32]>, values: Cow<'a, [f64]> },
}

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
        matches!(self.entries, Entries::Sparse { .. })
    }

    /// The entries in memory.
    pub(crate) fn stored(&self) -> usize {
        if let Entries::Sparse { values, .. } = &self.entries {
            values.len()
        } else {
            self.rows * self.columns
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
        }
    }

    /// The weighted mean over the rows of a function of each stored entry, for each column.
    pub(crate) fn means(
        &self,
        weights: Option<&[f64]>,
        group: Group,
        f: impl Fn(usize, f64) -> f64,
    ) -> Vec<f64> {
        let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
        let ([total], mut means) = (group.total([(0..self.rows).map(weight).sum()]), vec![0.0; self.columns]);
        for row in 0..self.rows {
            let share = weight(row) / total;
            self.for_each_in(row, |column, value| means[column] += share * f(column, value));
        }
        group.sum(&mut [&mut means]);
        means
    }

    /// Refuses the first entry that a design would. Readers have done so already.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let mut fault = None;
        for row in 0..self.rows {
            self.for_each_in(row, |column, value| {
                if value.is_nan() || value.abs() > Design::LARGEST {
                    fault.get_or_insert(pastur_parallel::Error::Entry { row, column, value });
                }
            });
        }
        fault.map_or(Ok(()), |fault| Err(fault.into()))
    }

    /// Replaces every stored entry by a function of its column and value.
    pub(crate) fn map(&mut self, f: impl Fn(usize, f64) -> f64) -> Result<(), Error> {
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
            Entries::Single(_) => return Ok(()),
        };
        dense.iter_mut().zip((0..self.columns).cycle()).for_each(|(x, column)| *x = f(column, *x));
        Ok(())
    }

    /// The values of a column, which is left with zeros.
    pub(crate) fn take_column(&mut self, column: usize) -> Result<Vec<f64>, Error> {
        let mut taken = vec![0.0; self.rows];
        for (row, taken) in taken.iter_mut().enumerate() {
            self.for_each_in(row, |j, value| *taken = if j == column { value } else { *taken });
        }
        match &mut self.entries {
            Entries::Single(values) => {
                values.to_mut().iter_mut().skip(column).step_by(self.columns).for_each(|x| *x = 0.0)
            }
            _ => self.map(|j, value| if j == column { 0.0 } else { value })?,
        }
        Ok(taken)
    }

    /// Makes the entries dense and `f64`.
    pub(crate) fn widen(&mut self) -> Result<(), Error> {
        memory::ensure("a dense copy of the data", 8.0 * self.rows as f64 * self.columns as f64)?;
        let mut dense = Pages::zeroed(self.rows * self.columns);
        for (row, out) in dense.chunks_mut(self.columns).enumerate() {
            self.for_each_in(row, |column, value| out[column] = value);
        }
        self.entries = Entries::Mapped(dense);
        Ok(())
    }

    /// Removes the columns of a sparse matrix that have no entry, on any process. Returns
    /// the old number of each column that stays. At least one does.
    pub(crate) fn drop_empty_columns(&mut self, group: Group) -> Vec<u32> {
        let Entries::Sparse { indices, .. } = &mut self.entries else {
            return (0..self.columns as u32).collect();
        };
        let mut places = vec![0_u32; self.columns];
        indices.iter().for_each(|&index| places[index as usize] = 1);
        for flags in places.chunks_mut(1 << 20).filter(|_| !group.is_alone()) {
            let mut values: Vec<f64> = flags.iter().map(|&flag| flag.into()).collect();
            group.max(&mut values);
            flags.iter_mut().zip(values).for_each(|(flag, value)| *flag = value as u32);
        }
        let mut kept: Vec<u32> =
            (0..self.columns as u32).filter(|&column| places[column as usize] != 0).collect();
        if kept.len() < self.columns {
            kept.iter().zip(0..).for_each(|(&column, place)| places[column as usize] = place);
            indices.to_mut().iter_mut().for_each(|index| *index = places[*index as usize]);
        }
        if kept.is_empty() {
            kept.push(0);
        }
        self.columns = kept.len();
        kept
    }

    /// Moves the columns of a sparse matrix down by `base`, and keeps the first `columns` of them.
    /// Returns the entries that fall outside.
    pub(crate) fn rebase(&mut self, base: u32, columns: usize) -> usize {
        let Entries::Sparse { starts, indices, values } = &mut self.entries else { return 0 };
        let (starts, indices, values) = (starts.to_mut(), indices.to_mut(), values.to_mut());
        let (stored, mut kept, mut next) = (values.len(), 0, 0);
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
        stored - kept
    }

    /// Sparse rows that are over a third full are faster, and hardly larger, as dense ones. Borrowed rows
    /// stay as they are.
    pub(crate) fn into_design(mut self) -> Result<Design<'a>, Error> {
        let is_owned = matches!(&self.entries, Entries::Sparse { values: Cow::Owned(_), .. });
        if is_owned && 3 * self.stored() > self.rows * self.columns {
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
        }?)
    }
}

impl fmt::Debug for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Matrix({} by {})", self.rows, self.columns)
    }
}
