//! The Hessian of a linear model at one point.
//!
//! With b eliminated it is H = AᵀA for A = D^½(X − 1μᵀ), where μ is the mean of the rows under D. The
//! centring is implicit, so sparse data stay sparse.

use rayon::prelude::*;

use super::certificate::Sums;
use crate::Design;
use crate::algebra::{axpy, dot};
use crate::design::{Source, chunk_length};
use crate::shards::Group;

#[derive(Clone)]
pub(crate) struct Curvature {
    /// The rows of this process with D > 0. Under the hinge they are often few.
    pub(super) rows: Vec<u32>,
    /// D for each of `rows`.
    pub(super) weights: Vec<f64>,
    /// μ; empty without an intercept.
    pub(super) mean: Vec<f64>,
    /// ΣD over all processes.
    pub(super) total: f64,
    /// At least tr H.
    pub(super) trace: f64,
    /// The rows with D > 0 on all processes.
    pub(super) active: usize,
}

impl Curvature {
    pub(super) fn new(rows: &[u32], terms: &[[f64; 4]], mean: Vec<f64>, sums: &Sums) -> Self {
        let (mut kept, mut weights, mut count) = (vec![0; rows.len()], vec![0.0; rows.len()], 0);
        for (&row, term) in rows.iter().zip(terms) {
            (kept[count], weights[count]) = (row, term[3]);
            count += usize::from(term[3] > 0.0);
        }
        kept.truncate(count);
        weights.truncate(count);
        Self {
            rows: kept,
            weights,
            mean,
            total: sums.curvature,
            trace: sums.trace,
            active: sums.active as usize,
        }
    }

    /// Hv, and (x − μ)·v for each of `rows`, from one pass.
    pub(super) fn multiply(&self, source: Source, group: Group, vector: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let offset = dot(&self.mean, vector);
        let each = |k: usize, product: f64| (product - offset, [self.weights[k] * (product - offset)]);
        let (scores, [mut product]) = source.sweep(&self.rows, vector, each);
        // This sum is zero but for rounding, which it takes back out where μ is large.
        axpy(&mut product, -dot(&self.weights, &scores), &self.mean);
        group.sum(&mut [&mut product]);
        (product, scores)
    }

    /// Overwrites `out`, whose rows are `stride` apart, with the rows of A from `first` on.
    pub(super) fn copy_rows(&self, design: &Design, first: usize, out: &mut [f64], stride: usize) {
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
    pub(super) fn diagonal(&self, design: &Design, group: Group) -> Vec<f64> {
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
            *entry = (*entry - self.total * mean * mean).max(f64::EPSILON * *entry);
        }
        diagonal
    }
}
