//! What a solve reports at its end.

use crate::Method;

/// How a solve ended. Each keeps the best iterate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The gap bound is at most the tolerance times |G|. An [`Objective`](crate::Objective) whose G*
    /// is zero has no relative accuracy, and converges once both the bound and |G| are below the
    /// tolerance times 2⁻⁵² times the smaller of 1 and |F| at the start.
    Converged,
    /// The steps allowed are used up.
    IterationLimit,
    /// Rounding leaves no way to lower G or its gap bound.
    PrecisionExhausted,
    /// The observer asked to stop, or no worker answered.
    Stopped,
}

impl Status {
    /// As in the command's JSON: `converged`, `iteration_limit`, `precision_exhausted` or `stopped`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration_limit",
            Self::PrecisionExhausted => "precision_exhausted",
            Self::Stopped => "stopped",
        }
    }
}

/// The work that the directions of a solve took.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Counts {
    /// The last one.
    pub(crate) sketch: Option<SketchSummary>,
    /// λ and its d_H, where that came cheaply: from the factor of a quadratic's Hessian, or from two traces.
    pub(crate) dimension: Option<[f64; 2]>,
    pub(crate) products: usize,
    pub(crate) lost_workers: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SketchSummary {
    pub(crate) size: usize,
    pub(crate) effective_dimension: f64,
}

/// The result of a solve.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    pub(crate) theta: Vec<f64>,
    pub(crate) intercepts: Vec<f64>,
    pub(crate) objective: f64,
    pub(crate) gap_bound: f64,
    pub(crate) status: Status,
    pub(crate) iterations: usize,
    pub(crate) method: Method,
    pub(crate) counts: Counts,
    pub(crate) is_unanswered: bool,
    pub(crate) redundant_columns: Vec<usize>,
}

impl Solution {
    /// θ and then the intercepts.
    pub(crate) fn position(&self) -> Vec<f64> {
        [&self.theta[..], &self.intercepts].concat()
    }

    /// θ. For [`Loss::Multinomial`](crate::Loss::Multinomial), that of each class, back to back.
    pub fn theta(&self) -> &[f64] {
        &self.theta
    }

    /// b; zero where the problem has none.
    pub fn intercept(&self) -> f64 {
        self.intercepts.first().copied().unwrap_or(0.0)
    }

    /// The b of each class of a multinomial model. Any other linear model has one, and an
    /// [`Objective`](crate::Objective) none.
    pub fn intercepts(&self) -> &[f64] {
        &self.intercepts
    }

    /// G at this point.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// An upper bound on G − G*, whatever the status.
    pub fn gap_bound(&self) -> f64 {
        self.gap_bound
    }

    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Whether it stopped because no worker answered in the round after its last.
    pub fn is_unanswered(&self) -> bool {
        self.is_unanswered
    }

    /// Where λ = 0, the columns that take part in a combination which is constant, or zero without an intercept. Their
    /// weights are then not unique, and θ is the solution of least norm.
    pub fn redundant_columns(&self) -> &[usize] {
        &self.redundant_columns
    }

    /// The Newton steps taken, which for [`Method::Averaged`] are its rounds.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The method that ran; never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.method
    }

    /// The size of the last sketch, if one was used.
    pub fn sketch_size(&self) -> Option<usize> {
        self.counts.sketch.map(|sketch| sketch.size)
    }

    /// That sketch's estimate of d_H. Where it equals the size, d_H is probably larger.
    pub fn effective_dimension(&self) -> Option<f64> {
        self.counts.sketch.map(|sketch| sketch.effective_dimension)
    }

    /// The conjugate-gradient steps taken, each of which is one product with the Hessian.
    pub fn products(&self) -> usize {
        self.counts.products
    }

    /// The workers, over all rounds, whose answer was missing or unusable.
    pub fn lost_workers(&self) -> usize {
        self.counts.lost_workers
    }
}
