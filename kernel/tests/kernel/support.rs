use std::cell::Cell;

use pastur_kernel::solve::{Layout, Solver};
use pastur_kernel::{Band, Cholesky, Estimator, Gaussian, Hessian, Scalar, Seed, Sketch, Symmetric};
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

pub fn rounded<T: Scalar>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&value| T::from_f64(value)).collect()
}

pub fn widened<T: Scalar>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.to_f64()).collect()
}

/// Σ hₖ·vₖvₖᵀ/d for random vₖ, row after row.
pub fn rotated(spectrum: &[f64], seed: u64) -> Vec<f64> {
    let dim = spectrum.len();
    let vectors = normals(dim * dim, seed);
    let entry = |i: usize, j: usize| {
        vectors.chunks(dim).zip(spectrum).map(|(v, h)| h * (v[i] * v[j])).sum::<f64>() / dim as f64
    };
    (0..dim * dim).map(|k| entry(k / dim, k % dim)).collect()
}

/// A dense matrix in the plainest loops, which counts its products.
pub struct Counted<T> {
    pub entries: Vec<T>,
    pub calls: Cell<usize>,
}

impl<T: Scalar> Counted<T> {
    pub fn new(entries: &[f64]) -> Self {
        Self { entries: rounded(entries), calls: Cell::new(0) }
    }

    /// G(x) − G* of the linear system, in `f64`.
    pub fn gap(&self, lambda: f64, right: &[T], x: &[T]) -> f64 {
        let (rows, x): (Vec<Vec<f64>>, _) =
            (self.entries.chunks(self.dim()).map(widened).collect(), widened(x));
        let residual: Vec<f64> =
            (0..x.len()).map(|i| dot(&rows[i], &x) + lambda * x[i] - right[i].to_f64()).collect();
        0.5 * dot(&residual, &solve(&rows, lambda, &residual))
    }
}

impl<T: Scalar> Hessian<T> for Counted<T> {
    fn dim(&self) -> usize {
        self.entries.len().isqrt()
    }

    fn apply(&self, vectors: &[T], products: &mut [T]) {
        for (vector, product) in vectors.chunks(self.dim()).zip(products.chunks_mut(self.dim())) {
            self.calls.update(|calls| calls + 1);
            for (out, row) in product.iter_mut().zip(self.entries.chunks(self.dim())) {
                *out = row.iter().zip(vector).fold(T::ZERO, |sum, (&h, &v)| sum + h * v);
            }
        }
    }
}

/// Lent memory may hold anything, at any alignment.
pub fn solver<T: Scalar>(dim: usize, size: usize) -> Solver<'static, T> {
    let layout = Layout::new(dim, size);
    Solver::lend(layout, &mut vec![0xff; layout.bytes() + 1].leak()[1..]).unwrap()
}

/// BᵀB for a random upper triangular B of this bandwidth, whose rows fall in size by `decay` in all.
pub fn banded(dim: usize, bandwidth: usize, decay: f64, seed: u64) -> Vec<f64> {
    let draws = normals(dim * dim, seed);
    let root = |k: usize, j: usize| {
        f64::from(k <= j && j <= k + bandwidth)
            * draws[k * dim + j]
            * decay.powf(-0.5 * k as f64 / dim as f64)
    };
    (0..dim * dim).map(|at| (0..dim).map(|k| root(k, at / dim) * root(k, at % dim)).sum()).collect()
}

pub fn packed<T: Scalar>(entries: &[T], band: Band) -> Symmetric<&'static mut [T]> {
    Symmetric::from_fn(garbage(band.entries()), band, |i, j| entries[i * band.dim() + j]).unwrap()
}

/// Memory to lend.
pub fn garbage<T: Scalar>(length: usize) -> &'static mut [T] {
    vec![T::from_f64(f64::NAN); length].leak()
}

pub fn factored<T: Scalar>(entries: &[T], band: Band, lambda: f64) -> Cholesky<&'static mut [T]> {
    Cholesky::new(garbage(band.factor_scalars()), &packed(entries, band), lambda).unwrap()
}
