//! Errors and outcomes as C sees them.

use pastur_kernel::Error;
use pastur_kernel::solve::Status;

/// What a call returns. A negative code is an error.
#[repr(i32)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// Done; for a solve, converged.
    PasturOk = 0,
    /// The best iterate has a true bound, and the same call goes on from it.
    PasturBudgetSpent = 1,
    /// The best iterate has a true bound, which rounding keeps above the tolerance.
    PasturPrecisionExhausted = 2,
    /// A pointer is null or misaligned, or two arrays overlap.
    PasturBadPointer = -1,
    /// The memory is too small.
    PasturNoMemory = -2,
    /// lambda is not positive and finite.
    PasturBadLambda = -3,
    /// An array, or a product from the callback, holds a NaN or an infinity.
    PasturNotFinite = -4,
    /// The operator is not positive semi-definite.
    PasturNotConvex = -5,
    /// A size, the tolerance, the budget or a loaded sketch is out of range.
    PasturBadArgument = -6,
}

impl From<Error> for Code {
    fn from(error: Error) -> Self {
        match error {
            Error::Memory { .. } => Self::PasturNoMemory,
            Error::Regularization(_) => Self::PasturBadLambda,
            Error::NotFinite(_) => Self::PasturNotFinite,
            Error::NotPositiveSemiDefinite => Self::PasturNotConvex,
            _ => Self::PasturBadArgument,
        }
    }
}

impl From<Status> for Code {
    fn from(status: Status) -> Self {
        match status {
            Status::Converged => Self::PasturOk,
            Status::BudgetSpent => Self::PasturBudgetSpent,
            _ => Self::PasturPrecisionExhausted,
        }
    }
}

/// What a solve proved.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// G(x) = x'(H + lambda I)x / 2 - b'x.
    pub objective: f64,
    /// At least G(x) - G(x*), and so at least lambda |x - x*|^2 / 2.
    pub gap_bound: f64,
    /// The calls of the callback.
    pub products: usize,
}
