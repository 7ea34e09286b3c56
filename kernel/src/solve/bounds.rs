//! Lower and upper bounds on the variables.

use super::Backtracking;
use super::function::Region;
use crate::error::{check_length, require};
use crate::linalg::norm;
use crate::{Error, Scalar};

/// A refused step shrinks by this factor. A projected Newton step that fails is mostly far too long, and on control
/// problems a quarter takes a third fewer steps than a half.
const SHRINK: f64 = 0.25;

/// lower ≤ θ ≤ upper, entry by entry. Give them to [`Solver::within`](super::Solver::within).
#[derive(Clone, Copy, Debug)]
pub struct Bounds<'a, T> {
    lower: &'a [T],
    upper: &'a [T],
}

impl<'a, T: Scalar> Bounds<'a, T> {
    /// An infinite bound is none, and two equal ones fix their variable.
    ///
    /// # Errors
    /// For lengths that differ, a NaN, or two bounds with no finite number between them.
    pub fn new(lower: &'a [T], upper: &'a [T]) -> Result<Self, Error> {
        check_length("the upper bounds", lower.len(), upper.len())?;
        let is_sound = |(&lower, &upper): (&T, &T)| lower < upper || (lower == upper && lower.is_finite());
        require(
            lower.iter().zip(upper).all(is_sound),
            "each lower bound must be at most its upper bound, and leave a finite value",
        )?;
        Ok(Self { lower, upper })
    }

    pub(super) fn dim(&self) -> usize {
        self.lower.len()
    }

    /// Whether a variable at `value` is at a bound.
    #[inline(always)]
    pub(super) fn touches(&self, index: usize, value: T) -> bool {
        value <= self.lower[index] || value >= self.upper[index]
    }

    /// Whether it is at a bound that a step against this `slope` would not leave.
    #[inline(always)]
    pub(super) fn blocks(&self, index: usize, value: T, slope: T) -> bool {
        (value <= self.lower[index] && slope >= T::ZERO) || (value >= self.upper[index] && slope <= T::ZERO)
    }
}

impl<T: Scalar> Region<T> for Bounds<'_, T> {
    const IS_BOUNDED: bool = true;

    fn project(&self, theta: &mut [T]) -> bool {
        let mut was_outside = false;
        for ((value, &lower), &upper) in theta.iter_mut().zip(self.lower).zip(self.upper) {
            if *value < lower || *value > upper {
                (*value, was_outside) = (if *value < lower { lower } else { upper }, true);
            }
        }
        was_outside
    }

    /// Dropping the blocked entries moves no two gradients further apart, so the gradient's error bounds this one's too.
    fn slope(&self, gradient: &[T], theta: &[T], scratch: &mut [T]) -> f64 {
        for (index, ((out, &slope), &value)) in scratch.iter_mut().zip(gradient).zip(theta).enumerate() {
            *out = if self.blocks(index, value, slope) { T::ZERO } else { slope };
        }
        norm(scratch)
    }

    /// It does not pass over the step at which the first variable lands on its bound. A variable that only came ever
    /// nearer would cut every later step short.
    fn shorten(&self, search: Backtracking, theta: &[T], direction: &[T]) -> Option<Backtracking> {
        let mut first = T::ONE;
        for (((&value, &slope), &lower), &upper) in
            theta.iter().zip(direction).zip(self.lower).zip(self.upper)
        {
            let step = (value - if slope > T::ZERO { lower } else { upper }) / slope;
            first = if step > T::ZERO && step < first { step } else { first };
        }
        let (first, shorter) = (first.to_f64() * (1.0 + 4.0 * T::EPSILON), SHRINK * search.step());
        search.at(if shorter < first && first < search.step() { first } else { shorter })
    }
}
