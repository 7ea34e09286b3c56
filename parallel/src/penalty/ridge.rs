//! (λ/2)‖θ‖², whose conjugate is ‖v‖²/2λ.

use super::Penalty;
use crate::algebra::{axpy, dot};

/// With its λ.
pub(crate) struct Ridge(pub(crate) f64);

impl Penalty for Ridge {
    fn curvature(&self) -> f64 {
        self.0
    }

    fn value(&self, theta: &[f64]) -> f64 {
        0.5 * self.0 * dot(theta, theta)
    }

    fn add_gradient(&self, theta: &[f64], gradient: &mut [f64]) {
        axpy(gradient, self.0, theta);
    }

    fn slope(&self, theta: &[f64], direction: &[f64]) -> f64 {
        self.0 * dot(theta, direction)
    }

    fn gap(&self, norm: f64) -> f64 {
        norm.powi(2) / self.0 / 2.0
    }

    fn squared_norm_for(&self, gap: f64) -> f64 {
        gap * 2.0 * self.0
    }

    fn radius(&self, value: f64) -> f64 {
        (2.0 * value / self.0).sqrt()
    }
}
