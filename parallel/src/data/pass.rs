//! What a pass over the data is asked for, what it shows its caller, and what it makes.

use std::ops::Range;

use pastur_kernel::Scalar;

/// The lists in [`Tile::scratch`].
pub(super) const SCRATCH: usize = 7;

/// What a pass reads, and how much it makes.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub(crate) rows: &'a [u32],
    pub(crate) vectors: &'a [&'a [f64]],
    /// The weighted sums of rows to form.
    pub(crate) sums: usize,
    /// So many of those lie back to back in each vector of the result, as the scores of an output do.
    pub(crate) joined: usize,
    /// The plain numbers to sum.
    pub(crate) totals: usize,
}

impl<'a> Pass<'a> {
    /// One that sums nothing.
    pub(crate) fn of_products(rows: &'a [u32], vectors: &'a [&'a [f64]]) -> Self {
        Self { rows, vectors, sums: 0, joined: 1, totals: 0 }
    }

    /// The vectors of its result, for so many columns. Each has room for its intercepts.
    pub(super) fn zeros<T: Scalar>(&self, dim: usize) -> Vec<Vec<T>> {
        let zeros = |_| {
            let mut vector = vec![T::ZERO; self.joined * (dim + 1)];
            vector.truncate(self.joined * dim);
            vector
        };
        (0..self.sums / self.joined).map(zeros).collect()
    }
}

/// A few rows of a pass. Each slice but `totals` is some lists, back to back, with an entry a row.
pub(crate) struct Tile<'a> {
    /// Where `rows` stand in the pass's.
    pub(crate) places: Range<usize>,
    pub(crate) rows: &'a [u32],
    /// A list for each vector. It may be overwritten.
    pub(crate) products: &'a mut [f64],
    /// To be filled: a list for each sum.
    pub(crate) weights: &'a mut [f64],
    /// To be filled: a list for each that the caller keeps.
    pub(crate) kept: &'a mut [f64],
    /// To be added to.
    pub(crate) totals: &'a mut [f64],
    pub(crate) scratch: [&'a mut [f64]; SCRATCH],
}

/// What a pass made, from this process's rows.
pub(crate) struct Swept<T = f64> {
    pub(crate) sums: Vec<Vec<T>>,
    pub(crate) totals: Vec<f64>,
}

impl Swept {
    /// All of it, for one sum over shards.
    pub(crate) fn parts(&mut self) -> Vec<&mut [f64]> {
        self.sums.iter_mut().chain([&mut self.totals]).map(Vec::as_mut_slice).collect()
    }
}
