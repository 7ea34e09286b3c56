//! A Hessian stored in full.

use crate::error::{check_finite, check_length, require};
use crate::linalg::{Nonzeros, Product, View};
use crate::{Error, Hessian, Scalar, SketchMatrix};

/// A symmetric matrix, stored in full.
#[derive(Clone, Copy, Debug)]
pub struct Dense<'a, T> {
    matrix: View<'a, T>,
}

impl<'a, T: Scalar> Dense<'a, T> {
    /// Borrows the `dim`² entries.
    ///
    /// # Errors
    /// For a wrong length, an entry that is not finite, a negative diagonal entry, or a matrix that
    /// is not symmetric to half the digits of `T`.
    pub fn new(entries: &'a [T], dim: usize) -> Result<Self, Error> {
        require(dim > 0, "the Hessian must have a dimension of at least 1")?;
        check_length("the dense Hessian", dim.saturating_mul(dim), entries.len())?;
        check_finite("the dense Hessian", entries)?;
        let matrix = View::new(entries, dim, dim);
        let mut largest = 0.0_f64;
        for i in 0..dim {
            if matrix.at(i, i) < T::ZERO {
                return Err(Error::NotPositiveSemiDefinite);
            }
            largest = largest.max(matrix.at(i, i).to_f64());
        }
        let tolerance = libm::sqrt(T::EPSILON) * largest;
        let differ = |i, j| (matrix.at(i, j) - matrix.at(j, i)).to_f64().abs() > tolerance;
        if (0..dim).any(|i| (0..i).any(|j| differ(i, j))) {
            return Err(Error::NotSymmetric);
        }
        Ok(Self { matrix })
    }
}

impl<T: Scalar> Hessian<T> for Dense<'_, T> {
    fn dim(&self) -> usize {
        self.matrix.rows()
    }

    fn apply(&self, vectors: &[T], products: &mut [T]) {
        let dim = self.dim();
        products.fill(T::ZERO);
        Product::new(View::new(vectors, vectors.len() / dim, dim), self.matrix).add_to(products, dim);
    }

    /// With H = L + Lᵀ for a block lower triangular L, SHSᵀ is S(SL)ᵀ plus its transpose, and SL takes
    /// half the products of SH.
    fn compress(&self, sketch: &SketchMatrix<T>, scratch: &mut [T], out: &mut [T]) {
        let (size, dim) = (sketch.size(), self.dim());
        let block = Nonzeros::<T>::BLOCK;
        scratch.fill(T::ZERO);
        for start in (0..dim).step_by(block) {
            let rows = start..dim.min(start + block);
            let corner = self.matrix.block(rows.clone(), rows.clone());
            sketch.multiply(rows.clone(), corner, T::from_f64(0.5), &mut scratch[start..], dim);
            // The same entries twice: the sparse product reads rows fastest, and faer reads columns.
            let below = if sketch.is_sparse() {
                self.matrix.block(rows.end..dim, rows.clone())
            } else {
                self.matrix.block(rows.clone(), rows.end..dim).transpose()
            };
            sketch.multiply(rows.end..dim, below, T::ONE, &mut scratch[start..], dim);
        }
        out.fill(T::ZERO);
        sketch.multiply(0..dim, View::new(scratch, size, dim).transpose(), T::ONE, out, size);
        for i in 0..size {
            for j in 0..=i {
                let mirrored = out[j * size + i];
                out[i * size + j] += mirrored;
            }
        }
    }
}
