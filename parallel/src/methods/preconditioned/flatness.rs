//! Whether the spectrum of H + λI is so flat that a sketch would only spread it.
//!
//! By Marchenko and Pastur's law, a sketch of m rows leaves the preconditioned spectrum a relative variance of about
//! d/m. That of H + λI itself follows from tr H and tr H², which the products of a few rows estimate.

use pastur_kernel::linalg::View;

use crate::algebra::{Symmetric, dot, padded};
use crate::policy::POLICY;
use crate::problems::linear::{Curvature, Data};

const ROWS: usize = POLICY.sketch.flat_rows;

/// The mean eigenvalue of H + λI, if it is flatter than a sketch of `size` rows would leave it.
pub(super) fn flat_level(data: &Data, curvature: &Curvature, size: usize) -> Option<f64> {
    let (dim, total, mut passed) = (data.dim(), curvature.extent.total, 0.5);
    // Rows in proportion to their curvature, at even distances.
    let mut rows = Vec::new();
    for (&row, weight) in curvature.rows.iter().zip(&curvature.weights) {
        passed += weight / total * ROWS as f64;
        rows.resize((passed as usize).min(ROWS), row);
    }
    (rows.len() == ROWS).then_some(())?;
    let few = Curvature { rows, weights: vec![total; ROWS], mean: curvature.mean.clone(), ..*curvature };
    let (mut block, mut products) = (vec![0.0; ROWS * padded(dim)], Symmetric::zeros(ROWS));
    few.copy_rows(data.design(), 0, &mut block, padded(dim));
    products.add_gram(View::with_stride(&block, ROWS, dim, padded(dim)), 1.0);

    let trace = products.diagonal().sum::<f64>() / ROWS as f64;
    let pairs: f64 = (0..ROWS).map(|i| dot(&products.row(i)[..i], products.row(i))).sum();
    // In tr H² each row also meets itself.
    let own = dot(&curvature.weights, &curvature.weights) * (trace / total).powi(2);
    let (mean, square) = (trace / dim as f64, (pairs / (ROWS * (ROWS - 1) / 2) as f64 + own) / dim as f64);
    let variance = (square - mean * mean) / (mean + data.lambda()).powi(2);
    let most = POLICY.sketch.flat_variance.min(dim as f64 / size as f64 + POLICY.sketch.flat_noise);
    (variance <= most).then_some(mean + data.lambda())
}
