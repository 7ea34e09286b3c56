//! The inner loops on dense rows, for a block of vectors: two matrix products with one narrow side.
//!
//! A general product would first repack the panel of rows, which with ten vectors costs as much as the
//! arithmetic. These read it as it lies, keep up to twelve sums in registers, and fetch the next panel from
//! memory between two of their steps.

use std::slice::ChunksMut;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::traits::parts;
use crate::algebra::lanes::{Lanes, prefetch};
use crate::policy::POLICY;

/// The rows of a panel.
pub(super) fn height(row_bytes: usize) -> usize {
    let policy = POLICY.blocks;
    (policy.panel_bytes / row_bytes).clamp(policy.least_panel, policy.most_panel).next_multiple_of(4)
}

/// Asks for some rows, a little at a time. All at once would stall the processor.
pub(super) struct Fetcher<'a, E> {
    entries: &'a [E],
    columns: usize,
    rows: &'a [u32],
    /// Of the first of `rows`.
    fetched: usize,
}

impl<'a, E> Fetcher<'a, E> {
    pub(super) fn new(entries: &'a [E], columns: usize, rows: &'a [u32]) -> Self {
        Self { entries, columns, rows, fetched: 0 }
    }

    /// The entries for each of this many calls.
    fn share(&self, calls: usize) -> usize {
        (self.rows.len() * self.columns).div_ceil(calls.max(1))
    }

    #[inline(always)]
    fn fetch(&mut self, mut count: usize) {
        while let ([row, rest @ ..], 1..) = (self.rows, count) {
            let taken = count.min(self.columns - self.fetched);
            prefetch(self.entries.as_ptr().wrapping_add(*row as usize * self.columns + self.fetched), taken);
            (count, self.fetched) = (count - taken, self.fetched + taken);
            if self.fetched == self.columns {
                (self.rows, self.fetched) = (rest, 0);
            }
        }
    }
}

/// The rows of `panel` and the vectors of `block` are `stride` apart, which is a whole number of registers.
pub(super) struct Dots<'a, T, E> {
    pub(super) panel: &'a [T],
    pub(super) height: usize,
    pub(super) stride: usize,
    pub(super) block: &'a [T],
    pub(super) out: &'a mut [f64],
    pub(super) fetcher: Fetcher<'a, E>,
}

impl<T: Lanes, E> WithSimd for Dots<'_, T, E> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let panel: &[T::Register<S>] = cast_slice(self.panel);
        let block: &[T::Register<S>] = cast_slice(self.block);
        let (stride, height) = (self.stride / T::count::<S>(), self.height);
        let groups = parts(block.len() / stride, 3);
        let share = self.fetcher.share(height.div_ceil(4) * groups.clone().count());
        for first in (0..height).step_by(4) {
            // A panel has a multiple of four rows, and the products of those past `height` are dropped.
            let (rows, count) = (&panel[first * stride..], 4.min(height - first));
            for (vector, vectors) in groups.clone() {
                self.fetcher.fetch(share);
                let (block, out) = (&block[vector * stride..], &mut self.out[vector * height + first..]);
                match vectors {
                    3 => dots_of::<T, S, 3>(simd, rows, block, stride, out.chunks_mut(height), count),
                    2 => dots_of::<T, S, 2>(simd, rows, block, stride, out.chunks_mut(height), count),
                    _ => dots_of::<T, S, 1>(simd, rows, block, stride, out.chunks_mut(height), count),
                }
            }
        }
    }
}

/// Four rows with `N` vectors. Each of `outs` gets the first `count` products of its vector.
#[inline(always)]
fn dots_of<T: Lanes, S: Simd, const N: usize>(
    simd: S,
    rows: &[T::Register<S>],
    block: &[T::Register<S>],
    stride: usize,
    outs: ChunksMut<f64>,
    count: usize,
) {
    let (rows, vectors) = (lines::<_, 4>(rows, stride), lines::<_, N>(block, stride));
    let mut sums = [[T::Register::<S>::zeroed(); 4]; N];
    for j in 0..stride {
        for i in 0..4 {
            for k in 0..N {
                sums[k][i] = T::mul_add(simd, rows[i][j], vectors[k][j], sums[k][i]);
            }
        }
    }
    for (out, sums) in outs.zip(&sums) {
        for (out, &sum) in out[..count].iter_mut().zip(sums) {
            *out = T::sum(simd, sum).to_f64();
        }
    }
}

/// The first `N` lines of `length`, each of which the compiler knows to have that length.
#[inline(always)]
fn lines<V, const N: usize>(values: &[V], length: usize) -> [&[V]; N] {
    let mut lines = [&values[..length]; N];
    for (k, line) in lines.iter_mut().enumerate() {
        *line = &values[k * length..][..length];
    }
    lines
}

/// As [`Dots`].
pub(super) struct Add<'a, T, E> {
    pub(super) panel: &'a [T],
    pub(super) height: usize,
    pub(super) stride: usize,
    pub(super) weights: &'a [T],
    pub(super) block: &'a mut [T],
    pub(super) fetcher: Fetcher<'a, E>,
}

impl<T: Lanes, E> WithSimd for Add<'_, T, E> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (stride, height) = (self.stride / T::count::<S>(), self.height);
        let (panel, block) = (cast_slice(self.panel), cast_slice_mut(self.block));
        let (strips, groups) = (parts(stride, 2), parts(block.len() / stride, 6));
        let share = self.fetcher.share(strips.clone().count() * groups.clone().count());
        for (column, registers) in strips {
            for (vector, vectors) in groups.clone() {
                self.fetcher.fetch(share);
                let (weights, out) =
                    (&self.weights[vector * height..], &mut block[vector * stride + column..]);
                macro_rules! shapes {
                    ($(($n:literal, $r:literal))*) => {
                        match (vectors, registers) {
                            $(($n, $r) => add_to::<T, S, $n, $r>(simd, panel, (height, stride), column, weights, out),)*
                            _ => unreachable!("a part is no longer than its limit"),
                        }
                    };
                }
                shapes!((6, 2)(5, 2)(4, 2)(3, 2)(2, 2)(1, 2)(6, 1)(5, 1)(4, 1)(3, 1)(2, 1)(1, 1));
            }
        }
    }
}

/// `R` registers from `column` on of each of `N` vectors, over all rows.
#[inline(always)]
fn add_to<T: Lanes, S: Simd, const N: usize, const R: usize>(
    simd: S,
    panel: &[T::Register<S>],
    (height, stride): (usize, usize),
    column: usize,
    weights: &[T],
    out: &mut [T::Register<S>],
) {
    let (weights, mut sums) = (lines::<_, N>(weights, height), [[T::Register::<S>::zeroed(); R]; N]);
    for (k, sums) in sums.iter_mut().enumerate() {
        sums.copy_from_slice(&out[k * stride..][..R]);
    }
    for (i, row) in (0..height).zip(panel.chunks_exact(stride)) {
        let row = &row[column..column + R];
        for k in 0..N {
            let weight = T::splat::<S>(weights[k][i]);
            for j in 0..R {
                sums[k][j] = T::mul_add(simd, row[j], weight, sums[k][j]);
            }
        }
    }
    for (k, sums) in sums.iter().enumerate() {
        out[k * stride..][..R].copy_from_slice(sums);
    }
}
