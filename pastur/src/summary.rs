//! How a fit went.

use pastur_parallel::{Method, Solution, Status};

/// How well a model matches the targets.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Score {
    /// The share of rows in their right class.
    Accuracy(f64),
    /// The root mean squared error.
    Rmse(f64),
}

/// The outcome of a fit, over all its outputs.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub(crate) solutions: Vec<Solution>,
    pub(crate) score: Score,
}

impl Summary {
    /// [`Status::Converged`] if every output did, else how the first of the others ended.
    pub fn status(&self) -> Status {
        let statuses = || self.solutions.iter().map(Solution::status);
        let failure = statuses().find(|&status| status == Status::Stopped);
        failure
            .or_else(|| statuses().find(|&status| status != Status::Converged))
            .unwrap_or(Status::Converged)
    }

    /// The sum of the outputs' objectives.
    pub fn objective(&self) -> f64 {
        self.solutions.iter().map(Solution::objective).sum()
    }

    /// An upper bound on how far that sum is above its least value.
    pub fn gap_bound(&self) -> f64 {
        self.solutions.iter().map(Solution::gap_bound).sum()
    }

    /// The method that ran.
    pub fn method(&self) -> Method {
        self.solutions.first().map_or(Method::Auto, Solution::method)
    }

    /// The score on the training rows, with their weights.
    pub fn score(&self) -> Score {
        self.score
    }

    /// Each output's own result. Its θ leaves out the columns that have no entry.
    pub fn solutions(&self) -> &[Solution] {
        &self.solutions
    }
}
