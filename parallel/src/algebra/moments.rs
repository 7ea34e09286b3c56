//! The size test and the estimate of d_H, from the one factor that the preconditioner needs anyway.
//!
//! With M = λ(A + λI)⁻¹ for the m×m sketch A, and t = λ(1 − ρ), a geometric series gives
//! λ·ŝ(−t) = (1/m) Σⱼ ρʲ tr Mʲ⁺¹. Algorithm 1 asks whether that exceeds 1 at ρ = 7/12, and Algorithm 2's
//! root is ρ = d_H/m. The traces come from a few probes, at O(m²) where a second factor is O(m³).

use pastur_kernel::linalg::{self, dot};
use pastur_kernel::{DefaultGenerator, Rademacher, Scalar, Seed, Shift, Sketch, SketchSize};
use rayon::prelude::*;

use super::{Factor, padded};
use crate::policy::POLICY;

const POWERS: usize = POLICY.sketch.powers;
const PROBES: usize = POLICY.sketch.probes;

/// (1/m) tr Mʲ for j = 1, 2, ….
pub(crate) struct Moments {
    means: [f64; POWERS],
    size: f64,
    shift: f64,
}

impl Moments {
    /// Up to this order the traces are exact.
    pub(crate) const EXACT_ORDER: usize = 4 * PROBES;

    /// For a sketch of `size` rows. If the factor is smaller, the other eigenvalues of A are zero.
    pub(crate) fn of<T: Scalar>(factor: &Factor<T>, size: usize) -> Self {
        Self::up_to(POWERS, factor, size)
    }

    /// [`Self::own_dimension`] alone, which takes one solve.
    pub(crate) fn dimension_of(factor: &Factor<f64>) -> f64 {
        Self::up_to(1, factor, factor.lower.size).own_dimension()
    }

    /// Higher `powers` are left at zero.
    fn up_to<T: Scalar>(powers: usize, factor: &Factor<T>, size: usize) -> Self {
        let (order, stride) = (factor.lower.size, factor.lower.stride);
        let is_exact = order <= Self::EXACT_ORDER;
        let mut probes = vec![T::ZERO; padded(order) * if is_exact { order } else { PROBES }];
        for (index, probe) in probes.chunks_mut(stride).enumerate() {
            if is_exact {
                probe[index] = T::ONE;
            } else {
                let mut generator = Seed::new(index as u64).generator::<DefaultGenerator>();
                Rademacher.fill_row(&mut generator, PROBES, &mut probe[..order]);
            }
        }
        let root = T::from_f64(factor.shift.sqrt());
        // Solves with L and Lᵀ in turn raise the squared norm of a probe by one power of M each.
        let traces = |probes: &mut [T]| -> [f64; POWERS] {
            let (mut triangle, mut traces) = (factor.lower.view(), [0.0; POWERS]);
            for trace in &mut traces[..powers] {
                let count = probes.len() / stride;
                linalg::solve_triangular(triangle, probes, count, stride);
                triangle = triangle.transpose();
                probes.iter_mut().for_each(|entry| *entry *= root);
                *trace = dot(probes, probes).to_f64();
            }
            traces
        };
        let parts: Vec<_> =
            probes.par_chunks_mut(stride * if is_exact { order } else { PROBES / 2 }).map(traces).collect();
        let mean = |power: usize| {
            parts.iter().fold((size - order) as f64, |sum, part| sum + part[power]) / size as f64
        };
        Self { means: std::array::from_fn(mean), size: size as f64, shift: factor.shift }
    }

    /// m.
    pub(crate) fn size(&self) -> usize {
        self.size as usize
    }

    /// λ·ŝ(−λ(1 − ρ)), and its derivative in ρ. The terms past the last fall as the last two do.
    fn transform(&self, rho: f64) -> (f64, f64) {
        let [rest @ .., last] = self.means;
        let ratio = (last / rest[POWERS - 2]).min(1.0);
        let tail = last / (1.0 - rho * ratio);
        let start = (tail, tail * ratio / (1.0 - rho * ratio));
        rest.iter().rev().fold(start, |(sum, slope), mean| (mean + rho * sum, sum + rho * slope))
    }

    /// Algorithm 1's test: ŝ(−5λ/12) > 1/λ.
    pub(crate) fn passes(&self) -> bool {
        self.transform(1.0 - SketchSize::TEST_SHIFT).0 > 1.0
    }

    /// m(1 − λ̂/λ), or m where there is no root.
    pub(crate) fn effective_dimension(&self) -> f64 {
        let share = Shift::root(f64::EPSILON, 1.0, |share| {
            let (value, slope) = self.transform(1.0 - share);
            (1.0 / value, slope / (value * value))
        });
        self.size * (1.0 - share.unwrap_or(0.0))
    }

    /// tr A(A + λI)⁻¹, which is d_H itself where nothing was sketched away.
    pub(crate) fn own_dimension(&self) -> f64 {
        (self.size * (1.0 - self.means[0])).max(0.0)
    }

    /// 1/ŝ(−λ): by Theorem 3, the level below which this sketch cannot see the spectrum of H.
    pub(crate) fn resolution(&self) -> f64 {
        self.shift / self.means[0]
    }
}
