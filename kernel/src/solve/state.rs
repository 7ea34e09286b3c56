//! What a solve keeps when its budget runs out, so that the next call goes on from there.

use super::{Backtracking, ConjugateGradients};
use crate::Scalar;

/// How far a solve has come, besides its vectors.
#[derive(Clone, Copy, Debug)]
pub(super) struct SolveState {
    pub(super) phase: Phase,
    /// The least G and gap bound so far, and the attempts in a row that have lowered neither.
    pub(super) best: (f64, f64),
    pub(super) stalls: usize,
    /// Newton steps.
    pub(super) steps: u64,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Phase {
    /// At a point whose gradient is known.
    Fresh,
    /// In conjugate gradients, with the energy that is small enough and the steps taken.
    Solving(ConjugateGradients, f64, usize),
    /// After so many of a round's workers.
    Averaging(usize),
    Searching(Backtracking),
}

impl SolveState {
    pub(super) const START: Self =
        Self { phase: Phase::Fresh, best: (f64::INFINITY, f64::INFINITY), stalls: 0, steps: 0 };

    /// Counts a stall unless G has fallen by more than its `noise`, or the bound by a tenth.
    pub(super) fn record(&mut self, value: f64, noise: f64, bound: f64) {
        let gained = value < self.best.0 - noise || bound < 0.9 * self.best.1;
        self.stalls = if gained { 0 } else { self.stalls + 1 };
        self.best = (self.best.0.min(value), self.best.1.min(bound));
    }
}

/// Tells whether a call is the one that was paused. A false match would cost products, and no more: every
/// bound comes from a gradient that is computed anew.
pub(super) fn fingerprint<T: Scalar>(kind: u64, lambda: f64, vectors: [&[T]; 2]) -> u64 {
    let words = vectors.into_iter().flat_map(bytemuck::cast_slice::<T, u32>);
    words.fold(kind ^ lambda.to_bits(), |hash, &word| {
        (hash.rotate_left(23) ^ u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    })
}
