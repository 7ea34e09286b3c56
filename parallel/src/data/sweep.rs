//! The fused, threaded pass over the data.
//!
//! Gradients and Hessian products all have the form Σᵢ f(xᵢ·v₁, xᵢ·v₂, …)·xᵢ. A sweep takes the products
//! of a few rows with a block of vectors, applies f, and adds those rows while they are still in the
//! cache, so X is read once for the whole block.

use std::ops::Range;

use pastur_kernel::Scalar;
use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use super::traits::{Next, RowsVisitor};
use super::{dense_block, sparse_block};
use crate::algebra::lanes::Lanes;
use crate::algebra::{axpy, padded};
use crate::error::within;
use crate::memory::Pages;
use crate::policy::POLICY;

// A pass that is no block's has at most two sums.
const _: () = assert!(POLICY.blocks.least_pass_block <= 3);

/// The lists in [`Tile::scratch`].
const SCRATCH: usize = 7;
/// Arithmetic on subnormal numbers is far slower, so what would come near them in `f32` is zero.
pub(super) const NEGLIGIBLE: f64 = 1e-33;

/// What a pass reads, and how much it makes.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub(crate) rows: &'a [u32],
    pub(crate) vectors: &'a [&'a [f64]],
    /// The weighted sums of rows to form.
    pub(crate) sums: usize,
    /// The plain numbers to sum.
    pub(crate) totals: usize,
}

/// A few rows of a pass. Each slice but `totals` is some lists, back to back, with an entry a row.
pub(crate) struct Tile<'a> {
    /// Where `rows` stand in the pass's.
    pub(crate) places: Range<usize>,
    pub(crate) rows: &'a [u32],
    /// A list for each vector. It may be overwritten.
    pub(crate) products: &'a mut [f64],
    /// To be filled: a list for each sum.
    pub(crate) weights: &'a mut [f64],
    /// To be filled: a list for each that the caller keeps.
    pub(crate) kept: &'a mut [f64],
    /// To be added to.
    pub(crate) totals: &'a mut [f64],
    pub(crate) scratch: [&'a mut [f64]; SCRATCH],
}

/// What a pass made, from this process's rows.
pub(crate) struct Swept<T = f64> {
    pub(crate) sums: Vec<Vec<T>>,
    pub(crate) totals: Vec<f64>,
}

impl Swept {
    /// All of it, for one sum over shards.
    pub(crate) fn parts(&mut self) -> Vec<&mut [f64]> {
        self.sums.iter_mut().chain([&mut self.totals]).map(Vec::as_mut_slice).collect()
    }
}

/// The rows in each chunk of a job that takes `work` operations in all and `overhead` more per chunk.
/// It does not depend on the number of threads, and so no sum does.
pub(super) fn chunk_length(rows: usize, work: usize, overhead: usize) -> usize {
    let policy = POLICY.blocks;
    // The first cut saves half the time, so it bears more overhead.
    let least = 1 + usize::from(work >= policy.chunk_work * overhead + policy.task);
    let worthwhile = (work / (policy.chunk_work * overhead + policy.task)).clamp(least, policy.chunks);
    rows.div_ceil(1 << worthwhile.ilog2()).max(1)
}

/// The rows of a matrix store about `row_length` of their `dim` entries.
pub(super) struct RowShape {
    pub(super) row_length: usize,
    pub(super) dim: usize,
    pub(super) is_sparse: bool,
}

/// Shows listed rows a block at a time, as [`Design::visit`](super::Design::visit) does.
pub(super) type Visit<'a, T> = &'a (dyn Fn(&[u32], RowsVisitor<T>) + Sync);

impl RowShape {
    pub(super) fn dense(dim: usize) -> Self {
        Self { row_length: dim, dim, is_sparse: false }
    }

    /// How the loops want a block of `count` vectors.
    fn layout<T: Lanes>(&self, count: usize) -> Layout {
        let (width, stride) = (sparse_block::width::<T>(count), padded(self.dim));
        match self.is_sparse {
            true => Layout { vector_stride: 1, entry_stride: width, length: width * self.dim },
            false => Layout { vector_stride: stride, entry_stride: 1, length: count * stride },
        }
    }

    /// The rows to take at a time with a block, and the length of their panel.
    fn panel<T>(&self) -> (usize, usize) {
        let height = dense_block::height(self.dim * size_of::<T>());
        if self.is_sparse { (POLICY.blocks.sparse_panel, 0) } else { (height, height * padded(self.dim)) }
    }

    /// The rows in each chunk of a pass over `count`, whose block has this `width`.
    pub(super) fn chunk_length(&self, count: usize, width: usize, sums: usize, totals: usize) -> usize {
        let (work, overhead) = (count * (self.row_length + 8), sums * self.dim + totals);
        if width < POLICY.blocks.least_pass_block {
            return chunk_length(count, work, overhead);
        }
        // The chunks' own sums stay small beside the data.
        let worthwhile = work / (POLICY.blocks.block_chunk_work * overhead + 1);
        let most_chunks = 1 << worthwhile.clamp(2, POLICY.blocks.block_chunks).ilog2();
        chunk_length(count, work * width / 2, overhead).max(count.div_ceil(most_chunks))
    }
}

/// `vectors` are the pass's, as the matrix takes them.
pub(super) fn sweep<T: Lanes, K: Scalar>(
    visit: Visit<T>,
    shape: RowShape,
    pass: Pass,
    vectors: &[&[T]],
    kept: Vec<&mut [K]>,
    each: &(dyn Fn(Tile) + Sync),
) -> Swept<T> {
    let (count, width) = (pass.rows.len(), vectors.len().max(pass.sums));
    let (dim, length) = (shape.dim, shape.chunk_length(count, width, pass.sums, pass.totals));
    let is_zero = |vector: &[T]| vector.iter().all(|&entry| entry == T::ZERO);
    let block = (width >= POLICY.blocks.least_pass_block).then(|| {
        let vectors = if vectors.iter().all(|own| is_zero(own)) { &[] } else { vectors };
        pack(shape.layout::<T>(vectors.len()), vectors)
    });
    let layout = if block.is_some() {
        shape.layout::<T>(pass.sums)
    } else if shape.is_sparse {
        Layout { vector_stride: 1, entry_stride: pass.sums, length: pass.sums * dim }
    } else {
        Layout { vector_stride: dim, entry_stride: 1, length: pass.sums * dim }
    };

    // Dense rows are fetched while their products are taken, which then cost nothing.
    let vectors =
        &Vec::from_iter(vectors.iter().map(|&own| if shape.is_sparse && is_zero(own) { &[] } else { own }));

    let mut shares: Vec<Vec<&mut [K]>> = (0..count.div_ceil(length)).map(|_| Vec::new()).collect();
    for list in kept {
        shares.iter_mut().zip(list.chunks_mut(length)).for_each(|(share, part)| share.push(part));
    }
    let sweep_chunk = |(index, kept): (usize, Vec<&mut [K]>)| {
        let places = index * length..count.min((index + 1) * length);
        let (sums, totals) = (Pages::zeroed(layout.length), vec![0.0; pass.totals]);
        let mut chunk = Chunk { pass, places, kept, each, sums, totals };
        match &block {
            Some(block) => chunk.by_blocks(visit, block, shape.panel::<T>()),
            None => chunk.by_vectors(visit, vectors, shape.row_length),
        }
        (chunk.sums, chunk.totals)
    };
    let parts: Vec<_> = shares.into_par_iter().enumerate().map(sweep_chunk).collect();

    let mut totals = vec![0.0; pass.totals];
    parts.iter().for_each(|part| axpy(&mut totals, 1.0, &part.1));
    drop(block);
    let parts: Vec<&[T]> = parts.iter().map(|part| &part.0[..]).collect();
    Swept { sums: total(&parts, layout, pass.sums, dim), totals }
}

/// Entry j of vector k of a block is at k·`vector_stride` + j·`entry_stride`. The rest are zeros.
#[derive(Clone, Copy)]
struct Layout {
    vector_stride: usize,
    entry_stride: usize,
    length: usize,
}

fn pack<T: Scalar>(layout: Layout, vectors: &[&[T]]) -> Pages<T> {
    let (mut block, height) = (Pages::zeroed(layout.length), POLICY.blocks.rows);
    if layout.vector_stride > 1 || vectors.is_empty() {
        block
            .chunks_mut(layout.vector_stride)
            .zip(vectors)
            .for_each(|(out, own)| out[..own.len()].copy_from_slice(own));
        return block;
    }
    // A run of entries stays in the cache until all vectors have filled it.
    let runs = block.par_chunks_mut(height * layout.entry_stride).enumerate();
    runs.with_min_len(POLICY.blocks.task / (height * layout.entry_stride) + 1).for_each(|(index, run)| {
        for (k, vector) in vectors.iter().enumerate() {
            let entries = run[k..].iter_mut().step_by(layout.entry_stride);
            entries.zip(&vector[index * height..]).for_each(|(out, &entry)| *out = entry);
        }
    });
    block
}

/// The sum of each of so many vectors over the parts, in their order and in `f64`.
fn total<T: Scalar>(parts: &[&[T]], layout: Layout, count: usize, dim: usize) -> Vec<Vec<T>> {
    let (mut totals, width) = (Vec::from_iter((0..count).map(|_| vec![T::ZERO; dim])), POLICY.blocks.columns);
    let mut runs = Vec::from_iter((0..dim.div_ceil(width)).map(|_| Vec::with_capacity(count)));
    for total in &mut totals {
        runs.iter_mut().zip(total.chunks_mut(width)).for_each(|(run, own)| run.push(own));
    }
    let least = POLICY.blocks.vectors.div_ceil(count.max(1));
    runs.into_par_iter().enumerate().with_min_len(least).for_each(|(index, run)| {
        for (k, total) in run.into_iter().enumerate() {
            let mut sum = vec![0.0; total.len()];
            for part in parts {
                let entries = part[k * layout.vector_stride + index * width * layout.entry_stride..].iter();
                let add = |(sum, value): (&mut f64, &T)| *sum += value.to_f64();
                match layout.entry_stride {
                    1 => sum.iter_mut().zip(entries).for_each(add),
                    stride => sum.iter_mut().zip(entries.step_by(stride)).for_each(add),
                }
            }
            total.iter_mut().zip(sum).for_each(|(total, sum)| *total = T::from_f64(sum));
        }
    });
    totals
}

/// The rows that one thread takes at a time.
struct Chunk<'a, T, K> {
    pass: Pass<'a>,
    places: Range<usize>,
    kept: Vec<&'a mut [K]>,
    each: &'a (dyn Fn(Tile) + Sync),
    sums: Pages<T>,
    totals: Vec<f64>,
}

impl<T: Scalar, K: Scalar> Chunk<'_, T, K> {
    const NEGLIGIBLE: f64 = if T::EPSILON > f64::EPSILON { NEGLIGIBLE } else { 0.0 };

    /// Room for a tile of this height, which starts with its products.
    fn room(&self, height: usize) -> Vec<f64> {
        vec![0.0; height * (self.pass.vectors.len() + self.pass.sums + self.kept.len() + SCRATCH)]
    }

    /// Shows the caller `height` rows, which start at `first` in this chunk, and returns their weights.
    fn show<'r>(&mut self, first: usize, height: usize, mut room: &'r mut [f64]) -> &'r [f64] {
        let start = self.places.start + first;
        let rows = &self.pass.rows[start..start + height];
        let mut take = |lists: usize| room.split_off_mut(..lists * height).unwrap_or_default();
        let [products, weights, kept] =
            [self.pass.vectors.len(), self.pass.sums, self.kept.len()].map(&mut take);
        let (places, scratch, totals) = (start..start + height, [1; SCRATCH].map(take), &mut self.totals);
        (self.each)(Tile { places, rows, products, weights, kept, totals, scratch });
        for (list, values) in self.kept.iter_mut().zip(kept.chunks(height)) {
            list[first..].iter_mut().zip(values).for_each(|(out, &value)| *out = K::from_f64(value));
        }
        weights
    }

    /// Rows of negligible weight are not added. An empty vector is zero.
    fn by_vectors(&mut self, visit: Visit<T>, vectors: &[&[T]], row_length: usize) {
        let height = (POLICY.blocks.tile_entries / (row_length + 1))
            .clamp(1, POLICY.blocks.pass_rows)
            .next_multiple_of(4);
        let (all, mut room) = (&self.pass.rows[self.places.clone()], self.room(height));
        let (mut listed, mut weighed) = ([0; POLICY.blocks.pass_rows], [[0.0; POLICY.blocks.pass_rows]; 2]);
        let is_one_loop = vectors.is_empty() || self.pass.sums == 0;
        visit(all, &mut |places, matrix, all| {
            for (rows, first) in all.chunks(height).zip((0..).step_by(height)) {
                let after = |skipped: usize| all.get(first + height + skipped..).unwrap_or_default();
                let next = |half: usize| match is_one_loop {
                    true => Next::All(after(0)),
                    false => Next::Half(after(half * height / 2)),
                };
                for (vector, products) in vectors.iter().zip(room.chunks_mut(rows.len())) {
                    match vector {
                        [] => products.fill(0.0),
                        _ => matrix.dots(rows, vector, products, next(0)),
                    }
                }
                let weights = self.show(places.start + first, rows.len(), &mut room);
                let (first, second) = weights.split_at(rows.len().min(weights.len()));
                let (mut own, mut lists) = (rows, [first, second]);
                if weights.iter().fold(false, |any, &weight| any | within(weight, Self::NEGLIGIBLE)) {
                    let mut count = 0;
                    for (place, (&row, &weight)) in rows.iter().zip(first).enumerate() {
                        let both = [weight, second.get(place).copied().unwrap_or(0.0)];
                        let [a, b] = both.map(|own| if within(own, Self::NEGLIGIBLE) { 0.0 } else { own });
                        (listed[count], weighed[0][count], weighed[1][count]) = (row, a, b);
                        count += usize::from(a != 0.0 || b != 0.0);
                    }
                    (own, lists) = (&listed[..count], weighed.each_ref().map(|list| &list[..count]));
                }
                match self.pass.sums {
                    0 => {}
                    1 => matrix.add(own, lists[0], &mut self.sums, next(1)),
                    _ => matrix.add_both(own, lists, &mut self.sums, next(1)),
                }
            }
        });
    }

    /// An empty block is zero.
    fn by_blocks(&mut self, visit: Visit<T>, block: &[T], (height, length): (usize, usize)) {
        let Pass { vectors, sums, .. } = self.pass;
        let is_zero = block.is_empty();
        let (all, mut room) = (&self.pass.rows[self.places.clone()], self.room(height));
        let (mut panel, mut narrowed) = (Pages::zeroed(length), vec![T::ZERO; sums * height]);
        visit(all, &mut |places, matrix, all| {
            for (rows, first) in all.chunks(height).zip((0..).step_by(height)) {
                let next = &all[first + rows.len()..all.len().min(first + 2 * height)];
                let (sooner, later) = next.split_at(if is_zero {
                    0
                } else {
                    next.len() * vectors.len() / (vectors.len() + sums)
                });
                matrix.load(rows, &mut panel);
                let products = &mut room[..vectors.len() * rows.len()];
                match is_zero {
                    true => products.fill(0.0),
                    false => matrix.block_dots(rows, &panel, block, products, sooner),
                }
                let weights = self.show(places.start + first, rows.len(), &mut room);
                vectorised(
                    #[inline(always)]
                    || {
                        for (out, &weight) in narrowed.iter_mut().zip(weights) {
                            *out = T::from_f64(if within(weight, Self::NEGLIGIBLE) { 0.0 } else { weight });
                        }
                    },
                );
                if sums > 0 {
                    let weights = &narrowed[..weights.len()];
                    matrix.block_add(rows, &panel, weights, &mut self.sums, later);
                }
            }
        });
    }
}
