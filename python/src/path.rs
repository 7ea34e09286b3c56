//! Paths of sparse models.

use std::ops::ControlFlow;

use pastur::parallel::{ElasticNet, Lambdas, Solution};
use pyo3::prelude::*;

use crate::errors::Outcome;
use crate::linear::Problem;

/// A dictionary in Python.
#[derive(IntoPyObject)]
pub struct Point {
    lam: f64,
    /// For each output: its status, objective and gap bound.
    outputs: Vec<(&'static str, f64, f64)>,
    intercepts: Vec<f64>,
    /// The nonzero weights, with their places in all lists back to back.
    places: Vec<usize>,
    weights: Vec<f64>,
}

/// A fit at each of `lambdas`; or without any, at so many steps down to a ratio of the largest.
#[pyfunction]
pub fn path(
    py: Python,
    problem: Problem,
    penalty: (f64, Vec<f64>, Vec<[f64; 2]>),
    lambdas: Option<Vec<f64>>,
    down: (usize, f64),
    limits: (f64, usize),
) -> Outcome<Vec<Point>> {
    let net = ElasticNet::new(penalty.0)?.factors(penalty.1)?.bounds(penalty.2)?;
    problem.solve(py, |model, solvers| {
        let (lambdas, mut points) = (
            lambdas.as_deref().map_or(Lambdas::Down { steps: down.0, min_ratio: down.1 }, Lambdas::Given),
            Vec::new(),
        );
        solvers.at(1.0).tolerance(limits.0).max_iterations(limits.1).fit_path(
            &model.penalty(&net)?,
            lambdas,
            |lam, solutions| {
                let all = solutions.iter().flat_map(Solution::theta).copied().enumerate();
                let (places, weights) = all.filter(|pair| pair.1 != 0.0).unzip();
                let outputs = solutions
                    .iter()
                    .map(|own| (own.status().name(), own.objective(), own.gap_bound()))
                    .collect();
                points.push(Point {
                    lam,
                    outputs,
                    intercepts: solutions.iter().flat_map(Solution::intercepts).copied().collect(),
                    places,
                    weights,
                });
                ControlFlow::Continue(())
            },
        )?;
        Ok(points)
    })
}
