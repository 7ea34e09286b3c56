//! y ln(y/μ) − (y + r) ln((y + r)/(μ + r)), with r = 1/A: half the deviance of a count y ≥ 0 whose mean is μ = e^z and
//! whose variance is μ + Aμ².

use super::elementary::exp;
use super::logistic::Logistic;
use super::{Dispersion, Expansion, Function, Kind, LossFunction, Pointwise, Response, Smoothness};
use crate::Error;
use crate::error::require;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct NegativeBinomial(pub(super) f64);

impl LossFunction {
    /// [`Loss::NegativeBinomial`](super::Loss::NegativeBinomial), for counts whose variance is μ + `dispersion`·μ².
    ///
    /// # Errors
    /// Unless it lies between 1e-75 and 1e75.
    pub fn negative_binomial(dispersion: f64) -> Result<Self, Error> {
        require((1e-75..=1e75).contains(&dispersion), "the dispersion must lie between 1e-75 and 1e75")?;
        Ok(Self(Function::NegativeBinomial(NegativeBinomial(dispersion))))
    }
}

impl Pointwise for NegativeBinomial {
    /// In u = z − ln y. The loss is the same with y and r exchanged and u negated, and the smaller cancels fewer digits.
    fn expand(&self, score: f64, target: f64) -> Expansion {
        let (size, excess) = (1.0 / self.0, score - libm::log(target));
        // ln(1 + s·(e^v − 1)), where e^v may overflow.
        let mixed = |s: f64, v: f64| {
            if v < 700.0 { libm::log1p(s * libm::expm1(v)) } else { v + libm::log(s + exp(-v)) }
        };
        let (less, excess) = if target <= size { (target, excess) } else { (size, -excess) };
        let value = match target > 0.0 {
            true => (target + size) * mixed(less / (target + size), excess) - less * excess,
            false => size * Logistic.expand(score - libm::log(size), -1.0).value,
        };
        Expansion { value, ..self.differentiate(score, target) }
    }

    fn kind(&self) -> Kind {
        let response = Response::Positive { allows_zero: true, rule: "a count must not be negative" };
        Kind { response, smoothness: Smoothness::Exponential { depends_on_target: true } }
    }

    fn parameter(&self) -> Option<f64> {
        Some(self.0)
    }

    #[inline(always)]
    fn differentiate(&self, score: f64, target: f64) -> Expansion {
        let (size, odds) = (1.0 / self.0, self.0 * exp(score));
        let (share, rest) = (1.0 / (1.0 + 1.0 / odds), 1.0 / (1.0 + odds));
        Expansion {
            value: f64::NAN,
            slope: size * share - target * rest,
            curvature: (target + size) * share * rest,
        }
    }

    fn dispersion(&self) -> Option<Dispersion> {
        Some(Dispersion::One)
    }

    fn saturated(&self, target: f64, _: f64) -> Option<f64> {
        let size = 1.0 / self.0;
        let choices = libm::lgamma(target + size) - libm::lgamma(size) - libm::lgamma(target + 1.0);
        let own = if target > 0.0 { target * libm::log1p(size / target) } else { 0.0 };
        Some(choices - own - size * libm::log1p(target / size))
    }
}
