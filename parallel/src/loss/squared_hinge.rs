//! max(0, 1 − yz)², for y = ±1.

use super::pointwise::{Domain, Pointwise, Smoothness};

pub(super) struct SquaredHinge;

impl Pointwise for SquaredHinge {
    #[inline(always)]
    fn expand(&self, score: f64, target: f64) -> [f64; 3] {
        let (residual, curvature) = if target * score >= 1.0 { (0.0, 0.0) } else { (score - target, 2.0) };
        [residual * residual, 2.0 * residual, curvature]
    }

    /// ℓ*(α) = αy + α²/4 where αy ≤ 0. So a row inside the margin must not be moved out of it.
    fn domain(&self) -> Domain {
        Domain::Rows { admits: |score, y, step| y * score >= 1.0 || y * (score - step) <= 1.0, reach: 1.0 }
    }

    fn is_classifier(&self) -> bool {
        true
    }

    fn moments(&self, target: f64, offset: f64) -> [f64; 2] {
        [target - offset, 0.0]
    }

    fn base_intercept(&self, [mean, _]: [f64; 2]) -> Result<f64, &'static str> {
        Ok(mean)
    }

    fn curvature_scale(&self, _: [f64; 2]) -> f64 {
        2.0
    }

    fn smoothness(&self) -> Smoothness {
        Smoothness::Kinked
    }
}
