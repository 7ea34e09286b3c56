//! The sum of the steps that a part keeps, which momentum moves on.

use std::ops::{Deref, DerefMut};

use pastur_kernel::Scalar;
use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use crate::algebra::axpy;
use crate::memory::Pages;
use crate::policy::POLICY;

pub(super) struct Sums<T> {
    values: Pages<T>,
    /// Where they stood before the last extrapolation. It takes no memory until the first.
    earlier: Option<Pages<T>>,
}

/// [`Sums`] of any precision.
pub(super) trait Movable: Send {
    /// As [`OnlineWeights::extrapolate`](super::OnlineWeights::extrapolate).
    fn extrapolate(&mut self, momentum: f64);
    /// As [`OnlineWeights::clear`](super::OnlineWeights::clear).
    fn clear(&mut self);
}

impl<T: Scalar> Sums<T> {
    pub(super) fn zeroed(length: usize) -> Self {
        Self { values: Pages::zeroed(length), earlier: None }
    }
}

impl<T: Scalar> Movable for Sums<T> {
    fn extrapolate(&mut self, momentum: f64) {
        let (length, momentum) = (POLICY.blocks.task, T::from_f64(momentum));
        let earlier = self.earlier.get_or_insert_with(|| Pages::zeroed(self.values.len()));
        self.values.par_chunks_mut(length).zip(earlier.par_chunks_mut(length)).for_each(
            |(values, earlier)| {
                vectorised(
                    #[inline(always)]
                    || {
                        for (value, earlier) in values.iter_mut().zip(earlier) {
                            (*value, *earlier) = (*value + momentum * (*value - *earlier), *value);
                        }
                    },
                );
            },
        );
    }

    fn clear(&mut self) {
        self.earlier.iter_mut().for_each(|earlier| axpy(earlier, -T::ONE, &self.values));
        self.values.fill(T::ZERO);
    }
}

impl<T: Scalar> Deref for Sums<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values
    }
}

impl<T: Scalar> DerefMut for Sums<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values
    }
}
