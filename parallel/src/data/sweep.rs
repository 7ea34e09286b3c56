//! The fused, threaded pass over the data.
//!
//! Gradients and Hessian products all have the form Σᵢ f(xᵢ·v₁, xᵢ·v₂, …)·xᵢ. A sweep takes the products
//! of a few rows with a block of vectors, applies f, and adds those rows while they are still in the
//! cache, so X is read once for the whole block.

use pastur_kernel::Scalar;
use rayon::prelude::*;

use super::chunk::{Chunk, Visit, shares};
use super::pass::{Pass, Swept, Tile};
use super::{dense_block, sparse_block};
use crate::algebra::lanes::Lanes;
use crate::algebra::{axpy, padded};
use crate::memory::Pages;
use crate::policy::POLICY;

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

    let sweep_chunk = |(index, kept): (usize, Vec<&mut [K]>)| {
        let mut chunk = Chunk::new(pass, [index, length], kept, each, layout.length);
        match &block {
            Some(block) => chunk.by_blocks(visit, block, shape.panel::<T>()),
            None => chunk.by_vectors(visit, vectors, shape.row_length),
        }
        (chunk.sums, chunk.totals)
    };
    let parts: Vec<_> = shares(kept, count, length).into_par_iter().enumerate().map(sweep_chunk).collect();

    let mut totals = vec![0.0; pass.totals];
    parts.iter().for_each(|part| axpy(&mut totals, 1.0, &part.1));
    drop(block);
    let parts: Vec<&[T]> = parts.iter().map(|part| &part.0[..]).collect();
    Swept { sums: total(&parts, layout, pass, dim), totals }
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

/// Each sum of a pass over the parts, in their order and in `f64`.
fn total<T: Scalar>(parts: &[&[T]], layout: Layout, pass: Pass, dim: usize) -> Vec<Vec<T>> {
    let (mut totals, count, width) = (pass.zeros(dim), pass.sums, POLICY.blocks.columns);
    let mut runs = Vec::from_iter((0..dim.div_ceil(width)).map(|_| Vec::with_capacity(count)));
    for total in totals.iter_mut().flat_map(|own| own.chunks_mut(dim)) {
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
