//! What a fit starts from.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::proximal::InheritedHessian;
use crate::LinearModel;
use crate::algebra::Preconditioner;

/// An output's start, if it has one, and the steps that led to it.
#[derive(Default)]
pub(crate) struct Origin {
    pub(crate) position: Option<Vec<f64>>,
    pub(crate) iteration: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Starts<'a> {
    pub(crate) origin: &'a dyn Fn(usize) -> Origin,
    /// For the first outputs. Those of a quadratic share one.
    pub(crate) inherited: &'a [Inherited],
    pub(crate) proof: Proof,
}

/// What shows that a fit is within its tolerance.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Proof {
    /// A certificate from the design itself.
    Exact,
    /// One from the quantized copy will do.
    Quantized,
    /// So will an ascent's own estimate. Such a fit has neither its exact G nor a bound on its gap.
    Estimated,
}

/// A preconditioner from a fit at a neighbouring λ, and the rows of its sketch.
#[derive(Clone)]
pub(crate) struct Inherited {
    pub(crate) inverse: Preconditioner<'static>,
    pub(crate) size: usize,
}

/// What a path leaves for the full fit at its best λ, through [`Solver::warm_start`](crate::Solver::warm_start).
#[derive(Clone, Default)]
pub struct WarmStart {
    /// θ and then the intercepts, for each output; or none, where a cold start is faster.
    pub(crate) positions: Vec<Vec<f64>>,
    pub(crate) inherited: Vec<Inherited>,
    /// Of an elastic net, for each output.
    pub(crate) hessians: Vec<Option<Arc<InheritedHessian>>>,
}

impl WarmStart {
    /// Whether it has that model's shape.
    pub(crate) fn suits(&self, model: &LinearModel) -> bool {
        let length = model.scores().saturating_mul(model.design().columns() + 1);
        self.positions.len() == model.outputs() && self.positions[0].len() == length
    }
}

// Its preconditioners never change, so a panic cannot leave one broken.
impl UnwindSafe for WarmStart {}
impl RefUnwindSafe for WarmStart {}

impl fmt::Debug for WarmStart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WarmStart").finish_non_exhaustive()
    }
}
