//! (z − y)².

use super::{Dispersion, Expansion, Kind, Pointwise, Response, Smoothness};

pub(super) struct Squared;

impl Pointwise for Squared {
    #[inline(always)]
    fn expand(&self, score: f64, target: f64) -> Expansion {
        let error = score - target;
        Expansion { value: error * error, slope: 2.0 * error, curvature: 2.0 }
    }

    fn slope_range(&self, _: f64) -> Option<[f64; 2]> {
        Some([f64::NEG_INFINITY, f64::INFINITY])
    }

    fn kind(&self) -> Kind {
        Kind { response: Response::Real, smoothness: Smoothness::Quadratic }
    }

    fn dispersion(&self) -> Option<Dispersion> {
        Some(Dispersion::Estimated)
    }

    fn saturated(&self, _: f64, dispersion: f64) -> Option<f64> {
        Some(-0.5 * libm::log(std::f64::consts::PI * dispersion))
    }
}
