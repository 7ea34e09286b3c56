//! Handing the problem to a solver.

use pastur_parallel::{Design, LinearModel, Solution, Solver};

use super::{Summary, Training};
use crate::{Error, ErrorKind, Model};

impl Training<Design<'_>> {
    /// Solves every output with the default solver.
    ///
    /// # Errors
    /// As for [`Self::solve_all`] and [`Self::infer`].
    pub fn fit(&self) -> Result<(Model, Summary), Error> {
        let (mut model, mut summary) = self.finish(self.solve_all(self.solver())?)?;
        self.infer(&mut model, &mut summary, self.solver())?;
        Ok((model, summary))
    }

    /// A solver with this fit's λ and seed, to be configured and given to [`Self::solve_all`].
    pub fn solver<'s>(&self) -> Solver<'s> {
        Solver::new(self.model.lambda()).seed(self.options.seed).warm_start(self.warm.clone())
    }

    /// Solves all outputs together, which is faster than one by one.
    ///
    /// # Errors
    /// If the solver refuses.
    pub fn solve_all(&self, solver: Solver) -> Result<Vec<Solution>, Error> {
        solver.fit_all(&self.problem()?).map_err(|error| self.explain(error, 0))
    }

    /// Solves one output.
    ///
    /// # Errors
    /// If there is no such output, or the solver refuses.
    pub fn solve(&self, output: usize, solver: Solver) -> Result<Solution, Error> {
        self.with_problem(output, |problem| solver.fit(problem))?.map_err(|error| self.explain(error, output))
    }

    /// The problem of all outputs, for example for a remote [`Worker`](pastur_parallel::Worker).
    ///
    /// # Errors
    /// Never: [`Self::new`] has refused what would fail here.
    pub fn problem(&self) -> Result<LinearModel<'_>, Error> {
        let loss = self.model.loss_function();
        self.complete(match self.vectors() {
            classes @ 2.. if loss.loss().is_classifier() => {
                LinearModel::of_classes(&self.design, &self.targets, classes, loss)
            }
            lists => LinearModel::of_outputs(&self.design, &self.targets, lists, loss),
        }?)
    }

    /// Lends the problem of one output by itself.
    ///
    /// # Errors
    /// If there is no such output.
    pub fn with_problem<R>(&self, output: usize, work: impl FnOnce(&LinearModel) -> R) -> Result<R, Error> {
        let (loss, rows) = (self.model.loss(), self.design.rows());
        if output >= self.outputs() {
            return Err(ErrorKind::Mismatch.because(format!("there is no output {output}")));
        } else if self.outputs() == 1 {
            return Ok(work(&self.problem()?));
        }
        let targets: Vec<f64> = if loss.is_classifier() {
            self.targets.iter().map(|&class| if class == output as f64 { 1.0 } else { -1.0 }).collect()
        } else {
            self.targets[output * rows..][..rows].to_vec()
        };
        Ok(work(&self.complete(LinearModel::new(&self.design, &targets, self.model.loss_function())?)?))
    }

    /// Some columns of the design, if there are any, for a message.
    pub(super) fn name_columns(&self, columns: &[usize]) -> Option<String> {
        (!columns.is_empty())
            .then(|| self.model.name_features(columns.iter().map(|&column| self.features[column])))
    }

    /// Gives the solver's columns their names. It counts its outputs from the `first`.
    fn explain(&self, error: pastur_parallel::Error, first: usize) -> Error {
        let pastur_parallel::Error::NoOptimum { output, columns } = &error else { return error.into() };
        let names = self.name_columns(columns).unwrap_or_else(|| "the intercept".into());
        let whose =
            if self.outputs() > 1 { format!(" of output {}", first + output + 1) } else { String::new() };
        let cause = if self.model.loss().is_classifier() {
            format!("some or all rows{whose} are separated into their classes by {names}")
        } else {
            format!("rows whose targets{whose} are all zero are told from the others by {names}")
        };
        Error::from(error).reworded(&format!(
            "no finite optimum exists with lambda 0: {cause}, so the weights would grow without end; a penalty such as --lambda auto gives one"
        ))
    }

    fn complete<'m>(&'m self, mut problem: LinearModel<'m>) -> Result<LinearModel<'m>, Error> {
        if let Some(weights) = &self.weights {
            problem = problem.weights(weights)?;
        }
        if let Some(offsets) = &self.offsets {
            problem = problem.offsets(offsets)?;
        }
        if let Some(net) = &self.net {
            problem = problem.penalty(net)?;
        }
        Ok(problem.intercept(!self.options.no_intercept))
    }
}
