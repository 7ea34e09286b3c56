//! max(0, 1 − yz)², for y = ±1.

use super::{Expansion, Kind, Pointwise, Response, Smoothness};

pub(super) struct SquaredHinge;

impl Pointwise for SquaredHinge {
    #[inline(always)]
    fn expand(&self, score: f64, target: f64) -> Expansion {
        let (residual, curvature) = if target * score >= 1.0 { (0.0, 0.0) } else { (score - target, 2.0) };
        Expansion { value: residual * residual, slope: 2.0 * residual, curvature }
    }

    fn slope_range(&self, target: f64) -> Option<[f64; 2]> {
        Some(if target > 0.0 { [f64::NEG_INFINITY, 0.0] } else { [0.0, f64::INFINITY] })
    }

    fn kind(&self) -> Kind {
        Kind { response: Response::Sign, smoothness: Smoothness::Kinked }
    }
}
