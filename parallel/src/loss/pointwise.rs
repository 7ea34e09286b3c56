//! What the solver needs of a loss ℓ(z, y) on one score. It must be convex in z, and never negative.

use std::ops::RangeInclusive;

use pastur_kernel::linalg::vectorised;

use super::elementary::exp;

/// ℓ, ℓ′ and ℓ″ of one row, or lists of them.
#[derive(Clone, Copy)]
pub(crate) struct Expansion<T = f64> {
    pub(crate) value: T,
    pub(crate) slope: T,
    pub(crate) curvature: T,
}

/// All that the methods ask about a loss.
pub(crate) struct Kind {
    pub(crate) response: Response,
    pub(crate) smoothness: Smoothness,
}

impl Kind {
    /// Whether rows without curvature still have a slope, as the outliers of a robust regression do.
    pub(crate) fn is_robust(&self) -> bool {
        self.smoothness == Smoothness::Kinked && self.response == Response::Real
    }
}

/// The targets that a loss takes, and so what its score stands for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Response {
    /// ±1.
    Sign,
    /// Any number, which is the score.
    Real,
    /// Those whose mean is e^z, with the rule that another breaks.
    Positive { allows_zero: bool, rule: &'static str },
}

/// The φ by which a loss is divided to give a negative log-likelihood.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Dispersion {
    One,
    Estimated,
}

/// How ℓ″ varies.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Smoothness {
    /// Not at all.
    Quadratic,
    /// By at most a factor of e for each unit of the score. Far out it may vanish.
    Exponential { depends_on_target: bool },
    /// In jumps, at places that depend on the target. Beyond the largest target, ℓ does not fall.
    Kinked,
}

/// The steps δ for which each α = ℓ′ − δℓ″ lies in the domain of the conjugate ℓ*, at a Bregman distance
/// of at most δ²ℓ″ from ℓ′. That is all that the certificate needs of ℓ*.
pub(crate) enum Domain {
    /// The same at every score.
    Steps(RangeInclusive<f64>),
    /// Told for each row by [`Pointwise::admits`].
    Rows,
}

pub(crate) trait Pointwise: Sync {
    /// It is inlined into loops that vectorise if it has no call or branch.
    fn expand(&self, score: f64, target: f64) -> Expansion;

    fn kind(&self) -> Kind;

    /// Its parameter, if it has one.
    fn parameter(&self) -> Option<f64> {
        None
    }

    /// Whether it is a negative log-likelihood, but for a term in y alone and a factor that is or is not known.
    fn dispersion(&self) -> Option<Dispersion> {
        None
    }

    /// The log-likelihood of a target that is fitted exactly, at this dispersion, if it has a closed form.
    fn saturated(&self, _target: f64, _dispersion: f64) -> Option<f64> {
        None
    }

    /// Where |ℓ‴| ≤ ℓ″, the distance is at most ℓ″·(|δ| + (1 − |δ|)·ln(1 − |δ|)), which δ²ℓ″ bounds for |δ| ≤ 1.
    fn domain(&self) -> Domain {
        match self.kind().smoothness {
            Smoothness::Quadratic => Domain::Steps(f64::NEG_INFINITY..=f64::INFINITY),
            Smoothness::Exponential { .. } => Domain::Steps(-1.0..=1.0),
            Smoothness::Kinked => Domain::Rows,
        }
    }

    /// A kinked loss is a parabola wherever it has curvature, and a step must not move a row off it.
    fn admits(&self, score: f64, target: f64, step: f64) -> bool {
        self.expand(score, target).curvature <= self.expand(score - step, target).curvature
    }

    /// If ℓ′ is 2(z − y) held within a range, the ends of that. They depend at most on the sign of the target.
    fn slope_range(&self, _target: f64) -> Option<[f64; 2]> {
        None
    }

    /// Two numbers of a row, whose weighted means sum up the targets.
    #[inline(always)]
    fn moments(&self, target: f64, offset: f64) -> [f64; 2] {
        match self.kind().response {
            Response::Positive { .. } => [target, exp(offset)],
            _ => [target - offset, 0.0],
        }
    }

    /// Replaces the targets and the offsets of some rows by those.
    fn take_moments(&self, targets: &mut [f64], offsets: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (target, offset) in targets.iter_mut().zip(offsets) {
                    [*target, *offset] = self.moments(*target, *offset);
                }
            },
        );
    }

    /// From those means, a b that is best or near it at θ = 0; or why no b is best at any θ.
    fn base_intercept(&self, [first, second]: [f64; 2]) -> Result<f64, &'static str> {
        let ratio = (first > 0.0 && second > 0.0).then(|| libm::log(first) - libm::log(second));
        match (self.kind().smoothness, self.kind().response) {
            (Smoothness::Quadratic | Smoothness::Kinked, _) => Ok(first),
            (_, Response::Sign) => {
                ratio.ok_or("a logistic model with an intercept needs weight in both classes")
            }
            _ => ratio.ok_or("the counts are all zero, so a model of their logarithm has no best intercept"),
        }
    }

    /// From the same, about the largest mean of ℓ″ that a solve meets: that of a typical row which is fitted exactly.
    fn curvature_scale(&self, [first, second]: [f64; 2]) -> f64 {
        match self.kind().response {
            Response::Positive { .. } => {
                self.expand(libm::log(first.max(second)), first.max(second)).curvature
            }
            _ => self.expand(0.0, 0.0).curvature,
        }
    }

    /// As [`Self::expand`], without the value. The compiler drops the work on it, unless that has calls.
    #[inline(always)]
    fn differentiate(&self, score: f64, target: f64) -> Expansion {
        Expansion { value: f64::NAN, ..self.expand(score, target) }
    }

    /// [`Self::expand`] on a list of rows; or [`Self::differentiate`], if the list of values is empty.
    fn expand_all(&self, scores: &[f64], targets: &[f64], out: Expansion<&mut [f64]>) {
        let rows = out.slope.iter_mut().zip(out.curvature).zip(scores.iter().zip(targets));
        vectorised(
            #[inline(always)]
            || {
                if out.value.is_empty() {
                    for ((slope, curvature), (&score, &target)) in rows {
                        Expansion { slope: *slope, curvature: *curvature, .. } =
                            self.differentiate(score, target);
                    }
                    return;
                }
                for (value, ((slope, curvature), (&score, &target))) in out.value.iter_mut().zip(rows) {
                    Expansion { value: *value, slope: *slope, curvature: *curvature } =
                        self.expand(score, target);
                }
            },
        );
    }
}
