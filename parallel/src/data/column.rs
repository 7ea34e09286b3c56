//! Copies of chosen columns, for methods that work a column at a time.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Zeroable;
use pastur_kernel::linalg::vectorised;
use pulp::{Arch, Simd, WithSimd};

use super::dense::STRIP;
use super::gather::SparseColumns;
use super::quantized::{nearest, single};
use crate::algebra::lanes::{Lanes, prefetch};
use crate::algebra::{axpy, dot};
use crate::memory::Pages;
use crate::policy::POLICY;

/// The unit of what rounding to `f32` leaves of an entry, as a share of that.
pub(crate) const RESIDUE: f64 = f32::EPSILON as f64 / 2.0 / i16::MAX as f64;

/// One column, on some list of rows. A place is an index into that list.
pub(crate) enum Column {
    Double(Pages<f64>),
    /// Rounded, for half the memory and twice the speed. Sums are still in `f64`. With its `residues`, if it has any, an entry
    /// is value·(1 + residue·[`RESIDUE`]) to within that share of itself.
    Single {
        values: Pages<f32>,
        residues: Vec<i16>,
    },
    /// That of this span.
    Sparse(Arc<SparseColumns>, Range<usize>),
}

/// What a copy of a dense column keeps.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Bits {
    Double,
    Single,
    WithResidues,
}

impl Column {
    /// Of these entries.
    pub(crate) fn dense(entries: &[f64], bits: Bits) -> Self {
        if bits == Bits::Double {
            let mut values = Pages::zeroed(entries.len());
            values.copy_from_slice(entries);
            return Self::Double(values);
        }
        let (mut values, count) =
            (Pages::zeroed(entries.len()), if bits == Bits::Single { 0 } else { entries.len() });
        let mut residues = vec![0; count];
        vectorised(
            #[inline(always)]
            || {
                for (out, &x) in values.iter_mut().zip(entries) {
                    *out = single(x);
                }
                for ((out, &x), &value) in residues.iter_mut().zip(entries).zip(&*values) {
                    let share = if value == 0.0 { 0.0 } else { (x - f64::from(value)) as f32 / value };
                    *out = nearest(f64::from(share) * RESIDUE.recip());
                }
            },
        );
        Self::Single { values, residues }
    }

    pub(crate) fn without_residues(self) -> Self {
        if let Self::Single { values, .. } = self {
            Self::Single { values, residues: Vec::new() }
        } else {
            self
        }
    }

    /// Those of a sparse column's entries. A dense one lists none.
    pub(crate) fn places(&self) -> &[u32] {
        if let Self::Sparse(all, span) = self { all.entries(span).0 } else { &[] }
    }

    /// Asks for the first entries of a sparse one.
    #[inline(always)]
    pub(crate) fn prefetch(&self) {
        if let Self::Sparse(all, span) = self {
            let (places, values) = all.entries(span);
            prefetch(places.as_ptr(), POLICY.proximal.fetched_entries);
            prefetch(values.as_ptr(), POLICY.proximal.fetched_entries);
        }
    }

    #[inline]
    pub(crate) fn stored(&self) -> usize {
        match self {
            Self::Double(values) => values.len(),
            Self::Single { values, .. } => values.len(),
            Self::Sparse(_, span) => span.len(),
        }
    }

    #[inline(always)]
    pub(crate) fn for_each(&self, mut each: impl FnMut(usize, f64)) {
        match self {
            Self::Sparse(all, span) => {
                let (places, values) = all.entries(span);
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
            Self::Single { values, .. } => {
                values[range].iter().enumerate().for_each(|(place, &x)| each(place, x.into()))
            }
            Self::Sparse(all, span) => {
                let (places, values) = all.entries(span);
                let is_before = |&place: &u32| (place as usize) < range.start;
                let start = if range.start == 0 { 0 } else { places.partition_point(is_before) };
                let entries = places[start..].iter().map(|&place| place as usize).zip(&values[start..]);
                entries
                    .take_while(|entry| entry.0 < range.end)
                    .for_each(|(place, &x)| each(place - range.start, x));
            }
        }
    }

    pub(crate) fn weighted_square(&self, weights: &[f64]) -> f64 {
        let mut sum = 0.0;
        self.for_each(|place, x| sum += weights[place] * x * x);
        sum
    }

    pub(crate) fn entry(&self, place: usize) -> f64 {
        let mut entry = 0.0;
        self.for_each_in(place..place + 1, |_, x| entry = x);
        entry
    }

    pub(crate) fn dot(&self, vector: &[f64]) -> f64 {
        match self {
            Self::Double(values) => dot(values, vector),
            Self::Single { values, .. } => {
                Arch::new().dispatch(Dots::<false> { values, residues: &[], vector })[0]
            }
            Self::Sparse(all, span) => all.dot(span, vector),
        }
    }

    /// That product, and what its residues add to it.
    pub(crate) fn dot_with_residues(&self, vector: &[f64]) -> [f64; 2] {
        match self {
            Self::Single { values, residues } if !residues.is_empty() => {
                Arch::new().dispatch(Dots::<true> { values, residues, vector })
            }
            _ => [self.dot(vector), 0.0],
        }
    }

    /// Adds `scale` times its entries from the place `first` on.
    fn add_to(&self, scale: f64, first: usize, out: &mut [f64]) {
        match self {
            Self::Double(values) => axpy(out, scale, &values[first..]),
            Self::Single { values, .. } => vectorised(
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
        for (group, coming) in terms.chunks(4).zip((4..).step_by(4)) {
            terms.iter().skip(coming).take(4).for_each(|term| term.0.prefetch());
            let &[
                (Self::Single { values: a, .. }, p),
                (Self::Single { values: b, .. }, q),
                (Self::Single { values: c, .. }, r),
                (Self::Single { values: d, .. }, s),
            ] = group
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

struct Dots<'a, const HAS_RESIDUES: bool> {
    values: &'a [f32],
    residues: &'a [i16],
    vector: &'a [f64],
}

impl<const HAS_RESIDUES: bool> WithSimd for Dots<'_, HAS_RESIDUES> {
    type Output = [f64; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 2] {
        let (lanes, (values, tail)) = (f64::count::<S>(), self.values.as_chunks::<STRIP>());
        let (mut sums, mut lost) = ([S::f64s::zeroed(); 4], [S::f64s::zeroed(); 4]);
        let residues = &self.residues.as_chunks::<STRIP>().0[..if HAS_RESIDUES { values.len() } else { 0 }];
        for (index, (x, y)) in values.iter().zip(self.vector.as_chunks::<STRIP>().0).enumerate() {
            prefetch(x.as_ptr().wrapping_add(8 * STRIP), STRIP);
            for (part, at) in (0..STRIP / lanes).map(|part| (part % 4, part * lanes)) {
                let term = simd.mul_f64s(f64::load::<S, f32>(&x[at..]), f64::load::<S, f64>(&y[at..]));
                sums[part] = simd.add_f64s(sums[part], term);
                if HAS_RESIDUES {
                    lost[part] =
                        simd.mul_add_e_f64s(term, f64::load::<S, i16>(&residues[index][at..]), lost[part]);
                }
            }
        }
        let (mut sum, mut rest) = (0.0, 0.0);
        for part in 0..4 {
            (sum, rest) = (sum + simd.reduce_sum_f64s(sums[part]), rest + simd.reduce_sum_f64s(lost[part]));
        }
        for (&x, place) in tail.iter().zip(values.len() * STRIP..) {
            let term = f64::from(x) * self.vector[place];
            (sum, rest) =
                (sum + term, rest + term * f64::from(self.residues.get(place).copied().unwrap_or(0)));
        }
        [sum, rest * RESIDUE]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn residues_restore_each_entry_to_within_their_unit() {
        let hard = [1.0 + 2_f64.powi(-24), 1.0 - 2_f64.powi(-25), -(2.0 - 2_f64.powi(-24)), 0.0];
        let entries = Vec::from_iter(
            hard.into_iter().chain((1..300).map(|k| (k as f64).sin() * 1.1_f64.powi(k - 150))),
        );
        let column = Column::dense(&entries, Bits::WithResidues);
        for (place, x) in entries.iter().enumerate() {
            let unit = Vec::from_iter((0..entries.len()).map(|k| f64::from(k == place)));
            let [rounded, residue] = column.dot_with_residues(&unit);
            assert_eq!(rounded, f64::from(*x as f32));
            assert!((rounded + residue - x).abs() <= RESIDUE * x.abs(), "{x}");
        }
    }
}
