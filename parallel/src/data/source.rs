//! The passes over a design or over its quantized copy, which look the same from outside.

use std::ops::Range;

use pastur_kernel::Scalar;

use super::chunk::Visit;
use super::pass::{Pass, Swept, Tile};
use super::sparse::with_rows;
use super::sweep::{RowShape, sweep};
use super::traits::{Next, Rows};
use super::{Design, Purpose, Quantized, by_lists};
use crate::algebra::slices;
use crate::policy::POLICY;
use crate::work::Work;

/// The design itself, or its quantized copy.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Exact(&'a Design<'a>),
    Quantized(&'a Design<'a>, &'a Quantized),
}

impl<'a> Source<'a> {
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
                if let Some(sparse) = design.as_sparse().filter(|_| by_lists::suits(design, pass)) {
                    return with_rows!(sparse, matrix => by_lists::sweep(matrix, design.columns(), pass, kept, &each));
                }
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
                let (dim, mut decoded) = (design.columns(), pass.zeros(design.columns()));
                for (sums, outs) in sums.iter().zip(&mut decoded) {
                    sums.chunks(dim)
                        .zip(outs.chunks_mut(dim))
                        .for_each(|(sum, out)| quantized.decode(sum, out));
                }
                Swept { sums: decoded, totals }
            }
        }
    }

    /// For each vector, its products with `rows`.
    pub(crate) fn dots(self, rows: &[u32], vectors: &[&[f64]]) -> Vec<Vec<f64>> {
        if let Some((transposed, columns)) = self.transposed(rows, vectors.len()) {
            let of_rows = |all: Vec<f64>| rows.iter().map(|&row| all[row as usize]).collect();
            return Source::Exact(&transposed).combine(&columns, vectors).into_iter().map(of_rows).collect();
        }
        let mut products = vec![vec![0.0; rows.len()]; vectors.len()];
        let kept = products.iter_mut().map(Vec::as_mut_slice).collect();
        self.sweep(Pass::of_products(rows, vectors), kept, |tile| tile.kept.copy_from_slice(tile.products));
        products
    }

    /// For each list of weights, Σᵢ `weights[i]` · row `rows[i]`.
    pub(crate) fn combine(self, rows: &[u32], weights: &[&[f64]]) -> Vec<Vec<f64>> {
        if let Some((transposed, columns)) = self.transposed(rows, weights.len()) {
            let mut lists = vec![vec![0.0; transposed.columns()]; weights.len()];
            for (all, own) in lists.iter_mut().zip(weights) {
                rows.iter().zip(*own).for_each(|(&row, weight)| all[row as usize] += weight);
            }
            return Source::Exact(&transposed).dots(&columns, &slices(&lists));
        }
        let each = |tile: Tile| {
            for (out, weights) in tile.weights.chunks_mut(tile.rows.len()).zip(weights) {
                out.copy_from_slice(&weights[tile.places.clone()]);
            }
        };
        self.sweep::<f64>(Pass { sums: weights.len(), ..Pass::of_products(rows, &[]) }, Vec::new(), each).sums
    }

    /// Xᵀ with all its rows, where X lies by columns, and so many lists over these `rows` go faster without turning it.
    fn transposed(self, rows: &[u32], lists: usize) -> Option<(Design<'a>, Vec<u32>)> {
        let (Self::Exact(design), policy) = (self, POLICY.blocks) else { return None };
        let suits = design.columns() >= policy.unturned_columns
            && lists < policy.least_pass_block
            && rows.len() * policy.unturned_share >= design.rows();
        Some((suits.then(|| design.transposed())??, Vec::from_iter(0..design.columns() as u32)))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halves_of_a_pass_over_unturned_columns_are_those_of_rows() {
        let ([count, dim], entry) = ([9, 300], |i: usize, j: usize| ((i * 7 + j * j) % 11) as f64);
        let by_rows = Vec::from_iter((0..count * dim).map(|k| entry(k / dim, k % dim)));
        let turned = Vec::from_iter((0..count * dim).map(|k| entry(k % count, k / count) as f32));
        let [plain, design] = [Design::dense(&by_rows[..], dim), Design::by_columns_f32(turned, dim)];
        let (plain, design, rows) = (plain.unwrap(), design.unwrap(), [0, 2, 2, 5, 7, 8]);
        let (plain, source) = (Source::Exact(&plain), Source::Exact(&design));
        assert!(source.transposed(&rows, 2).is_some());
        let [vectors, weights] =
            [dim, rows.len()].map(|length| [&by_rows[..length], &by_rows[5..][..length]]);
        assert_eq!(source.dots(&rows, &vectors), plain.dots(&rows, &vectors));
        assert_eq!(source.combine(&rows, &weights), plain.combine(&rows, &weights));
    }
}
