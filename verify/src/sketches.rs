//! The three sketches, and the faulty ones of the controls.

use faer::Mat;
use pastur_kernel::rand_core::Rng;
use pastur_kernel::{DefaultGenerator, Estimator, Gaussian, Scalar, Seed, Sketch};
use pastur_parallel::SketchKind;

use crate::Result;

pub(crate) const KINDS: [SketchKind; 3] = [SketchKind::Gaussian, SketchKind::Rademacher, SketchKind::Sparse];

/// A sketch whose entries have `variance`/m.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaled {
    pub(crate) kind: SketchKind,
    pub(crate) variance: f64,
}

pub(crate) const SKETCHES: [Scaled; 3] = [
    Scaled { kind: KINDS[0], variance: 1.0 },
    Scaled { kind: KINDS[1], variance: 1.0 },
    Scaled { kind: KINDS[2], variance: 1.0 },
];
pub(crate) const GAUSSIAN: Scaled = SKETCHES[0];

pub(crate) const fn wrong_variance(variance: f64) -> Scaled {
    Scaled { kind: SketchKind::Gaussian, variance }
}

impl Sketch for Scaled {
    fn fill_row<T: Scalar, R: Rng>(&self, generator: &mut R, size: usize, row: &mut [T]) {
        self.kind.fill_row(generator, size, row);
        row.iter_mut().for_each(|entry| *entry *= T::from_f64(self.variance.sqrt()));
    }
}

impl Scaled {
    /// The matrix S that the kernel draws from this seed.
    pub(crate) fn matrix(self, size: usize, dim: usize, seed: Seed) -> Result<Mat<f64>> {
        let (estimator, mut transposed) = (Estimator::new(1.0, self)?, Mat::<f64>::zeros(dim, size));
        (0..size).for_each(|row| estimator.sketch_row(seed, size, row, transposed.col_as_slice_mut(row)));
        Ok(transposed.transpose().to_owned())
    }
}

impl std::fmt::Display for Scaled {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}", self.kind)
    }
}

pub(crate) fn normals(count: usize, seed: Seed) -> Vec<f64> {
    let mut values = vec![0.0; count];
    Gaussian.fill_row(&mut seed.generator::<DefaultGenerator>(), 1, &mut values);
    values
}
