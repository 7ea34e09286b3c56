//! The held-out loss at one λ: by leave-one-out from leverages, or by folds.

mod coupled;
mod doubt;
mod fitter;
mod folds;
mod leave_one_out;
mod outcome;
mod quality;
mod refit;
mod validator;

pub(crate) use fitter::Fitter;
pub(crate) use folds::Folds;
pub use outcome::{Estimate, PathPoint, Validation};
pub use quality::Quality;
pub(crate) use validator::{Expectation, Validated, Validator};
