//! No penalty. Its conjugate is finite only at zero, so the certificate has to come from the loss alone.

use super::Penalty;

pub(crate) struct Absent;

impl Penalty for Absent {
    fn curvature(&self) -> f64 {
        0.0
    }

    fn value(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn add_gradient(&self, _: &[f64], _: &mut [f64]) {}

    fn slope(&self, _: &[f64], _: &[f64]) -> f64 {
        0.0
    }

    fn gap(&self, _: f64) -> f64 {
        f64::INFINITY
    }

    fn squared_norm_for(&self, _: f64) -> f64 {
        0.0
    }

    fn radius(&self, _: f64) -> f64 {
        f64::INFINITY
    }
}
