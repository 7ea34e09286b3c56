//! What a solve keeps when its budget runs out, so that the next call goes on from there.

use super::{Backtracking, ConjugateGradients};
use crate::Scalar;

/// How far a solve has come, besides its vectors.
#[derive(Clone, Copy, Debug)]
pub(super) struct SolveState {
    pub(super) phase: Phase,
    /// The least G and gap bound so far, and the attempts in a row that have lowered neither.
    pub(super) best: (f64, f64),
    pub(super) stalls: u32,
    /// Newton steps.
    pub(super) steps: u32,
    pub(super) more: More,
}

/// What only one kind of solve keeps.
#[derive(Clone, Copy, Debug)]
pub(super) enum More {
    Nothing,
    Linear(Linear),
    Bounded(ActiveSet),
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Linear {
    /// The bound on the error of the gradient at the iterate.
    pub(super) error: f64,
    /// What conjugate gradients add to λ, once rounding has spoilt them without it.
    pub(super) damping: f64,
    /// Whether that damped round is over.
    pub(super) is_spent: bool,
    /// The length for a step that no product is left to measure, or 0.
    pub(super) step: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ActiveSet {
    /// Of the variables that were held for the last direction.
    pub(super) fingerprint: Option<u32>,
    /// How often they have changed since the last gain, and the least bound then.
    pub(super) changes: u32,
    pub(super) bound: f64,
    /// Whether a variable at a bound may leave it in this direction.
    pub(super) releases: bool,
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
    pub(super) const START: Self = Self {
        phase: Phase::Fresh,
        best: (f64::INFINITY, f64::INFINITY),
        stalls: 0,
        steps: 0,
        more: More::Nothing,
    };

    /// Counts a stall unless G has fallen by more than its `noise`, or the bound by a tenth.
    pub(super) fn record(&mut self, value: f64, noise: f64, bound: f64) {
        let gained = value < self.best.0 - noise || bound < 0.9 * self.best.1;
        self.stalls = if gained { 0 } else { self.stalls + 1 };
        self.best = (self.best.0.min(value), self.best.1.min(bound));
    }
}

/// A call that ran out of budget. A false match of a fingerprint would cost products, and no more: every bound comes
/// from a gradient that is computed anew.
#[derive(Clone, Copy, Debug)]
pub(super) struct Paused {
    /// The fingerprint of the kind of solve, λ and the iterate.
    pub(super) iterate: u32,
    /// That of the right side, or the gradient.
    pub(super) problem: u32,
    pub(super) state: SolveState,
}

#[inline(never)]
pub(super) fn fingerprint<T: Scalar>(kind: u32, lambda: f64, vector: &[T]) -> u32 {
    let (lambda, words) = (lambda.to_bits(), bytemuck::cast_slice::<T, u32>(vector));
    words.iter().copied().fold([kind, lambda as u32, (lambda >> 32) as u32].into_iter().fold(1, mix), mix)
}

pub(super) fn mix(hash: u32, word: u32) -> u32 {
    (hash.rotate_left(13) ^ word).wrapping_mul(0x9e37_79b1)
}
