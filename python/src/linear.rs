//! Linear models.

use numpy::{PyArray1, PyReadonlyArray1 as List};
use pastur::parallel::{Design, Iterate, LinearModel, LossFunction, Solver, Validation};
use pyo3::prelude::*;

use crate::errors::Outcome;
use crate::features::Features;
use crate::running;

/// The attributes of `pastur._problem.Problem`.
#[derive(FromPyObject)]
pub struct Problem<'py> {
    pub features: Features<'py>,
    /// Each row's class if there are `classes`, and else a list for each output.
    pub targets: List<'py, f64>,
    pub classes: usize,
    pub loss: String,
    loss_parameter: Option<f64>,
    pub weights: Option<List<'py, f64>>,
    pub intercept: bool,
    pub seed: u64,
    pub threads: usize,
    verbose: bool,
}

impl Problem<'_> {
    /// Runs `work` in the pool, with the model and a solver for any λ.
    pub fn solve<R: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&LinearModel, &mut Solvers) -> Outcome<R> + Send,
    ) -> Outcome<R> {
        let (features, targets) = (self.features.lend()?, self.targets.as_slice()?);
        let weights = self.weights.as_ref().map(List::as_slice).transpose()?;
        let loss = LossFunction::named(&self.loss, self.loss_parameter)?;
        let Self { classes, intercept, seed, .. } = *self;
        running::run(py, &*running::shared_pool(py, self.threads)?, self.verbose, |watch| {
            let design: Design = features.design()?;
            let model = match classes {
                0 => LinearModel::of_outputs(&design, targets, targets.len() / design.rows().max(1), loss),
                _ => LinearModel::of_classes(&design, targets, classes, loss),
            }?;
            let model = weights.map_or(Ok(model), |weights| model.weights(weights))?;
            work(&model.intercept(intercept), &mut Solvers { watch, seed })
        })
    }
}

pub struct Solvers<'a> {
    watch: &'a mut dyn pastur::parallel::Observer,
    seed: u64,
}

impl Solvers<'_> {
    pub fn at(&mut self, lambda: f64) -> Solver<'_> {
        Solver::new(lambda).seed(self.seed).observer(self.watch)
    }
}

/// A dictionary in Python.
#[derive(IntoPyObject)]
pub struct Fit<'py> {
    lam: f64,
    /// A list for each class or target, back to back.
    weights: Bound<'py, PyArray1<f64>>,
    intercepts: Vec<f64>,
    /// For each output: its status, steps, objective and gap bound.
    outputs: Vec<(&'static str, usize, f64, f64)>,
    effective_dimension: Option<f64>,
    /// Where λ was chosen: each λ that was tried, with its held-out loss.
    path: Vec<(f64, f64)>,
}

fn validation(folds: Option<usize>) -> Validation {
    folds.map_or(Validation::LeaveOneOut, Validation::Folds)
}

/// One fit at each of `lambdas`, each from the one before. Without any, one at the λ with the least held-out loss.
#[pyfunction]
pub fn fit<'py>(
    py: Python<'py>,
    problem: Problem,
    lambdas: Vec<f64>,
    folds: Option<usize>,
    limits: (f64, usize),
    start: Option<(List<f64>, Vec<f64>)>,
) -> Outcome<Vec<Fit<'py>>> {
    let start = start
        .as_ref()
        .map(|(weights, intercepts)| weights.as_slice().map(|weights| (weights, intercepts)))
        .transpose()?;
    let fits = problem.solve(py, |model, solvers| {
        let (scores, dim) = (model.scores(), model.design().columns());
        let iterate = |(theta, intercepts): (&[f64], &[f64])| Iterate {
            iteration: 0,
            theta: theta.to_vec(),
            intercepts: intercepts.to_vec(),
        };
        let given =
            start.map(|(weights, intercepts)| weights.chunks(scores * dim).zip(intercepts.chunks(scores)));
        let mut resumed: Vec<Iterate> = given.into_iter().flatten().map(iterate).collect();
        let (path, warm) = lambdas
            .is_empty()
            .then(|| solvers.at(1.0).choose_lambda(model, validation(folds)))
            .transpose()?
            .unzip();
        let mut fits = Vec::new();
        for lambda in lambdas.iter().copied().chain(path.as_ref().map(|path| path.best().lambda())) {
            let solver = solvers.at(lambda).tolerance(limits.0).max_iterations(limits.1);
            let solutions =
                solver.warm_start(warm.clone().unwrap_or_default()).resume(&resumed).fit_all(model)?;
            let dimension = match &path {
                Some(path) => Some(path.best().effective_dimension()),
                None if lambdas.len() == 1 => solvers.at(lambda).effective_dimension(model, &solutions)?,
                None => None,
            };
            resumed =
                solutions.iter().map(|solution| iterate((solution.theta(), solution.intercepts()))).collect();
            fits.push((lambda, solutions, dimension, path.clone()));
        }
        Ok(fits)
    })?;
    Ok(fits
        .into_iter()
        .map(|(lam, solutions, effective_dimension, path)| Fit {
            lam,
            weights: PyArray1::from_iter(py, solutions.iter().flat_map(|solution| solution.theta()).copied()),
            intercepts: solutions.iter().flat_map(|solution| solution.intercepts()).copied().collect(),
            outputs: solutions
                .iter()
                .map(|s| (s.status().name(), s.iterations(), s.objective(), s.gap_bound()))
                .collect(),
            effective_dimension,
            path: path
                .iter()
                .flat_map(|path| path.points())
                .map(|point| (point.lambda(), point.held_out().loss()))
                .collect(),
        })
        .collect())
}

/// The leave-one-out loss at each of `lambdas`.
#[pyfunction]
pub fn hold_out(py: Python, problem: Problem, lambdas: Vec<f64>) -> Outcome<Vec<f64>> {
    problem.solve(py, |model, solvers| {
        let loss = |lambda| {
            Ok(solvers.at(lambda).validate(model, Validation::LeaveOneOut)?.0.best().held_out().loss())
        };
        lambdas.into_iter().map(loss).collect()
    })
}
