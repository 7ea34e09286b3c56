//! Inverses of shifted Gram matrices, for use as preconditioners.

use pastur_kernel::Scalar;
use pastur_kernel::linalg::{View, axpy, dot, vectorised};
use rayon::prelude::*;

use super::{Moments, Preconditioner, Symmetric, padded};
use crate::memory::Pages;

/// L with LLᵀ = A + tI, for a positive semi-definite A.
pub(crate) struct Factor<T> {
    pub(crate) lower: Symmetric<T>,
    /// t.
    pub(crate) shift: f64,
}

impl<T: Scalar> Factor<T> {
    /// Where rounding has left A + tI indefinite, each diagonal entry is raised by a small share of
    /// itself, which does not depend on how the variables are scaled. `None` if that fails too.
    pub(crate) fn new(matrix: &Symmetric<T>, shift: f64) -> Option<Self> {
        [0.0, 16.0, 1e3, 1e5].into_iter().find_map(|roundings| {
            let shifted = Symmetric::from_rows(matrix.size, |i, row| {
                row.copy_from_slice(matrix.row(i));
                row[i] = T::from_f64(row[i].to_f64() * (1.0 + roundings * T::EPSILON) + shift);
            });
            Some(Self { lower: shifted.cholesky()?, shift })
        })
    }

    /// Replaces x by (A + tI)⁻¹x.
    pub(crate) fn solve(&self, x: &mut [T]) {
        vectorised(
            #[inline(always)]
            || {
                for i in 0..x.len() {
                    let row = self.lower.row(i);
                    x[i] = (x[i] - dot(&x[..i], row)) / row[i];
                }
                for i in (0..x.len()).rev() {
                    let row = self.lower.row(i);
                    let solved = x[i] / row[i];
                    x[i] = solved;
                    axpy(&mut x[..i], -solved, row);
                }
            },
        );
    }
}

impl Factor<f64> {
    pub(crate) fn into_preconditioner(self) -> Preconditioner<'static> {
        Box::new(move |vector| {
            let mut solved = vector.to_vec();
            self.solve(&mut solved);
            solved
        })
    }
}

/// (BᵀB + tI)⁻¹ for an m×d matrix B, through the smaller of BᵀB and BBᵀ.
pub(crate) struct SketchInverse<T> {
    /// B, with its rows `padded(dim)` apart, where m < d.
    rows: Option<Pages<T>>,
    factor: Factor<T>,
}

impl<T: Scalar> SketchInverse<T> {
    /// Factors at `shift`, and lets `revise` ask for another after seeing the moments there.
    pub(crate) fn new(
        rows: Pages<T>,
        dim: usize,
        shift: f64,
        revise: impl FnOnce(&dyn Fn() -> Moments) -> Option<f64>,
    ) -> Option<Self> {
        let size = rows.len() / padded(dim);
        let b = View::with_stride(&rows, size, dim, padded(dim));
        let mut gram = Symmetric::zeros(size.min(dim));
        gram.add_gram(if size < dim { b } else { b.transpose() }, T::ONE);
        let rows = (size < dim).then_some(rows);
        // Woodbury's identity subtracts nearly equal vectors, and stays definite only above this.
        let floor = if size < dim { 8.0 * T::EPSILON * gram.diagonal().sum::<f64>() } else { 0.0 };
        let mut factor = Factor::new(&gram, shift.max(floor))?;
        if let Some(revised) = revise(&|| Moments::of(&factor, size)) {
            drop(factor);
            factor = Factor::new(&gram, revised.max(floor))?;
        }
        Some(Self { rows, factor })
    }

    /// From the factor of BᵀB + tI itself.
    pub(crate) fn of_factor(factor: Factor<T>) -> Self {
        Self { rows: None, factor }
    }

    /// The inverse times `vector` times `scale`.
    pub(crate) fn apply(&self, vector: &[f64], mut scale: f64) -> Vec<f64> {
        // At unit size, the vector is in the range of `f32` however small the residual has become.
        let largest = vector.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
        let mut x: Vec<T> = vector.iter().map(|value| T::from_f64(value / largest)).collect();
        match &self.rows {
            None => self.factor.solve(&mut x),
            Some(rows) => {
                self.subtract_projection(rows, &mut x);
                scale /= self.factor.shift;
            }
        }
        x.iter().map(|value| value.to_f64() * largest * scale).collect()
    }

    /// x −= Bᵀ(BBᵀ + tI)⁻¹Bx.
    fn subtract_projection(&self, rows: &[T], x: &mut [T]) {
        const COLUMNS: usize = 1024;
        let stride = padded(x.len());
        let overlap = |row: &[T]| {
            vectorised(
                #[inline(always)]
                || dot(row, x),
            )
        };
        let mut small: Vec<T> =
            rows.par_chunks(stride).with_min_len((1 << 17) / stride + 1).map(overlap).collect();
        self.factor.solve(&mut small);
        x.par_chunks_mut(COLUMNS).enumerate().for_each(|(index, part)| {
            vectorised(
                #[inline(always)]
                || {
                    for (row, &weight) in rows.chunks(stride).zip(&small) {
                        axpy(part, -weight, &row[index * COLUMNS..]);
                    }
                },
            );
        });
    }
}
