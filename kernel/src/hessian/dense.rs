//! A Hessian stored in full.

use core::marker::PhantomData;

use super::compress_by_products;
use crate::error::{check_length, require};
use crate::linalg::{Matrix, Nonzeros, Product, Row, View, check_matrix, wide_dot};
use crate::{Error, Hessian, Scalar, SketchMatrix};

/// A symmetric matrix, stored in full.
#[derive(Clone, Copy, Debug)]
pub struct Dense<'a, T, M = View<'a, T>> {
    matrix: M,
    entries: PhantomData<&'a [T]>,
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
        Self::of(View::new(entries, dim, dim))
    }
}

impl<T: Scalar, M: Matrix<T>> Dense<'_, T, M> {
    /// Uses a square matrix where it lies, with any strides.
    ///
    /// # Errors
    /// As for [`Dense::new`].
    pub fn of(matrix: M) -> Result<Self, Error> {
        let (dim, columns) = matrix.shape();
        require(dim > 0, "the Hessian must have a dimension of at least 1")?;
        check_length("a row of the dense Hessian", dim, columns)?;
        check_matrix("the dense Hessian", &matrix)?;
        let mut largest = 0.0_f64;
        for i in 0..dim {
            if matrix.entry(i, i) < T::ZERO {
                return Err(Error::NotPositiveSemiDefinite);
            }
            largest = largest.max(matrix.entry(i, i).to_f64());
        }
        let tolerance = libm::sqrt(T::EPSILON) * largest;
        let differ = |i, j| (matrix.entry(i, j) - matrix.entry(j, i)).to_f64().abs() > tolerance;
        if (0..dim).any(|i| (0..i).any(|j| differ(i, j))) {
            return Err(Error::NotSymmetric);
        }
        Ok(Self { matrix, entries: PhantomData })
    }
}

impl<T: Scalar, M: Matrix<T>> Hessian<T> for Dense<'_, T, M> {
    fn dim(&self) -> usize {
        self.matrix.shape().0
    }

    fn apply(&self, vectors: &[T], products: &mut [T]) {
        let dim = self.dim();
        if let Some(matrix) = self.matrix.view() {
            products.fill(T::ZERO);
            return Product::new(View::new(vectors, vectors.len() / dim, dim), matrix).add_to(products, dim);
        }
        for (vector, product) in vectors.chunks(dim).zip(products.chunks_mut(dim)) {
            product.iter_mut().zip(0..).for_each(|(out, i)| *out = Row::of(&self.matrix, i).dot(vector));
        }
    }

    fn apply_wide(&self, vector: &[T], product: &mut [T], _: &mut [T]) -> bool {
        for (out, i) in product.iter_mut().zip(0..) {
            *out = T::from_f64(wide_dot(Row::of(&self.matrix, i).entries(), vector));
        }
        true
    }

    /// With H = L + Lᵀ for a block lower triangular L, SHSᵀ is S(SL)ᵀ plus its transpose, and SL takes
    /// half the products of SH.
    fn compress(&self, sketch: &SketchMatrix<T>, scratch: &mut [T], out: &mut [T]) {
        let Some(matrix) = self.matrix.view() else {
            return compress_by_products(self, sketch, scratch, out);
        };
        let (size, dim) = (sketch.size(), self.dim());
        let block = Nonzeros::<T>::BLOCK;
        scratch.fill(T::ZERO);
        for start in (0..dim).step_by(block) {
            let rows = start..dim.min(start + block);
            let corner = matrix.block(rows.clone(), rows.clone());
            sketch.multiply(rows.clone(), corner, T::from_f64(0.5), &mut scratch[start..], dim);
            // The same entries twice: the sparse product reads rows fastest, and faer reads columns.
            let below = if sketch.is_sparse() {
                matrix.block(rows.end..dim, rows.clone())
            } else {
                matrix.block(rows.clone(), rows.end..dim).transpose()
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
