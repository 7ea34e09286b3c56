//! Averaged sketched Newton steps, with the workers run one after another in the same memory.

use pastur_kernel::{
    Error, Estimator, Fallback, Layout, Oracle, Rademacher, Seed, Shift, Storage, Workspace,
};

use crate::calibration::{CHANNELS, LAMBDA, gradient, hessian};

pub const LAYOUT: Layout<f32> = Layout::new(CHANNELS, 80, Storage::Regenerated);
/// The share of the first gradient's norm at which to stop.
pub const TOLERANCE: f32 = 1e-5;
const WORKERS: u64 = 16;
const MAX_ROUNDS: u64 = 40;
const SEED: Seed = Seed::new(2024);

pub fn dot(x: &[f32], y: &[f32]) -> f32 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// Improves `gains` in place. Returns the rounds taken and the last worker's shift.
pub fn solve(memory: &mut [u8], gains: &mut [f32; CHANNELS]) -> Result<(u64, Shift), Error> {
    let mut workspace = Workspace::lend(LAYOUT, memory)?;
    let (oracle, estimator) = (Oracle::new(CHANNELS, hessian), Estimator::new(LAMBDA.into(), Rademacher)?);
    // The Hessian of a ridge fit is constant, so one size serves every round.
    let size = estimator.choose_sketch_size(&mut workspace, &oracle, SEED.child(u64::MAX))?.size();

    let (mut slope, mut scratch) = (gradient(gains), [0.0; CHANNELS]);
    let goal = TOLERANCE * TOLERANCE * dot(&slope, &slope);
    for round in 0..MAX_ROUNDS {
        let (mut direction, mut last) = ([0.0; CHANNELS], None);
        for worker in 0..WORKERS {
            let mut sketched =
                estimator.sketch(&mut workspace, &oracle, size, SEED.child(round).child(worker))?;
            if sketched.shift().fallback() == Some(Fallback::Precision) {
                return Err(Error::OutOfRange("the Hessian is too large beside lambda for f32"));
            }
            sketched.apply(&slope, &mut scratch)?;
            direction.iter_mut().zip(scratch).for_each(|(mean, entry)| *mean += entry / WORKERS as f32);
            last = Some(sketched.shift());
        }
        // For a quadratic, one product gives the best step.
        hessian(&direction, &mut scratch);
        let step =
            dot(&slope, &direction) / (dot(&direction, &scratch) + LAMBDA * dot(&direction, &direction));
        gains.iter_mut().zip(direction).for_each(|(gain, entry)| *gain -= step * entry);
        slope = gradient(gains);
        if let Some(shift) = last.filter(|_| dot(&slope, &slope) <= goal) {
            return Ok((round + 1, shift));
        }
    }
    Err(Error::OutOfRange("the calibration did not converge"))
}
