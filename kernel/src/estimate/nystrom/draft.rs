//! From products with H to the rows B of a Nyström sketch, with Algorithm 1 on the way.

use crate::error::{check_finite, check_lambda};
use crate::estimate::shift::TEST_SHIFT;
use crate::estimate::size::inverse_norm_squared;
use crate::linalg::{Product, View, axpy, cholesky, vectorised};
use crate::scalar::least_normal;
use crate::{Error, Hessian, Scalar};

/// The rows of B that are solved for together.
const PANEL: usize = 32;

/// How far rounding may have moved the eigenvalues of a matrix whose rows are `stride` apart.
pub(super) fn rounding<T: Scalar>(matrix: &[T], size: usize, stride: usize) -> f64 {
    let trace: f64 = (0..size).map(|i| matrix[i * (stride + 1)].to_f64().abs()).sum();
    (8.0 * T::EPSILON * trace).max(least_normal::<T>() / T::EPSILON)
}

/// Writes the Cholesky factor of `matrix` + `shift`·I to `factor`, and tells whether there is one.
pub(super) fn factor_shifted<T: Scalar>(
    matrix: &[T],
    size: usize,
    stride: usize,
    shift: f64,
    factor: &mut [T],
) -> bool {
    for (i, out) in factor.chunks_mut(size).take(size).enumerate() {
        out[..=i].copy_from_slice(&matrix[i * stride..][..=i]);
        out[i] += T::from_f64(shift);
    }
    cholesky(&mut factor[..size * size], size, size).is_some()
}

/// A sketch in the making. S has entries of variance 1 here, or is the identity.
pub(super) struct Draft<'a, T, F> {
    /// SH, and then B.
    pub(super) rows: &'a mut [T],
    /// SHSᵀ, with its rows `most` apart.
    pub(super) core: &'a mut [T],
    pub(super) factor: &'a mut [T],
    /// For some rows of S.
    pub(super) block: &'a mut [T],
    pub(super) dim: usize,
    pub(super) most: usize,
    pub(super) size: usize,
    pub(super) products: usize,
    /// Draws the row of S with this index.
    pub(super) draw: F,
}

impl<T: Scalar, F: FnMut(usize, &mut [T])> Draft<'_, T, F> {
    /// The mean of SᵀS is this times the identity.
    pub(super) fn weight(&self) -> f64 {
        if self.size < self.dim { self.size as f64 } else { 1.0 }
    }

    /// Adds rows up to `size`. At d it begins again with the identity, since d random rows may be dependent.
    pub(super) fn grow(&mut self, hessian: &(impl Hessian<T> + ?Sized), size: usize) -> Result<(), Error> {
        let (dim, most, step) = (self.dim, self.most, self.block.len() / self.dim);
        for first in (if size < dim { self.size } else { 0 }..size).step_by(step) {
            let (count, end) = (step.min(size - first), size.min(first + step));
            let block = &mut self.block[..count * dim];
            for (row, index) in block.chunks_mut(dim).zip(first..) {
                if size < dim {
                    (self.draw)(index, row);
                } else {
                    row.fill(T::ZERO);
                    row[index] = T::ONE;
                }
            }
            hessian.apply(block, &mut self.rows[first * dim..end * dim]);
            check_finite("a product with the Hessian", &self.rows[first * dim..end * dim])?;
            let core = &mut self.core[first * most..end * most];
            core.chunks_mut(most).for_each(|row| row[..end].fill(T::ZERO));
            Product::new(View::new(block, count, dim), View::new(self.rows, end, dim).transpose())
                .add_to(core, most);
            core.chunks(most).try_for_each(|row| check_finite("the sketched Hessian", &row[..end]))?;
            self.products += count;
        }
        self.size = size;
        Ok(())
    }

    /// Algorithm 1. Returns the estimate of d_H.
    pub(super) fn choose(
        &mut self,
        hessian: &(impl Hessian<T> + ?Sized),
        lambda: f64,
        first: usize,
    ) -> Result<f64, Error> {
        check_lambda(lambda)?;
        let mut size = first.clamp(1, self.most);
        loop {
            self.grow(hessian, size)?;
            // Where rounding hides the test's shift, a size is judged at the smallest λ that it resolves.
            let lambda = lambda.max(rounding(self.core, size, self.most) / self.weight() / TEST_SHIFT);
            let near = 1.0 / self.stieltjes(TEST_SHIFT * lambda)?;
            if near < lambda || size == self.most {
                let far = 1.0 / self.stieltjes(lambda)?;
                // 1/ŝ(−t) is so nearly linear in t that a secant finds Algorithm 2's λ̂, where it equals λ.
                let share = if size < self.dim {
                    (1.0 - TEST_SHIFT) * (far - lambda) / (far - near)
                } else {
                    1.0 - lambda / far
                };
                return Ok(size as f64 * if share > 0.0 { share.min(1.0) } else { 0.0 });
            }
            size = self.most.min(2 * size);
        }
    }

    /// ŝ(−t).
    fn stieltjes(&mut self, t: f64) -> Result<f64, Error> {
        let (size, weight) = (self.size, self.weight());
        if !factor_shifted(self.core, size, self.most, weight * t, self.factor) {
            return Err(Error::NotPositiveSemiDefinite);
        }
        Ok(weight * inverse_norm_squared(View::new(self.factor, size, size), self.block) / size as f64)
    }

    /// From SH to B. A slight shift keeps SHSᵀ definite, and grows for an operator whose products are noisy.
    pub(super) fn solve_rows(&mut self, lambda: f64) -> Result<(), Error> {
        let (size, dim, least) = (self.size, self.dim, rounding(self.core, self.size, self.most));
        let most = (1e-4 * least / T::EPSILON).max(lambda * self.weight());
        let mut shift = least;
        while !factor_shifted(self.core, size, self.most, shift, self.factor) {
            shift *= 16.0;
            (shift <= most).then_some(()).ok_or(Error::NotPositiveSemiDefinite)?;
        }
        // A factor that barely exists would blow the noise up.
        if shift > least && !factor_shifted(self.core, size, self.most, 4.0 * shift, self.factor) {
            return Err(Error::NotPositiveSemiDefinite);
        }
        let lower = View::new(self.factor, size, size);
        for first in (0..size).step_by(PANEL) {
            let (end, (above, panel)) = (size.min(first + PANEL), self.rows.split_at_mut(first * dim));
            Product::new(lower.block(first..end, 0..first), View::new(above, first, dim))
                .scale(-T::ONE)
                .add_to(panel, dim);
            vectorised(
                #[inline(always)]
                || {
                    for i in first..end {
                        let (solved, row) = panel.split_at_mut((i - first) * dim);
                        let (row, inverse) = (&mut row[..dim], T::ONE / lower.at(i, i));
                        solved
                            .chunks(dim)
                            .zip(first..)
                            .for_each(|(other, j)| axpy(row, -lower.at(i, j), other));
                        row.iter_mut().for_each(|entry| *entry *= inverse);
                    }
                },
            );
        }
        Ok(())
    }
}
