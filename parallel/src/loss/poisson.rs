//! e^z − yz − y + y ln y: half the deviance of a count y ≥ 0 whose mean is e^z.

use super::elementary::exp;
use super::pointwise::{Domain, Pointwise, Smoothness};

pub(super) struct Poisson;

impl Pointwise for Poisson {
    /// As y(e^u − 1 − u) with u = z − ln y, whose terms do not cancel at large counts.
    fn expand(&self, score: f64, target: f64) -> [f64; 3] {
        let mean = exp(score);
        if target == 0.0 {
            return [mean; 3];
        }
        let excess = score - libm::log(target);
        let slope = if excess.abs() < 0.5 { target * libm::expm1(excess) } else { mean - target };
        [slope - target * excess, slope, mean]
    }

    #[inline(always)]
    fn differentiate(&self, score: f64, target: f64) -> [f64; 2] {
        let mean = exp(score);
        [mean - target, mean]
    }

    /// ℓ* is finite where the mean α + y = (1 − δ)e^z is not negative. The distance is
    /// e^z·(t ln t − t + 1) at t = 1 − δ, which δ²e^z bounds.
    fn domain(&self) -> Domain {
        Domain::Steps(f64::NEG_INFINITY..=1.0)
    }

    fn is_classifier(&self) -> bool {
        false
    }

    fn fault(&self, target: f64) -> Option<&'static str> {
        (target < 0.0).then_some("a count must not be negative")
    }

    fn offset_limit(&self) -> Option<(f64, &'static str)> {
        Some((170.0, "the offset of a count is a logarithm, and must lie between -170 and 170"))
    }

    fn moments(&self, target: f64, offset: f64) -> [f64; 2] {
        [target, libm::exp(offset)]
    }

    fn base_intercept(&self, [count, exposure]: [f64; 2]) -> Result<f64, &'static str> {
        if count > 0.0 {
            return Ok(libm::log(count) - libm::log(exposure));
        }
        Err("the counts are all zero, so a Poisson model with an intercept has no optimum")
    }

    fn curvature_scale(&self, [count, exposure]: [f64; 2]) -> f64 {
        count.max(exposure)
    }

    fn smoothness(&self) -> Smoothness {
        Smoothness::Exponential
    }

    fn mean(&self, score: f64) -> f64 {
        libm::exp(score)
    }
}
