//! Algorithm 2: the shift λ̂ that removes the sketch's bias.

use crate::linalg::Tridiagonal;
use crate::{Error, Scalar, root};

/// The size test looks at ŝ(−5λ/12). In the limit it passes when m > (12/7)·d_H.
pub(super) const TEST_SHIFT: f64 = 5.0 / 12.0;

/// Why the result of Algorithm 2 is not the debiased estimator in full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fallback {
    /// ŝ(−λ̂) = 1/λ has no root, because m is not above d_H. The shift is 5λ/12.
    NoRoot,
    /// ‖H‖/λ is too large for the scalar type, so that rounding in SHSᵀ is not small beside the
    /// shift. The shift is raised as far as is needed to keep Ŵ positive semi-definite, and the
    /// direction may be far from Newton's.
    Precision,
}

/// What Algorithm 2 found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shift {
    size: usize,
    value: f64,
    effective_dimension: f64,
    fallback: Option<Fallback>,
}

impl Shift {
    /// The sketch size m.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The shift in Ŵ: λ̂, or λ for the uncorrected estimator.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// m(1 − λ̂/λ), the estimate of d_H(λ). Without a root it is m, which d_H probably exceeds.
    pub fn effective_dimension(&self) -> f64 {
        self.effective_dimension
    }

    /// The fallback, if one was used.
    pub fn fallback(&self) -> Option<Fallback> {
        self.fallback
    }

    /// Algorithm 2's equation, for those who run it on a sketch of their own: the t between `least` and λ with
    /// ŝ(−t) = 1/λ, if there is one. `reciprocal` gives 1/ŝ(−t) and its derivative in t.
    pub fn root(least: f64, lambda: f64, reciprocal: impl Fn(f64) -> (f64, f64)) -> Option<f64> {
        // 1/ŝ(−t) rises with t, and is so nearly linear that Newton's method needs few steps.
        let excess = |t: f64| {
            let (value, slope) = reciprocal(t);
            (value - lambda, slope)
        };
        (least < lambda && excess(least).0 < 0.0).then(|| root::increasing(least, lambda, lambda, excess))
    }
}

/// Solves ŝ(−λ̂) = 1/λ for the reduction of SHSᵀ/`scale`. Also returns the shift in that unit.
///
/// The search covers all of (0, λ]. The paper stops at 5λ/12, but the true λ̃ lies below that for
/// 1.5·d_H ≤ m < (12/7)·d_H, where clamping leaves a bias that no m removes.
pub(crate) fn debiased_shift<T: Scalar>(
    reduced: &Tridiagonal<T>,
    scale: f64,
    lambda: f64,
    debias: bool,
) -> Result<(Shift, f64), Error> {
    let (size, unit) = (reduced.size() as f64, lambda / scale);
    let rounding = Rounding::of(reduced, unit)?;
    let floor = rounding.floor();
    let root = Shift::root(floor, unit, |t| {
        let (first, second) = reduced.resolvent_traces(t);
        (size * t / first, size * second / (first * first))
    });

    let wanted = if debias { root.unwrap_or(TEST_SHIFT * unit) } else { unit };
    let fallback = if wanted < floor || !resolves::<T>(rounding.norm, wanted) {
        Some(Fallback::Precision)
    } else {
        (debias && root.is_none()).then_some(Fallback::NoRoot)
    };
    let value = if wanted < floor { floor * scale } else { wanted / unit * lambda };
    let effective_dimension = root.map_or(size, |root| size * (1.0 - root / unit));
    Ok((Shift { size: reduced.size(), value, effective_dimension, fallback }, wanted.max(floor)))
}

/// Whether rounding in a matrix of this Frobenius norm is at most 1% of `shift`.
pub(crate) fn resolves<T: Scalar>(norm: f64, shift: f64) -> bool {
    T::EPSILON * norm <= 0.01 * shift
}

/// How far rounding has moved the eigenvalues of SHSᵀ.
pub(crate) struct Rounding {
    norm: f64,
    floor: f64,
}

impl Rounding {
    /// Fails if an eigenvalue is more negative than rounding explains, and not negligible beside λ.
    pub(crate) fn of<T: Scalar>(reduced: &Tridiagonal<T>, lambda: f64) -> Result<Self, Error> {
        let norm = reduced.norm();
        if reduced.count_below(-(1e3 * T::EPSILON * norm + 1e-3 * lambda)) > 0 {
            return Err(Error::NotPositiveSemiDefinite);
        }
        let mut floor = T::EPSILON * norm.max(lambda);
        if reduced.count_below(-0.5 * floor) > 0 {
            floor = -2.0 * reduced.eigenvalue(0);
        }
        Ok(Self { norm, floor })
    }

    /// The smallest shift at which the shifted matrix is safely positive definite.
    pub(crate) fn floor(&self) -> f64 {
        self.floor
    }
}
