//! Errors and outcomes as C sees them.

use pastur_kernel::Error;
use pastur_kernel::solve::{self, Status};

/// The bytes of lent memory that hold the state of its handle.
pub const PASTUR_OVERHEAD: usize = 320;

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
    /// Another argument is out of range, such as a size, a bound, a label or a loaded sketch.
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
    /// G(x), which for a linear system is x'(H + lambda I)x / 2 - b'x.
    pub objective: f64,
    /// At least G(x) - G(x*), and so at least lambda |x - x*|^2 / 2.
    pub gap_bound: f64,
    /// The products and gradients of this call.
    pub products: usize,
}

/// Runs the body of a function that has nothing to tell but an error.
pub fn done(body: impl FnOnce() -> Result<(), Code>) -> Code {
    body().err().unwrap_or(Code::PasturOk)
}

/// Runs the body of a solve. `place` is null, or has room for its outcome.
pub unsafe fn solved(place: *mut Outcome, body: impl FnOnce() -> Result<solve::Outcome, Code>) -> Code {
    if !place.is_aligned() {
        return Code::PasturBadPointer;
    }
    body().map_or_else(
        |code| code,
        |found| {
            if !place.is_null() {
                let (objective, gap_bound, products) =
                    (found.objective(), found.gap_bound(), found.products());
                // SAFETY: it is aligned, and has room.
                unsafe { place.write(Outcome { objective, gap_bound, products }) };
            }
            found.status().into()
        },
    )
}
