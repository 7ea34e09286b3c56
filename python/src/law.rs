//! The kernel's mathematics.

use numpy::PyReadonlyArray1 as List;
use pastur::parallel::Objective;
use pastur::parallel::kernel::{Estimator, Gaussian, Seed, Spectrum, Workspace};
use pyo3::prelude::*;

use crate::errors::{Outcome, refusal};
use crate::objective::Callbacks;
use crate::running;

/// They give d_H to about a percent.
const TRIALS: usize = 4;

#[pyfunction]
pub fn effective_dimension(eigenvalues: List<f64>, lam: f64) -> Outcome<f64> {
    Ok(Spectrum::new(eigenvalues.as_slice()?)?.effective_dimension(lam)?)
}

/// From sketches of the Hessian of a `pastur._objective.Objective`.
#[pyfunction]
pub fn sketched_dimension(py: Python, objective: Py<PyAny>, dim: usize, lam: f64, seed: u64) -> Outcome<f64> {
    running::run(py, &running::new_pool(1)?, false, |watch| {
        let (callbacks, estimator) =
            (Callbacks::new(objective, dim, Some(watch)), Estimator::new(lam, Gaussian)?);
        let hessian = callbacks.hessian(&[]);
        let estimate =
            estimator.estimate_effective_dimension(&mut Workspace::new(), &*hessian, TRIALS, Seed::new(seed));
        Ok(callbacks.settle(estimate.map_err(Into::into))?.value())
    })
}

/// A function of the law, by name, at each point.
#[pyfunction]
pub fn law_at(eigenvalues: List<f64>, size: usize, function: &str, points: Vec<f64>) -> Outcome<Vec<f64>> {
    let law = Spectrum::new(eigenvalues.as_slice()?)?.law(size)?;
    let at = |point| {
        Ok(match function {
            "density" => law.density(point),
            "distribution" => law.distribution(point),
            "stieltjes" => law.stieltjes(point),
            "debiased_shift" => law.debiased_shift(point),
            _ => return Err(refusal("the law has no such function")),
        }?)
    };
    points.into_iter().map(at).collect()
}

/// The mass at zero, and the intervals of positive density.
#[pyfunction]
pub fn law_support(eigenvalues: List<f64>, size: usize) -> Outcome<(f64, Vec<(f64, f64)>)> {
    let law = Spectrum::new(eigenvalues.as_slice()?)?.law(size)?;
    Ok((law.atom(), law.support().into_iter().map(|interval| interval.into_inner()).collect()))
}
