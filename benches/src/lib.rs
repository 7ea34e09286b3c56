//! Synthetic inputs that the benchmarks share.

use pastur_kernel::{DefaultGenerator, Gaussian, Seed, Sketch};
use pastur_parallel::{Design, Error};

/// Standard normal numbers.
pub fn normals(count: usize, seed: u64) -> Vec<f64> {
    let mut values = vec![0.0; count];
    Gaussian.fill_row(&mut Seed::new(seed).generator::<DefaultGenerator>(), 1, &mut values);
    values
}

/// Rows whose column k has standard deviation 1/k.
pub fn decaying_rows(rows: usize, dim: usize) -> Vec<f64> {
    normals(rows * dim, 1).iter().zip((1..=dim).cycle()).map(|(x, k)| x / k as f64).collect()
}

/// A full positive definite matrix: the Kac-Murdock-Szegő one, ρ^|i − j| with ρ = 0.999, over d.
pub fn dense_hessian(dim: usize) -> Vec<f64> {
    let powers: Vec<f64> = (0..dim).map(|k| 0.999_f64.powi(k as i32) / dim as f64).collect();
    (0..dim * dim).map(|k| powers[(k / dim).abs_diff(k % dim)]).collect()
}

/// The starts and indices of rows of up to `length` entries, in columns of Zipf's frequencies.
pub fn sparse_rows(rows: usize, dim: usize, length: u64) -> (Vec<usize>, Vec<u32>) {
    let (mut starts, mut indices) = (vec![0], Vec::new());
    for seed in (0..rows as u64).map(Seed::new) {
        let column = |k: u64| (dim as f64).powf(seed.child(k).value() as f64 / 2_f64.powi(64)) as u32 - 1;
        let mut row: Vec<u32> = (0..length).map(column).collect();
        row.sort_unstable();
        row.dedup();
        indices.extend(row);
        starts.push(indices.len());
    }
    (starts, indices)
}

/// Such rows, of about unit length.
///
/// # Errors
/// If `dim` is zero.
pub fn sparse_design(rows: usize, dim: usize, length: u64) -> Result<Design<'static>, Error> {
    let (starts, indices) = sparse_rows(rows, dim, length);
    let values = vec![1.0 / (length as f64).sqrt(); indices.len()];
    Design::sparse(starts, indices, values, dim)
}

/// Labels ±1 from a random θ, with noise.
///
/// # Errors
/// Never for a sound design.
pub fn labels(design: &Design) -> Result<Vec<f64>, Error> {
    let scores = design.multiply(&normals(design.columns(), 2))?;
    Ok(scores
        .iter()
        .zip(normals(design.rows(), 3))
        .map(|(score, noise)| (score + 0.5 * noise).signum())
        .collect())
}

/// The starts, indices and values of independent rows of about unit norm, with a normal entry in each of `length` equal ranges.
pub fn scattered_rows(rows: usize, dim: usize, length: usize, seed: u64) -> (Vec<usize>, Vec<u32>, Vec<f64>) {
    let range = dim / length;
    let column = |k: usize| k % length * range + Seed::new(seed).child(k as u64).value() as usize % range;
    let values = normals(rows * length, seed + 1).iter().map(|x| x / (length as f64).sqrt()).collect();
    ((0..=rows).map(|i| i * length).collect(), (0..rows * length).map(|k| column(k) as u32).collect(), values)
}
