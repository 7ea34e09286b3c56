//! Linear models.

use std::ops::ControlFlow;

use numpy::{PyArray1, PyReadonlyArray1 as List};
use pastur::parallel::{Design, ElasticNet, Iterate, Lambdas, LinearModel, LossFunction, Solver, Validation};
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
    pub loss_parameter: Option<f64>,
    l1_ratio: f64,
    positive: bool,
    pub weights: Option<List<'py, f64>>,
    pub intercept: bool,
    pub seed: u64,
    pub threads: usize,
    verbose: bool,
}

impl Problem<'_> {
    fn has_net(&self) -> bool {
        self.l1_ratio > 0.0 || self.positive
    }

    /// Runs `work` in the pool, with the model and a solver for any λ.
    pub fn solve<R: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&LinearModel, &mut Solvers) -> Outcome<R> + Send,
    ) -> Outcome<R> {
        let (features, targets) = (self.features.lend()?, self.targets.as_slice()?);
        let weights = self.weights.as_ref().map(List::as_slice).transpose()?;
        let loss = LossFunction::named(&self.loss, self.loss_parameter)?;
        let Self { classes, intercept, seed, l1_ratio, positive, .. } = *self;
        let bounds = vec![[0.0, f64::INFINITY]; if positive { features.columns } else { 0 }];
        let net = self.has_net().then(|| ElasticNet::new(l1_ratio)?.bounds(bounds)).transpose()?;
        running::run(py, &*running::shared_pool(py, self.threads)?, self.verbose, |watch| {
            let design: Design = features.design()?;
            let model = match classes {
                0 => LinearModel::of_outputs(&design, targets, targets.len() / design.rows().max(1), loss),
                _ => LinearModel::of_classes(&design, targets, classes, loss),
            }?;
            let model = weights.map_or(Ok(model), |weights| model.weights(weights))?;
            let model = net.as_ref().map_or(Ok(model), |net| model.penalty(net))?;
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

/// One fit at each of `lambdas`, which fall, each from the one before. Without any, one at the λ with the least held-out loss.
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
    let has_net = problem.has_net();
    let fits = problem.solve(py, |model, solvers| {
        let mut fits = Vec::new();
        if has_net && lambdas.len() > 1 {
            let solver = solvers.at(1.0).tolerance(limits.0).max_iterations(limits.1);
            solver.fit_path(model, Lambdas::Given(&lambdas), |lambda, solutions| {
                fits.push((lambda, solutions, None, None));
                ControlFlow::Continue(())
            })?;
            return Ok(fits);
        }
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
        for lambda in lambdas.iter().copied().chain(path.as_ref().map(|path| path.best().lambda())) {
            let solver = solvers.at(lambda).tolerance(limits.0).max_iterations(limits.1);
            let solutions =
                solver.warm_start(warm.clone().unwrap_or_default()).resume(&resumed).fit_all(model)?;
            let dimension = match &path {
                Some(path) => Some(path.best().effective_dimension()),
                None if lambdas.len() == 1 && !has_net => {
                    solvers.at(lambda).effective_dimension(model, &solutions)?
                }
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

/// For each of `lambdas`, each row's leave-one-out scores.
#[pyfunction]
pub fn hold_out<'py>(
    py: Python<'py>,
    problem: Problem,
    lambdas: Vec<f64>,
) -> Outcome<Bound<'py, PyArray1<f64>>> {
    let mut all = Vec::new();
    problem.solve(py, |model, solvers| {
        Ok(solvers.at(1.0).held_out_scores(model, &lambdas, |scores| all.extend(scores))?)
    })?;
    Ok(PyArray1::from_vec(py, all))
}
