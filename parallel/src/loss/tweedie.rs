//! μᵃ/a + yμ⁻ᵇ/b − yᵃ/ab, with a = 2 − p and b = p − 1: half the deviance of an amount y ≥ 0 whose mean is μ = e^z and
//! whose variance grows as μᵖ.

use super::elementary::{exp, exp_m1, ln};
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
    #[inline(always)]
    fn expand(&self, score: f64, target: f64) -> Expansion {
        let (a, b, is_zero) = (2.0 - self.0, self.0 - 1.0, target == 0.0);
        let logarithm = if is_zero { score } else { ln(target) };
        let (excess, size) = (score - logarithm, exp(a * logarithm));
        let (rise, fall) = (exp_m1(a * excess), exp_m1(-b * excess));
        // At y = 0 only the first term is left.
        let [value, slope, curvature] = match is_zero {
            true => [1.0 / a, 1.0, a],
            false => [rise / a + fall / b, rise - fall, a * (1.0 + rise) + b * (1.0 + fall)],
        };
        Expansion { value: size * value, slope: size * slope, curvature: size * curvature }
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

    #[inline(always)]
    fn moments(&self, target: f64, offset: f64) -> [f64; 2] {
        [target * exp((1.0 - self.0) * offset), exp((2.0 - self.0) * offset)]
    }

    fn dispersion(&self) -> Option<Dispersion> {
        Some(Dispersion::Estimated)
    }
}
