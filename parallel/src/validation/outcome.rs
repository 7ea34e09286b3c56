//! What a user asks to be held out, and what comes of it at one λ.

use super::Quality;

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
    /// So many fits. Under an [`ElasticNet`](crate::ElasticNet) on many rows, they may be only the first of the five folds
    /// that stand in for leave-one-out.
    Folds(usize),
}

/// One λ of a [`Path`](crate::Path).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PathPoint {
    pub(crate) lambda: f64,
    pub(crate) held_out: Quality,
    pub(crate) effective_dimension: f64,
    pub(crate) estimate: Estimate,
    pub(crate) nonzeros: Option<usize>,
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

    /// Under an [`ElasticNet`](crate::ElasticNet), the weights that are not zero, over all outputs.
    pub fn nonzeros(&self) -> Option<usize> {
        self.nonzeros
    }

    /// How the held-out figures were found.
    pub fn estimate(&self) -> Estimate {
        self.estimate
    }
}
