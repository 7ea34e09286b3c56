//! Coordinate ascent on the dual (Shalev-Shwartz and Zhang, 2013).
//!
//! Rows are taken in batches, whose products with θ are all found before their steps. That lets threads share the work. A batch is
//! short enough for its rows to change one another's scores little, once their [common part](common) is accounted for.
//!
//! A loss has one dual variable for each row, or one for each row and class. This file has what both share: the epochs, with
//! their [momentum], and when to end.
//!
//! The weights have few digits, and dense rows are quantized. Where that would leave too large a gap, the ascent is *refined*
//! on its way: θ and the scores are found from the exact rows, and the weights then hold only the correction.
//!
//! Its last iterate is noisy along the strong directions of H, which a bound from the gradient weighs most. Where such a bound follows, it
//! returns the mean over its last epoch, whose bound is smaller by a factor of ten to ten thousand. A single score needs none, since
//! it is certified at its dual variables.
//!
//! A free intercept ties the dual variables together by Σwa = 0. The method of multipliers undoes that: b is
//! the weight of a constant column, penalised about a centre that keeps following it.

mod classes;
mod common;
mod dual;
mod lag;
mod momentum;
mod multinomial;
mod pace;
mod pointwise;
mod row;
mod schedule;
mod softmax;

use std::sync::atomic::{AtomicBool, Ordering};

pub(super) use common::Common;
use dual::{Dual, Sizes};
use momentum::Momentum;
use multinomial::Multinomial;
use pace::Pace;
use pastur_kernel::Seed;
use pointwise::Pointwise;
use schedule::Schedule;

use super::Guess;
use crate::data::OnlineWeights;
use crate::error::all_finite;
use crate::methods::starts::Proof;
use crate::policy::{POLICY, Patience};
use crate::problems::linear::Data;

/// When an ascent ends.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    /// The relative gap that is wanted, and what is to show it.
    pub(super) tolerance: f64,
    pub(super) proof: Proof,
    /// As in [`Observer::interrupt`](crate::Observer::interrupt).
    pub(super) interrupt: Option<&'a AtomicBool>,
}

/// The gaps at which something is due.
#[derive(Clone, Copy)]
struct Limits {
    /// That at which it ends.
    enough: f64,
    /// That at which it is refined first, if the weights' errors would leave more than that.
    refinement: Option<f64>,
}

impl Goal<'_> {
    pub(super) fn is_interrupted(self) -> bool {
        self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    fn is_trusted(self) -> bool {
        self.proof == Proof::Estimated
    }

    /// Whether one score is certified at its dual variables. The tolerances of rough fits are made for a bound from the gradient,
    /// which is far above their true gap.
    pub(super) fn takes_dual_point(self) -> bool {
        self.proof == Proof::Exact
    }

    /// From the rows' mean `coupling`, and the shares of [`Sizes::squares`] that the errors of products leave as a gap: those
    /// of rounding, and all. Only a single score is refined.
    fn limits(
        self,
        coupling: f64,
        Sizes { value, squares, .. }: Sizes,
        shares: [f64; 2],
        is_single: bool,
    ) -> Limits {
        let policy = POLICY.ascent;
        let (wanted, [noise, distortion]) =
            (value * self.tolerance.max(policy.least_tolerance), shares.map(|share| share * squares));
        // The stronger the coupling, the further a bound from the gradient lies above the gap.
        let coupling = if self.is_trusted() { coupling.min(policy.trusted_coupling) } else { coupling };
        let by_gradient = wanted / (1.0 + 2.0 * coupling);
        if !is_single {
            return Limits { enough: by_gradient.max(noise).max(policy.least_gap * value), refinement: None };
        }
        let (wanted, aim) =
            if self.takes_dual_point() { (wanted, policy.dual_aim) } else { (by_gradient, 1.0) };
        match distortion > policy.most_distortion * wanted {
            true => Limits { enough: aim * wanted, refinement: Some(policy.refining_lead * distortion) },
            false => Limits { enough: aim * (wanted - distortion.max(0.0)), refinement: None },
        }
    }
}

/// Ascends until it seems to have met its goal, or its patience ends. `None` if it got nowhere.
pub(super) fn ascend(
    data: &Data,
    common: &Common,
    output: usize,
    goal: Goal,
    patience: Patience,
    seed: Seed,
) -> Option<Guess> {
    let (rows, policy, is_single) = (&data.sample.rows, POLICY.ascent, data.model.scores() == 1);
    let mut weights = OnlineWeights::new(data.design(), data.model.scores())?;
    let mut ascent: Box<dyn Dual> = match is_single {
        true => Box::new(Pointwise::new(data, common, output)),
        false => Box::new(Multinomial::new(data, common)),
    };
    let (mut schedule, mut momentum) = (Schedule::new(rows, ascent.rows(), seed), Momentum::new());
    // An outlier that went unvisited would keep its slope after it has come back.
    let least_visits = if data.model.loss.kind().is_robust() { 1.0 } else { policy.least_visits };
    let [_, visited] = schedule.couplings(ascent.rows());
    let mut gap = ascent.epoch(&mut weights, &schedule.order, visited, 0.0);
    let (mut pace, mut sizes) =
        (Pace::new(patience, gap), Sizes { value: f64::INFINITY, squares: 0.0, distortion: 0.0 });
    // Rounding counts twice in the noise, since it differs at each visit.
    let mut shares = [1.0, 0.5].map(|times| times * weights.rounding().powi(2));
    // Another refinement needs a far smaller gap than this, so that none is repeated in vain.
    let mut refined_at = f64::INFINITY;
    let is_near = loop {
        let [coupling, visited] = schedule.couplings(ascent.rows());
        let factor = momentum.after(gap, visited);
        if let Some(factor) = factor {
            ascent.extrapolate(factor);
            weights.extrapolate(factor);
        }
        let factor = factor.unwrap_or(0.0);
        schedule.advance(ascent.rows(), [coupling, visited], pace.rate() as f32, least_visits, factor > 0.0);
        gap = ascent.epoch(&mut weights, &schedule.order, visited, factor);

        // The last sizes serve until something seems due.
        let stale = goal.limits(coupling, sizes, shares, is_single);
        if gap <= stale.refinement.unwrap_or(stale.enough) {
            sizes = ascent.sizes(weights.quantization());
            // A correction is taken to suffer from the quantized copy as θ did.
            if refined_at.is_infinite() {
                shares[1] = (sizes.distortion / sizes.squares).max(0.5 * shares[0]);
            }
        }
        let Limits { enough, refinement } = goal.limits(coupling, sizes, shares, is_single);
        if refinement.is_some_and(|due| gap <= due.min(refined_at / policy.refining_lead)) {
            ascent.refine(&mut weights);
            // The correction is to take off that gap.
            (sizes.squares, refined_at) = (2.0 * gap, gap);
        } else if gap <= enough {
            break true;
        }
        let spent = (schedule.order.len() as f64 / rows.len() as f64).max(least_visits.into());
        if !pace.holds(gap, spent, enough) || goal.is_interrupted() {
            sizes = ascent.sizes(weights.quantization());
            (gap <= policy.useful_gap * sizes.value).then_some(())?;
            break gap <= policy.near_gap * sizes.value;
        }
    };
    let is_within = is_near && gap <= goal.tolerance * sizes.value;
    let value = (is_within && goal.is_trusted()).then_some(sizes.value);
    let slopes = (is_within && goal.proof != Proof::Quantized).then(|| ascent.take_last()).flatten();
    let slopes = slopes.filter(|_| goal.takes_dual_point());
    let position = ascent.into_mean(weights);
    all_finite(&position).then_some(Guess { position, is_near, value, slopes })
}
