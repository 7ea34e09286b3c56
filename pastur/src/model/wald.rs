//! Tests and intervals by the normal law.

use std::f64::consts::FRAC_1_SQRT_2;

use serde::Serialize;

use crate::{Error, ErrorKind};

/// The chance that an interval is to cover its true value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    /// The half-width, in standard errors.
    pub(super) reach: f64,
}

impl Level {
    /// # Errors
    /// Unless it lies between 0 and 1.
    pub fn new(chance: f64) -> Result<Self, Error> {
        if !(chance > 0.0 && chance < 1.0) {
            return Err(ErrorKind::Number.because(format!("a level must lie between 0 and 1, not {chance}")));
        }
        let narrowed = |[low, high]: [f64; 2], _| {
            let middle = f64::midpoint(low, high);
            if both_tails(middle) > 1.0 - chance { [middle, high] } else { [low, middle] }
        };
        Ok(Self { reach: (0..64).fold([0.0, 16.0], narrowed)[1] })
    }
}

/// 95%.
impl Default for Level {
    fn default() -> Self {
        Self { reach: 1.959_963_984_540_054 }
    }
}

fn both_tails(z: f64) -> f64 {
    libm::erfc(z.abs() * FRAC_1_SQRT_2)
}

/// What its standard error says of an estimate.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Wald {
    /// In the estimate's units.
    pub standard_error: f64,
    /// The estimate over that. `None` where it is 0.
    pub z: Option<f64>,
    /// The chance of so large a z, of either sign, if the true value were 0.
    pub p: Option<f64>,
    /// The interval's lower end.
    pub lower: f64,
    /// Its upper end.
    pub upper: f64,
}

impl Wald {
    /// With an interval of this `level`.
    pub fn new(estimate: f64, standard_error: f64, level: Level) -> Self {
        let (z, reach) =
            (Some(estimate / standard_error).filter(|z| z.is_finite()), level.reach * standard_error);
        Self { standard_error, z, p: z.map(both_tails), lower: estimate - reach, upper: estimate + reach }
    }
}
