//! The paper's Figure 1. H is diagonal, which a Gaussian sketch cannot tell from any other basis.

use std::path::Path;

use faer::Mat;
use pastur_kernel::{Diagonal, Estimator, Seed, Workspace};

use super::plot::{self, BLUE, Curve, GREY, ORANGE, Panel, quantiles};
use crate::Result;
use crate::check::trials;
use crate::dense::{shifted, solve};
use crate::population::effective_dimension;
use crate::sketches::{GAUSSIAN, normals};

const WORKERS: u64 = 500;

/// Ensemble (L), for λ = 1e-3.
fn left(dim: usize, seed: Seed) -> Vec<f64> {
    normals(dim, seed.child(u64::MAX))
        .iter()
        .zip(1..)
        .map(|(noise, k)| (0.9 + 0.01 * noise).powi(k))
        .collect()
}

/// Ensemble (R), for λ = 1e-5.
fn right(dim: usize) -> Vec<f64> {
    (1..=dim).map(|k| (k as f64 / dim as f64).powi(4)).collect()
}

pub(super) fn figure(out: &Path, is_full: bool, seed: Seed) -> Result<String> {
    let (left_dim, right_dim, count) = if is_full { (1000, 1000, 10) } else { (300, 100, 5) };
    let panels = [
        sizes(seed)?,
        proxies("(L)", &left(left_dim, seed), 1e-3, count, seed)?,
        proxies("(R)", &right(right_dim), 1e-5, count, seed)?,
    ];
    plot::draw(&out.join("figure-1.svg"), &panels, 3)?;
    let scaling = if is_full { "" } else { " That is scaled down from the paper's d = 1,000 and 10 trials." };
    Ok(format!(
        "Left: the m of Algorithm 1. Middle and right: the error ‖W̄ − W‖²_F/d² of the mean of {WORKERS} workers, with\n\
         d = {left_dim} and d = {right_dim}; median and 20–80% band of {count} trials.{scaling}\n\n![](figure-1.svg)\n"
    ))
}

fn sizes(seed: Seed) -> Result<Panel> {
    let (mut found, mut bracket) = (Vec::new(), Vec::new());
    for dim in [50, 100, 200, 400, 600, 800, 1000] {
        let (spectrum, estimator) = (left(dim, seed), Estimator::new(1e-3, GAUSSIAN)?);
        let choose = |seed| {
            Ok(estimator.choose_sketch_size(&mut Workspace::new(), &Diagonal::new(&spectrum)?, seed)?.size()
                as f64)
        };
        found.push((dim as f64, quantiles(trials(10, seed, choose)?)));
        bracket
            .push((dim as f64, [1.5, 1.5, 4.0].map(|factor| factor * effective_dimension(&spectrum, 1e-3))));
    }
    let curves = vec![
        Curve { label: "1.5 to 4 times d_H", colour: GREY, points: bracket },
        Curve { label: "Algorithm 1", colour: BLUE, points: found },
    ];
    Ok(Panel { title: "(L): sketch size".into(), axes: ["d", "m"], is_logarithmic: false, curves })
}

fn proxies(name: &str, spectrum: &[f64], lambda: f64, count: usize, seed: Seed) -> Result<Panel> {
    let (dim, dimension) = (spectrum.len(), effective_dimension(spectrum, lambda));
    let mut curves = [("debiased", BLUE), ("uncorrected", ORANGE)].map(|(label, colour)| Curve {
        label,
        colour,
        points: Vec::new(),
    });
    for size in [1.5, 2.0, 2.5, 3.0, 4.0].map(|ratio: f64| (ratio * dimension).ceil() as usize) {
        let errors = trials(count, seed, |seed| {
            let (estimator, mut workspace) = (Estimator::new(lambda, GAUSSIAN)?, Workspace::new());
            let inverse = Mat::from_fn(dim, dim, |i, j| f64::from(i == j) / (spectrum[i] + lambda));
            let mut errors = [-&inverse, -inverse];
            for seed in (0..WORKERS).map(|worker| seed.child(worker)) {
                let debiased =
                    estimator.sketch(&mut workspace, &Diagonal::new(spectrum)?, size, seed)?.shift().value();
                let s = GAUSSIAN.matrix(size, dim, seed)?;
                let small = Mat::from_fn(size, dim, |i, k| s[(i, k)] * spectrum[k]) * s.transpose();
                for (error, shift) in errors.iter_mut().zip([debiased, lambda]) {
                    *error += s.transpose() * solve(&shifted(&small, shift), &s)? / WORKERS as f64;
                }
            }
            Ok(errors.map(|error| error.squared_norm_l2() / (dim * dim) as f64))
        })?;
        for (index, curve) in curves.iter_mut().enumerate() {
            curve.points.push((size as f64, quantiles(errors.iter().map(|pair| pair[index]).collect())));
        }
    }
    let title = format!("{name}: d = {dim}, d_H = {dimension:.0}");
    Ok(Panel { title, axes: ["m", "squared error per entry"], is_logarithmic: true, curves: curves.into() })
}
