//! (z − y)².

use super::pointwise::{Domain, Pointwise, Smoothness};

pub(super) struct Squared;

impl Pointwise for Squared {
    #[inline(always)]
    fn expand(&self, score: f64, target: f64) -> [f64; 3] {
        [(score - target) * (score - target), 2.0 * (score - target), 2.0]
    }

    /// ℓ*(α) = αy + α²/4 is finite everywhere, and the distance is δ².
    fn domain(&self) -> Domain {
        Domain::Steps(f64::NEG_INFINITY..=f64::INFINITY)
    }

    fn is_classifier(&self) -> bool {
        false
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
        Smoothness::Quadratic
    }
}
