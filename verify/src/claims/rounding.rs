//! Where λ is lost in rounding, or products are noisy, the kernel's estimators stay positive definite and small.
//!
//! H has rank r, but for noise that leaves it slightly indefinite. The paper's shift must then be at least twice the most
//! negative eigenvalue of SHSᵀ. A Nyström sketch must stop at the first m well above 12r/7, and still hold all of H.

use pastur_kernel::{Estimator, Gaussian, Nystrom, Oracle, Seed, Sizing, Workspace};

use crate::check::Estimate;
use crate::dense::dot;
use crate::{Check, Result};

const DIM: usize = 100;
const RANK: usize = 17;

/// The eigenvalues are 1, and then −`noise`.
fn hessian(noise: f64) -> Oracle<impl Fn(&[f64], &mut [f64])> {
    Oracle::new(DIM, move |v: &[f64], out: &mut [f64]| {
        (0..DIM).for_each(|k| out[k] = v[k] * if k < RANK { 1.0 } else { -noise })
    })
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let (estimator, mut workspace) = (Estimator::new(1e-30, Gaussian)?, Workspace::new());
    let sketched = estimator.sketch(&mut workspace, &hessian(1e-13), 40, seed)?;
    let lowest = sketched.eigenvalues().next().unwrap_or(f64::NAN);
    let shift = |shift: f64| {
        Estimate::exactly(shift / -lowest).within(
            2.0 - 1e-6..=2.0 + 1e-6,
            "shift over the most negative eigenvalue",
            "noise of 1e-13".into(),
        )
    };
    let mut checks = vec![shift(sketched.shift().value()), shift(1e-30).control("λ itself")];
    for (noise, lambda) in [(0.0, 1e-30), (1e-11, 1e-6)] {
        checks.extend(nystrom(noise, Sizing::Tested { lambda, first: 10 }, 80, seed)?);
    }
    checks.extend(nystrom(0.0, Sizing::Largest, 10, seed)?.map(|check| check.control("ten rows")));
    Ok(checks)
}

fn nystrom(noise: f64, sizing: Sizing, most: usize, seed: Seed) -> Result<[Check; 2]> {
    let (mut out, mut scratch) =
        (vec![0.0; Nystrom::<f64>::scalars(DIM, most)], vec![0.0; most * most + DIM]);
    let sketch = Nystrom::build(&mut out, &mut scratch, &hessian(noise), (sizing, most), seed)?;
    let (factor, small) = scratch.split_at_mut(sketch.size().pow(2));
    let (shift, vector) =
        (sketch.factor(1e-3, factor)?, (0..DIM).map(|k| f64::from(k < RANK)).collect::<Vec<_>>());
    let mut solved = vector.clone();
    sketch.apply(factor, &mut solved, small);
    let (case, ratio) = (format!("noise of {noise:e}"), dot(&solved, &vector) / shift * 1.001 / RANK as f64);
    Ok([
        Estimate::exactly(sketch.size() as f64).within(
            40.0..=40.0,
            "m of a Nyström sketch at rank 17",
            case.clone(),
        ),
        Estimate::exactly(ratio).within(
            1.0 - 1e-4..=1.0 + 1e-4,
            "its inverse over the true one, on the range of H",
            case,
        ),
    ])
}
