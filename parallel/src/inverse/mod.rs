//! (H + λI)⁻¹ as a thing to ask for quadratic forms, a diagonal or a trace: exactly, from the paper's debiased sketch, or
//! from solves with random probes.

mod averaged;
mod covariance;
mod debiased;
mod probed;
mod quadratic_forms;
mod solved_trace;
pub(crate) mod trace;

pub(crate) use averaged::averaged;
pub use covariance::Covariance;
pub(crate) use debiased::{Gram, Query};
pub(crate) use probed::{Prober, sign};
pub(crate) use quadratic_forms::{Variances, variances};

/// The inverse of a whole Hessian, or a sandwich of it.
pub(crate) struct Estimated {
    pub(crate) covariance: Covariance,
    /// The sum of the leverages.
    pub(crate) freedom: f64,
    /// The typical relative error of the root of a variance, unless it is exact.
    pub(crate) accuracy: Option<f64>,
}
