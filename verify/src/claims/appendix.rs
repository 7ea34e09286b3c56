//! The appendix: the smallest eigenvalue of SHSᵀ, the concentration of ŝ, and the second moment of E.

use pastur_kernel::{Diagonal, Estimator, Seed, Workspace};
use statrs::statistics::Statistics;

use super::rate;
use crate::check::{Estimate, trials};
use crate::dense::{dot, times, unit};
use crate::population::{Population, effective_dimension, lambda_for, power_law};
use crate::sketches::{GAUSSIAN, SKETCHES, Scaled, wrong_variance};
use crate::{Check, Result};

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = vec![smallest(GAUSSIAN, 20, seed)?, smallest(GAUSSIAN, 80, seed)?];
    for sketch in SKETCHES {
        for size in [25, 100] {
            checks.extend([concentration(sketch, size, size, seed)?, moment(sketch, size, true, seed)?]);
        }
    }
    checks.push(smallest(wrong_variance(0.05), 20, seed)?.control("a twentieth of the variance"));
    checks.push(concentration(GAUSSIAN, 2, 400, seed)?.control("the bound for 200 times the rows"));
    checks.push(moment(GAUSSIAN, 100, false, seed)?.control("no debiasing"));
    Ok(checks)
}

/// For m ≤ c₁·d_H(η), λ_min(SHSᵀ) ≥ c₂·η·d_H(η)/m. The paper leaves the constants open; Gordon's
/// inequality gives some. Let K = H(H + ηI)⁻¹, so that H ⪰ ηK and ‖K‖ ≤ 1. Then except with probability
/// e^(−t²/2), √(m·λ_min/η) ≥ √(d_H − 1) − √m − t. With c₁ = 1/8 and t = 3.1 that fails under 1% of the time.
fn smallest(sketch: Scaled, size: usize, seed: Seed) -> Result<Check> {
    let (spectrum, dimension) = (power_law(2000, 1.0), 8.0 * size as f64);
    let eta = lambda_for(&spectrum, dimension);
    let bound = eta / size as f64 * ((dimension - 1.0).sqrt() - (size as f64).sqrt() - 3.1).powi(2);
    let outcomes = trials(100, seed, |seed| {
        let (estimator, mut workspace) = (Estimator::new(eta, sketch)?, Workspace::new());
        Ok(estimator.sketch(&mut workspace, &Diagonal::new(&spectrum)?, size, seed)?.eigenvalues().next()
            >= Some(bound))
    })?;
    Ok(Estimate::rate(&outcomes)?.within(
        0.99..=1.0,
        "rate of λ_min above its bound",
        format!("{sketch}, m = {size} = d_H/8"),
    ))
}

/// One row moves m·zŝ(z) by at most 1, so by McDiarmid's inequality it strays from its mean by more than
/// t√m with probability at most 2e^(−2t²). At t = 1.63 that is 1%.
fn concentration(sketch: Scaled, size: usize, bound_size: usize, seed: Seed) -> Result<Check> {
    let spectrum = power_law(2 * size, 2.0);
    let lambda = lambda_for(&spectrum, size as f64 / 2.0);
    let values = trials(400, seed, |seed| {
        let (estimator, mut workspace) = (Estimator::new(lambda, sketch)?, Workspace::new());
        Ok(lambda
            * estimator.sketch(&mut workspace, &Diagonal::new(&spectrum)?, size, seed)?.stieltjes(-lambda)?)
    })?;
    let mean = values.iter().mean();
    let outcomes: Vec<bool> =
        values.iter().map(|value| (value - mean).abs() <= 1.63 * rate(bound_size)).collect();
    Ok(Estimate::rate(&outcomes)?.within(
        0.99..=1.0,
        "rate of zŝ(z) within 1.63/√m of its mean",
        format!("{sketch}, m = {size}"),
    ))
}

/// The limit of the largest eigenvalue of the mean of E², which is O(d/m): with K as above for λ, it is
/// (1 − K)(d − d_H)/(m − tr K²) at the smallest eigenvalue of H. This is the second-order equivalent of
/// LeJeune, Patil, Javadi, Baraniuk and Tibshirani, "Asymptotics of the Sketched Pseudoinverse".
pub(super) fn second_moment(spectrum: &[f64], lambda: f64, size: usize) -> f64 {
    let squares: f64 = spectrum.iter().map(|h| (h / (h + lambda)).powi(2)).sum();
    let flattest = lambda / (spectrum.iter().copied().fold(f64::INFINITY, f64::min) + lambda);
    flattest * (spectrum.len() as f64 - effective_dimension(spectrum, lambda)) / (size as f64 - squares)
}

fn moment(sketch: Scaled, size: usize, debias: bool, seed: Seed) -> Result<Check> {
    let population = Population::new(power_law(200, 1.0), seed)?;
    let (lambda, hessian) = (lambda_for(&population.spectrum, size as f64 / 2.0), population.hessian()?);
    let (root, expected) =
        (population.function(|h| (h + lambda).sqrt()), second_moment(&population.spectrum, lambda, size));
    let flattest =
        unit(population.apply(|_| 1.0, &(0..200).map(|k| f64::from(k == 199)).collect::<Vec<_>>()));
    let ratios = trials(300, seed, |seed| {
        let (estimator, mut out) = (Estimator::new(lambda, sketch)?.debias(debias), vec![0.0; 200]);
        estimator
            .sketch(&mut Workspace::new(), &hessian, size, seed)?
            .apply(&times(root.as_ref(), &flattest), &mut out)?;
        let error: Vec<f64> =
            times(root.as_ref(), &out).iter().zip(&flattest).map(|(image, u)| image - u).collect();
        Ok(dot(&error, &error) / expected)
    })?;
    let allowed = 1.0 - rate(size)..=1.0 + rate(size);
    Ok(Estimate::mean(&ratios)?.within(
        allowed,
        "second moment of E over its limit",
        format!("{sketch}, m = {size}, d = 200"),
    ))
}
