//! Theorem 7: the error η of an average of q estimates is O(1/√m + √(d/(mq))).
//!
//! For H = 0 the average is a Wishart matrix, whose edge is 2√r + r for r = d/(mq). With m − d_H in
//! place of m, and the bias added, that bounds η from above. From below, η² is at least the second
//! moment of the average in the flattest direction, which `appendix` gives.

use pastur_kernel::{Estimator, Seed};

use super::appendix::second_moment;
use super::rate;
use crate::check::{Estimate, trials};
use crate::dense::accuracy;
use crate::population::{Population, average, lambda_for, power_law};
use crate::sketches::{GAUSSIAN, SKETCHES, Scaled};
use crate::{Check, Result};

const DIM: usize = 96;
const EFFECTIVE: f64 = 12.0;

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let population = Population::new(power_law(DIM, 2.0), seed)?;
    let lambda = lambda_for(&population.spectrum, EFFECTIVE);
    let (hessian, regularized) = (population.hessian()?, population.function(|h| h + lambda));
    let errors = |sketch: Scaled, size: usize, workers: u64, streams: u64| {
        trials(12, seed, |seed| {
            let seeds: Vec<Seed> = (0..workers).map(|worker| seed.child(worker % streams)).collect();
            accuracy(&regularized, &average(&Estimator::new(lambda, sketch)?, &hessian, DIM, size, &seeds)?)
        })
    };
    let law = |sketch: Scaled, size: usize, workers: u64, streams: u64| -> Result<Check> {
        let ratio = DIM as f64 / (size as f64 - EFFECTIVE) / workers as f64;
        let least = (second_moment(&population.spectrum, lambda, size) / workers as f64).sqrt();
        let (allowed, case) =
            (least..=2.0 * ratio.sqrt() + ratio + rate(size), format!("{sketch}, m = {size}, q = {workers}"));
        Ok(Estimate::mean(&errors(sketch, size, workers, streams)?)?.within(allowed, "η", case))
    };
    let rank = |sketch: Scaled, workers: u64| -> Result<Check> {
        let least = errors(sketch, 19, workers, workers)?.into_iter().fold(f64::INFINITY, f64::min);
        Ok(Estimate::exactly(least).within(
            1.0 - 1e-9..=f64::INFINITY,
            "least η while qm < d = 96",
            format!("{sketch}, m = 19, q = {workers}"),
        ))
    };

    let mut checks = Vec::new();
    for sketch in SKETCHES {
        for (size, workers) in [(24, 4), (24, 32), (24, 256), (96, 4), (96, 64)] {
            checks.push(law(sketch, size, workers, workers)?);
        }
        checks.push(rank(sketch, 5)?);
    }
    checks.push(law(GAUSSIAN, 96, 64, 1)?.control("workers that share a seed"));
    checks.push(rank(GAUSSIAN, 100)?.control("qm above d"));
    Ok(checks)
}
