//! μᵃ/a + yμ⁻ᵇ/b − yᵃ/ab, with a = 2 − p and b = p − 1: half the deviance of an amount y ≥ 0 whose mean is μ = e^z and
//! whose variance grows as μᵖ.

use super::elementary::exp;
use super::{Dispersion, Expansion, Function, Kind, LossFunction, Pointwise, Response, Smoothness};
use crate::Error;
use crate::error::require;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Tweedie(pub(super) f64);

impl LossFunction {
    /// [`Loss::Tweedie`](super::Loss::Tweedie), between the Poisson loss at a power of 1 and the gamma loss at 2.
    ///
    /// # Errors
    /// Unless 1 < `power` < 2.
    pub fn tweedie(power: f64) -> Result<Self, Error> {
        require(power > 1.0 && power < 2.0, "the power of the Tweedie loss must lie above 1 and below 2")?;
        Ok(Self(Function::Tweedie(Tweedie(power))))
    }
}

impl Pointwise for Tweedie {
    /// In u = z − ln y, so that no terms of the size 1/a or 1/b cancel.
    fn expand(&self, score: f64, target: f64) -> Expansion {
        let (a, b) = (2.0 - self.0, self.0 - 1.0);
        if target == 0.0 {
            let slope = exp(a * score);
            return Expansion { value: slope / a, slope, curvature: a * slope };
        }
        let logarithm = libm::log(target);
        let (excess, size) = (score - logarithm, exp(a * logarithm));
        let (rise, fall) = (libm::expm1(a * excess), libm::expm1(-b * excess));
        let curvature = size * (a * (1.0 + rise) + b * (1.0 + fall));
        Expansion { value: size * (rise / a + fall / b), slope: size * (rise - fall), curvature }
    }

    fn kind(&self) -> Kind {
        let response = Response::Positive {
            allows_zero: true,
            rule: "the Tweedie loss needs a target that is not negative",
        };
        Kind { response, smoothness: Smoothness::Exponential { depends_on_target: true } }
    }

    fn parameter(&self) -> Option<f64> {
        Some(self.0)
    }

    fn moments(&self, target: f64, offset: f64) -> [f64; 2] {
        [target * libm::exp((1.0 - self.0) * offset), libm::exp((2.0 - self.0) * offset)]
    }

    fn dispersion(&self) -> Option<Dispersion> {
        Some(Dispersion::Estimated)
    }
}
