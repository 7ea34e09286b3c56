//! The law's density is that of the eigenvalues of SHSᵀ.
//!
//! For H = I it has a closed form. For any H it must carry the mass that the atom leaves, with the moments of free
//! probability: tr H/m, and then (tr H/m)² + tr H²/m. In a sample, the count of eigenvalues in a bin is off by O(1), so
//! a bin's share is within 1/m of the density's integral over it.

use std::f64::consts::PI;

use pastur_kernel::{Seed, Spectrum};

use super::{sampled_eigenvalues, spectra};
use crate::check::{Estimate, trials};
use crate::sketches::GAUSSIAN;
use crate::{Check, Result};

const SIZE: usize = 200;
const BINS: usize = 12;
/// For each bin. The midpoint rule errs by the 3/2 power of its step at an edge of the support.
const NODES: usize = 400;

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    for (name, spectrum) in spectra(SIZE) {
        let (law, wider) =
            (Spectrum::new(&spectrum)?.law(SIZE)?, Spectrum::new(&spectrum)?.law(SIZE * 5 / 4)?);
        let samples = trials(24, seed, |seed| sampled_eigenvalues(&spectrum, GAUSSIAN, SIZE, seed))?;
        let judged = |density: &dyn Fn(f64) -> Result<f64>| of_density(name, &spectrum, &samples, density);
        checks.extend(judged(&|x| Ok(law.density(x)?))?);
        let (higher, other) = (judged(&|x| Ok(1.01 * law.density(x)?))?, judged(&|x| Ok(wider.density(x)?))?);
        checks.push(higher[0].clone().control("a density 1% higher"));
        checks.extend(other.into_iter().map(|check| check.control("the law for 5m/4")));
    }
    Ok(checks)
}

fn of_density(
    name: &str,
    spectrum: &[f64],
    samples: &[Vec<f64>],
    density: &dyn Fn(f64) -> Result<f64>,
) -> Result<Vec<Check>> {
    let power = |k: i32| spectrum.iter().filter(|&&h| h > 0.0).map(|h| h.powi(k)).sum::<f64>() / SIZE as f64;
    // The nodes are even in ln x, and reach past both ends of the sampled spectrum.
    let nonzero = || samples.iter().flatten().copied().filter(|&x| x > 1e-10);
    let (low, high) = (nonzero().fold(f64::MAX, f64::min) / 3.0, nonzero().fold(0.0, f64::max) * 1.5);
    let step = (high / low).ln() / (BINS * NODES) as f64;
    let nodes: Vec<f64> = (0..BINS * NODES).map(|k| low * ((k as f64 + 0.5) * step).exp()).collect();
    let values = nodes.iter().map(|&x| density(x)).collect::<Result<Vec<f64>>>()?;
    let masses: Vec<f64> = nodes.iter().zip(&values).map(|(x, value)| value * x * step).collect();

    let moment = |k: i32| nodes.iter().zip(&masses).map(|(x, mass)| x.powi(k) * mass).sum::<f64>();
    let expected = [power(0).min(1.0), power(1), power(1).powi(2) + power(2)];
    let errors = (0..).zip(expected).map(|(k, expected)| (moment(k) / expected - 1.0).abs());
    let bin_error = |(bin, masses): (usize, &[f64])| {
        let edge = |bin: usize| low * ((bin * NODES) as f64 * step).exp();
        let count = samples.iter().flatten().filter(|x| (edge(bin)..edge(bin + 1)).contains(x)).count();
        (count as f64 / (SIZE * samples.len()) as f64 - masses.iter().sum::<f64>()).abs()
    };
    let mut checks = vec![
        Estimate::largest(errors).within(
            0.0..=2e-3,
            "largest error of the density's mass and first two moments",
            name.into(),
        ),
        Estimate::largest(masses.chunks(NODES).enumerate().map(bin_error)).within(
            0.0..=1.0 / SIZE as f64,
            "largest error of a bin's share",
            name.into(),
        ),
    ];
    if spectrum.iter().all(|&h| h == 1.0) {
        let [least, most] = [-1.0, 1.0].map(|sign| (power(0).sqrt() + sign).powi(2));
        let closed = nodes.iter().map(|x| ((most - x) * (x - least)).max(0.0).sqrt() / (2.0 * PI * x));
        let distance = Estimate::distance(&values, &closed.collect::<Vec<_>>());
        checks.push(distance.within(0.0..=1e-8, "distance to Marchenko and Pastur's formula", name.into()));
    }
    Ok(checks)
}
