//! e² for an error e = z − y of at most D in size, and 2D|e| − D² beyond.

use super::{Expansion, Function, Kind, LossFunction, Pointwise, Response, Smoothness};
use crate::Error;
use crate::error::require;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Huber(pub(super) f64);

impl LossFunction {
    /// [`Loss::Huber`](super::Loss::Huber), which is linear in errors beyond `delta`.
    ///
    /// # Errors
    /// Unless it lies between 1e-75 and 1e75.
    pub fn huber(delta: f64) -> Result<Self, Error> {
        require(
            (1e-75..=1e75).contains(&delta),
            "the delta of Huber's loss must lie between 1e-75 and 1e75",
        )?;
        Ok(Self(Function::Huber(Huber(delta))))
    }
}

impl Pointwise for Huber {
    #[inline(always)]
    fn expand(&self, score: f64, target: f64) -> Expansion {
        let (error, delta) = (score - target, self.0);
        let clipped = error.max(-delta).min(delta);
        let curvature = if error == clipped { 2.0 } else { 0.0 };
        Expansion { value: clipped * (2.0 * error - clipped), slope: 2.0 * clipped, curvature }
    }

    fn slope_range(&self, _: f64) -> Option<[f64; 2]> {
        Some([-2.0 * self.0, 2.0 * self.0])
    }

    fn kind(&self) -> Kind {
        Kind { response: Response::Real, smoothness: Smoothness::Kinked }
    }

    fn parameter(&self) -> Option<f64> {
        Some(self.0)
    }
}
