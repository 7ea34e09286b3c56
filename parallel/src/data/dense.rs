//! The inner loops on dense rows, for one vector. They take four rows at a time, so that the other vector is loaded a
//! quarter as often.
//!
//! The processor's own prefetcher loses its way in short rows, and rests while rows in the cache are
//! summed. So both loops ask for the rows that come next, and memory is never idle.

use std::ops::Range;

use bytemuck::Zeroable;
use pastur_kernel::Scalar;
use pastur_kernel::linalg::{View, vectorised};
use pulp::{Arch, Simd, WithSimd};

use super::dense_block::{self, Fetcher};
use super::traits::{Columns, Rows};
use crate::algebra::lanes::{Lanes, prefetch};
use crate::algebra::{Symmetric, padded};
use crate::policy::POLICY;

/// The entries of a row between two prefetches.
pub(super) const STRIP: usize = 32;

/// Rows of `E`, a `stride` apart.
pub(super) struct Dense<'a, E> {
    entries: &'a [E],
    columns: usize,
    stride: usize,
}

impl<'a, E: Copy> Dense<'a, E> {
    pub(super) fn new(entries: &'a [E], columns: usize) -> Self {
        Self { entries, columns, stride: columns }
    }

    /// Only these of its columns.
    pub(super) fn part(&self, columns: Range<usize>) -> Self {
        Self { entries: &self.entries[columns.start..], columns: columns.len(), ..*self }
    }

    #[inline(always)]
    fn row(&self, row: usize) -> &'a [E] {
        &self.entries[row * self.stride..][..self.columns]
    }

    /// Rows `first..first + N` of a list. Past its end the last repeats, so that no loop needs a
    /// remainder and a row's sum does not depend on its place.
    #[inline(always)]
    fn group<const N: usize>(&self, rows: &[u32], first: usize) -> [&'a [E]; N] {
        let mut group = [&self.entries[..0]; N];
        for (k, row) in group.iter_mut().enumerate() {
            *row = self.row(rows[(first + k).min(rows.len() - 1)] as usize);
        }
        group
    }
}

impl<E: Copy + Into<f64>> Dense<'_, E> {
    fn add_products_in<T: Scalar>(
        &self,
        rows: &[u32],
        weights: &[f64],
        centre: &[f64],
        out: &mut Symmetric<T>,
    ) {
        let (height, stride, zeros) = (POLICY.blocks.rows, padded(self.columns), vec![0.0; self.columns]);
        let (mut block, centre) =
            (vec![T::ZERO; height.min(rows.len()) * stride], if centre.is_empty() { &zeros } else { centre });
        for (rows, weights) in rows.chunks(height).zip(weights.chunks(height)) {
            vectorised(
                #[inline(always)]
                || {
                    for ((out, &row), weight) in block.chunks_mut(stride).zip(rows).zip(weights) {
                        let (root, entries) = (weight.sqrt(), self.row(row as usize).iter().zip(centre));
                        out.iter_mut()
                            .zip(entries)
                            .for_each(|(out, (&x, mean))| *out = flushed((x.into() - mean) * root));
                    }
                },
            );
            out.add_gram(View::with_stride(&block, rows.len(), self.columns, stride).transpose(), T::ONE);
        }
    }
}

/// In `f32` the products of smaller entries would be subnormal, and slow.
#[inline(always)]
pub(super) fn flushed<T: Scalar>(x: f64) -> T {
    T::from_f64(if T::EPSILON > f64::EPSILON && x.abs() < 1e-18 { 0.0 } else { x })
}

impl<E: Copy + Sync + Into<f64>> Columns for Dense<'_, E> {
    fn copy_row(&self, row: usize, out: &mut [f64]) {
        out.iter_mut().zip(self.row(row)).for_each(|(out, &x)| *out = x.into());
    }

    fn select(&self, row: usize, columns: &[usize], out: &mut [f64]) {
        let (row, ahead) = (self.row(row), POLICY.blocks.rows_ahead * self.stride);
        for (out, &column) in out.iter_mut().zip(columns) {
            prefetch(row.as_ptr().wrapping_add(ahead + column), 1);
            *out = row[column].into();
        }
    }

    fn add_squares(&self, rows: &[u32], weights: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (&row, weight) in rows.iter().zip(weights) {
                    out.iter_mut()
                        .zip(self.row(row as usize))
                        .for_each(|(sum, &x)| *sum += weight * x.into() * x.into());
                }
            },
        );
    }

    fn add_products(
        &self,
        rows: &[u32],
        weights: &[f64],
        centre: &[f64],
        is_single: bool,
        out: &mut Symmetric<f64>,
    ) {
        if !is_single {
            return self.add_products_in(rows, weights, centre, out);
        }
        let mut own = Symmetric::<f32>::zeros(self.columns);
        self.add_products_in(rows, weights, centre, &mut own);
        out.entries.iter_mut().zip(&*own.entries).for_each(|(out, &entry)| *out += f64::from(entry));
    }

    fn measure(&self, first: usize, norms: &mut [f64], magnitudes: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (offset, norm) in norms.iter_mut().enumerate() {
                    let row = self.row(first + offset);
                    let (strips, tail) = row.as_chunks::<16>();
                    let mut sums = [0.0; 16];
                    for values in strips {
                        prefetch(values.as_ptr().wrapping_byte_add(4096), 16);
                        for lane in 0..16 {
                            sums[lane] += values[lane].into() * values[lane].into();
                        }
                    }
                    *norm = tail.iter().map(|&value| value.into().powi(2)).chain(sums).sum();
                    magnitudes.iter_mut().zip(row).for_each(|(most, &x)| *most = most.max(x.into().abs()));
                }
            },
        );
    }
}

impl<E: Copy + Sync + Into<T>, T: Lanes> Rows<T> for Dense<'_, E> {
    fn dots(&self, rows: &[u32], vector: &[T], out: &mut [f64], next: &[u32]) {
        let next = if next.is_empty() { rows } else { next };
        Arch::new().dispatch(Dots { matrix: self, rows, next, vector, out });
    }

    fn add(&self, rows: &[u32], weights: &[f64], out: &mut [T], next: &[u32]) {
        let (weights, out) = (&weights[..rows.len()], &mut out[..self.columns]);
        let next = if next.is_empty() { rows } else { next };
        Arch::new().dispatch(Add { matrix: self, rows, next, weights, out });
    }

    fn load(&self, rows: &[u32], panel: &mut [T]) {
        vectorised(
            #[inline(always)]
            || {
                for (out, &row) in panel.chunks_exact_mut(padded(self.columns)).zip(rows) {
                    out.iter_mut().zip(self.row(row as usize)).for_each(|(out, &entry)| *out = entry.into());
                }
            },
        );
    }

    fn block_dots(&self, rows: &[u32], panel: &[T], block: &[T], out: &mut [f64], next: &[u32]) {
        let (fetcher, stride) = (Fetcher::new(self.entries, self.stride, next), padded(self.columns));
        Arch::new().dispatch(dense_block::Dots { panel, height: rows.len(), stride, block, out, fetcher });
    }

    fn block_add(&self, rows: &[u32], panel: &[T], weights: &[T], block: &mut [T], next: &[u32]) {
        let (fetcher, stride) = (Fetcher::new(self.entries, self.stride, next), padded(self.columns));
        Arch::new().dispatch(dense_block::Add { panel, height: rows.len(), stride, weights, block, fetcher });
    }
}

struct Dots<'a, E, T> {
    matrix: &'a Dense<'a, E>,
    rows: &'a [u32],
    next: &'a [u32],
    vector: &'a [T],
    out: &'a mut [f64],
}

impl<E: Copy + Into<T>, T: Lanes> WithSimd for Dots<'_, E, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (lanes, (strips, tail)) = (T::count::<S>(), self.vector.as_chunks::<STRIP>());
        for (first, out) in (0..self.rows.len()).step_by(4).zip(self.out.chunks_mut(4)) {
            let (rows, next) =
                (self.matrix.group::<4>(self.rows, first), self.matrix.group::<2>(self.next, first / 2));
            let of = |k: usize| &rows[k].as_chunks::<STRIP>().0[..strips.len()];
            let (row_strips, mut sums) = ([of(0), of(1), of(2), of(3)], [T::Register::<S>::zeroed(); 4]);
            for (index, strip) in strips.iter().enumerate() {
                next.iter().for_each(|row| prefetch(row.as_ptr().wrapping_add(index * STRIP), STRIP));
                for part in 0..STRIP / lanes {
                    let v = T::load::<S, T>(&strip[part * lanes..]);
                    for k in 0..4 {
                        let x = T::load::<S, E>(&row_strips[k][index][part * lanes..]);
                        sums[k] = T::mul_add(simd, x, v, sums[k]);
                    }
                }
            }
            let mut done = strips.len() * STRIP;
            next.iter().for_each(|row| prefetch(row.as_ptr().wrapping_add(done), STRIP));
            for part in tail.chunks_exact(lanes) {
                for k in 0..4 {
                    sums[k] =
                        T::mul_add(simd, T::load::<S, E>(&rows[k][done..]), T::load::<S, T>(part), sums[k]);
                }
                done += lanes;
            }
            for ((out, sum), row) in out.iter_mut().zip(&sums).zip(rows) {
                let sum = T::sum(simd, *sum);
                let rest = row[done..].iter().zip(&self.vector[done..]);
                *out = rest.fold(sum, |sum, (&x, &v)| sum + x.into() * v).to_f64();
            }
        }
    }
}

struct Add<'a, E, T> {
    matrix: &'a Dense<'a, E>,
    rows: &'a [u32],
    next: &'a [u32],
    weights: &'a [f64],
    out: &'a mut [T],
}

impl<E: Copy + Into<T>, T: Lanes> WithSimd for Add<'_, E, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (lanes, (strips, tail)) = (T::count::<S>(), self.out.as_chunks_mut::<STRIP>());
        let count = strips.len();
        for first in (0..self.rows.len()).step_by(4) {
            let (rows, next) =
                (self.matrix.group::<4>(self.rows, first), self.matrix.group::<2>(self.next, first / 2));
            let weight =
                |k: usize| self.weights.get(first + k).map_or(T::ZERO, |&weight| T::from_f64(weight));
            let w = [weight(0), weight(1), weight(2), weight(3)];
            let splat = |k: usize| T::load::<S, T>(&[w[k]; STRIP]);
            let of = |k: usize| &rows[k].as_chunks::<STRIP>().0[..count];
            let (weights, row_strips) =
                ([splat(0), splat(1), splat(2), splat(3)], [of(0), of(1), of(2), of(3)]);
            for (index, strip) in strips.iter_mut().enumerate() {
                next.iter().for_each(|row| prefetch(row.as_ptr().wrapping_add(index * STRIP), STRIP));
                for part in 0..STRIP / lanes {
                    let mut sum = T::load::<S, T>(&strip[part * lanes..]);
                    for k in 0..4 {
                        let x = T::load::<S, E>(&row_strips[k][index][part * lanes..]);
                        sum = T::mul_add(simd, x, weights[k], sum);
                    }
                    strip[part * lanes..][..lanes].copy_from_slice(T::of::<S>(&sum));
                }
            }
            next.iter().for_each(|row| prefetch(row.as_ptr().wrapping_add(count * STRIP), STRIP));
            let rest = |k: usize| &rows[k][count * STRIP..];
            for ((((out, &a), &b), &c), &d) in
                tail.iter_mut().zip(rest(0)).zip(rest(1)).zip(rest(2)).zip(rest(3))
            {
                *out += (w[0] * a.into() + w[1] * b.into()) + (w[2] * c.into() + w[3] * d.into());
            }
        }
    }
}
