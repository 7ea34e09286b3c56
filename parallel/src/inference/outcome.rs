//! What a user asks about a fit, and the answer.

use crate::error::require;
use crate::{Covariance, Error, Loss, LossFunction};

/// What standard errors assume. A is the Hessian of the summed loss and penalty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Errors {
    /// That the loss is the rows' true negative log-likelihood, up to a dispersion φ. The covariance is φA⁻¹.
    Model,
    /// Only that rows, or clusters of them, are independent. It is A⁻¹MA⁻¹, for the covariance M of their slopes.
    Robust,
}

/// What [`Solver::infer`](crate::Solver::infer) is to find.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Inquiry<'a> {
    pub(super) errors: Option<Errors>,
    pub(super) clusters: Option<&'a [u32]>,
    pub(super) references: &'a [usize],
    pub(super) rows: bool,
}

impl<'a> Inquiry<'a> {
    /// Only the degrees of freedom and the deviance. The standard errors are then zeros.
    pub fn new() -> Self {
        Self::default()
    }

    /// Standard errors of this kind.
    pub fn errors(self, errors: Errors) -> Self {
        Self { errors: Some(errors), ..self }
    }

    /// The number of each row's cluster, from 0, which all shards share. It needs [`Errors::Robust`].
    pub fn clusters(self, clusters: &'a [u32]) -> Self {
        Self { clusters: Some(clusters), ..self }
    }

    /// Where λ = 0 and columns are redundant, these are the first to be held at zero. Default: the later columns.
    pub fn references(self, references: &'a [usize]) -> Self {
        Self { references, ..self }
    }

    /// Whether to find each row's [`Influence`]. Default: `false`.
    pub fn rows(self, rows: bool) -> Self {
        Self { rows, ..self }
    }

    /// Tells before a fit whether its loss allows this.
    ///
    /// # Errors
    /// For standard errors of the squared hinge, model errors of Huber's loss, or clusters without robust errors.
    pub fn check(&self, loss: Loss) -> Result<(), Error> {
        let (has_likelihood, is_robust) =
            (LossFunction::from(loss).marginal().dispersion().is_some(), self.errors == Some(Errors::Robust));
        require(self.clusters.is_none() || is_robust, "clusters need robust standard errors")?;
        let rule = "the squared-hinge loss has no standard errors, since its weights estimate nothing of the data; the logistic loss has";
        require(self.errors.is_none() || has_likelihood || !loss.is_classifier(), rule)?;
        require(
            self.errors.is_none() || has_likelihood || is_robust,
            "the huber loss is no likelihood, so it has only robust standard errors",
        )
    }
}

/// How sure one output of a fit is. A row of weight 2 counts as two rows.
#[derive(Debug)]
#[non_exhaustive]
pub struct Inference {
    /// The weights that the errors are of: the solution's, or those with the same scores that are 0 at the `references`.
    pub theta: Vec<f64>,
    /// The intercepts that go with them.
    pub intercepts: Vec<f64>,
    /// Of each weight.
    pub standard_errors: Vec<f64>,
    /// Of each intercept.
    pub intercept_errors: Vec<f64>,
    /// The redundant columns that are held at zero, rising.
    pub references: Vec<usize>,
    /// For the errors of scores.
    pub covariance: Covariance,
    /// That of the weight of a column which is zero in every row.
    pub prior_variance: f64,
    /// The typical relative error of a standard error, where they are estimated; `None` where they are exact.
    pub accuracy: Option<f64>,
    /// The sum of the leverages. With λ = 0 it counts the weights that are free, and the intercepts.
    pub degrees_of_freedom: f64,
    /// Pearson's χ² over the remaining degrees of freedom, or 1 where the loss fixes it. For the squared loss that is the
    /// variance of the noise. `None` without a likelihood, or where none remain.
    pub dispersion: Option<f64>,
    /// Twice the summed loss; for the squared loss and those that are like it near zero, the summed loss.
    pub deviance: f64,
    /// −2·log-likelihood + 2·`degrees_of_freedom`, where the likelihood has a closed form.
    pub aic: Option<f64>,
    /// If asked for, one for each of this process's rows that has weight.
    pub rows: Vec<Influence>,
}

/// What one row does to a fit, by one Newton step of the fit without it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Influence {
    /// From 0.
    pub row: usize,
    /// How much of its own score the row decides, from 0 to 1; summed over several scores.
    pub leverage: f64,
    /// Its score in the fit without it. Of several, that of its class.
    pub held_out_score: f64,
    /// Its loss there.
    pub held_out_loss: f64,
    /// Cook's distance: how far that fit lies from this one, in squared standard errors for each degree of freedom. NaN
    /// where the fit has none, or leaves none to estimate the noise.
    pub cook: f64,
}
