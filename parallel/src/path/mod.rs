//! Held-out losses: at one λ, or along a path that finds the best.

mod basis;
mod coupled;
pub(crate) mod dimension;
mod fitter;
mod folds;
mod judge;
mod leave_one_out;
mod leverage;
mod outcome;
mod plan;
mod refit;
mod scores;
mod search;

pub use outcome::{Estimate, Path, PathPoint, Quality, Validation, WarmStart};
pub(crate) use plan::run;
