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
//! Its last iterate is noisy along the strong directions of H, which the certificate weighs most. So it returns
//! the mean over its last epoch, whose bound is smaller by a factor of ten to ten thousand.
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
use dual::Dual;
use momentum::Momentum;
use multinomial::Multinomial;
use pace::Pace;
use pastur_kernel::Seed;
use pointwise::Pointwise;
use schedule::Schedule;

use super::Guess;
use crate::data::{OnlineWeights, ProductErrors};
use crate::error::all_finite;
use crate::policy::{POLICY, Patience};
use crate::problems::linear::Data;

/// When an ascent ends.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    /// The relative gap that is wanted, and whether it is the ascent's own and not the certificate's.
    pub(super) tolerance: f64,
    pub(super) is_trusted: bool,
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

    /// From the rows' mean `coupling`, and [`Dual::value_and_squares`].
    fn limits(
        self,
        coupling: f64,
        [value, squares]: [f64; 2],
        errors: ProductErrors,
        may_refine: bool,
    ) -> Limits {
        let policy = POLICY.ascent;
        // The stronger the coupling, the further the certificate lies above the gap.
        let coupling = if self.is_trusted { coupling.min(policy.trusted_coupling) } else { coupling };
        let wanted = value * self.tolerance.max(policy.least_tolerance) / (1.0 + 2.0 * coupling);
        // Rounding counts twice, since it differs at each visit.
        let (noise, distortion) = (errors.rounding.powi(2) * squares, 0.5 * errors.in_all.powi(2) * squares);
        Limits {
            enough: if may_refine { wanted } else { wanted.max(noise).max(policy.least_gap * value) },
            refinement: (may_refine && distortion > wanted).then_some(policy.refining_lead * distortion),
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
    let (mut pace, mut sums, errors) = (Pace::new(patience, gap), [f64::INFINITY, 0.0], weights.errors());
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

        // The sums take a pass over the rows' states, so the last ones serve until something seems due.
        let stale = goal.limits(coupling, sums, errors, is_single);
        if gap <= stale.refinement.unwrap_or(stale.enough) {
            sums = ascent.value_and_squares();
        }
        let Limits { enough, refinement } = goal.limits(coupling, sums, errors, is_single);
        if refinement.is_some_and(|due| gap <= due.min(refined_at / policy.refining_lead)) {
            ascent.refine(&mut weights);
            // The correction is to take off that gap.
            (sums[1], refined_at) = (2.0 * gap, gap);
        } else if gap <= enough {
            break true;
        }
        let spent = (schedule.order.len() as f64 / rows.len() as f64).max(least_visits.into());
        if !pace.holds(gap, spent, enough) || goal.is_interrupted() {
            sums = ascent.value_and_squares();
            (gap <= policy.useful_gap * sums[0]).then_some(())?;
            break gap <= policy.near_gap * sums[0];
        }
    };
    let (position, [value, _]) = (ascent.into_mean(weights), sums);
    let is_within = goal.is_trusted && is_near && gap <= goal.tolerance * value;
    all_finite(&position).then_some(Guess { position, is_near, value: is_within.then_some(value) })
}
