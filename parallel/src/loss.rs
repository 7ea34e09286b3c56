//! The three losses.

/// The loss of a score z for a target y.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Loss {
    /// (z − y)².
    Squared,
    /// ln(1 + e^(−yz)), for y = ±1.
    Logistic,
    /// max(0, 1 − yz)², for y = ±1.
    SquaredHinge,
}

impl Loss {
    /// The value and its first two derivatives in z.
    #[inline(always)]
    pub(crate) fn expand(self, score: f64, target: f64) -> [f64; 3] {
        match self {
            Self::Logistic => {
                let (margin, decay) = (target * score, libm::exp(-score.abs()));
                let (slope, curvature) = logistic_derivatives(margin, decay);
                [libm::log1p(decay) + (-margin).max(0.0), target * slope, curvature]
            }
            Self::SquaredHinge if target * score >= 1.0 => [0.0; 3],
            _ => [(score - target) * (score - target), 2.0 * (score - target), 2.0],
        }
    }

    /// The two derivatives alone, which spares a logarithm.
    #[inline(always)]
    pub(crate) fn derivatives(self, score: f64, target: f64) -> [f64; 2] {
        if self == Self::Logistic {
            let (slope, curvature) = logistic_derivatives(target * score, libm::exp(-score.abs()));
            return [target * slope, curvature];
        }
        let [_, slope, curvature] = self.expand(score, target);
        [slope, curvature]
    }
}

/// In the margin yz, from e^(−|yz|), which cannot overflow.
#[inline(always)]
fn logistic_derivatives(margin: f64, decay: f64) -> (f64, f64) {
    let likelier = 1.0 / (1.0 + decay);
    let rarer = decay * likelier;
    (if margin >= 0.0 { -rarer } else { -likelier }, rarer * likelier)
}
