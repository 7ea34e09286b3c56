//! Copies of chosen columns, for methods that work a column at a time.

use std::ops::Range;
use std::sync::Arc;

use pastur_kernel::linalg::vectorised;

use super::gather::SparseColumns;
use crate::algebra::{axpy, dot};

/// One column, on some list of rows. A place is an index into that list.
pub(crate) enum Column {
    Double(Vec<f64>),
    /// Rounded, for half the memory and twice the speed. Sums are still in `f64`.
    Single(Vec<f32>),
    /// That of this index.
    Sparse(Arc<SparseColumns>, usize),
}

impl Column {
    pub(crate) fn stored(&self) -> usize {
        match self {
            Self::Double(values) => values.len(),
            Self::Single(values) => values.len(),
            Self::Sparse(all, index) => all.column(*index).0.len(),
        }
    }

    #[inline(always)]
    pub(crate) fn for_each(&self, mut each: impl FnMut(usize, f64)) {
        match self {
            Self::Sparse(all, index) => {
                let (places, values) = all.column(*index);
                places.iter().zip(values).for_each(|(&place, &x)| each(place as usize, x));
            }
            _ => self.for_each_in(0..self.stored(), each),
        }
    }

    /// Visits these places, which it counts from the first.
    #[inline(always)]
    pub(crate) fn for_each_in(&self, range: Range<usize>, mut each: impl FnMut(usize, f64)) {
        match self {
            Self::Double(values) => values[range].iter().enumerate().for_each(|(place, &x)| each(place, x)),
            Self::Single(values) => {
                values[range].iter().enumerate().for_each(|(place, &x)| each(place, x.into()))
            }
            Self::Sparse(all, index) => {
                let (places, values) = all.column(*index);
                let start = places.partition_point(|&place| (place as usize) < range.start);
                let entries = places[start..].iter().map(|&place| place as usize).zip(&values[start..]);
                entries
                    .take_while(|entry| entry.0 < range.end)
                    .for_each(|(place, &x)| each(place - range.start, x));
            }
        }
    }

    pub(crate) fn dot(&self, vector: &[f64]) -> f64 {
        match self {
            Self::Double(values) => dot(values, vector),
            Self::Single(values) => vectorised(
                #[inline(always)]
                || widening_dot(values, &vector[..values.len()]),
            ),
            Self::Sparse(all, index) => all.dot(*index, vector),
        }
    }

    /// Adds `scale` times its entries from the place `first` on.
    pub(crate) fn add_to(&self, scale: f64, first: usize, out: &mut [f64]) {
        match self {
            Self::Double(values) => axpy(out, scale, &values[first..]),
            Self::Single(values) => vectorised(
                #[inline(always)]
                || {
                    for (out, &x) in out.iter_mut().zip(&values[first..]) {
                        *out += scale * f64::from(x);
                    }
                },
            ),
            Self::Sparse(..) => {
                self.for_each_in(first..first + out.len(), |place, x| out[place] += scale * x)
            }
        }
    }

    /// The same for several. Rounded ones go four at a time, so that `out` is written a quarter as often.
    pub(crate) fn add_all(terms: &[(&Self, f64)], first: usize, out: &mut [f64]) {
        for group in terms.chunks(4) {
            let &[(Self::Single(a), p), (Self::Single(b), q), (Self::Single(c), r), (Self::Single(d), s)] =
                group
            else {
                group.iter().for_each(|(column, scale)| column.add_to(*scale, first, out));
                continue;
            };
            let [a, b, c, d] = [a, b, c, d].map(|values| &values[first..][..out.len()]);
            vectorised(
                #[inline(always)]
                || {
                    for ((((out, &a), &b), &c), &d) in out.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                        *out += (p * f64::from(a) + q * f64::from(b)) + (r * f64::from(c) + s * f64::from(d));
                    }
                },
            );
        }
    }
}

#[inline(always)]
fn widening_dot(x: &[f32], y: &[f64]) -> f64 {
    let ((x, x_tail), (y, y_tail), mut sums) = (x.as_chunks::<16>(), y.as_chunks::<16>(), [0.0; 16]);
    for (x, y) in x.iter().zip(y) {
        for lane in 0..16 {
            sums[lane] += f64::from(x[lane]) * y[lane];
        }
    }
    x_tail.iter().zip(y_tail).map(|(&x, y)| f64::from(x) * y).chain(sums).sum()
}
