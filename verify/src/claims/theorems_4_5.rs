//! Theorems 4 and 5: Algorithm 1 returns max(m₀, 1.5·d_H) ≤ m ≤ max(m₀, 4·d_H), with probability 1 − δ.
//!
//! Each place of d_H between two doublings is tested for δ = 0.01, and all together must prove δ ≤ 0.05.

use pastur_kernel::{Diagonal, Estimator, Scalar, Seed, Workspace};

use crate::check::{Estimate, trials};
use crate::population::{cast, lambda_for, power_law};
use crate::sketches::{SKETCHES, Scaled, wrong_variance};
use crate::{Check, Result};

const PLACES: u32 = 8;
/// For hₖ = k^−α, d = 10,000 and λ = 1: α, its name, and the paper's m.
pub(crate) const TABLE_1: [(f64, &str, usize); 3] =
    [(1.0, "1", 20), (2.0 / 3.0, "2/3", 160), (0.5, "1/2", 640)];

fn sizes<T: Scalar>(
    spectrum: &[f64],
    lambda: f64,
    sketch: Scaled,
    count: usize,
    seed: Seed,
) -> Result<Vec<usize>> {
    let (entries, estimator) = (cast::<T>(spectrum), Estimator::new(lambda, sketch)?);
    trials(count, seed, |seed| {
        Ok(estimator.choose_sketch_size(&mut Workspace::new(), &Diagonal::new(&entries)?, seed)?.size())
    })
}

pub(crate) fn table_1_sizes(exponent: f64, sketch: Scaled, seed: Seed) -> Result<Vec<usize>> {
    sizes::<f64>(&power_law(10_000, exponent), 1.0, sketch, 20, seed)
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    for sketch in SKETCHES {
        checks.extend(bracket::<f64>(sketch, seed.child(0))?);
        checks.extend(bracket::<f32>(sketch, seed.child(1))?);
        for row in TABLE_1 {
            checks.push(table_1(row, sketch, seed)?);
        }
    }
    for (variance, fault) in [(0.1, "a tenth of the variance"), (10.0, "ten times the variance")] {
        checks.extend(
            bracket::<f64>(wrong_variance(variance), seed)?.into_iter().map(|check| check.control(fault)),
        );
    }
    checks.push(table_1(TABLE_1[1], wrong_variance(0.3), seed)?.control("0.3 times the variance"));
    Ok(checks)
}

fn bracket<T: Scalar>(sketch: Scaled, seed: Seed) -> Result<[Check; 2]> {
    let (mut all, mut worst) = (Vec::new(), vec![true]);
    for place in 0..PLACES {
        let (dimension, mut outcomes) = (24.0 * 2_f64.powf(f64::from(place) / f64::from(PLACES)), Vec::new());
        for (index, spectrum) in [power_law(500, 1.0), power_law(500, 2.0)].iter().enumerate() {
            let found = sizes::<T>(
                spectrum,
                lambda_for(spectrum, dimension),
                sketch,
                25,
                seed.child(place.into()).child(index as u64),
            )?;
            outcomes.extend(
                found.into_iter().map(|size| (1.5 * dimension..=4.0 * dimension).contains(&(size as f64))),
            );
        }
        all.extend_from_slice(&outcomes);
        let failures = |outcomes: &[bool]| outcomes.iter().filter(|&&success| !success).count();
        worst = if failures(&outcomes) >= failures(&worst) { outcomes } else { worst };
    }
    let case = || format!("{sketch}, {}, d_H from 24 to 44", std::any::type_name::<T>());
    Ok([
        Estimate::rate(&worst)?.within(0.99..=1.0, "success rate at the worst of 8 places", case()),
        Estimate::rate(&all)?.lower_bound().within(0.95..=1.0, "lower bound on the success rate", case()),
    ])
}

fn table_1((exponent, name, expected): (f64, &str, usize), sketch: Scaled, seed: Seed) -> Result<Check> {
    let outcomes: Vec<bool> =
        table_1_sizes(exponent, sketch, seed)?.iter().map(|&size| size == expected).collect();
    Ok(Estimate::rate(&outcomes)?.within(0.99..=1.0, "rate of Table 1's m", format!("{sketch}, α = {name}")))
}
