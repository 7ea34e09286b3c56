//! ln(1 + e^(−yz)), for y = ±1.

use super::elementary::{exp, ln_1p};
use super::{Dispersion, Expansion, Kind, Pointwise, Response, Smoothness};

pub(super) struct Logistic;

impl Pointwise for Logistic {
    /// From e^(−|z|), which cannot overflow.
    #[inline(always)]
    fn expand(&self, score: f64, target: f64) -> Expansion {
        let (margin, decay) = (target * score, exp(-score.abs()));
        let likelier = 1.0 / (1.0 + decay);
        let rarer = decay * likelier;
        let (excess, wrong) = if margin >= 0.0 { (0.0, rarer) } else { (-margin, likelier) };
        Expansion { value: ln_1p(decay) + excess, slope: -target * wrong, curvature: rarer * likelier }
    }

    fn kind(&self) -> Kind {
        Kind { response: Response::Sign, smoothness: Smoothness::Exponential { depends_on_target: false } }
    }

    #[inline(always)]
    fn moments(&self, target: f64, _: f64) -> [f64; 2] {
        [f64::from(target > 0.0), f64::from(target < 0.0)]
    }

    fn dispersion(&self) -> Option<Dispersion> {
        Some(Dispersion::One)
    }

    fn saturated(&self, _: f64, _: f64) -> Option<f64> {
        Some(0.0)
    }
}
