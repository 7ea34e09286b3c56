//! Random Fourier features (Rahimi and Recht, 2007) for the kernel exp(−γ‖x − x′‖²).
//!
//! Feature k is √(2/N)·cos(wₖ·x + φₖ), with wₖ ~ N(0, 2γI) and φₖ uniform. A model stores only the seed,
//! so the draws below are part of the model format. They use no crate's sampler, which might change.

use std::f64::consts::TAU;
use std::ops::Range;

use pastur_parallel::kernel::Seed;
use pastur_parallel::kernel::linalg::{Product, View, axpy};
use pastur_parallel::memory::{self, Pages};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::data::{Entries, Matrix};

/// The child of the seed that the features are drawn from. The solver, which has the same seed, leaves it alone.
const FEATURES_STREAM: u64 = u64::MAX;

/// Rows in one product.
const BLOCK: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fourier {
    pub(crate) gamma: f64,
    pub(crate) components: usize,
    pub(crate) seed: u64,
}

/// The draws for some of the input's columns.
pub(crate) struct FourierMap {
    /// One row of N for each column.
    frequencies: Vec<f64>,
    phases: Vec<f64>,
}

/// In (0, 1].
fn uniform(seed: Seed) -> f64 {
    ((seed.value() >> 11) + 1) as f64 / (1_u64 << 53) as f64
}

impl Fourier {
    /// Fails unless this many rows of frequencies or features fit in memory.
    pub(crate) fn ensure(rows: usize, components: usize) -> Result<(), Error> {
        Ok(memory::ensure("this number of --components", 8.0 * rows as f64 * components as f64)?)
    }

    /// The map for a matrix whose columns are these columns of the input.
    pub(crate) fn draw(&self, columns: &[u32]) -> Result<FourierMap, Error> {
        Self::ensure(columns.len() + 1, self.components)?;
        let root = Seed::new(self.seed).child(FEATURES_STREAM);
        let mut frequencies = vec![0.0; columns.len() * self.components];
        frequencies.par_chunks_mut(self.components).zip(columns).for_each(|(row, &column)| {
            let seed = root.child(u64::from(column) + 1);
            for (pair, k) in row.chunks_mut(2).zip((0..).step_by(2)) {
                let radius = libm::sqrt(-4.0 * self.gamma * libm::log(uniform(seed.child(k))));
                let (sine, cosine) = libm::sincos(TAU * uniform(seed.child(k + 1)));
                pair.iter_mut().zip([cosine, sine]).for_each(|(out, unit)| *out = radius * unit);
            }
        });
        let phases = (0..self.components as u64).map(|k| TAU * uniform(root.child(0).child(k))).collect();
        Ok(FourierMap { frequencies, phases })
    }
}

impl FourierMap {
    pub(crate) fn apply(&self, matrix: &Matrix, rows: Range<usize>) -> Result<Matrix<'static>, Error> {
        let (dim, count) = (matrix.columns, self.phases.len());
        Fourier::ensure(rows.len(), count)?;
        let is_scattered = 8 * matrix.stored() < matrix.rows * dim;
        let scale = libm::sqrt(2.0 / count as f64);
        let mut features = Pages::zeroed(rows.len() * count);
        features.par_chunks_mut(BLOCK * count).enumerate().for_each(|(index, out)| {
            let (first, height) = (rows.start + index * BLOCK, out.len() / count);
            out.chunks_mut(count).for_each(|row| row.copy_from_slice(&self.phases));
            if is_scattered {
                for (out, row) in out.chunks_mut(count).zip(first..) {
                    matrix.for_each_in(row, |column, value| {
                        axpy(out, value, &self.frequencies[column * count..])
                    });
                }
            } else {
                let mut block = vec![0.0; height * dim];
                for (out, row) in block.chunks_mut(dim).zip(first..) {
                    matrix.for_each_in(row, |column, value| out[column] = value);
                }
                Product::new(View::new(&block, height, dim), View::new(&self.frequencies, dim, count))
                    .add_to(out, count);
            }
            out.iter_mut().for_each(|angle| *angle = scale * libm::cos(*angle));
        });
        Ok(Matrix { entries: Entries::Mapped(features), rows: rows.len(), columns: count })
    }
}
