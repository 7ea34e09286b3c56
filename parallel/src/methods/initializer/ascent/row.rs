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
pub(super) fn flushed(value: f64) -> f32 {
    if value.abs() < 1e-15 { 0.0 } else { value as f32 }
}

/// The share by which a stiff row's step goes beyond its best. That is successive over-relaxation, with Young's factor for an ascent
/// whose gap falls by e to the `rate` in an epoch.
pub(super) fn overshoot(rate: f64) -> f64 {
    (2.0 / (1.0 + (1.0 - libm::exp(-0.5 * rate)).sqrt()) - 1.0).min(POLICY.ascent.most_overshoot)
}

#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    /// a.
    pub(super) dual: f32,
    /// u, and ℓ′ and ℓ″ there.
    pub(super) score: f32,
    slope: f32,
    /// With several scores, the trace of ℓ″.
    pub(super) curvature: f32,
    pub(super) target: f32,
    pub(super) offset: f32,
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
    pub(super) change: f32,
    /// About twice the row's share of the duality gap before it, without its weight.
    pub(super) gap: f32,
}

/// The steps of one loss.
#[derive(Clone, Copy)]
pub(super) struct Stepper<'a> {
    loss: &'a dyn Pointwise,
    /// As in [`Pointwise::slope_range`], for a target below zero and above. Such a step needs no search.
    ranges: Option<[[f32; 2]; 2]>,
    overshoot: f32,
}

impl Row {
    /// qℓ″: how much of a change in its score the row takes back.
    pub(super) fn coupling(&self) -> f32 {
        self.stiffness * self.curvature
    }

    /// In u.
    #[inline(always)]
    fn newton_step(&self, score: f32) -> f32 {
        (self.score + self.stiffness * (self.slope - self.dual) - score) * (-1.0 / (1.0 + self.coupling()))
    }
}

impl<'a> Stepper<'a> {
    pub(super) fn new(loss: &'a dyn Pointwise) -> Self {
        let [below, above] = [-1.0, 1.0].map(|target| Some(loss.slope_range(target)?.map(|end| end as f32)));
        Self { loss, ranges: below.zip(above).map(Into::into), overshoot: 0.0 }
    }

    pub(super) fn over_relaxed(self, rate: f64) -> Self {
        Self { overshoot: overshoot(rate) as f32, ..self }
    }

    #[inline(always)]
    pub(super) fn place(self, row: &mut Row, score: f32) {
        let Expansion { slope, curvature, .. } = self.loss.differentiate(score.into(), row.target.into());
        (row.score, row.slope, row.curvature) = (score, flushed(slope), flushed(curvature));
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
                (scores[k], targets[k]) = (row.score.into(), row.target.into());
            }
            let out = Expansion { value: &mut [][..], slope: &mut slopes, curvature: &mut curvatures };
            self.loss.expand_all(&scores[..listed.len().next_multiple_of(8)], &targets, out);
            for (k, &index) in listed.iter().enumerate() {
                let row = &mut rows[index as usize];
                (row.slope, row.curvature) = (flushed(slopes[k]), flushed(curvatures[k]));
            }
        }
    }

    /// Moves a to its best, or beyond, for a row whose score is now `score`. It leaves ℓ′ and ℓ″ as their tangent shows them, until they are settled.
    #[inline(always)]
    pub(super) fn step(self, row: &mut Row, score: f32) -> Visit {
        let drift = score - row.score;
        // The share of a change in its score that the row takes back.
        let taken = if let Some(ranges) = &self.ranges {
            let ([least, most], inverse) =
                (ranges[usize::from(row.target > 0.0)], (1.0 + 2.0 * row.stiffness).recip());
            let free = row.dual + (2.0 * (score - row.target) - row.dual) * inverse;
            let raised = if free < least { least } else { free };
            row.slope = if raised > most { most } else { raised };
            row.curvature = if row.slope == free { 2.0 } else { 0.0 };
            row.score = score - row.stiffness * (row.slope - row.dual);
            row.curvature * (row.stiffness * inverse)
        } else {
            let mut step = row.newton_step(score);
            if step.abs() > POLICY.ascent.smooth_step {
                step = self.search(row, score);
            }
            (row.score, row.slope) = (row.score + step, row.slope + row.curvature * step);
            row.coupling() / (1.0 + row.coupling())
        };
        let factor = 1.0 + self.overshoot * taken;
        let change = factor * (row.slope - row.dual);
        // A longer step leaves more noise in the mean, so it counts with its square.
        let gap = (factor * change * drift).abs() * (1.0 + row.coupling());
        row.dual += change;
        Visit { change, gap }
    }

    /// Newton's method inside a bracket, until its step is short enough to trust. Returns that step.
    fn search(self, row: &mut Row, score: f32) -> f32 {
        let (mut bracket, mut longest) = ([f32::NEG_INFINITY, f32::INFINITY], POLICY.ascent.first_step);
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
            self.place(row, if low < next && next < high { next } else { f32::midpoint(low, high) });
            longest *= 2.0;
        }
        0.0
    }
}
