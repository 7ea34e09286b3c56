//! Algorithm 1: the size of the sketch.

use rand_core::{Rng, SeedableRng};

use super::shift::{Rounding, TEST_SHIFT, resolves};
use crate::error::require;
use crate::linalg::{Tridiagonal, View, cholesky, dot, mirror_lower, solve_triangular};
use crate::workspace::Parts;
use crate::{Error, Estimator, Hessian, Scalar, Seed, Sketch, Workspace};

/// Why Algorithm 1 stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SizeOutcome {
    /// The test passed: with high probability max(m₀, 1.5·d_H) ≤ m ≤ max(m₀, 4·d_H).
    Passed,
    /// m reached d and was not tested. It may be below 1.5·d_H.
    ReachedDimension,
    /// The largest size allowed failed the test.
    ReachedCap,
    /// ‖H‖/λ is too large for the scalar type: rounding in SHSᵀ hides a shift of 5λ/12.
    Precision,
}

/// The result of Algorithm 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SketchSize {
    size: usize,
    outcome: SizeOutcome,
}

impl SketchSize {
    /// The 5/12 in Algorithm 1's test ŝ(−5λ/12) > 1/λ, for those who run it on a sketch of their own.
    pub const TEST_SHIFT: f64 = TEST_SHIFT;

    /// m.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether m passed the test, and if not, why it was returned.
    pub fn outcome(&self) -> SizeOutcome {
        self.outcome
    }
}

impl<S: Sketch, R: Rng + SeedableRng> Estimator<S, R> {
    /// Algorithm 1: doubles m from m₀ while m < d, until a fresh sketch has ŝ(−5λ/12) > 1/λ. Where a
    /// doubling would pass the cap, the cap itself is tried.
    ///
    /// # Errors
    /// If a size is zero, the workspace is too small, or the Hessian gives a value that is not finite
    /// or is found not to be positive semi-definite.
    pub fn choose_sketch_size<T: Scalar>(
        &self,
        workspace: &mut Workspace<T>,
        hessian: &(impl Hessian<T> + ?Sized),
        seed: Seed,
    ) -> Result<SketchSize, Error> {
        let (dim, cap) = (hessian.dim(), self.max_size.min(workspace.max_size()));
        let mut size = self.initial_size.min(cap);
        require(dim > 0, "the Hessian must have a dimension of at least 1")?;
        require(size > 0, "the sketch size must be at least 1")?;
        while size < dim {
            let mut parts = workspace.divide(dim, size)?;
            let scale = self.compress(&mut parts, hessian, size, seed.child(size as u64))?;
            let outcome = test(parts, size, self.lambda / scale)?;
            if let Some(outcome) = outcome.or((size == cap).then_some(SizeOutcome::ReachedCap)) {
                return Ok(SketchSize { size, outcome });
            }
            size = size.saturating_mul(2).min(cap);
        }
        Ok(SketchSize { size, outcome: SizeOutcome::ReachedDimension })
    }
}

/// The test on A = SHSᵀ, or `None` if m is too small. With LLᵀ = A + tI, m·ŝ(−t) = ‖L⁻¹‖²_F.
fn test<T: Scalar>(parts: Parts<T>, size: usize, lambda: f64) -> Result<Option<SizeOutcome>, Error> {
    let Parts { matrix, vectors, scratch, .. } = parts;
    let (diagonal, work) = vectors.split_at_mut(size);
    let shift = TEST_SHIFT * lambda;

    // The upper triangle and `diagonal` keep A, in case the factorisation fails.
    mirror_lower(matrix, size);
    let norm = libm::sqrt(matrix.chunks(size).map(|row| dot(row, row).to_f64()).sum());
    for (kept, entry) in diagonal.iter_mut().zip(matrix.iter_mut().step_by(size + 1)) {
        *kept = *entry;
        *entry += T::from_f64(shift);
    }
    if resolves::<T>(norm, shift) && cholesky(matrix, size, size).is_some() {
        let mean = inverse_norm_squared(View::new(matrix, size, size), scratch) / size as f64;
        return Ok((mean * lambda > 1.0).then_some(SizeOutcome::Passed));
    }

    for i in 0..size {
        for j in 0..=i {
            matrix[i * size + j] = if j == i { diagonal[i] } else { matrix[j * size + i] };
        }
    }
    let reduced = Tridiagonal::reduce(matrix, diagonal, &mut work[..size]);
    let floor = Rounding::of(&reduced, lambda)?.floor();
    // Where rounding hides the test's shift, a size is judged at the smallest shift that it resolves.
    let share_below_shift = reduced.resolvent_traces(shift.max(floor)).0 / size as f64;
    Ok((share_below_shift > TEST_SHIFT).then_some(SizeOutcome::Precision))
}

/// ‖L⁻¹‖²_F, by as many columns at a time as `scratch` holds. A column is zero above its diagonal.
pub(super) fn inverse_norm_squared<T: Scalar>(factor: View<T>, scratch: &mut [T]) -> f64 {
    let size = factor.rows();
    let block = (scratch.len() / size).min(64);
    let mut sum = 0.0;
    for start in (0..size).step_by(block) {
        let length = size - start;
        let count = block.min(length);
        let columns = &mut scratch[..count * length];
        columns.fill(T::ZERO);
        columns.iter_mut().step_by(length + 1).for_each(|entry| *entry = T::ONE);
        solve_triangular(factor.block(start..size, start..size), columns, count, length);
        sum += columns.chunks(length).map(|column| dot(column, column).to_f64()).sum::<f64>();
    }
    sum
}
