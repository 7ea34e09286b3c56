//! One row's dual variable, and the step that makes it best.
//!
//! With θ = −Σ wᵢaᵢxᵢ/λ, the dual is highest in aᵢ where aᵢ = ℓ′(u) at the score u that the row has after the
//! step. So a step solves u + q(ℓ′(u) − aᵢ) = z for the score z before it, where q = w‖x‖²/λ. That needs no
//! conjugate, and the last visit's u is a good guess.

use crate::loss::{Expansion, Pointwise};
use crate::policy::POLICY;

/// The rows whose losses are found in one loop.
const TOGETHER: usize = 32;

/// Subnormal numbers are slow.
#[inline(always)]
fn flushed_double(value: f64) -> f64 {
    if value.abs() < 1e-15 { 0.0 } else { value }
}

#[inline(always)]
pub(super) fn flushed(value: f64) -> f32 {
    flushed_double(value) as f32
}

/// It fills one line of the cache.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Row {
    /// a.
    pub(super) dual: f64,
    /// What its score has besides its product with the weights, and b.
    pub(super) offset: f64,
    /// u, and ℓ′ and ℓ″ there.
    pub(super) score: f64,
    slope: f64,
    /// With several scores, the trace of ℓ″.
    pub(super) curvature: f32,
    pub(super) target: f32,
    /// How far a has come since it was last extrapolated, with that move.
    pub(super) velocity: f32,
    /// w/λ.
    pub(super) scale: f32,
    /// q.
    pub(super) stiffness: f32,
    /// By how much a is above its mean over the epoch.
    pub(super) above_mean: f32,
    /// 1 over the visits that it can expect in the epoch.
    pub(super) inverse_visits: f32,
    /// The part of a visit that it is owed.
    pub(super) credit: f32,
}

pub(super) struct Visit {
    /// In a.
    pub(super) change: f64,
    /// About twice the row's share of the duality gap before it, without its weight.
    pub(super) gap: f64,
}

/// The steps of one loss.
#[derive(Clone, Copy)]
pub(super) struct Stepper<'a> {
    loss: &'a dyn Pointwise,
    /// As in [`Pointwise::slope_range`], for a target below zero and above. Such a step needs no search.
    ranges: Option<[[f64; 2]; 2]>,
    momentum: f32,
}

impl Row {
    /// qℓ″: how much of a change in its score the row takes back.
    pub(super) fn coupling(&self) -> f32 {
        self.stiffness * self.curvature
    }

    /// The share of its best step that it takes. Momentum goes on with a step until the next visit, which does the rest of a rare one.
    #[inline(always)]
    pub(super) fn step_share(&self, momentum: f32) -> f64 {
        (1.0 - momentum * (1.0 - self.inverse_visits.max(1.0).recip())).into()
    }

    /// In u.
    #[inline(always)]
    fn newton_step(&self, score: f64) -> f64 {
        let excess = self.score + f64::from(self.stiffness) * (self.slope - self.dual) - score;
        excess * f64::from(-1.0 / (1.0 + self.coupling()))
    }
}

impl<'a> Stepper<'a> {
    pub(super) fn new(loss: &'a dyn Pointwise, momentum: f64) -> Self {
        let [below, above] = [-1.0, 1.0].map(|target| loss.slope_range(target));
        Self { loss, ranges: below.zip(above).map(Into::into), momentum: momentum as f32 }
    }

    /// What a row's offset takes of a `target` that `f32` has rounded, where only their difference counts.
    pub(super) fn remainder(self, target: f64) -> f64 {
        if self.ranges.is_some() { f64::from(target as f32) - target } else { 0.0 }
    }

    #[inline(always)]
    pub(super) fn place(self, row: &mut Row, score: f64) {
        let Expansion { slope, curvature, .. } = self.loss.differentiate(score, row.target.into());
        (row.score, row.slope, row.curvature) = (score, flushed_double(slope), flushed(curvature));
    }

    /// [`Self::place`] for some rows at their own scores, which is far faster together.
    pub(super) fn settle(self, rows: &mut [Row], listed: &[u32]) {
        if self.ranges.is_some() {
            return;
        } else if let [index] = *listed {
            let row = &mut rows[index as usize];
            return self.place(row, row.score);
        }
        let [mut scores, mut targets, mut slopes, mut curvatures] = [[0.0; TOGETHER]; 4];
        for listed in listed.chunks(TOGETHER) {
            for (k, row) in listed.iter().map(|&index| &rows[index as usize]).enumerate() {
                (scores[k], targets[k]) = (row.score, row.target.into());
            }
            let out = Expansion { value: &mut [][..], slope: &mut slopes, curvature: &mut curvatures };
            self.loss.expand_all(&scores[..listed.len().next_multiple_of(8)], &targets, out);
            for (k, &index) in listed.iter().enumerate() {
                let row = &mut rows[index as usize];
                (row.slope, row.curvature) = (flushed_double(slopes[k]), flushed(curvatures[k]));
            }
        }
    }

    /// Moves a towards its best, for a row whose score is now `score`. It leaves ℓ′ and ℓ″ as their tangent shows them, until they are settled.
    #[inline(always)]
    pub(super) fn step(self, row: &mut Row, score: f64) -> Visit {
        // A row that regains its curvature is visited often from then on.
        let (drift, share) =
            (score - row.score, if row.curvature > 0.0 { row.step_share(self.momentum) } else { 1.0 });
        if let Some(ranges) = &self.ranges {
            let ([least, most], inverse) =
                (ranges[usize::from(row.target > 0.0)], (1.0 + 2.0 * row.stiffness).recip());
            let free = row.dual + (2.0 * (score - f64::from(row.target)) - row.dual) * f64::from(inverse);
            let raised = if free < least { least } else { free };
            row.slope = if raised > most { most } else { raised };
            row.curvature = if row.slope == free { 2.0 } else { 0.0 };
            row.score = score - f64::from(row.stiffness) * (row.slope - row.dual);
        } else {
            let mut step = row.newton_step(score);
            if step.abs() > POLICY.ascent.smooth_step {
                step = self.search(row, score);
            }
            (row.score, row.slope) = (row.score + step, row.slope + f64::from(row.curvature) * step);
        }
        let best = row.slope - row.dual;
        let change = share * best;
        (row.dual, row.velocity) = (row.dual + change, row.velocity + change as f32);
        Visit { change, gap: (best * drift).abs() * f64::from(1.0 + row.coupling()) }
    }

    /// Newton's method inside a bracket, until its step is short enough to trust. Returns that step.
    fn search(self, row: &mut Row, score: f64) -> f64 {
        let (mut bracket, mut longest) = ([f64::NEG_INFINITY, f64::INFINITY], POLICY.ascent.first_step);
        for _ in 0..POLICY.ascent.trials {
            let step = row.newton_step(score);
            if step.abs() <= POLICY.ascent.smooth_step {
                return step;
            }
            bracket[usize::from(step < 0.0)] = row.score;
            let ([low, high], next) = (bracket, row.score + step.clamp(-longest, longest));
            if next == row.score {
                break;
            }
            self.place(row, if low < next && next < high { next } else { f64::midpoint(low, high) });
            longest *= 2.0;
        }
        0.0
    }
}
