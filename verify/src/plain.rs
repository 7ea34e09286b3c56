//! The estimators from their formulas, with dense matrices: the expected side of each identity.

use faer::Mat;
use pastur_kernel::Seed;

use crate::Result;
use crate::dense::{eigenvalues, shifted, solve, trace};
use crate::population::bisect;
use crate::sketches::Scaled;

/// ŝ(−t) of a sketch with these eigenvalues.
pub(crate) fn transform(eigenvalues: &[f64], t: f64) -> f64 {
    eigenvalues.iter().map(|value| 1.0 / (value.max(0.0) + t)).sum::<f64>() / eigenvalues.len() as f64
}

/// Algorithm 2's λ̂, if there is one.
pub(crate) fn root(eigenvalues: &[f64], lambda: f64) -> Option<f64> {
    Some(bisect(|t| transform(eigenvalues, t) < 1.0 / lambda)).filter(|&root| root > 1e-20)
}

/// m(1 − λ̂/λ).
pub(crate) fn dimension(eigenvalues: &[f64], lambda: f64) -> f64 {
    eigenvalues.len() as f64 * (1.0 - root(eigenvalues, lambda).unwrap_or(0.0) / lambda)
}

/// The same, with λ̂ from the secant of 1/ŝ(−t) through 5λ/12 and λ, as a Nyström sketch finds it.
pub(crate) fn secant_dimension(eigenvalues: &[f64], lambda: f64) -> f64 {
    let [near, far] = [5.0 / 12.0, 1.0].map(|share| 1.0 / transform(eigenvalues, share * lambda));
    eigenvalues.len() as f64 * (7.0 / 12.0 * (far - lambda) / (far - near)).min(1.0)
}

/// The λ from which on Algorithm 1's test passes.
pub(crate) fn threshold(eigenvalues: &[f64]) -> f64 {
    bisect(|lambda| transform(eigenvalues, 5.0 * lambda / 12.0) > 1.0 / lambda)
}

/// Algorithm 1 from m₀ = 10, on the sketches that the kernel draws from this seed.
pub(crate) fn size(hessian: &Mat<f64>, lambda: f64, sketch: Scaled, seed: Seed) -> Result<usize> {
    let mut size = 10;
    while size < hessian.nrows()
        && threshold(&Plain::new(hessian, sketch, size, seed.child(size as u64))?.eigenvalues) > lambda
    {
        size *= 2;
    }
    Ok(size)
}

/// S, SH and SHSᵀ.
pub(crate) struct Plain {
    pub(crate) sketch: Mat<f64>,
    pub(crate) products: Mat<f64>,
    small: Mat<f64>,
    pub(crate) eigenvalues: Vec<f64>,
}

impl Plain {
    /// For the S that the kernel draws from this seed.
    pub(crate) fn new(hessian: &Mat<f64>, sketch: Scaled, size: usize, seed: Seed) -> Result<Self> {
        let sketch = sketch.matrix(size, hessian.nrows(), seed)?;
        let products = &sketch * hessian;
        let small = &products * sketch.transpose();
        Ok(Self { eigenvalues: eigenvalues(&small)?, sketch, products, small })
    }

    /// λ̂, or 5λ/12 without a root.
    pub(crate) fn shift(&self, lambda: f64) -> f64 {
        root(&self.eigenvalues, lambda).unwrap_or(5.0 * lambda / 12.0)
    }

    /// Sᵀ(SHSᵀ + tI)⁻¹S.
    pub(crate) fn estimate(&self, shift: f64) -> Result<Mat<f64>> {
        Ok(self.sketch.transpose() * solve(&shifted(&self.small, shift), &self.sketch)?)
    }

    /// Ĥ = HSᵀ(SHSᵀ)⁻¹SH, from the first rows of S.
    pub(crate) fn nystrom(&self, rows: usize) -> Result<Mat<f64>> {
        let products = self.products.subrows(0, rows).to_owned();
        Ok(products.transpose() * solve(&self.small.submatrix(0, 0, rows, rows).to_owned(), &products)?)
    }

    /// Ĥ from all rows; and λ, raised to what the last row added to its trace.
    pub(crate) fn nystrom_and_shift(&self, lambda: f64) -> Result<(Mat<f64>, f64)> {
        let (whole, before) = (self.nystrom(self.small.nrows())?, self.nystrom(self.small.nrows() - 1)?);
        let shift = lambda.max(trace(&whole) - trace(&before));
        Ok((whole, shift))
    }
}
