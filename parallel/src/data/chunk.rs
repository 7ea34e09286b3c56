//! One thread's part of a pass: a run of rows, which it shows the caller a tile at a time.

use std::ops::Range;

use pastur_kernel::Scalar;
use pastur_kernel::linalg::vectorised;

use super::pass::{Pass, SCRATCH, Tile};
use super::traits::{Next, RowsVisitor};
use crate::error::within;
use crate::memory::Pages;
use crate::policy::POLICY;

// A pass that is no block's has at most two sums.
const _: () = assert!(POLICY.blocks.least_pass_block <= 3);

/// Arithmetic on subnormal numbers is far slower, so what would come near them in `f32` is zero.
pub(super) const NEGLIGIBLE: f64 = 1e-33;

/// Shows listed rows a block at a time, as [`Design::visit`](super::Design::visit) does.
pub(super) type Visit<'a, T> = &'a (dyn Fn(&[u32], RowsVisitor<T>) + Sync);

pub(super) struct Chunk<'a, T, K> {
    pass: Pass<'a>,
    places: Range<usize>,
    kept: Vec<&'a mut [K]>,
    each: &'a (dyn Fn(Tile) + Sync),
    pub(super) sums: Pages<T>,
    pub(super) totals: Vec<f64>,
}

/// For each run of so many of `count` rows, its part of each list.
pub(super) fn shares<K>(lists: Vec<&mut [K]>, count: usize, length: usize) -> Vec<Vec<&mut [K]>> {
    let mut shares = Vec::from_iter((0..count.div_ceil(length)).map(|_| Vec::new()));
    for list in lists {
        shares.iter_mut().zip(list.chunks_mut(length)).for_each(|(share, part)| share.push(part));
    }
    shares
}

impl<'a, T: Scalar, K: Scalar> Chunk<'a, T, K> {
    const NEGLIGIBLE: f64 = if T::EPSILON > f64::EPSILON { NEGLIGIBLE } else { 0.0 };

    /// The one of this `index` among runs of `length` rows, with so many entries of `sums`.
    pub(super) fn new(
        pass: Pass<'a>,
        [index, length]: [usize; 2],
        kept: Vec<&'a mut [K]>,
        each: &'a (dyn Fn(Tile) + Sync),
        sums: usize,
    ) -> Self {
        let places = index * length..pass.rows.len().min((index + 1) * length);
        Self { pass, places, kept, each, sums: Pages::zeroed(sums), totals: vec![0.0; pass.totals] }
    }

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

    /// Reads no row. The first `lists` have the rows' products, and the first get their weights.
    pub(super) fn on_lists(&mut self, mut lists: Vec<&mut [f64]>) {
        let (count, most) = (self.places.len(), POLICY.blocks.pass_rows);
        let mut room = self.room(most);
        for (first, height) in (0..count).step_by(most).map(|first| (first, most.min(count - first))) {
            for (out, list) in room.chunks_mut(height).zip(&lists[..self.pass.vectors.len()]) {
                out.copy_from_slice(&list[first..][..height]);
            }
            for (list, weights) in lists.iter_mut().zip(self.show(first, height, &mut room).chunks(height)) {
                list[first..][..height].copy_from_slice(weights);
            }
        }
    }

    /// Rows of negligible weight are not added. An empty vector is zero.
    pub(super) fn by_vectors(&mut self, visit: Visit<T>, vectors: &[&[T]], row_length: usize) {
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
    pub(super) fn by_blocks(&mut self, visit: Visit<T>, block: &[T], (height, length): (usize, usize)) {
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
