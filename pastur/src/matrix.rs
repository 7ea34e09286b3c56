//! Features as a reader leaves them: owned, and open to change until they become a design.

use pastur_parallel::Design;
use pastur_parallel::memory::{self, Pages};

use crate::Error;

/// Compressed sparse rows.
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

    pub(crate) fn append(&mut self, other: &Self) {
        let offset = self.values.len();
        self.starts.extend(other.starts[1..].iter().map(|start| start + offset));
        self.indices.extend_from_slice(&other.indices);
        self.values.extend_from_slice(&other.values);
    }

    pub(crate) fn bytes(&self) -> usize {
        8 * self.starts.len() + 12 * self.values.len()
    }
}

pub(crate) enum Entries {
    Double(Pages<f64>),
    Single(Vec<f32>),
    Sparse(Sparse),
}

pub(crate) struct Matrix {
    pub(crate) entries: Entries,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
}

impl Matrix {
    pub(crate) fn sparse(sparse: Sparse, columns: usize) -> Self {
        Self { rows: sparse.starts.len() - 1, entries: Entries::Sparse(sparse), columns }
    }

    pub(crate) fn is_sparse(&self) -> bool {
        matches!(self.entries, Entries::Sparse(_))
    }

    /// Calls `each` with the column and value of every stored entry of a row.
    #[inline(always)]
    pub(crate) fn for_each_in(&self, row: usize, mut each: impl FnMut(usize, f64)) {
        let dense = row * self.columns..(row + 1) * self.columns;
        match &self.entries {
            Entries::Double(values) => values[dense].iter().enumerate().for_each(|(j, &x)| each(j, x)),
            Entries::Single(values) => values[dense].iter().enumerate().for_each(|(j, &x)| each(j, x.into())),
            Entries::Sparse(Sparse { starts, indices, values }) => {
                (starts[row]..starts[row + 1]).for_each(|k| each(indices[k] as usize, values[k]));
            }
        }
    }

    /// Replaces every stored entry by a function of its column and value.
    pub(crate) fn map(&mut self, f: impl Fn(usize, f64) -> f64) -> Result<(), Error> {
        if matches!(self.entries, Entries::Single(_)) {
            self.widen()?;
        }
        match &mut self.entries {
            Entries::Double(values) => {
                values.iter_mut().zip((0..self.columns).cycle()).for_each(|(x, column)| *x = f(column, *x));
            }
            Entries::Sparse(Sparse { indices, values, .. }) => {
                values.iter_mut().zip(&*indices).for_each(|(x, &column)| *x = f(column as usize, *x));
            }
            Entries::Single(_) => {}
        }
        Ok(())
    }

    /// Makes the entries dense and `f64`.
    pub(crate) fn widen(&mut self) -> Result<(), Error> {
        memory::ensure("a dense copy of the data", 8.0 * self.rows as f64 * self.columns as f64)?;
        let mut dense = Pages::zeroed(self.rows * self.columns);
        for (row, out) in dense.chunks_mut(self.columns).enumerate() {
            self.for_each_in(row, |column, value| out[column] = value);
        }
        self.entries = Entries::Double(dense);
        Ok(())
    }

    /// Removes the columns of a sparse matrix that have no entry, here or, by `agree`, anywhere. Returns
    /// the old number of each column that stays. At least one does.
    pub(crate) fn drop_empty_columns(&mut self, agree: impl FnOnce(&mut [u32])) -> Vec<u32> {
        let Entries::Sparse(sparse) = &mut self.entries else { return (0..self.columns as u32).collect() };
        let mut places = vec![0_u32; self.columns];
        sparse.indices.iter().for_each(|&index| places[index as usize] = 1);
        agree(&mut places);
        let mut kept: Vec<u32> =
            (0..self.columns as u32).filter(|&column| places[column as usize] != 0).collect();
        if kept.len() < self.columns {
            kept.iter().zip(0..).for_each(|(&column, place)| places[column as usize] = place);
            sparse.indices.iter_mut().for_each(|index| *index = places[*index as usize]);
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
        let Entries::Sparse(Sparse { starts, indices, values }) = &mut self.entries else { return 0 };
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

    /// Sparse rows that are over a third full are faster, and hardly larger, as dense ones.
    pub(crate) fn into_design(mut self) -> Result<Design<'static>, Error> {
        if matches!(&self.entries, Entries::Sparse(sparse) if 3 * sparse.values.len() > self.rows * self.columns)
        {
            // Without the memory for both forms, the sparse one serves.
            let _ = self.widen();
        }
        Ok(match self.entries {
            Entries::Double(values) => Design::from_pages(values, self.columns),
            Entries::Single(values) => Design::dense_f32(values, self.columns),
            Entries::Sparse(Sparse { starts, indices, values }) => {
                Design::sparse(starts, indices, values, self.columns)
            }
        }?)
    }
}
