//! The step of one row of a multinomial model.
//!
//! It solves u + q(p(u) − y − a) = z as [a single score's](super::row) does, by Newton's method. The matrix I + q(diag p − ppᵀ) is
//! a diagonal less one product, so a step takes a few loops over the classes.

use super::classes::{Classes, Double, Single};
use super::row::{Row, flushed};
use crate::data::LISTS_TOGETHER;
use crate::loss::{exp, ln};
use crate::policy::POLICY;

/// What a row keeps of some classes: a, u, and by how much a is above its mean over the epoch.
pub(super) type Kept = [Single; 3];

/// The score of a place beyond the last class. No step changes it.
pub(super) const ABSENT: f64 = -((1_u64 << 60) as f64);

/// A class whose score is this far below the largest has no probability, so that no product of two is subnormal.
const UNLIKELY: f64 = -200.0;

/// Room for the work on one row.
pub(super) struct Softmax {
    groups: Vec<Group>,
    momentum: f32,
}

#[derive(Clone, Default)]
#[repr(align(64))]
struct Group {
    /// The numbers of its classes.
    numbers: Classes,
    /// u, p(u), and p − y − a.
    score: Classes,
    probability: Classes,
    change: Classes,
    /// 1/(1 + qp).
    inverse: Classes,
    /// In ln p.
    step: Classes,
}

impl Softmax {
    pub(super) fn new(groups: usize, momentum: f64) -> Self {
        let group = |index: usize| Group {
            numbers: Classes(std::array::from_fn(|k| (index * LISTS_TOGETHER + k) as f64)),
            ..Group::default()
        };
        Self { groups: (0..groups).map(group).collect(), momentum: momentum as f32 }
    }

    /// Takes up a row's scores.
    #[inline(always)]
    fn load(&mut self, kept: &[Kept]) {
        for (own, &[_, score, _]) in self.groups.iter_mut().zip(kept) {
            own.score = score.into();
        }
    }

    /// Finds the probabilities. Returns the largest score, and the sum of e^(score − that).
    #[inline(always)]
    fn normalize(&mut self) -> [f64; 2] {
        let (mut most, mut sum) = (Classes::from(ABSENT), Classes::ZERO);
        for own in &self.groups {
            most = most.max(own.score);
        }
        let most = most.largest();
        for own in &mut self.groups {
            let below = own.score - most;
            own.probability =
                below.map(exp).zip(below, |mass, below| if below < UNLIKELY { 0.0 } else { mass });
            sum += own.probability;
        }
        let sum = sum.sum();
        for own in &mut self.groups {
            own.probability = own.probability * sum.recip();
        }
        [most, sum]
    }

    /// At a row's own scores: its loss, the trace of its ℓ″, and the variance under p of those scores less the `intercepts`.
    #[inline(always)]
    pub(super) fn expand(&mut self, row: &Row, kept: &[Kept], intercepts: &[Classes]) -> [f64; 3] {
        self.load(kept);
        let ([most, sum], label) = (self.normalize(), row.target as usize);
        let [mut squares, mut first, mut second] = [Classes::ZERO; 3];
        for (&Group { score, probability, .. }, &intercepts) in self.groups.iter().zip(intercepts) {
            let product = score - intercepts;
            squares += probability * probability;
            first += probability * product;
            second += probability * product * product;
        }
        let loss = most - self.groups[label / LISTS_TOGETHER].score.0[label % LISTS_TOGETHER] + ln(sum);
        [loss, 1.0 - squares.sum(), second.sum() - first.sum().powi(2)]
    }

    /// Newton's step from u. Returns the part that all classes share, and the largest of the rest.
    #[inline(always)]
    fn newton_step(&mut self, row: &Row, kept: &[Kept], scores: &[Double]) -> [f64; 2] {
        let (stiffness, [mut weights, mut sum, mut longest]) = (f64::from(row.stiffness), [Classes::ZERO; 3]);
        for ((own, &[dual, ..]), &scores) in self.groups.iter_mut().zip(kept).zip(scores) {
            let is_label =
                own.numbers.zip(f64::from(row.target), |class, label| if class == label { 1.0 } else { 0.0 });
            own.change = own.probability - is_label - dual;
            own.inverse = (own.probability * stiffness + 1.0).map(f64::recip);
            own.step = Classes(scores) - own.score - own.change * stiffness;
            weights += own.probability * own.inverse;
            sum += own.probability * own.inverse * own.step;
        }
        let shared = sum.sum() / weights.sum();
        for own in &mut self.groups {
            own.step = own.inverse * (own.step - shared);
            longest = longest.max(own.step.map(f64::abs));
        }
        [shared, longest.largest()]
    }

    /// Moves a towards its best, for a row whose `scores` are now these, at this `time` in the epoch. It leaves the changes in a
    /// in their place. Returns about twice the row's share of the duality gap before that, without its weight.
    #[inline(always)]
    pub(super) fn step(&mut self, row: &mut Row, kept: &mut [Kept], scores: &mut [Double], time: f64) -> f64 {
        let (stiffness, policy, mut trials) = (f64::from(row.stiffness), POLICY.ascent, 0);
        self.load(kept);
        let shared = loop {
            let [most, _] = self.normalize();
            let [shared, longest] = self.newton_step(row, kept, scores);
            trials += 1;
            if longest <= policy.smooth_step || trials == policy.trials {
                break shared;
            }
            // A class rises freely until it is stiff, and from there by the logarithm of its step, or e^u would overshoot.
            let stiff = Classes::from(most - ln(stiffness));
            for own in &mut self.groups {
                let limit = (own.step.max(1.0).map(ln) + 1.0).max(stiff - own.score);
                own.score +=
                    own.step.zip(limit, |step, limit| if step > limit { limit } else { step }) + shared;
            }
        };

        let [mut drift_mean, mut squares, mut gap] = [Classes::ZERO; 3];
        for ((own, &[_, last, _]), drift) in self.groups.iter_mut().zip(&*kept).zip(&mut *scores) {
            own.change += own.probability * own.step;
            *drift = (Classes(*drift) - last).0;
            drift_mean += own.probability * Classes(*drift);
            squares += own.probability * own.probability;
        }
        let (drift_mean, share) = (drift_mean.sum(), row.step_share(self.momentum));
        for ((own, kept), out) in self.groups.iter().zip(kept).zip(scores) {
            let ([dual, _, above_mean], coupling) = (*kept, own.probability * stiffness);
            let new = (own.change * share + dual).0.map(flushed);
            let change = Classes::from(new) - dual;
            gap += change * (Classes(*out) - drift_mean) * (coupling + 1.0);
            *kept = [new, (own.score + own.step + shared).single(), (change * time + above_mean).single()];
            *out = change.0;
        }
        row.curvature = flushed(1.0 - squares.sum());
        gap.sum().abs() / share
    }
}
