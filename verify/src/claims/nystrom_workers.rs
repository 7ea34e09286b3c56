//! Nyström workers have the bias that the law predicts, and need far fewer rounds where q·m is well below d.
//!
//! With K = H(H + λI), Woodbury's identity gives (Ĥ + λI)⁻¹ = (I − HSᵀ(SKSᵀ)⁻¹SH)/λ. By Theorem 3 at z = 0 the middle
//! is (K + κI)⁻¹ in the mean, where tr K(K + κI)⁻¹ = m. So along an eigenvalue h the estimate is too large by the share
//! κh/(λ(h² + λh + κ)), which peaks at h = √κ.
//!
//! The paper's mean has rank q·m, so a round gains at most about that share of d. A Nyström round gains a fixed factor.

use pastur_kernel::{Diagonal, Estimator, Nystrom, Seed};
use pastur_parallel::EstimatorKind;

use super::rate;
use crate::check::{Estimate, trials};
use crate::population::{lambda_for, power_law};
use crate::sketches::{GAUSSIAN, SKETCHES, Scaled};
use crate::tasks::{Synthetic, course, optimum, rounds};
use crate::{Check, Result};

const DIM: usize = 200;
const SIZE: usize = 40;

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = vec![bias(GAUSSIAN, SIZE + SIZE / 2, seed)?.control("half as many rows again")];
    for sketch in &SKETCHES[..2] {
        checks.push(bias(*sketch, SIZE, seed)?);
    }
    for task in Synthetic::all(5, seed.child(u64::MAX))?.iter().filter(|task| task.name.ends_with("mean")) {
        checks.push(saving(task, EstimatorKind::Nystrom, seed)?);
        if task.name.starts_with("ridge") {
            checks.push(saving(task, EstimatorKind::Debiased, seed)?.control("the paper's on both sides"));
        }
    }
    Ok(checks)
}

/// Of a sketch of `size` rows, beside the law for [`SIZE`].
fn bias(sketch: Scaled, size: usize, seed: Seed) -> Result<Check> {
    let spectrum = power_law(DIM, 1.0);
    let lambda = lambda_for(&spectrum, SIZE as f64 / 2.5);
    let kappa = lambda_for(&spectrum.iter().map(|h| h * (h + lambda)).collect::<Vec<_>>(), SIZE as f64);
    let peak = spectrum.partition_point(|&h| h > kappa.sqrt());
    let (estimator, hessian) = (Estimator::new(lambda, sketch)?, Diagonal::new(&spectrum)?);
    let ratios = trials(40, seed, |seed| {
        let (mut out, mut scratch) =
            (vec![0.0; Nystrom::<f64>::scalars(DIM, size)], vec![0.0; size * (size + DIM)]);
        let sketch = estimator.nystrom(&mut out, &mut scratch, &hessian, size, seed)?;
        let (factor, small) = scratch.split_at_mut(size * size);
        let (shift, mut sum) = (sketch.factor(lambda, factor)?, 0.0);
        for (k, &h) in spectrum.iter().enumerate().skip(peak - 5).take(10) {
            let mut vector: Vec<f64> = (0..DIM).map(|j| f64::from(j == k)).collect();
            sketch.apply(factor, &mut vector, small);
            sum += (vector[k] / shift * (h + lambda) - 1.0)
                / (kappa * h / (lambda * (h * h + lambda * h + kappa)));
        }
        Ok(sum / 10.0)
    })?;
    let allowed = 1.0 - rate(SIZE)..=1.0 + rate(SIZE);
    Ok(Estimate::mean(&ratios)?.within(
        allowed,
        "bias at its peak, over the law's",
        format!("{sketch}, m = {SIZE} = 2.5·d_H"),
    ))
}

fn saving(task: &Synthetic, estimator: EstimatorKind, seed: Seed) -> Result<Check> {
    let best = optimum(|solver| Ok(solver.minimize(task)?))?;
    let ratios = trials(6, seed, |seed| {
        let run = |estimator| {
            course(best, 60, None, |solver| {
                Ok(solver.estimator(estimator).workers(1).seed(seed.value()).minimize(task)?)
            })
        };
        Ok(rounds(&run(EstimatorKind::Debiased)?) / rounds(&run(estimator)?))
    })?;
    let least = Estimate::exactly(ratios.into_iter().fold(f64::INFINITY, f64::min));
    Ok(least.within(
        4.0..=f64::INFINITY,
        "the paper's rounds, up to 60, over Nyström's",
        format!("{}, q = 1", task.name),
    ))
}
