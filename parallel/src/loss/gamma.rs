//! y/μ + ln(μ/y) − 1: half the deviance of an amount y > 0 whose mean is μ = e^z and whose variance grows as μ².

use super::elementary::{exp, exp_m1, ln};
use super::{Dispersion, Expansion, Kind, Pointwise, Response, Smoothness};

pub(super) struct Gamma;

impl Pointwise for Gamma {
    /// As e^(−u) − 1 + u, with u = z − ln y.
    #[inline(always)]
    fn expand(&self, score: f64, target: f64) -> Expansion {
        let excess = score - ln(target);
        let slope = -exp_m1(-excess);
        Expansion { value: excess - slope, slope, curvature: exp(-excess) }
    }

    fn kind(&self) -> Kind {
        let response =
            Response::Positive { allows_zero: false, rule: "the gamma loss needs a target above zero" };
        Kind { response, smoothness: Smoothness::Exponential { depends_on_target: true } }
    }

    #[inline(always)]
    fn moments(&self, target: f64, offset: f64) -> [f64; 2] {
        [target * exp(-offset), 1.0]
    }

    fn dispersion(&self) -> Option<Dispersion> {
        Some(Dispersion::Estimated)
    }

    fn saturated(&self, target: f64, dispersion: f64) -> Option<f64> {
        let shape = 1.0 / dispersion;
        Some(shape * (libm::log(shape) - 1.0) - libm::lgamma(shape) - libm::log(target))
    }
}
