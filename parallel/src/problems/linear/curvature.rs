//! The Hessian of one score of a linear model, in the form that sketches and factors are made from.
//!
//! With b eliminated it is H = AᵀA for A = D^½(X − 1μᵀ), where μ is the mean of the rows under D. The
//! centring is implicit, so sparse data stay sparse.

use rayon::prelude::*;

use super::Data;
use crate::algebra::axpy;
use crate::design::chunk_length;
use crate::{Design, Group};

#[derive(Clone)]
pub(crate) struct Curvature {
    /// The rows of this process with D > 0. Under the hinge they are often few.
    pub(crate) rows: Vec<u32>,
    /// D for each of `rows`.
    pub(crate) weights: Vec<f64>,
    /// μ; empty without an intercept.
    pub(crate) mean: Vec<f64>,
    pub(crate) extent: Extent,
}

/// The size of a Hessian, over all processes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    /// ΣD.
    pub(crate) total: f64,
    /// At least tr H.
    pub(crate) trace: f64,
    /// The rows with D > 0.
    pub(crate) active: usize,
}

impl Curvature {
    /// From D for each of `rows`, zeros included.
    pub(super) fn new(rows: &[u32], all: impl Iterator<Item = f64>, mean: Vec<f64>, extent: Extent) -> Self {
        let (mut kept, mut weights, mut count) = (vec![0; rows.len()], vec![0.0; rows.len()], 0);
        for (&row, weight) in rows.iter().zip(all) {
            (kept[count], weights[count]) = (row, weight);
            count += usize::from(weight > 0.0);
        }
        kept.truncate(count);
        weights.truncate(count);
        Self { rows: kept, weights, mean, extent }
    }

    /// From D for each row of the sample. Takes two rounds.
    pub(crate) fn of_weights(data: &Data, group: Group, all: &[f64]) -> Self {
        let (rows, norms) = (&data.sample.rows, &data.design().squared_norms);
        let [trace] =
            group.total([rows.iter().zip(all).map(|(&row, weight)| weight * norms[row as usize]).sum()]);
        let mut curvature =
            Self::new(rows, all.iter().copied(), Vec::new(), Extent { total: 0.0, trace, active: 0 });
        curvature.recount(data, group);
        curvature
    }

    /// Counts the rows anew, and finds μ if the model needs one that is not known yet. Takes one round.
    pub(crate) fn recount(&mut self, data: &Data, group: Group) {
        let mut totals = [self.rows.len() as f64, self.weights.iter().sum()];
        let is_wanted = data.model.intercept && self.mean.is_empty();
        let mut moment = if is_wanted {
            data.source.combine(&self.rows, &[&self.weights]).swap_remove(0)
        } else {
            Vec::new()
        };
        group.sum(&mut [&mut totals, &mut moment]);
        (self.extent.active, self.extent.total) = (totals[0] as usize, totals[1]);
        self.mean.extend(moment.iter().map(|sum| sum / totals[1].max(f64::MIN_POSITIVE)));
    }

    /// Overwrites `out`, whose rows are `stride` apart, with the rows of A from `first` on.
    pub(crate) fn copy_rows(&self, design: &Design, first: usize, out: &mut [f64], stride: usize) {
        for ((out, &row), weight) in
            out.chunks_mut(stride).zip(&self.rows[first..]).zip(&self.weights[first..])
        {
            design.copy_row(row as usize, out);
            axpy(out, -1.0, &self.mean);
            let root = weight.sqrt();
            out.iter_mut().for_each(|entry| *entry *= root);
        }
    }

    /// The diagonal of H.
    pub(crate) fn diagonal(&self, design: &Design, group: Group) -> Vec<f64> {
        let dim = design.columns();
        let length = chunk_length(self.rows.len(), design.stored(), dim);
        let of_chunk = |(rows, weights): (&[u32], &[f64])| {
            let (mut sums, mut entries) = (vec![0.0; dim], Vec::new());
            for (&row, weight) in rows.iter().zip(weights) {
                if let Some(sparse) = design.as_sparse() {
                    sparse.compressed().visit(row, &*sums, |column, x| sums[column] += weight * x * x);
                } else {
                    entries.resize(dim, 0.0);
                    design.copy_row(row as usize, &mut entries);
                    sums.iter_mut().zip(&entries).for_each(|(sum, x)| *sum += weight * x * x);
                }
            }
            sums
        };
        let parts: Vec<_> =
            self.rows.par_chunks(length).zip(self.weights.par_chunks(length)).map(of_chunk).collect();
        let mut diagonal = vec![0.0; dim];
        parts.iter().for_each(|part| axpy(&mut diagonal, 1.0, part));
        group.sum(&mut [&mut diagonal]);
        for (entry, mean) in diagonal.iter_mut().zip(&self.mean) {
            *entry = (*entry - self.extent.total * mean * mean).max(f64::EPSILON * *entry);
        }
        diagonal
    }
}
