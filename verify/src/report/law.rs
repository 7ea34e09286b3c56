//! Histograms of the eigenvalues of one sketch, over the law's density.

use std::path::Path;

use pastur_kernel::{Seed, Spectrum};

use super::plot::{self, BLUE, Curve, ORANGE, Panel};
use crate::Result;
use crate::claims::{sampled_eigenvalues, spectra};
use crate::sketches::GAUSSIAN;

const SIZE: usize = 2000;
const BINS: usize = 50;

pub(super) fn figure(out: &Path, seed: Seed) -> Result<String> {
    let mut panels = Vec::new();
    for ((name, spectrum), end) in spectra(SIZE).into_iter().zip([6.2, 4.0, 23.0]) {
        let (law, width) = (Spectrum::new(&spectrum)?.law(SIZE)?, end / BINS as f64);
        let eigenvalues = sampled_eigenvalues(&spectrum, GAUSSIAN, SIZE, seed)?;
        let bar = |bin: usize| {
            let (left, right) = (bin as f64 * width, (bin + 1) as f64 * width);
            let count = eigenvalues.iter().filter(|value| (left.max(1e-9)..right).contains(value)).count();
            let density = count as f64 / SIZE as f64 / width;
            [left, right].map(|x| (x, [0.0, density, density]))
        };
        let density = (1..=400).map(|k| f64::from(k) * end / 400.0).map(|x| Ok((x, [law.density(x)?; 3])));
        let curves = vec![
            Curve { label: "eigenvalues", colour: BLUE, points: (0..BINS).flat_map(bar).collect() },
            Curve { label: "the law", colour: ORANGE, points: density.collect::<Result<_>>()? },
        ];
        panels.push(Panel {
            title: name.into(),
            axes: ["eigenvalue", "density"],
            is_logarithmic: false,
            curves,
        });
    }
    plot::draw(&out.join("law.svg"), &panels, 3)?;
    Ok(format!(
        "One Gaussian sketch with m = {SIZE}. The clusters' atom at zero is not drawn.\n\n![](law.svg)\n"
    ))
}
