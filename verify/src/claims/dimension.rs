//! The kernel's estimate of d_H from sketches alone: its own standard error must cover the truth.

use pastur_kernel::{Estimator, Seed, Workspace};

use crate::check::Estimate;
use crate::population::{Population, lambda_for, power_law};
use crate::sketches::{SKETCHES, Scaled, wrong_variance};
use crate::{Check, Result};

const TRIALS: usize = 24;

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let population = Population::new(power_law(300, 1.0), seed)?;
    let check = |sketch: Scaled, dimension: f64| -> Result<Check> {
        let estimator = Estimator::new(lambda_for(&population.spectrum, dimension), sketch)?;
        let found = estimator.estimate_effective_dimension(
            &mut Workspace::new(),
            &population.hessian()?,
            TRIALS,
            seed,
        )?;
        let estimate = Estimate::with_error(found.value(), found.standard_error(), TRIALS)?;
        Ok(estimate.within(dimension..=dimension, "d_H from sketches", sketch.to_string()))
    };
    let mut checks = vec![check(wrong_variance(1.3), 30.0)?.control("1.3 times the variance")];
    for sketch in SKETCHES {
        checks.extend([check(sketch, 8.0)?, check(sketch, 30.0)?]);
    }
    Ok(checks)
}
