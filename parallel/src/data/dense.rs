//! The inner loops on dense rows, for one vector. They take four rows at a time, so that the other vector is loaded a
//! quarter as often.
//!
//! The processor's own prefetcher loses its way in short rows, and rests while rows in the cache are
//! summed. So both loops ask for the rows that come next, and memory is never idle.
//!
//! A row's last register may reach into what follows it. Those entries are finite, and meet zeros or are dropped.

use std::ops::Range;

use bytemuck::Zeroable;
use pastur_kernel::Scalar;
use pastur_kernel::linalg::{View, vectorised};
use pulp::{Arch, Simd, WithSimd};

use super::dense_block::{self, Fetcher};
use super::traits::{Columns, Next, Rows};
use crate::algebra::lanes::{Lanes, prefetch};
use crate::algebra::{Symmetric, padded};
use crate::policy::POLICY;

/// The entries of a row between two prefetches.
pub(super) const STRIP: usize = 32;
/// The registers that hold the sums of a row's last columns at a time.
const HELD: usize = 4;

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

    /// Rows `first..first + N` of a list, each with all that follows it. Past the list's end the last repeats, so that no loop
    /// needs a remainder and a row's sum does not depend on its place.
    #[inline(always)]
    fn group<const N: usize>(&self, rows: &[u32], first: usize) -> [&'a [E]; N] {
        let mut group = [&self.entries[..0]; N];
        for (k, row) in group.iter_mut().enumerate() {
            *row = &self.entries[rows[(first + k).min(rows.len() - 1)] as usize * self.stride..];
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
        let ahead = POLICY.blocks.rows_ahead.max(POLICY.blocks.entries_ahead / columns.len().max(1));
        let (row, ahead) = (self.row(row), ahead * self.stride);
        for (out, &column) in out.iter_mut().zip(columns) {
            prefetch(row.as_ptr().wrapping_add(ahead + column), 1);
            *out = row[column].into();
        }
    }

    fn add_squares(&self, rows: &[u32], weights: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (weights, first) in weights[..rows.len()].chunks(4).zip((0..).step_by(4)) {
                    let [p, q, r, s] = std::array::from_fn(|k| weights.get(k).copied().unwrap_or(0.0));
                    let [a, b, c, d] = self.group(rows, first);
                    let square = |x: &E| (*x).into() * (*x).into();
                    for ((((sum, a), b), c), d) in out.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                        *sum += (p * square(a) + q * square(b)) + (r * square(c) + s * square(d));
                    }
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
        // Short rows are compared several at a time, as one long one.
        let together = if self.stride == self.columns && self.columns < STRIP { 16 } else { 1 };
        let mut largest = vec![0.0; together * self.columns];
        vectorised(
            #[inline(always)]
            || {
                for (norms, first) in norms.chunks_mut(together).zip((first..).step_by(together)) {
                    let entries = &self.entries[first * self.stride..][..norms.len() * self.columns];
                    for (norm, row) in norms.iter_mut().zip(entries.chunks_exact(self.columns)) {
                        *norm = squared_norm(row);
                    }
                    for (most, size) in largest.iter_mut().zip(entries.iter().map(|&x| x.into().abs())) {
                        *most = if size > *most { size } else { *most };
                    }
                }
            },
        );
        for own in largest.chunks(self.columns) {
            magnitudes.iter_mut().zip(own).for_each(|(most, &size)| *most = most.max(size));
        }
    }
}

#[inline(always)]
fn squared_norm<E: Copy + Into<f64>>(row: &[E]) -> f64 {
    let (strips, tail) = row.as_chunks::<16>();
    let rest = tail.iter().fold(0.0, |sum, &value| sum + value.into() * value.into());
    if strips.is_empty() {
        return rest;
    }
    let mut sums = [0.0; 16];
    for values in strips {
        prefetch(values.as_ptr().wrapping_byte_add(4096), 16);
        for lane in 0..16 {
            sums[lane] += values[lane].into() * values[lane].into();
        }
    }
    let quarter = |k: usize| (sums[k] + sums[k + 8]) + (sums[k + 4] + sums[k + 12]);
    rest + ((quarter(0) + quarter(2)) + (quarter(1) + quarter(3)))
}

impl<E: Copy + Sync + Into<T>, T: Lanes> Rows<T> for Dense<'_, E> {
    fn dots(&self, rows: &[u32], vector: &[T], out: &mut [f64], next: Next) {
        let (matrix, arch) = (self, Arch::new());
        match next {
            Next::Half(next) | Next::All(next @ []) => {
                let next = if next.is_empty() { rows } else { next };
                arch.dispatch(Dots::<_, _, 2> { matrix, rows, next, vector, out })
            }
            Next::All(next) => arch.dispatch(Dots::<_, _, 4> { matrix, rows, next, vector, out }),
        }
    }

    fn add(&self, rows: &[u32], weights: &[f64], out: &mut [T], next: Next) {
        let (matrix, arch, weights, out) =
            (self, Arch::new(), &weights[..rows.len()], &mut out[..self.columns]);
        match next {
            Next::Half(next) | Next::All(next @ []) => {
                let next = if next.is_empty() { rows } else { next };
                arch.dispatch(Add::<_, _, 2> { matrix, rows, next, weights, out })
            }
            Next::All(next) => arch.dispatch(Add::<_, _, 4> { matrix, rows, next, weights, out }),
        }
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

/// It fetches `AHEAD` rows for each four of its own.
struct Dots<'a, E, T, const AHEAD: usize> {
    matrix: &'a Dense<'a, E>,
    rows: &'a [u32],
    next: &'a [u32],
    vector: &'a [T],
    out: &'a mut [f64],
}

impl<E: Copy + Into<T>, T: Lanes, const AHEAD: usize> WithSimd for Dots<'_, E, T, AHEAD> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (lanes, (strips, tail)) = (T::count::<S>(), self.vector.as_chunks::<STRIP>());
        let (whole, rest) = tail.split_at(tail.len() / lanes * lanes);
        let last = T::load_some::<S, T>(rest);
        for (first, out) in (0..self.rows.len()).step_by(4).zip(self.out.chunks_mut(4)) {
            let (rows, next) = (
                self.matrix.group::<4>(self.rows, first),
                self.matrix.group::<AHEAD>(self.next, first / 4 * AHEAD),
            );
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
            next.iter().for_each(|row| prefetch(row.as_ptr().wrapping_add(done), tail.len() + 1));
            for part in whole.chunks_exact(lanes) {
                for k in 0..4 {
                    sums[k] =
                        T::mul_add(simd, T::load::<S, E>(&rows[k][done..]), T::load::<S, T>(part), sums[k]);
                }
                done += lanes;
            }
            if !rest.is_empty() {
                for k in 0..4 {
                    sums[k] = T::mul_add(simd, T::load_some::<S, E>(&rows[k][done..]), last, sums[k]);
                }
            }
            for (out, sum) in out.iter_mut().zip(sums) {
                *out = T::sum(simd, sum).to_f64();
            }
        }
    }
}

/// The same.
struct Add<'a, E, T, const AHEAD: usize> {
    matrix: &'a Dense<'a, E>,
    rows: &'a [u32],
    next: &'a [u32],
    weights: &'a [f64],
    out: &'a mut [T],
}

impl<E: Copy + Into<T>, T: Lanes, const AHEAD: usize> WithSimd for Add<'_, E, T, AHEAD> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { matrix, rows, next, weights, out } = self;
        let (lanes, count, (strips, tail)) =
            (T::count::<S>(), out.len() / STRIP, out.as_chunks_mut::<STRIP>());
        for first in (0..if count > 0 { rows.len() } else { 0 }).step_by(4) {
            let (rows, next) =
                (matrix.group::<4>(rows, first), matrix.group::<AHEAD>(next, first / 4 * AHEAD));
            let of = |k: usize| &rows[k].as_chunks::<STRIP>().0[..count];
            let (weights, row_strips) = (splats::<T, S>(weights, first), [of(0), of(1), of(2), of(3)]);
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
            next.iter().for_each(|row| prefetch(row.as_ptr().wrapping_add(count * STRIP), tail.len() + 1));
        }
        // The last columns' sums stay in registers while all rows go by.
        for (out, at) in tail.chunks_mut(HELD * lanes).zip((count * STRIP..).step_by(HELD * lanes)) {
            match out.len().div_ceil(lanes) {
                1 => add_columns::<S, E, T, 1>(simd, matrix, rows, weights, at, out),
                2 => add_columns::<S, E, T, 2>(simd, matrix, rows, weights, at, out),
                3 => add_columns::<S, E, T, 3>(simd, matrix, rows, weights, at, out),
                _ => add_columns::<S, E, T, HELD>(simd, matrix, rows, weights, at, out),
            }
        }
    }
}

/// The four weights from `first` on, with zeros past their end.
#[inline(always)]
fn splats<T: Lanes, S: Simd>(weights: &[f64], first: usize) -> [T::Register<S>; 4] {
    let mut splats = [T::Register::<S>::zeroed(); 4];
    for (k, splat) in splats.iter_mut().enumerate() {
        *splat = T::splat::<S>(weights.get(first + k).map_or(T::ZERO, |&weight| T::from_f64(weight)));
    }
    splats
}

/// Adds the weighted rows' columns from `at` on, which fill `R` registers.
#[inline(always)]
fn add_columns<S: Simd, E: Copy + Into<T>, T: Lanes, const R: usize>(
    simd: S,
    matrix: &Dense<E>,
    rows: &[u32],
    weights: &[f64],
    at: usize,
    out: &mut [T],
) {
    let (lanes, mut sums) = (T::count::<S>(), [[T::Register::<S>::zeroed(); R]; 2]);
    for first in (0..rows.len()).step_by(4) {
        let (rows, weights) = (matrix.group::<4>(rows, first), splats::<T, S>(weights, first));
        for k in 0..4 {
            let (row, sums) = (&rows[k][at..], &mut sums[k % 2]);
            if row.len() >= R * lanes {
                for (j, sum) in sums.iter_mut().enumerate() {
                    *sum = T::mul_add(simd, T::load::<S, E>(&row[j * lanes..]), weights[k], *sum);
                }
            } else {
                for (j, sum) in sums.iter_mut().enumerate() {
                    *sum = T::mul_add(simd, T::load_some::<S, E>(&row[j * lanes..]), weights[k], *sum);
                }
            }
        }
    }
    let [even, odd] = sums.each_ref().map(|sums| bytemuck::cast_slice::<_, T>(sums));
    out.iter_mut().zip(even).zip(odd).for_each(|((out, &even), &odd)| *out += even + odd);
}
