//! The passes over a design or over its quantized copy, which look the same from outside.

use std::ops::Range;

use pastur_kernel::Scalar;

use super::sweep::{Pass, RowShape, Swept, Tile, Visit, sweep};
use super::traits::{Next, Rows};
use super::{Design, Purpose, Quantized};
use crate::work::Work;

/// The design itself, or its quantized copy.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Exact(&'a Design<'a>),
    Quantized(&'a Design<'a>, &'a Quantized),
}

impl Source<'_> {
    fn count(self, rows: &[u32]) {
        if let Self::Exact(_) = self { Work::Exact } else { Work::Quantized }.add(rows.len());
    }

    /// One pass. What `each` leaves in [`Tile::kept`] goes to `kept`, whose lists have an entry a row.
    pub(crate) fn sweep<K: Scalar>(
        self,
        pass: Pass,
        kept: Vec<&mut [K]>,
        each: impl Fn(Tile) + Sync,
    ) -> Swept {
        self.count(pass.rows);
        match self {
            Self::Exact(design) => {
                let shape = RowShape {
                    row_length: design.stored().div_ceil(design.rows().max(1)),
                    dim: design.columns(),
                    is_sparse: design.is_sparse(),
                };
                let visit: Visit<f64> =
                    &|rows, each| design.visit(rows, Purpose::Pass, &mut |at, own, rows| each(at, own, rows));
                sweep(visit, shape, pass, pass.vectors, kept, &each)
            }
            Self::Quantized(design, quantized) => {
                let encoded: Vec<_> = pass.vectors.iter().map(|vector| quantized.encode(vector)).collect();
                let vectors: Vec<&[f32]> = encoded.iter().map(|vector| &vector[..]).collect();

                let visit: Visit<f32> = &|rows, each| quantized.visit(design, rows, Purpose::Pass, each);
                let Swept { sums, totals } =
                    sweep(visit, RowShape::dense(design.columns()), pass, &vectors, kept, &each);
                let mut decoded: Vec<_> = sums.iter().map(|sum| vec![0.0; sum.len()]).collect();
                sums.iter().zip(&mut decoded).for_each(|(sum, out)| quantized.decode(sum, out));
                Swept { sums: decoded, totals }
            }
        }
    }

    /// For each vector, its products with `rows`.
    pub(crate) fn dots(self, rows: &[u32], vectors: &[&[f64]]) -> Vec<Vec<f64>> {
        let mut products = vec![vec![0.0; rows.len()]; vectors.len()];
        let kept = products.iter_mut().map(Vec::as_mut_slice).collect();
        self.sweep(Pass { rows, vectors, sums: 0, totals: 0 }, kept, |tile| {
            tile.kept.copy_from_slice(tile.products)
        });
        products
    }

    /// For each list of weights, Σᵢ `weights[i]` · row `rows[i]`.
    pub(crate) fn combine(self, rows: &[u32], weights: &[&[f64]]) -> Vec<Vec<f64>> {
        let each = |tile: Tile| {
            for (out, weights) in tile.weights.chunks_mut(tile.rows.len()).zip(weights) {
                out.copy_from_slice(&weights[tile.places.clone()]);
            }
        };
        self.sweep::<f64>(Pass { rows, vectors: &[], sums: weights.len(), totals: 0 }, Vec::new(), each).sums
    }

    /// For work that takes `rows` in no order: lends a large block of them at a time, with their places and their numbers in it.
    pub(crate) fn in_any_order(self, rows: &[u32], mut each: impl FnMut(Range<usize>, Held, &[u32])) {
        self.count(rows);
        match self {
            Self::Exact(design) => {
                design.visit(rows, Purpose::Shared, &mut |places, own, rows| {
                    each(places, Held::Exact(own), rows)
                });
            }
            Self::Quantized(design, copy) => {
                copy.visit(design, rows, Purpose::Shared, &mut |places, own, rows| {
                    each(places, Held::Quantized(copy, own), rows)
                });
            }
        }
    }
}

/// Rows of a source that are in memory.
#[derive(Clone, Copy)]
pub(crate) enum Held<'a> {
    Exact(&'a dyn Rows<f64>),
    Quantized(&'a Quantized, &'a dyn Rows<f32>),
}

impl Held<'_> {
    /// `out` += Σᵢ `weights[i]` · row `rows[i]`, on this thread. `scratch` is reused between calls.
    pub(crate) fn add(self, rows: &[u32], weights: &[f64], out: &mut [f64], scratch: &mut Vec<f32>) {
        match self {
            Self::Exact(matrix) => matrix.add(rows, weights, out, Next::NONE),
            Self::Quantized(quantized, matrix) => {
                scratch.clear();
                scratch.resize(out.len(), 0.0);
                matrix.add(rows, weights, scratch, Next::NONE);
                quantized.decode(scratch, out);
            }
        }
    }
}
