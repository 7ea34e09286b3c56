//! Hessians with a known spectrum, and their theory from the plain formulas, without the kernel's solvers.

use faer::Mat;
use pastur_kernel::{Dense, Estimator, Scalar, Seed, Sketch, Workspace};

use crate::Result;
use crate::dense::{entries, orthonormal, times};

pub(crate) fn power_law(dim: usize, exponent: f64) -> Vec<f64> {
    (1..=dim).map(|k| (k as f64).powf(-exponent)).collect()
}

pub(crate) fn cast<T: Scalar>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&value| T::from_f64(value)).collect()
}

pub(crate) fn widened<T: Scalar>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.to_f64()).collect()
}

/// tr H(H + λI)⁻¹.
pub(crate) fn effective_dimension(spectrum: &[f64], lambda: f64) -> f64 {
    spectrum.iter().map(|h| h / (h + lambda)).sum()
}

/// The positive number at which `is_beyond` turns true.
pub(crate) fn bisect(is_beyond: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (1e-30_f64, 1e30_f64);
    for _ in 0..70 {
        let middle = (low * high).sqrt();
        *(if is_beyond(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

pub(crate) fn lambda_for(spectrum: &[f64], dimension: f64) -> f64 {
    bisect(|lambda| effective_dimension(spectrum, lambda) < dimension)
}

/// The s with Ψ(s) = z < 0.
pub(crate) fn stieltjes(spectrum: &[f64], size: usize, z: f64) -> f64 {
    bisect(|s| spectrum.iter().map(|h| h / (1.0 + s * h)).sum::<f64>() / size as f64 - 1.0 / s > z)
}

/// H = Q·diag(h)·Qᵀ for a uniformly random Q.
pub(crate) struct Population {
    pub(crate) spectrum: Vec<f64>,
    basis: Mat<f64>,
    pub(crate) entries: Vec<f64>,
}

impl Population {
    pub(crate) fn new(spectrum: Vec<f64>, seed: Seed) -> Result<Self> {
        let basis = orthonormal(spectrum.len(), spectrum.len(), seed.child(u64::MAX))?;
        let population = Self { spectrum, basis, entries: Vec::new() };
        Ok(Self { entries: entries(&population.function(|h| h)), ..population })
    }

    pub(crate) fn dim(&self) -> usize {
        self.spectrum.len()
    }

    pub(crate) fn hessian(&self) -> Result<Dense<'_, f64>> {
        Ok(Dense::new(&self.entries, self.dim())?)
    }

    /// f(H).
    pub(crate) fn function(&self, f: impl Fn(f64) -> f64) -> Mat<f64> {
        let values: Vec<f64> = self.spectrum.iter().map(|&h| f(h)).collect();
        Mat::from_fn(self.dim(), self.dim(), |i, j| self.basis[(i, j)] * values[j]) * self.basis.transpose()
    }

    /// f(H)·v, for a v that is given in the basis of eigenvectors.
    pub(crate) fn apply(&self, f: impl Fn(f64) -> f64, coordinates: &[f64]) -> Vec<f64> {
        times(
            self.basis.as_ref(),
            &coordinates.iter().zip(&self.spectrum).map(|(v, &h)| f(h) * v).collect::<Vec<_>>(),
        )
    }
}

/// The mean of the kernel's Ŵ over these seeds, as a matrix.
pub(crate) fn average(
    estimator: &Estimator<impl Sketch>,
    hessian: &Dense<f64>,
    dim: usize,
    size: usize,
    seeds: &[Seed],
) -> Result<Mat<f64>> {
    let (mut mean, mut workspace) = (Mat::zeros(dim, dim), Workspace::new());
    let (mut axis, mut column) = (vec![0.0; dim], vec![0.0; dim]);
    for &seed in seeds {
        let mut sketched = estimator.sketch(&mut workspace, hessian, size, seed)?;
        for j in 0..dim {
            axis[j] = 1.0 / seeds.len() as f64;
            sketched.apply(&axis, &mut column)?;
            axis[j] = 0.0;
            mean.col_as_slice_mut(j).iter_mut().zip(&column).for_each(|(mean, entry)| *mean += entry);
        }
    }
    Ok(mean)
}
