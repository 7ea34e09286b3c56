//! The Hessian of a linear model.

use crate::error::{check_finite, check_length, check_nonnegative, require};
use crate::linalg::{Product, View, axpy, dot, vectorised};
use crate::{Error, Hessian, Scalar, SketchMatrix};

/// H = XᵀDX for an n×d matrix X and a diagonal D. It is never formed.
#[derive(Clone, Copy, Debug)]
pub struct Gram<'a, T> {
    pub(crate) rows: View<'a, T>,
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
        check_finite("the matrix of rows", rows)?;
        check_nonnegative("the vector of row weights", weights)?;
        Ok(Self { rows: View::new(rows, weights.len(), dim), weights })
    }
}

impl<T: Scalar> Hessian<T> for Gram<'_, T> {
    fn dim(&self) -> usize {
        self.rows.columns()
    }

    fn apply(&self, vectors: &[T], products: &mut [T]) {
        products.fill(T::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (row, &weight) in self.rows.data().chunks(self.dim()).zip(self.weights) {
                    for (vector, product) in vectors.chunks(self.dim()).zip(products.chunks_mut(self.dim())) {
                        axpy(product, weight * dot(row, vector), row);
                    }
                }
            },
        );
    }

    /// SHSᵀ = ZZᵀ with Z = SXᵀD^½, summed over blocks of rows.
    fn compress(&self, sketch: &SketchMatrix<T>, scratch: &mut [T], out: &mut [T]) {
        let (size, dim) = (sketch.size(), self.dim());
        let block = dim.min(240);
        out.fill(T::ZERO);
        for (index, weights) in self.weights.chunks(block).enumerate() {
            let (start, count) = (index * block, weights.len());
            let z = &mut scratch[..size * count];
            z.fill(T::ZERO);
            sketch.multiply(
                0..dim,
                self.rows.block(start..start + count, 0..dim).transpose(),
                T::ONE,
                z,
                count,
            );
            for (column, weight) in weights.iter().enumerate() {
                let root = T::from_f64(libm::sqrt(weight.to_f64()));
                z[column..].iter_mut().step_by(count).for_each(|entry| *entry *= root);
            }
            let z = View::new(z, size, count);
            Product::new(z, z.transpose()).lower().add_to(out, size);
        }
    }
}
