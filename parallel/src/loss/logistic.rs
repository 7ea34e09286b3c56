//! ln(1 + e^(−yz)), for y = ±1.

use super::elementary::{exp, ln_1p};
use super::pointwise::{Domain, Pointwise, Smoothness};

pub(super) struct Logistic;

impl Pointwise for Logistic {
    /// From e^(−|z|), which cannot overflow.
    #[inline(always)]
    fn expand(&self, score: f64, target: f64) -> [f64; 3] {
        let (margin, decay) = (target * score, exp(-score.abs()));
        let likelier = 1.0 / (1.0 + decay);
        let rarer = decay * likelier;
        let (excess, wrong) = if margin >= 0.0 { (0.0, rarer) } else { (-margin, likelier) };
        [ln_1p(decay) + excess, -target * wrong, rarer * likelier]
    }

    /// ℓ* is the negative entropy of a probability p, which the step moves by δp(1 − p). That stays a
    /// probability for |δ| ≤ 1, and the distance is a relative entropy, which χ² = δ²ℓ″ bounds.
    fn domain(&self) -> Domain {
        Domain::Steps(-1.0..=1.0)
    }

    fn is_classifier(&self) -> bool {
        true
    }

    fn moments(&self, target: f64, _: f64) -> [f64; 2] {
        [f64::from(target > 0.0), f64::from(target < 0.0)]
    }

    fn base_intercept(&self, [above, below]: [f64; 2]) -> Result<f64, &'static str> {
        if above > 0.0 && below > 0.0 {
            return Ok(libm::log(above) - libm::log(below));
        }
        Err("a logistic model with an intercept needs weight in both classes")
    }

    fn curvature_scale(&self, _: [f64; 2]) -> f64 {
        0.25
    }

    fn smoothness(&self) -> Smoothness {
        Smoothness::Exponential
    }
}
