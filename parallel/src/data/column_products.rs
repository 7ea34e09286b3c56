//! The weighted products of copied columns with one another.
//!
//! A matrix product would first pack all the columns, which costs more than the products of a few new ones with them. This loop
//! reads them where they lie.

use std::borrow::Cow;
use std::ops::Range;

use bytemuck::Zeroable;
use pastur_kernel::linalg::vectorised;
use pulp::{Arch, Simd, WithSimd};

use super::Column;
use super::lanes::Lanes;

/// The bytes of a column that are taken at a time. Four such runs stay in the first cache.
const RUN: usize = 4096;

/// A type that columns are stored in.
pub(crate) trait Stored: Lanes {
    fn entries(column: &Column) -> Option<&[Self]>;
}

impl Stored for f32 {
    fn entries(column: &Column) -> Option<&[f32]> {
        if let Column::Single(values) = column { Some(values) } else { None }
    }
}

impl Stored for f64 {
    fn entries(column: &Column) -> Option<&[f64]> {
        if let Column::Double(values) = column { Some(values) } else { None }
    }
}

fn run<T: Stored>(column: &Column, range: Range<usize>) -> Cow<'_, [T]> {
    if let Some(entries) = T::entries(column) {
        return Cow::Borrowed(&entries[range]);
    }
    let mut entries = vec![T::ZERO; range.len()];
    match column {
        Column::Double(values) => vectorised(
            #[inline(always)]
            || {
                for (out, &x) in entries.iter_mut().zip(&values[range]) {
                    *out = T::from_f64(x);
                }
            },
        ),
        _ => column.for_each_in(range, |place, x| entries[place] = T::from_f64(x)),
    }
    Cow::Owned(entries)
}

/// Σᵢ weightᵢ·leftᵢ·rightᵢ for each pair, left column after left column. Each left one comes with its weights. A run is summed
/// in `T`, and the runs in `f64`.
pub(crate) fn weighted_products<T: Stored>(left: &[(&Column, &[T])], right: &[&Column]) -> Vec<f64> {
    let (count, length) = (left.first().map_or(0, |own| own.1.len()), RUN / size_of::<T>());
    let stride = length.min(count) + 16;
    let (mut out, mut weighted) = (vec![0.0; left.len() * right.len()], vec![T::ZERO; left.len() * stride]);
    for range in (0..count).step_by(length).map(|first| first..count.min(first + length)) {
        for (out, (column, weights)) in weighted.chunks_mut(stride).zip(left) {
            let entries = run::<T>(column, range.clone());
            let terms = out.iter_mut().zip(&*entries).zip(&weights[range.clone()]);
            vectorised(
                #[inline(always)]
                || {
                    for ((out, &x), &weight) in terms {
                        *out = x * weight;
                    }
                },
            );
        }
        let left = Vec::from_iter(weighted.chunks(stride).map(|own| &own[..range.len()]));
        for (group, first) in right.chunks(4).zip((0..).step_by(4)) {
            // Past the end the last repeats, so that the loop needs no remainder.
            let runs = Vec::from_iter(group.iter().map(|column| run::<T>(column, range.clone())));
            let runs = [0, 1, 2, 3].map(|k| &*runs[k.min(group.len() - 1)]);
            Arch::new().dispatch(Products {
                left: &left,
                right: runs,
                width: group.len(),
                out: &mut out[first..],
                stride: right.len(),
            });
        }
    }
    out
}

struct Products<'a, T> {
    left: &'a [&'a [T]],
    right: [&'a [T]; 4],
    /// How many of those count.
    width: usize,
    out: &'a mut [f64],
    stride: usize,
}

impl<T: Lanes> WithSimd for Products<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let lanes = T::count::<S>();
        let whole = self.right[0].len() / lanes * lanes;
        for (group, out) in self.left.chunks(3).zip(self.out.chunks_mut(3 * self.stride)) {
            let left = [group[0], group[1.min(group.len() - 1)], group[group.len() - 1]];
            let mut sums = [[T::Register::<S>::zeroed(); 4]; 3];
            let ([a, b, c], [p, q, r, s]) = (left, self.right);
            let of = |run| <[T]>::chunks_exact(run, lanes);
            for (((a, b), c), (((p, q), r), s)) in
                of(a).zip(of(b)).zip(of(c)).zip(of(p).zip(of(q)).zip(of(r)).zip(of(s)))
            {
                let x = [T::load::<S, T>(a), T::load::<S, T>(b), T::load::<S, T>(c)];
                for (j, y) in [p, q, r, s].into_iter().enumerate() {
                    let y = T::load::<S, T>(y);
                    for i in 0..3 {
                        sums[i][j] = T::mul_add(simd, x[i], y, sums[i][j]);
                    }
                }
            }
            for (i, left) in group.iter().enumerate() {
                for (j, out) in out[i * self.stride..][..self.width].iter_mut().enumerate() {
                    let tail = left[whole..].iter().zip(&self.right[j][whole..]);
                    *out += tail.fold(T::sum(simd, sums[i][j]), |sum, (&x, &y)| sum + x * y).to_f64();
                }
            }
        }
    }
}
