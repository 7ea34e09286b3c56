//! Theorem 1: the spectrum of SHSᵀ follows the Marchenko-Pastur law, to O(1/√m).
//!
//! The kernel's ŝ is held against a plain bisection of Ψ, and the kernel's law against the eigenvalues
//! of a directly formed matrix.

use faer::Mat;
use pastur_kernel::{Diagonal, Estimator, Seed, Spectrum, Workspace};

use super::rate;
use crate::check::{Estimate, trials};
use crate::population::{power_law, stieltjes};
use crate::sketches::{GAUSSIAN, SKETCHES, Scaled, wrong_variance};
use crate::{Check, Result, dense};

/// For a sketch of `size` rows. The clusters have a rank below m, so their law has an atom and a gap.
pub(crate) fn spectra(size: usize) -> [(&'static str, Vec<f64>); 3] {
    let clusters = [vec![10.0; size / 5], vec![1.0; size / 2], vec![0.0; size]].concat();
    let power = power_law(2 * size, 1.0).iter().map(|h| h * size as f64 / 4.0).collect();
    [("H = I", vec![1.0; 2 * size]), ("power law", power), ("two clusters", clusters)]
}

pub(crate) fn sampled_eigenvalues(
    spectrum: &[f64],
    sketch: Scaled,
    size: usize,
    seed: Seed,
) -> Result<Vec<f64>> {
    let s = sketch.matrix(size, spectrum.len(), seed)?;
    dense::eigenvalues(&(Mat::from_fn(size, spectrum.len(), |i, k| s[(i, k)] * spectrum[k]) * s.transpose()))
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    for size in [50, 300] {
        for (name, spectrum) in spectra(size) {
            for sketch in SKETCHES {
                checks.push(transform(name, &spectrum, sketch, size, seed)?);
                checks.push(kolmogorov(name, &spectrum, sketch, size, size, seed)?);
            }
        }
    }
    for (name, spectrum) in spectra(300) {
        checks.push(
            transform(name, &spectrum, wrong_variance(3.0), 300, seed)?.control("three times the variance"),
        );
        checks.push(kolmogorov(name, &spectrum, GAUSSIAN, 300, 600, seed)?.control("the law for 2m"));
    }
    Ok(checks)
}

fn transform(name: &str, spectrum: &[f64], sketch: Scaled, size: usize, seed: Seed) -> Result<Check> {
    let points = (-10..=10).map(|k| -10_f64.powf(f64::from(k) / 10.0));
    let expected: Vec<(f64, f64)> = points.map(|z| (z, stieltjes(spectrum, size, z))).collect();
    let errors = trials(16, seed, |seed| {
        let (estimator, mut workspace) = (Estimator::new(1.0, sketch)?, Workspace::new());
        let sketched = estimator.sketch(&mut workspace, &Diagonal::new(spectrum)?, size, seed)?;
        expected.iter().try_fold(0.0, |most, &(z, s)| Ok((z * (sketched.stieltjes(z)? - s)).abs().max(most)))
    })?;
    let case = format!("{name}, {sketch}, m = {size}");
    Ok(Estimate::mean(&errors)?.within(0.0..=rate(size), "largest error of zŝ(z), −10 ≤ z ≤ −0.1", case))
}

fn kolmogorov(
    name: &str,
    spectrum: &[f64],
    sketch: Scaled,
    size: usize,
    law_size: usize,
    seed: Seed,
) -> Result<Check> {
    let law = Spectrum::new(spectrum)?.law(law_size)?;
    let distances = trials(12, seed, |seed| {
        let eigenvalues = sampled_eigenvalues(spectrum, sketch, size, seed)?;
        let (zeros, share) =
            (eigenvalues.partition_point(|&value| value < 1e-10), |count: usize| count as f64 / size as f64);
        (zeros..size).try_fold((share(zeros) - law.atom()).abs(), |most, rank| {
            let mass = law.distribution(eigenvalues[rank])?;
            Ok(most.max(mass - share(rank)).max(share(rank + 1) - mass))
        })
    })?;
    let case = format!("{name}, {sketch}, m = {size}");
    Ok(Estimate::mean(&distances)?.within(0.0..=rate(size), "Kolmogorov distance to the law", case))
}
