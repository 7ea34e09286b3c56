//! The Hessian of a linear model.

use super::compress_by_products;
use crate::error::{check_length, check_nonnegative, require};
use crate::linalg::{Matrix, Product, Row, View, check_matrix, vectorised, wide_add, wide_dot};
use crate::{Error, Hessian, Scalar, SketchMatrix};

/// H = XᵀDX for an n×d matrix X and a diagonal D. It is never formed.
#[derive(Clone, Copy, Debug)]
pub struct Gram<'a, T, M = View<'a, T>> {
    pub(crate) rows: M,
    pub(crate) weights: &'a [T],
}

impl<'a, T: Scalar> Gram<'a, T> {
    /// Borrows X, row after row with `dim` entries each, and D as one weight a row.
    ///
    /// # Errors
    /// For a wrong length, a value that is not finite, or a negative weight.
    pub fn new(rows: &'a [T], dim: usize, weights: &'a [T]) -> Result<Self, Error> {
        require(dim > 0, "the Hessian must have a dimension of at least 1")?;
        check_length("the matrix of rows", weights.len().saturating_mul(dim), rows.len())?;
        Self::of(View::new(rows, weights.len(), dim), weights)
    }
}

impl<'a, T: Scalar, M: Matrix<T>> Gram<'a, T, M> {
    /// Uses X where it lies, with any strides.
    ///
    /// # Errors
    /// As for [`Gram::new`].
    pub fn of(rows: M, weights: &'a [T]) -> Result<Self, Error> {
        require(rows.shape().1 > 0, "the Hessian must have a dimension of at least 1")?;
        check_length("the vector of row weights", rows.shape().0, weights.len())?;
        check_matrix("the matrix of rows", &rows)?;
        check_nonnegative("the vector of row weights", weights)?;
        Ok(Self { rows, weights })
    }
}

impl<T: Scalar, M: Matrix<T>> Hessian<T> for Gram<'_, T, M> {
    fn dim(&self) -> usize {
        self.rows.shape().1
    }

    fn apply(&self, vectors: &[T], products: &mut [T]) {
        products.fill(T::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (index, &weight) in self.weights.iter().enumerate() {
                    let row = Row::of(&self.rows, index);
                    for (vector, product) in vectors.chunks(self.dim()).zip(products.chunks_mut(self.dim())) {
                        row.add_to(weight * row.dot(vector), product);
                    }
                }
            },
        );
    }

    fn apply_wide(&self, vector: &[T], product: &mut [T], scratch: &mut [T]) -> bool {
        product.fill(T::ZERO);
        scratch.fill(T::ZERO);
        for (index, weight) in self.weights.iter().enumerate() {
            let row = Row::of(&self.rows, index);
            let scale = weight.to_f64() * wide_dot(row.entries(), vector);
            for ((high, low), entry) in product.iter_mut().zip(&mut *scratch).zip(row.entries()) {
                wide_add(high, low, scale * entry.to_f64());
            }
        }
        true
    }

    /// SHSᵀ = ZZᵀ with Z = SXᵀD^½, summed over blocks of rows.
    fn compress(&self, sketch: &SketchMatrix<T>, scratch: &mut [T], out: &mut [T]) {
        let Some(rows) = self.rows.view() else { return compress_by_products(self, sketch, scratch, out) };
        let (size, dim) = (sketch.size(), self.dim());
        let block = dim.min(240);
        out.fill(T::ZERO);
        for (index, weights) in self.weights.chunks(block).enumerate() {
            let (start, count) = (index * block, weights.len());
            let z = &mut scratch[..size * count];
            z.fill(T::ZERO);
            sketch.multiply(0..dim, rows.block(start..start + count, 0..dim).transpose(), T::ONE, z, count);
            for (column, weight) in weights.iter().enumerate() {
                let root = T::from_f64(libm::sqrt(weight.to_f64()));
                z[column..].iter_mut().step_by(count).for_each(|entry| *entry *= root);
            }
            let z = View::new(z, size, count);
            Product::new(z, z.transpose()).lower().add_to(out, size);
        }
    }
}
