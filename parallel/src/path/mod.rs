//! A sequence of fits, and the search for the λ with the least held-out loss.

mod by_rows;
mod grid;
mod null_model;
mod reduced;
mod run;
mod search;
mod sparse;
mod sparse_search;
mod spectral;

pub(crate) use grid::held_out_scores;
pub(crate) use run::run;
pub use sparse::Lambdas;
pub(crate) use sparse::Sparse;

use crate::{PathPoint, Quality};

/// The held-out losses at one λ or more.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    points: Vec<PathPoint>,
    best: PathPoint,
    constant: Quality,
    is_stopped: bool,
    unfinished: Option<f64>,
    sparsest: Option<PathPoint>,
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

    /// After a search under an [`ElasticNet`](crate::ElasticNet), the point with the fewest nonzeros whose held-out loss is
    /// within one standard error of the best.
    pub fn sparsest(&self) -> Option<PathPoint> {
        self.sparsest
    }

    /// For comparison: the guess that ignores the features, and has only intercepts and offsets.
    pub fn constant(&self) -> Quality {
        self.constant
    }

    /// The first λ at which a fit ran out of steps, if any did. The best may then lie at or below it.
    pub fn unfinished(&self) -> Option<f64> {
        self.unfinished
    }

    /// Whether the observer ended the search early.
    pub fn is_stopped(&self) -> bool {
        self.is_stopped
    }
}
