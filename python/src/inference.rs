//! Standard errors and intervals.

use numpy::{PyArray1, PyReadonlyArray1 as List};
use pastur::parallel::{Errors, LossFunction, Method};
use pastur::{Dataset, FitOptions, Level, Model, Summary, Training, Wald};
use pyo3::prelude::*;

use crate::errors::{Outcome, refusal};
use crate::features::Features;
use crate::linear::Problem;
use crate::running;

type Array<'py> = Bound<'py, PyArray1<f64>>;

/// The keywords of `pastur.inference`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Wishes<'py> {
    lam: f64,
    is_robust: bool,
    clusters: Option<List<'py, u32>>,
    /// `None` leaves the choice to the solver.
    is_exact: Option<bool>,
    influence: bool,
}

/// A fit with its standard errors.
#[pyclass(frozen)]
pub struct Inferred {
    model: Model,
    summary: Summary,
}

#[pyfunction]
pub fn infer(py: Python, problem: Problem, wishes: Wishes) -> Outcome<Inferred> {
    let (features, targets) = (problem.features.lend()?, problem.targets.as_slice()?);
    let weights = problem.weights.as_ref().map(List::as_slice).transpose()?;
    let clusters = wishes.clusters.as_ref().map(List::as_slice).transpose()?;
    let options = FitOptions::new()
        .loss(LossFunction::named(&problem.loss, problem.loss_parameter)?)
        .lambda(wishes.lam)
        .intercept(problem.intercept)
        .rescale(false)
        .seed(problem.seed)
        .errors(if wishes.is_robust { Errors::Robust } else { Errors::Model })
        .influence(wishes.influence);
    let method =
        wishes.is_exact.map_or(Method::Auto, |is| if is { Method::Exact } else { Method::Preconditioned });
    running::run(py, &*running::shared_pool(py, problem.threads)?, false, |watch| {
        let data = Dataset::new(features.matrix()?);
        let data = targets.chunks(data.rows().max(1)).try_fold(data, Dataset::target)?;
        let data = clusters
            .into_iter()
            .try_fold(weights.into_iter().try_fold(data, Dataset::weights)?, Dataset::clusters)?;
        let mut training = Training::new(data, &options)?;
        let (mut model, mut summary) =
            training.finish(training.solve_all(training.solver().observer(watch))?)?;
        training.shrink_to_fit();
        training.infer(&mut model, &mut summary, training.solver().method(method))?;
        Ok(Inferred { model, summary })
    })
}

/// A dictionary in Python.
#[derive(IntoPyObject)]
pub struct Figures {
    objective: f64,
    accuracy: Option<f64>,
    degrees_of_freedom: f64,
    dispersions: Vec<Option<f64>>,
    deviance: f64,
    aic: Option<f64>,
    notes: Vec<String>,
}

#[pymethods]
impl Inferred {
    fn figures(&self) -> Outcome<Figures> {
        let found = self.summary.diagnostics().ok_or_else(|| refusal("there are no standard errors"))?;
        Ok(Figures {
            objective: self.summary.objective(),
            accuracy: found.accuracy,
            degrees_of_freedom: found.degrees_of_freedom,
            dispersions: found.dispersions.clone(),
            deviance: found.deviance,
            aic: found.aic,
            notes: self.summary.notices().iter().map(ToString::to_string).collect(),
        })
    }

    /// For each output's intercept and then its weights: the estimate, its error, z, p and the ends of its interval.
    fn table<'py>(&self, py: Python<'py>, level: f64) -> Outcome<Array<'py>> {
        let (model, level) = (&self.model, Level::new(level)?);
        let joined = |lists: &[Vec<f64>], intercepts: &[f64]| {
            Vec::from_iter(
                intercepts.iter().zip(lists).flat_map(|(own, list)| [own].into_iter().chain(list)).copied(),
            )
        };
        let errors =
            joined(model.standard_errors().unwrap_or_default(), model.intercept_errors().unwrap_or_default());
        let line = |(estimate, error)| {
            let Wald { z, p, lower, upper, .. } = Wald::new(estimate, error, level);
            [estimate, error, z.unwrap_or(f64::NAN), p.unwrap_or(f64::NAN), lower, upper]
        };
        Ok(PyArray1::from_iter(
            py,
            joined(model.contrasts().0, model.contrasts().1).into_iter().zip(errors).flat_map(line),
        ))
    }

    /// For each output and each row with weight: its number, leverage, held-out score and loss, and Cook's distance.
    fn influences<'py>(&self, py: Python<'py>) -> Array<'py> {
        let rows = self.summary.diagnostics().into_iter().flat_map(|found| found.influences.iter().flatten());
        PyArray1::from_iter(
            py,
            rows.flat_map(|own| {
                [own.row as f64, own.leverage, own.held_out_score, own.held_out_loss, own.cook]
            }),
        )
    }

    /// For each row and target: the score, its error and the ends of the interval.
    fn intervals<'py>(
        &self,
        py: Python<'py>,
        features: Features,
        level: f64,
        threads: usize,
    ) -> Outcome<Array<'py>> {
        let (features, level) = (features.lend()?, Level::new(level)?);
        let all = running::run(py, &*running::shared_pool(py, threads)?, false, |_| {
            let answers = self.model.predict_intervals(Dataset::new(features.matrix()?))?;
            let all = (0..answers.rows()).filter_map(|row| answers.intervals(row, level)).flatten();
            Ok(all.flat_map(|own| [own.score, own.score_error, own.lower, own.upper]).collect())
        })?;
        Ok(PyArray1::from_vec(py, all))
    }
}
