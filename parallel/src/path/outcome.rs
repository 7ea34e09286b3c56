//! What a user asks of a path, and what it reports.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::methods::Inherited;

/// Which rows are held out. A fit without some rows keeps the penalty beside the *sum* of the losses, as a fixed C does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Validation {
    /// Each row by itself, estimated from the one fit on all. Five folds take its place where its leverages can be
    /// neither trusted nor afforded.
    #[default]
    LeaveOneOut,
    /// Each of so many parts, which the seed draws with the classes in proportion.
    Folds(usize),
}

/// Where a held-out loss came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Estimate {
    /// Leave-one-out, from the factor of the Hessian.
    ExactLeverages,
    /// Leave-one-out, from a debiased sketch or from random probes.
    SketchedLeverages,
    /// So many fits.
    Folds(usize),
}

/// How well some scores match the targets, with the rows' weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quality {
    pub(super) loss: f64,
    /// The accuracy or the RMSE.
    pub(super) merit: f64,
    pub(super) is_classifier: bool,
}

impl Quality {
    /// The mean loss, without the penalty, summed over the outputs.
    pub fn loss(&self) -> f64 {
        self.loss
    }

    /// A classifier's share of rows in their right class.
    pub fn accuracy(&self) -> Option<f64> {
        self.is_classifier.then_some(self.merit)
    }

    /// A regression's root mean squared error, over all targets.
    pub fn rmse(&self) -> Option<f64> {
        (!self.is_classifier).then_some(self.merit)
    }
}

/// One λ of a [`Path`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PathPoint {
    pub(super) lambda: f64,
    pub(super) held_out: Quality,
    pub(super) effective_dimension: f64,
    pub(super) estimate: Estimate,
}

impl PathPoint {
    /// λ.
    pub fn lambda(&self) -> f64 {
        self.lambda
    }

    /// On rows that the fit did not see.
    pub fn held_out(&self) -> Quality {
        self.held_out
    }

    /// d_H, which counts the degrees of freedom in a vector of d weights. With several it is their mean.
    pub fn effective_dimension(&self) -> f64 {
        self.effective_dimension
    }

    /// How the held-out figures were found.
    pub fn estimate(&self) -> Estimate {
        self.estimate
    }
}

/// The held-out losses at one λ or more.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub(super) points: Vec<PathPoint>,
    pub(super) best: PathPoint,
    pub(super) constant: Quality,
    pub(super) is_stopped: bool,
}

impl Path {
    /// From the largest λ to the smallest.
    pub fn points(&self) -> &[PathPoint] {
        &self.points
    }

    /// The point with the least held-out loss.
    pub fn best(&self) -> PathPoint {
        self.best
    }

    /// For comparison: the guess that ignores the features, and has only intercepts and offsets.
    pub fn constant(&self) -> Quality {
        self.constant
    }

    /// Whether the observer ended the search early.
    pub fn is_stopped(&self) -> bool {
        self.is_stopped
    }
}

/// What a path leaves for the full fit at its best λ, through [`Solver::warm_start`](crate::Solver::warm_start).
#[derive(Clone, Default)]
pub struct WarmStart {
    /// θ and then the intercepts, for each output; or none, where a cold start is faster.
    pub(crate) positions: Vec<Vec<f64>>,
    pub(crate) inherited: Vec<Inherited>,
}

// Its preconditioners never change, so a panic cannot leave one broken.
impl UnwindSafe for WarmStart {}
impl RefUnwindSafe for WarmStart {}

impl fmt::Debug for WarmStart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WarmStart").finish_non_exhaustive()
    }
}
