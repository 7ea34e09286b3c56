//! `--standardize`.

use pastur_parallel::Group;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::data::Matrix;

/// Column j becomes (x − `centres[j]`) / `scales[j]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scaling {
    pub(crate) centres: Vec<f64>,
    pub(crate) scales: Vec<f64>,
}

impl Scaling {
    /// Gives each `numeric` column a weighted variance of 1, and with `centre` a mean of 0. Sparse data
    /// are not centred, which would fill them.
    pub(crate) fn learn(
        matrix: &Matrix,
        weights: Option<&[f64]>,
        numeric: &[bool],
        centre: bool,
        group: Group,
    ) -> Result<Self, Error> {
        let means = matrix.means(weights, group, |_, value| value)?;
        // Dense rows store everything, but another shard's may be sparse.
        let is_full = group.is_alone() && !matrix.is_sparse();
        let stored =
            if is_full { vec![1.0; matrix.columns] } else { matrix.means(weights, group, |_, _| 1.0)? };
        let squares = matrix.means(weights, group, |column, value| (value - means[column]).powi(2))?;
        let scale = |column: usize| {
            let unstored = if stored[column] > 1.0 - 1e-9 { 0.0 } else { 1.0 - stored[column] };
            let deviation = (squares[column] + unstored * means[column].powi(2)).sqrt();
            // A column that is constant to rounding is not blown up into noise.
            if numeric[column] && deviation > (1e-12 * means[column].abs()).max(1e-150) {
                deviation
            } else {
                1.0
            }
        };
        let centres =
            means.iter().zip(numeric).map(|(&mean, &numeric)| if centre && numeric { mean } else { 0.0 });
        Ok(Self { centres: centres.collect(), scales: (0..matrix.columns).map(scale).collect() })
    }

    /// Whether it is that of `--standardize`, and not only the centres of columns far from zero.
    pub(crate) fn standardizes(&self) -> bool {
        self.scales.iter().any(|&scale| scale != 1.0) || self.centres.iter().all(|centre| centre.abs() <= 1e3)
    }

    pub(crate) fn is_sound(&self, features: usize) -> bool {
        [self.centres.len(), self.scales.len()] == [features; 2]
            && self.scales.iter().all(|&scale| scale > 0.0)
    }

    /// Gives weights and intercepts the same scores on columns that are not scaled.
    pub(crate) fn undo(&self, weights: &mut [Vec<f64>], intercepts: &mut [f64]) {
        for (weights, intercept) in weights.iter_mut().zip(intercepts) {
            for ((weight, scale), centre) in weights.iter_mut().zip(&self.scales).zip(&self.centres) {
                *weight /= scale;
                *intercept -= *weight * centre;
            }
        }
    }

    pub(crate) fn apply(&self, matrix: &mut Matrix) -> Result<(), Error> {
        // A model from an array may meet LIBSVM text, whose unwritten zeros must be centred too.
        let centred = self.centres.iter().filter(|&&centre| centre != 0.0).count();
        let mut stored = 0;
        if centred > 0 && matrix.is_sparse() {
            matrix.for_each_entry(|_, column, _| stored += usize::from(self.centres[column] != 0.0))?;
        }
        if matrix.is_sparse() && stored < centred * matrix.rows {
            matrix.widen()?;
        }
        let Self { centres, scales } = self.clone();
        matrix.change(move |block| block.map(|column, value| (value - centres[column]) / scales[column]))
    }
}
