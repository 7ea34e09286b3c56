//! What the solver needs of a loss ℓ(z, y) on one score. It must be convex in z, and never negative.

use std::ops::RangeInclusive;

use pastur_kernel::linalg::vectorised;

/// The steps δ for which each α = ℓ′ − δℓ″ lies in the domain of the conjugate ℓ*, at a Bregman distance
/// of at most δ²ℓ″ from ℓ′. That is all that the certificate needs of ℓ*.
pub(crate) enum Domain {
    /// The same at every score.
    Steps(RangeInclusive<f64>),
    /// Told for a row, from its score, its target and δ. Where some row refuses, the certificate uses
    /// that ℓ is flat, or rises away from zero, beyond scores of size `reach`.
    Rows { admits: fn(f64, f64, f64) -> bool, reach: f64 },
}

pub(crate) trait Pointwise: Sync {
    /// ℓ, ℓ′ and ℓ″. It is inlined into loops that vectorise if it has no call or branch.
    fn expand(&self, score: f64, target: f64) -> [f64; 3];

    fn domain(&self) -> Domain;

    /// Whether the targets are ±1.
    fn is_classifier(&self) -> bool;

    /// The rule that a regression's target breaks, if it is not just any number.
    fn fault(&self, _target: f64) -> Option<&'static str> {
        None
    }

    /// The largest size of an offset, with the rule that says so, if not just any number will do.
    fn offset_limit(&self) -> Option<(f64, &'static str)> {
        None
    }

    /// Two numbers of a row, whose weighted means sum up the targets for the two functions below.
    fn moments(&self, target: f64, offset: f64) -> [f64; 2];

    /// A b that is best, or near it, at θ = 0; or why no b is best at any θ.
    fn base_intercept(&self, means: [f64; 2]) -> Result<f64, &'static str>;

    /// About the largest mean of ℓ″ that a solve meets.
    fn curvature_scale(&self, means: [f64; 2]) -> f64;

    fn smoothness(&self) -> Smoothness;

    /// The target that is expected at a score.
    fn mean(&self, score: f64) -> f64 {
        score
    }

    /// ℓ′ and ℓ″ alone, for which the compiler drops the work on ℓ.
    #[inline(always)]
    fn differentiate(&self, score: f64, target: f64) -> [f64; 2] {
        let [_, slope, curvature] = self.expand(score, target);
        [slope, curvature]
    }

    /// [`Self::expand`] on a list of rows.
    fn expand_all(&self, scores: &[f64], targets: &[f64], [values, slopes, curvatures]: [&mut [f64]; 3]) {
        vectorised(
            #[inline(always)]
            || {
                let outs = values.iter_mut().zip(slopes).zip(curvatures);
                for (((value, slope), curvature), (&score, &target)) in outs.zip(scores.iter().zip(targets)) {
                    [*value, *slope, *curvature] = self.expand(score, target);
                }
            },
        );
    }

    /// [`Self::differentiate`] on a list of rows.
    fn differentiate_all(&self, scores: &[f64], targets: &[f64], [slopes, curvatures]: [&mut [f64]; 2]) {
        vectorised(
            #[inline(always)]
            || {
                for ((slope, curvature), (&z, &y)) in
                    slopes.iter_mut().zip(curvatures).zip(scores.iter().zip(targets))
                {
                    [*slope, *curvature] = self.differentiate(z, y);
                }
            },
        );
    }
}

/// How ℓ″ varies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Smoothness {
    /// Not at all.
    Quadratic,
    /// With the score alone, by at most a factor of e for each unit. Far out it vanishes.
    Exponential,
    /// In jumps, at places that depend on the target.
    Kinked,
}
