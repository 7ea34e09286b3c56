use pastur_kernel::{Estimator, Gaussian, Seed, Sketch};
use proptest::test_runner::{Config, RngSeed};

pub fn seeded() -> Config {
    Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "found {found:e}, expected {expected:e}");
}

#[track_caller]
pub fn assert_all_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let difference: Vec<f64> = found.iter().zip(expected).map(|(a, b)| a - b).collect();
    let error = (dot(&difference, &difference) / dot(expected, expected)).sqrt();
    assert!(found.len() == expected.len() && error <= tolerance, "relative error {error:e}");
}

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

pub fn normals(count: usize, seed: u64) -> Vec<f64> {
    let mut values = vec![0.0; count];
    Estimator::new(1.0, Gaussian).unwrap().sketch_row(Seed::new(seed), 1, 0, &mut values);
    values
}

pub fn power_law(dim: usize, exponent: f64) -> Vec<f64> {
    (1..=dim).map(|k| (k as f64).powf(-exponent)).collect()
}

pub fn sketch_rows<S: Sketch>(
    estimator: &Estimator<S>,
    seed: Seed,
    size: usize,
    dim: usize,
) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![0.0; dim]; size];
    rows.iter_mut().enumerate().for_each(|(index, row)| estimator.sketch_row(seed, size, index, row));
    rows
}

/// (A + tI)⁻¹b by Gauss-Jordan elimination, which shares no code with the kernel.
pub fn solve(matrix: &[Vec<f64>], shift: f64, right: &[f64]) -> Vec<f64> {
    let mut rows: Vec<Vec<f64>> =
        matrix.iter().zip(right).map(|(row, &b)| [row, &[b][..]].concat()).collect();
    rows.iter_mut().enumerate().for_each(|(i, row)| row[i] += shift);
    for i in 0..rows.len() {
        let pivot: Vec<f64> = rows[i].iter().map(|entry| entry / rows[i][i]).collect();
        for row in &mut rows {
            let factor = row[i];
            row.iter_mut().zip(&pivot).for_each(|(entry, p)| *entry -= factor * p);
        }
        rows[i] = pivot;
    }
    rows.iter().map(|row| row[right.len()]).collect()
}
