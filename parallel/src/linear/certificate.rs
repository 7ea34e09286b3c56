//! The bound on G − G* for a linear model, rounding included.
//!
//! Without an intercept it is ‖∇G‖²/2λ. With one, b is never exactly at its best, so the bound is a
//! duality gap. Let δ be the Newton step in b alone. The dual point αᵢ = ℓ′ᵢ − δℓ″ᵢ sums to zero as it
//! must, and its gap is ‖g − μ·∂G/∂b‖²/2λ plus the Bregman distances from ℓ′ᵢ to αᵢ, which sum to at
//! most δ²ΣD. The same argument covers the rounding in the scores, since any α is a dual point.

use super::problem::{Linear, State};
use crate::Loss;
use crate::algebra::dot;
use crate::driver::Point;

/// Sums over the rows, with their weights.
pub(super) struct Sums {
    pub(super) loss: f64,
    /// Σ wℓ′.
    pub(super) slope: f64,
    /// ΣD, where D = wℓ″.
    pub(super) curvature: f64,
    /// Σ D‖x‖².
    pub(super) trace: f64,
    /// The rows with D > 0.
    pub(super) active: f64,
    /// Σ w|ℓ′|.
    absolute_slope: f64,
    /// Σ w|ℓ′|·‖x‖: the size of the terms that cancel in the gradient.
    absolute_gradient: f64,
}

impl Sums {
    /// This process's share, in the order of the fields. Summing by blocks keeps the rounding small.
    pub(super) fn of(problem: &Linear, terms: &[[f64; 4]]) -> [f64; 7] {
        let add = |sums: [f64; 7], more: [f64; 7]| std::array::from_fn(|k| sums[k] + more[k]);
        let of_row = |(&[_, loss, slope, curvature], &row): (&[f64; 4], &u32)| {
            let (square, size) = (problem.design.squared_norms[row as usize], slope.abs());
            [
                loss,
                slope,
                curvature,
                curvature * square,
                f64::from(curvature > 0.0),
                size,
                size * square.sqrt(),
            ]
        };
        let block = terms.len().isqrt() + 1;
        let blocks = terms.chunks(block).zip(problem.sample.rows.chunks(block));
        blocks.map(|(terms, rows)| terms.iter().zip(rows).map(of_row).fold([0.0; 7], add)).fold([0.0; 7], add)
    }
}

impl From<[f64; 7]> for Sums {
    fn from([loss, slope, curvature, trace, active, absolute_slope, absolute_gradient]: [f64; 7]) -> Self {
        Self { loss, slope, curvature, trace, active, absolute_slope, absolute_gradient }
    }
}

impl Linear<'_> {
    /// Sets the point's noise and bounds.
    pub(super) fn certify(&self, point: &mut Point<State>, sums: &Sums) {
        let (theta, intercept) = (&point.position[..self.dim()], point.position[self.dim()]);
        let reach: f64 = theta.iter().zip(&self.sample.reach).map(|(t, reach)| t.abs() * reach).sum();
        let score_error = if reach > 0.0 { f64::EPSILON * (reach + intercept.abs()) } else { 0.0 };
        point.noise = 32.0 * f64::EPSILON * point.value + sums.absolute_slope * score_error;
        let gradient_error = f64::EPSILON * sums.absolute_gradient;
        let by_gradient =
            |gradient: &[f64]| (dot(gradient, gradient).sqrt() + gradient_error).powi(2) / self.lambda / 2.0;

        let step = point.state.intercept_step.abs();
        let mut bound =
            by_gradient(&point.state.reduced_gradient) + (step + score_error).powi(2) * sums.curvature;
        if self.intercept && !self.is_dual_feasible(&point.state) {
            bound = f64::INFINITY;
            if self.loss == Loss::SquaredHinge {
                // By convexity in b. An optimal b exists with |b| ≤ 1 + max|x·θ*|, and λ‖θ*‖² ≤ 2G.
                let radius = dot(&self.sample.reach, &self.sample.reach).sqrt();
                let distance = intercept.abs() + 1.0 + radius * (2.0 * point.value / self.lambda).sqrt();
                let slope = sums.slope.abs() + f64::EPSILON * sums.absolute_slope;
                bound = by_gradient(&point.gradient[..self.dim()]) + slope * distance;
            }
        }
        // No loss is negative, so G itself bounds the gap. `min` also drops a NaN.
        let most = point.value + sums.absolute_slope * score_error + sums.curvature * score_error.powi(2);
        (point.gap_bound, point.gradient_bound) = (bound.min(most), bound);
        if self.is_rounded {
            point.noise += f64::from(f32::EPSILON) * point.value;
        }
    }

    /// Whether every αᵢ lies in the domain of the loss's conjugate.
    fn is_dual_feasible(&self, state: &State) -> bool {
        let step = state.intercept_step;
        match self.loss {
            Loss::Squared => true,
            Loss::Logistic => step.abs() <= 1.0,
            Loss::SquaredHinge => {
                let rows = state.terms.iter().zip(&self.sample.targets);
                let crossing = rows.filter(|&(term, y)| term[3] > 0.0 && y * (term[0] - step) > 1.0).count();
                self.group.total([crossing as f64]) == [0.0]
            }
        }
    }
}
