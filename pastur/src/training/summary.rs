//! How a fit went.

use pastur_parallel::{Method, Path, Solution, Status};

use super::Diagnostics;
use crate::{Notice, Score};

/// The outcome of a fit, over all its outputs.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub(crate) solutions: Vec<Solution>,
    pub(crate) score: Score,
    pub(crate) penalty: f64,
    pub(crate) path: Option<Path>,
    pub(crate) class_counts: Vec<usize>,
    pub(crate) commonest_accuracy: Option<f64>,
    pub(crate) was_short_of_memory: bool,
    pub(crate) passes: Option<f64>,
    pub(crate) diagnostics: Option<Diagnostics>,
    pub(crate) notices: Vec<Notice>,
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

    /// The training rows of each of the model's classes.
    pub fn class_counts(&self) -> &[usize] {
        &self.class_counts
    }

    /// For a classifier, the accuracy of always guessing the class with the most weight, as [`Self::score`] counts it.
    pub fn commonest_accuracy(&self) -> Option<f64> {
        self.commonest_accuracy
    }

    /// Whether this process was refused memory during the fit. The fit may then have taken a leaner way, to the same
    /// optimum but to other last digits.
    pub fn was_short_of_memory(&self) -> bool {
        self.was_short_of_memory
    }

    /// Where the features exceeded the memory, so that the fit streamed them from a disk: how often it read each row, in the mean.
    pub fn passes(&self) -> Option<f64> {
        self.passes
    }

    /// The objective without its penalty.
    pub fn training_loss(&self) -> f64 {
        (self.objective() - self.penalty).max(0.0)
    }

    /// The held-out figures, after [`Training::choose_lambda`](crate::Training::choose_lambda) or
    /// [`Training::validate`](crate::Training::validate).
    pub fn path(&self) -> Option<&Path> {
        self.path.as_ref()
    }

    /// Where standard errors or the rows' influence were asked for.
    pub fn diagnostics(&self) -> Option<&Diagnostics> {
        self.diagnostics.as_ref()
    }

    /// Which columns are redundant, and what was done about it.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// Each output's own result. Its θ leaves out the columns that have no entry. A multinomial model
    /// has one for all its classes.
    pub fn solutions(&self) -> &[Solution] {
        &self.solutions
    }
}
