//! The bound on G − G* for a linear model, rounding included.
//!
//! It is a duality gap: the penalty's part, from its conjugate at Xᵀα, plus the loss's, from its conjugate at α. Without
//! an intercept α is ℓ′, and the second part is zero. With one, α must sum to zero. So it is αᵢ = ℓ′ᵢ − ℓ″ᵢδ, for the
//! Newton step δ in b alone, which leaves the penalty the gradient with b eliminated. Each loss says for which δ the
//! Bregman distances from ℓ′ᵢ to αᵢ exist; they then sum to at most δᵀ(Σwℓ″)δ. The same argument covers the rounding in
//! the scores, since any α is a dual point.

use super::{Data, Linear, State};
use crate::algebra::{dot, sum_pairs};
use crate::driver::{Bounds, Point};

/// What a pass found at one point. Sums run over the rows, with their weights.
#[derive(Clone, Copy)]
pub(super) struct Sums {
    /// G.
    pub(super) value: f64,
    /// From [`Data::score_error`].
    pub(super) score_error: f64,
    /// Σ wℓ″; with several scores twice its trace, which bounds the variance of errors of size 1.
    pub(super) curvature: f64,
    /// Σ w|ℓ′|.
    pub(super) absolute_slope: f64,
    /// Σ w|ℓ′|·‖x‖: the size of the terms that cancel in the gradient.
    pub(super) absolute_gradient: f64,
}

impl Data<'_> {
    /// How far rounding may have moved a score.
    pub(super) fn score_error(&self, theta: &[f64], intercept: f64) -> f64 {
        let terms = sum_pairs(theta, &self.sample.magnitudes, |weight, x| weight.abs() * x);
        let size = terms + self.sample.largest_offset;
        if size > 0.0 { f64::EPSILON * (size + intercept.abs()) } else { 0.0 }
    }

    fn penalty_gap(&self, sums: &Sums, norm: f64) -> f64 {
        self.penalty.gap(norm + f64::EPSILON * sums.absolute_gradient)
    }

    /// The gap of the dual point, from the `norm` of the gradient with b eliminated. `decrement` is δᵀ(Σwℓ″)δ.
    pub(super) fn duality_gap(&self, sums: &Sums, norm: f64, decrement: f64) -> f64 {
        self.penalty_gap(sums, norm) + (decrement.sqrt() + sums.score_error * sums.curvature.sqrt()).powi(2)
    }

    /// All that follows from a `bound` on the gap, which may be infinite.
    pub(super) fn bounds(&self, sums: &Sums, bound: f64) -> Bounds {
        let Sums { value, score_error, curvature, absolute_slope, .. } = *sums;
        let relative = 32.0 * f64::EPSILON + if self.is_quantized { f64::from(f32::EPSILON) } else { 0.0 };
        // No loss is negative, so G itself bounds the gap. `min` also drops a NaN.
        let most = value + absolute_slope * score_error + curvature * score_error.powi(2);
        Bounds {
            gap: bound.min(most),
            by_gradient: bound,
            noise: relative * value + absolute_slope * score_error,
        }
    }
}

impl Linear<'_> {
    /// For a kinked loss with an intercept, replaces the bounds whose dual point some row refuses.
    pub(super) fn withdraw_infeasible(&self, points: Vec<&mut Point<State>>) {
        let (data, sample, loss) = (&self.data, &*self.data.sample, self.data.model.loss.marginal());
        let mut refusals = Vec::new();
        for Point { output, state, .. } in points.iter().map(|point| &**point) {
            let targets = data.targets(*output);
            let refuses = |(&score, &y): (&f64, &f64)| !loss.admits(score, y, state.intercept_step[0]);
            // Without curvature no δ makes α sum to zero.
            refusals.push(f64::from(
                state.sums.curvature == 0.0 || state.scores.iter().zip(&targets).any(refuses),
            ));
        }
        if !refusals.is_empty() {
            self.group.sum(&mut [&mut refusals]);
        }
        for (point, _) in points.into_iter().zip(refusals).filter(|&(_, count)| count > 0.0) {
            let sums = &point.state.sums;
            // By convexity in b. An optimal b exists with |b| ≤ max|y| + max|x·θ* + o|, and P(θ*) ≤ G.
            let scores =
                dot(&sample.magnitudes, &sample.magnitudes).sqrt() * data.penalty.radius(point.value);
            let distance =
                point.position[data.dim()].abs() + sample.largest_target + sample.largest_offset + scores;
            let slope = point.gradient[data.dim()].abs() + f64::EPSILON * sums.absolute_slope;
            let norm = dot(&point.gradient[..data.dim()], &point.gradient[..data.dim()]).sqrt();
            point.bounds = data.bounds(sums, data.penalty_gap(sums, norm) + slope * distance);
        }
    }
}
