//! The bias of Ŵ is O(1/√m), whatever the condition number.
//!
//! The bias is the mean of uᵀEu, with E = (H + λI)^½·Ŵ·(H + λI)^½ − I. Its confidence interval is the
//! Monte-Carlo noise, which is thus kept apart from it. E's mean shares the eigenvectors of H, so u runs
//! over three groups of them: far above λ, around it, and below it, where the bias is largest.

use pastur_kernel::{Dense, Estimator, Fallback, Scalar, Seed, Workspace};

use super::rate;
use crate::check::{Estimate, trials};
use crate::dense::dot;
use crate::population::{Population, cast, lambda_for, power_law};
use crate::sketches::{GAUSSIAN, SKETCHES, Scaled};
use crate::{Check, Result};

const GROUP: usize = 8;
const GROUPS: [&str; 3] = ["top", "middle", "bottom"];

#[derive(Clone, Copy)]
struct Setting<'a> {
    population: &'a Population,
    lambda: f64,
    size: usize,
    sketch: Scaled,
    /// λ̂ is held at or above this share of λ.
    least: f64,
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    for (size, count) in [(48, 400), (300, 50)] {
        let population = &Population::new(power_law(2 * size, 2.0), seed)?;
        let lambda = lambda_for(&population.spectrum, size as f64 / 1.5);
        let setting = Setting { population, lambda, size, sketch: GAUSSIAN, least: 0.0 };
        for setting in SKETCHES.map(|sketch| Setting { sketch, ..setting }) {
            checks.extend(setting.checks(&setting.errors::<f64>(count, seed)?, "1.5·d_H")?);
        }
        for (least, fault) in [(5.0 / 12.0, "the paper's clamp at 5λ/12"), (1.0, "no debiasing")]
            .into_iter()
            .filter(|_| size == 300)
        {
            let errors = Setting { least, ..setting }.errors::<f64>(4 * count, seed)?;
            checks.extend(setting.checks(&errors, "1.5·d_H")?.pop().map(|bottom| bottom.control(fault)));
        }
    }
    checks.extend(conditioning(seed)?);
    Ok(checks)
}

/// Only the top of the spectrum rises, so d_H stays near 32 and m = 2·d_H. Trials are paired by seed.
/// The bias itself is found to be nearer 1/m than 1/√m, so a change in it is held to 1/m.
fn conditioning(seed: Seed) -> Result<Vec<Check>> {
    let with_top = |top: f64| {
        let rest = power_law(120, 1.0);
        let unit = lambda_for(&rest, 24.0);
        Population::new([top; GROUP].into_iter().chain(rest.iter().map(|h| h / unit)).collect(), seed)
    };
    let (base, mut checks) = (with_top(1e2)?, Vec::new());
    let mut compare = |sketch: Scaled, top: f64, is_single: bool, least: f64| -> Result<()> {
        let (population, case) =
            (with_top(top)?, format!("2·d_H, ‖H‖/λ = {top:e}{}", if is_single { ", f32" } else { "" }));
        let setting = Setting { population: &population, lambda: 1.0, size: 64, sketch, least };
        let errors =
            if is_single { setting.errors::<f32>(200, seed) } else { setting.errors::<f64>(200, seed) }?;
        let before = Setting { population: &base, least: 0.0, ..setting }.errors::<f64>(200, seed)?;
        let changes: Vec<f64> =
            errors.iter().zip(before).map(|(after, before)| after[2] - before[2]).collect();
        let change = Estimate::mean(&changes)?.within(
            -1.0 / 64.0..=1.0 / 64.0,
            "change of the bias from ‖H‖/λ = 100",
            format!("{sketch}, {case}"),
        );
        if least > 0.0 {
            checks.push(change.control("no debiasing"));
        } else {
            checks.extend(setting.checks(&errors, &case)?.into_iter().chain([change]));
        }
        Ok(())
    };
    for sketch in SKETCHES {
        [(1e7, false), (1e12, false), (1e4, true)]
            .into_iter()
            .try_for_each(|(top, is_single)| compare(sketch, top, is_single, 0.0))?;
    }
    compare(GAUSSIAN, 1e12, false, 1.0)?;
    Ok(checks)
}

impl Setting<'_> {
    /// For each trial, the mean of uᵀEu over each group.
    fn errors<T: Scalar>(&self, count: usize, seed: Seed) -> Result<Vec<[f64; 3]>> {
        let (population, dim) = (self.population, self.population.dim());
        let middle = population.spectrum.partition_point(|&h| h > self.lambda) - GROUP / 2;
        let whitened = |k: usize| {
            population
                .apply(|h| (h + self.lambda).sqrt(), &(0..dim).map(|j| f64::from(j == k)).collect::<Vec<_>>())
        };
        let probes: Vec<Vec<f64>> = [0, middle, dim - GROUP]
            .into_iter()
            .flat_map(|first| first..first + GROUP)
            .map(whitened)
            .collect();
        let (entries, estimator) =
            (cast::<T>(&population.entries), Estimator::new(self.lambda, self.sketch)?);
        let hessian = Dense::new(&entries, dim)?;
        trials(count, seed, |seed| {
            let (mut workspace, mut out, mut means) = (Workspace::new(), vec![T::ZERO; dim], [0.0; 3]);
            let mut sketched = estimator.sketch(&mut workspace, &hessian, self.size, seed)?;
            if sketched.shift().fallback() == Some(Fallback::Precision) {
                return Err("the kernel flagged its precision inside the documented range".into());
            }
            for (index, probe) in probes.iter().enumerate() {
                if sketched.shift().value() >= self.least * self.lambda {
                    sketched.apply(&cast(probe), &mut out)?;
                } else {
                    sketched.apply_resolvent(-self.least * self.lambda, &cast(probe), &mut out)?;
                }
                means[index / GROUP] +=
                    (dot(probe, &out.iter().map(|entry| entry.to_f64()).collect::<Vec<_>>()) - 1.0)
                        / GROUP as f64;
            }
            Ok(means)
        })
    }

    fn checks(&self, errors: &[[f64; 3]], case: &str) -> Result<Vec<Check>> {
        let of_group = |group: usize| {
            let case =
                format!("{}, {} of the spectrum, m = {} = {case}", self.sketch, GROUPS[group], self.size);
            let estimate = Estimate::mean(&errors.iter().map(|means| means[group]).collect::<Vec<_>>())?;
            Ok(estimate.within(-rate(self.size)..=rate(self.size), "bias", case))
        };
        (0..3).map(of_group).collect()
    }
}
