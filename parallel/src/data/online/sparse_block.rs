//! A part of sparse rows for several lists, whose weights lie side by side.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::part::{Part, stride};
use super::share::Share;
use super::sums::{Movable, Sums};
use crate::algebra::lanes::{Lanes, prefetch};
use crate::data::sparse::{Entry, fetch_row};
use crate::data::sparse_block::{HELD, add_row, arch, row_dots};
use crate::data::traits::parts;
use crate::policy::POLICY;

pub(super) struct SparseBlock<'a, E> {
    share: Share<'a, E>,
    stride: usize,
    block: Sums<f32>,
}

impl<'a, E> SparseBlock<'a, E> {
    pub(super) fn new(share: Share<'a, E>, lists: usize) -> Self {
        Self { block: Sums::zeroed(share.columns.len() * stride(lists)), share, stride: stride(lists) }
    }
}

impl<E: Entry> Part for SparseBlock<'_, E> {
    fn columns(&self) -> usize {
        self.share.columns.len()
    }

    fn advance(&mut self, added: &[u32], multiples: &[f64], next: &[u32], products: &mut [f64]) {
        // A part without columns keeps its products at zero.
        if self.columns() > 0 {
            arch().dispatch(Advance { part: self, added, multiples, next, products });
        }
    }

    fn rounding(&self) -> f64 {
        POLICY.ascent.sparse_error
    }

    fn sums(&mut self) -> &mut dyn Movable {
        &mut self.block
    }

    fn write(&self, lists: &mut [&mut [f64]]) {
        let height = POLICY.blocks.rows;
        for (block, first) in self.block.chunks(height * self.stride).zip((0..).step_by(height)) {
            for (k, list) in lists.iter_mut().enumerate() {
                let weights = block[k..].iter().step_by(self.stride);
                list[first..].iter_mut().zip(weights).for_each(|(out, &weight)| *out = weight.into());
            }
        }
    }
}

struct Advance<'p, 'a, E> {
    part: &'p mut SparseBlock<'a, E>,
    added: &'p [u32],
    multiples: &'p [f64],
    next: &'p [u32],
    products: &'p mut [f64],
}

impl<E: Entry> WithSimd for Advance<'_, '_, E> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { part: SparseBlock { share, stride, block }, added, multiples, next, products } = self;
        let (lanes, block) = (f32::count::<S>(), cast_slice_mut::<f32, S::f32s>(block));
        let (registers, first, share) = (*stride / lanes, share.columns.start, share.of_rows());
        let entries = |row: &u32| {
            let (indices, values) = share(row);
            indices.iter().zip(values).map(move |(&column, &x)| (column as usize - first, x.into() as f32))
        };
        // The next rows lie far apart, so they are asked for while the last ones are added.
        let mut coming = next.iter().map(share);
        for (row, multiples) in added.iter().zip(multiples.chunks(*stride)) {
            coming.next().into_iter().for_each(fetch_row);
            for (at, count) in parts(registers, HELD) {
                let mut held = [S::f32s::zeroed(); HELD];
                for (out, own) in held[..count].iter_mut().zip(multiples[at * lanes..].chunks(lanes)) {
                    cast_slice_mut::<_, f32>(std::slice::from_mut(out))
                        .iter_mut()
                        .zip(&own[..lanes])
                        .for_each(|(out, &own)| *out = own as f32);
                }
                add_row::<f32, S>(simd, entries(row), (held, count), &mut block[at..], registers);
            }
        }
        for (place, (row, products)) in next.iter().zip(products.chunks_mut(*stride)).enumerate() {
            coming.next().into_iter().for_each(fetch_row);
            for (column, _) in next.get(place + 1).into_iter().flat_map(entries) {
                prefetch(block.as_ptr().wrapping_add(column * registers), registers);
            }
            for (at, count) in parts(registers, HELD) {
                let sums = row_dots::<f32, S>(simd, entries(row), count, &block[at..], registers);
                let sums = cast_slice::<_, f32>(&sums[..count]);
                products[at * lanes..].iter_mut().zip(sums).for_each(|(out, &sum)| *out = sum.into());
            }
        }
    }
}
