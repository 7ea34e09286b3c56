//! The kernel's error type, and the checks that raise it.

use core::fmt;

use crate::Scalar;
use crate::simd::vectorised;

/// Why the kernel refused its input.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// λ is not a positive, finite number.
    Regularization(f64),
    /// The named quantity holds a NaN or an infinity, or overflowed.
    NotFinite(&'static str),
    /// A slice has the wrong length.
    Length {
        /// Which slice.
        what: &'static str,
        /// The length that it must have.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// An argument lies outside its range, which the text states.
    OutOfRange(&'static str),
    /// A dense Hessian differs from its transpose by more than rounding.
    NotSymmetric,
    /// The operator has a negative eigenvalue that rounding cannot explain.
    NotPositiveSemiDefinite,
    /// λ̃ exists only for a sketch larger than the effective dimension.
    SketchTooSmall {
        /// The sketch size m.
        size: usize,
        /// d_H(λ).
        effective_dimension: f64,
    },
    /// The lent memory is too small, or the heap refused to grow.
    Memory {
        /// The bytes that the call needs; `usize::MAX` if they cannot be counted.
        needed: usize,
        /// The bytes at hand.
        available: usize,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Regularization(lambda) => write!(f, "lambda must be positive and finite, not {lambda}"),
            Self::NotFinite(what) => write!(f, "{what} holds a NaN or an infinity"),
            Self::Length { what, expected, found } => {
                write!(f, "{what} has length {found}, where {expected} is needed")
            }
            Self::OutOfRange(rule) => f.write_str(rule),
            Self::NotSymmetric => f.write_str("the Hessian is not symmetric"),
            Self::NotPositiveSemiDefinite => f.write_str("the Hessian is not positive semi-definite"),
            Self::SketchTooSmall { size, effective_dimension } => {
                write!(f, "the sketch size {size} must exceed the effective dimension {effective_dimension}")
            }
            Self::Memory { needed, available } => {
                write!(f, "the workspace needs {needed} bytes and has {available}")
            }
        }
    }
}

impl core::error::Error for Error {}

pub(crate) fn check_lambda(lambda: f64) -> Result<(), Error> {
    if lambda > 0.0 && lambda.is_finite() { Ok(()) } else { Err(Error::Regularization(lambda)) }
}

/// λ in the type, where it must be positive and finite too.
pub(crate) fn check_lambda_in<T: Scalar>(lambda: f64) -> Result<T, Error> {
    let rounded = T::from_f64(lambda);
    if rounded > T::ZERO && rounded.is_finite() { Ok(rounded) } else { Err(Error::Regularization(lambda)) }
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

pub(crate) fn check_finite<T: Scalar>(what: &'static str, values: &[T]) -> Result<(), Error> {
    if are_finite(values) { Ok(()) } else { Err(Error::NotFinite(what)) }
}

/// Zero times a value is zero unless that is not finite. With no comparison in it, the loop is short on any chip.
#[inline(never)]
fn are_finite<T: Scalar>(values: &[T]) -> bool {
    const LANES: usize = if cfg!(feature = "fast") { 32 } else { 4 };
    let ((lanes, tail), mut sums) = (values.as_chunks::<LANES>(), [T::ZERO; LANES]);
    vectorised(
        #[inline(always)]
        || lanes.iter().for_each(|values| (0..LANES).for_each(|lane| sums[lane] += T::ZERO * values[lane])),
    );
    sums.iter().chain(tail).fold(T::ZERO, |sum, &value| sum + T::ZERO * value) == T::ZERO
}

/// For eigenvalues and for the diagonal factors of a Hessian.
pub(crate) fn check_nonnegative<T: Scalar>(what: &'static str, values: &[T]) -> Result<(), Error> {
    check_finite(what, values)?;
    if values.iter().all(|&v| v >= T::ZERO) { Ok(()) } else { Err(Error::NotPositiveSemiDefinite) }
}

pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::OutOfRange(rule)) }
}

pub(crate) fn finite(what: &'static str, value: f64) -> Result<f64, Error> {
    value.is_finite().then_some(value).ok_or(Error::NotFinite(what))
}
