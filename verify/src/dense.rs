//! Direct dense computations, for the expected side of a check.

use faer::linalg::solvers::Solve;
use faer::{ColRef, Mat, MatRef, Side};
use pastur_kernel::Seed;

use crate::Result;
use crate::sketches::normals;

pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// x + a·y.
pub(crate) fn moved(x: &[f64], a: f64, y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x + a * y).collect()
}

/// vᵀAv.
pub(crate) fn form(matrix: &Mat<f64>, vector: &[f64]) -> f64 {
    dot(vector, &times(matrix.as_ref(), vector))
}

pub(crate) fn trace(matrix: &Mat<f64>) -> f64 {
    (0..matrix.nrows()).map(|i| matrix[(i, i)]).sum()
}

pub(crate) fn unit(mut vector: Vec<f64>) -> Vec<f64> {
    let norm = dot(&vector, &vector).sqrt();
    vector.iter_mut().for_each(|entry| *entry /= norm);
    vector
}

pub(crate) fn times(matrix: MatRef<f64>, vector: &[f64]) -> Vec<f64> {
    let product = matrix * ColRef::from_slice(vector);
    (0..product.nrows()).map(|i| product[i]).collect()
}

/// Row after row.
pub(crate) fn entries(matrix: &Mat<f64>) -> Vec<f64> {
    (0..matrix.nrows()).flat_map(|i| (0..matrix.ncols()).map(move |j| matrix[(i, j)])).collect()
}

pub(crate) fn shifted(matrix: &Mat<f64>, shift: f64) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] + if i == j { shift } else { 0.0 })
}

/// A⁻¹B for a positive definite A.
pub(crate) fn solve(matrix: &Mat<f64>, right: &Mat<f64>) -> Result<Mat<f64>> {
    Ok(matrix.llt(Side::Lower)?.solve(right))
}

pub(crate) fn solve_vector(matrix: &Mat<f64>, right: &[f64]) -> Result<Vec<f64>> {
    Ok(entries(&solve(matrix, &Mat::from_fn(right.len(), 1, |i, _| right[i]))?))
}

/// Rising.
pub(crate) fn eigenvalues(matrix: &Mat<f64>) -> Result<Vec<f64>> {
    Ok(matrix.self_adjoint_eigenvalues(Side::Lower).map_err(|error| format!("{error:?}"))?)
}

/// The eigenvalues of G^½·W·G^½, where G = H + λI. Rising.
pub(crate) fn relative_eigenvalues(regularized: &Mat<f64>, estimate: &Mat<f64>) -> Result<Vec<f64>> {
    let root = regularized.llt(Side::Lower)?.L().to_owned();
    eigenvalues(&(root.transpose() * estimate * &root))
}

/// η = ‖G^½·W·G^½ − I‖.
pub(crate) fn accuracy(regularized: &Mat<f64>, estimate: &Mat<f64>) -> Result<f64> {
    Ok(relative_eigenvalues(regularized, estimate)?
        .iter()
        .fold(0.0, |most, value| (value - 1.0).abs().max(most)))
}

/// The condition number of W as a preconditioner of G.
pub(crate) fn condition(regularized: &Mat<f64>, estimate: &Mat<f64>) -> Result<f64> {
    let values = relative_eigenvalues(regularized, estimate)?;
    Ok(values[values.len() - 1] / values[0].max(0.0))
}

pub(crate) fn inverse(matrix: &Mat<f64>) -> Result<Mat<f64>> {
    solve(matrix, &Mat::identity(matrix.nrows(), matrix.nrows()))
}

/// Uniformly random orthonormal columns: A·L⁻ᵀ for a Gaussian A with LLᵀ = AᵀA. The second pass mends
/// the rounding of the first.
pub(crate) fn orthonormal(rows: usize, columns: usize, seed: Seed) -> Result<Mat<f64>> {
    let values = normals(rows * columns, seed);
    let mut transposed = Mat::from_fn(columns, rows, |i, j| values[j * columns + i]);
    for _ in 0..2 {
        (&transposed * transposed.transpose())
            .llt(Side::Lower)?
            .L()
            .solve_lower_triangular_in_place(transposed.as_mut());
    }
    Ok(transposed.transpose().to_owned())
}
