//! What tr H and tr H² tell before any sketch is drawn. The products of a few rows estimate both.
//!
//! - The spectrum of H + λI may be so flat that a sketch would only spread it. By Marchenko and Pastur's law, a sketch of m rows
//!   leaves the preconditioned spectrum a relative variance of about d/m.
//! - d_H may be so large that no affordable sketch can pass Algorithm 1's test.

use crate::algebra::dot;
use crate::policy::POLICY;
use crate::problems::linear::{Curvature, Data};

const ROWS: usize = POLICY.sketch.flat_rows;

/// Of this process's rows.
pub(super) struct Spectrum {
    dim: f64,
    lambda: f64,
    /// tr H and tr H².
    trace: f64,
    square: f64,
}

impl Spectrum {
    /// `None` without any curvature.
    pub(super) fn of(data: &Data, curvature: &Curvature) -> Option<Self> {
        let (total, mean, mut passed) = (curvature.extent.total, &curvature.mean, 0.5);
        // Rows in proportion to their curvature, at even distances.
        let mut rows = Vec::new();
        for (&row, weight) in curvature.rows.iter().zip(&curvature.weights) {
            passed += weight / total * ROWS as f64;
            rows.resize((passed as usize).min(ROWS), row);
        }
        (rows.len() == ROWS).then_some(())?;
        let gram = data.design().products_of::<f64>(&rows, mean);
        let offsets = gram.offsets(data.source, &rows, mean);
        let product = |i: usize, j: usize| total * (gram.products.row(i)[j] - offsets[i] - offsets[j]);

        let trace = (0..ROWS).map(|i| product(i, i)).sum::<f64>() / ROWS as f64;
        let pairs: f64 = (0..ROWS).flat_map(|i| (0..i).map(move |j| product(i, j).powi(2))).sum();
        // In tr H² each row also meets itself.
        let own = dot(&curvature.weights, &curvature.weights) * (trace / total).powi(2);
        let square = pairs / (ROWS * (ROWS - 1) / 2) as f64 + own;
        (trace >= 0.0).then_some(Self { dim: data.dim() as f64, lambda: data.lambda(), trace, square })
    }

    /// The mean eigenvalue of H + λI, if it is flatter than a sketch of `size` rows would leave it.
    pub(super) fn flat_level(&self, size: usize) -> Option<f64> {
        let (mean, policy) = (self.trace / self.dim, POLICY.sketch);
        let variance = (self.square / self.dim - mean * mean) / (mean + self.lambda).powi(2);
        let most = policy.flat_variance.min(self.dim / size as f64 + policy.flat_noise);
        (variance <= most).then_some(mean + self.lambda)
    }

    /// The least d_H that has these two traces, by the inequality of Cauchy and Schwarz.
    pub(super) fn least_dimension(&self) -> f64 {
        let least = self.trace / (self.square / self.trace + self.lambda);
        if least > 0.0 { least.min(self.dim) } else { 0.0 }
    }
}
