//! Theorem 6: λ̂ is within O(1/√m) of λ̃ = λ(1 − d_H/m), for every m ≥ 1.5·d_H.

use pastur_kernel::{Diagonal, Estimator, Seed, Workspace};

use super::rate;
use crate::check::{Estimate, trials};
use crate::population::{lambda_for, power_law};
use crate::sketches::{GAUSSIAN, SKETCHES, Scaled};
use crate::{Check, Result};

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    for sketch in SKETCHES {
        for (size, ratio) in [24, 96, 288].into_iter().flat_map(|size| [(size, 1.5), (size, 3.0)]) {
            checks.push(check(sketch, size, ratio, 0.0, seed)?);
        }
    }
    checks.push(check(GAUSSIAN, 288, 1.5, 5.0 / 12.0, seed)?.control("the paper's clamp at 5λ/12"));
    checks.push(check(GAUSSIAN, 288, 3.0, 1.0, seed)?.control("no debiasing"));
    Ok(checks)
}

/// At m = `ratio`·d_H, with λ̂ held at or above `least`·λ.
fn check(sketch: Scaled, size: usize, ratio: f64, least: f64, seed: Seed) -> Result<Check> {
    let spectrum = power_law(3 * size, 1.0);
    let lambda = lambda_for(&spectrum, size as f64 / ratio);
    let errors = trials(30, seed, |seed| {
        let shift = Estimator::new(lambda, sketch)?
            .sketch(&mut Workspace::new(), &Diagonal::new(&spectrum)?, size, seed)?
            .shift();
        Ok((shift.value().max(least * lambda) / (lambda * (1.0 - 1.0 / ratio)) - 1.0).abs())
    })?;
    Ok(Estimate::mean(&errors)?.within(
        0.0..=rate(size),
        "relative error of λ̂",
        format!("{sketch}, m = {size} = {ratio}·d_H"),
    ))
}
