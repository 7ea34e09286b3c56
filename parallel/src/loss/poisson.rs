//! e^z − yz − y + y ln y: half the deviance of a count y ≥ 0 whose mean is e^z.

use super::elementary::{exp, exp_m1, ln};
use super::{Dispersion, Domain, Expansion, Kind, Pointwise, Response, Smoothness};

pub(super) struct Poisson;

impl Pointwise for Poisson {
    /// As y(e^u − 1 − u) with u = z − ln y, whose terms do not cancel at large counts.
    #[inline(always)]
    fn expand(&self, score: f64, target: f64) -> Expansion {
        let (mean, excess) = (exp(score), if target == 0.0 { 1.0 } else { score - ln(target) });
        let near = target * exp_m1(excess);
        let slope = if excess.abs() < 0.5 { near } else { mean - target };
        Expansion { value: slope - target * excess, slope, curvature: mean }
    }

    fn kind(&self) -> Kind {
        let response = Response::Positive { allows_zero: true, rule: "a count must not be negative" };
        Kind { response, smoothness: Smoothness::Exponential { depends_on_target: false } }
    }

    #[inline(always)]
    fn differentiate(&self, score: f64, target: f64) -> Expansion {
        Expansion { value: f64::NAN, slope: exp(score) - target, curvature: exp(score) }
    }

    /// The distance is e^z·(t ln t − t + 1) at t = 1 − δ, which δ²e^z bounds wherever t is not negative.
    fn domain(&self) -> Domain {
        Domain::Steps(f64::NEG_INFINITY..=1.0)
    }

    fn dispersion(&self) -> Option<Dispersion> {
        Some(Dispersion::One)
    }

    fn saturated(&self, target: f64, _: f64) -> Option<f64> {
        Some(target * libm::log(target.max(f64::MIN_POSITIVE)) - target - libm::lgamma(target + 1.0))
    }
}
