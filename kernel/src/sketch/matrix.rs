//! A sampled sketch, and its product with a matrix.

use core::ops::Range;

use crate::Scalar;
use crate::linalg::{self, Nonzeros, Product, View};

/// The m×d matrix S, as [`Hessian::compress`](crate::Hessian::compress) receives it.
#[derive(Debug)]
pub struct SketchMatrix<'a, T> {
    entries: View<'a, T>,
    nonzeros: Option<Nonzeros<'a, T>>,
}

impl<'a, T: Scalar> SketchMatrix<'a, T> {
    /// `index` is room for the list of nonzeros, which is kept if they are few enough to fit.
    pub(crate) fn new(entries: &'a [T], size: usize, dim: usize, index: &'a mut [T]) -> Self {
        let entries = View::new(entries, size, dim);
        Self { entries, nonzeros: Nonzeros::list(entries, index) }
    }

    /// The number of rows, m.
    pub fn size(&self) -> usize {
        self.entries.rows()
    }

    /// The entries, row after row.
    pub fn as_slice(&self) -> &'a [T] {
        self.entries.data()
    }

    pub(crate) fn is_sparse(&self) -> bool {
        self.nonzeros.is_some()
    }

    /// `out` += `scale` · S[:, `columns`] · `right`, where `out` has rows `stride` apart.
    /// `columns` starts at a multiple of [`Nonzeros::BLOCK`], and ends at one or at d.
    pub(crate) fn multiply(
        &self,
        columns: Range<usize>,
        right: View<T>,
        scale: T,
        out: &mut [T],
        stride: usize,
    ) {
        match &self.nonzeros {
            Some(nonzeros) => nonzeros.multiply(columns.start, right, scale, out, stride),
            None => {
                let left = self.entries.block(0..self.size(), columns);
                Product::new(left, right).scale(scale).add_to(out, stride);
            }
        }
    }

    /// Sets the lower triangle of the m×m matrix `out` to that of S·Yᵀ, for an m×d matrix Y.
    /// With Y = SH that is SHSᵀ, so a `compress` that wants to keep SH can end with this.
    ///
    /// # Panics
    /// If `y` or `out` is too short.
    pub fn multiply_transposed(&self, y: &[T], out: &mut [T]) {
        let (size, dim) = (self.size(), self.entries.columns());
        let right = View::new(y, size, dim).transpose();
        out.fill(T::ZERO);
        if self.is_sparse() {
            self.multiply(0..dim, right, T::ONE, out, size);
        } else {
            linalg::Product::new(self.entries, right).lower().add_to(out, size);
        }
    }
}
