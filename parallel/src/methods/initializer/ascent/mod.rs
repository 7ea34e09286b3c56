//! Coordinate ascent on the dual (Shalev-Shwartz and Zhang, 2013), in `f32`.
//!
//! Rows are taken in batches, whose products with θ are all found before their steps. That lets threads share the work. A batch is
//! short enough for its rows to change one another's scores little, once their [common part](common) is accounted for.
//!
//! A loss has one dual variable for each row, or one for each row and class. This file has what both share: when to end.
//!
//! Its last iterate is noisy along the strong directions of H, which the certificate weighs most. So it returns
//! the mean over its last epoch, whose bound is smaller by a factor of ten to ten thousand.
//!
//! A free intercept ties the dual variables together by Σwa = 0. The method of multipliers undoes that: b is
//! the weight of a constant column, penalised about a centre that keeps following it.

mod classes;
mod common;
mod dual;
mod multinomial;
mod pointwise;
mod row;
mod schedule;
mod softmax;

pub(super) use common::Common;
use dual::Dual;
use multinomial::Multinomial;
use pastur_kernel::Seed;
use pointwise::Pointwise;
use schedule::Schedule;

use super::Guess;
use crate::data::OnlineWeights;
use crate::error::all_finite;
use crate::policy::{Facts, POLICY, Patience};
use crate::problems::linear::Data;

/// The relative gap that is wanted, and whether it is the ascent's own and not the certificate's.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub(super) tolerance: f64,
    pub(super) is_trusted: bool,
}

/// Ascends until it seems to have met its goal, or its patience ends. `None` if it got nowhere.
pub(super) fn ascend(
    data: &Data,
    facts: &Facts,
    common: &Common,
    output: usize,
    Goal { tolerance, is_trusted }: Goal,
    Patience { for_a_fall: patience, in_all }: Patience,
    seed: Seed,
) -> Option<Guess> {
    let (rows, policy) = (&data.sample.rows, POLICY.ascent);
    let is_double = tolerance < policy.least_gap && facts.is_sparse() && facts.classes == 1.0;
    let least_gap = if is_double { policy.least_double_gap } else { policy.least_gap };
    let mut weights = OnlineWeights::new(data.design(), data.model.scores(), is_double)?;
    let mut ascent: Box<dyn Dual> = match data.model.scores() {
        1 => Box::new(Pointwise::new(data, common, output)),
        _ => Box::new(Multinomial::new(data, common)),
    };
    let mut schedule = Schedule::new(rows, ascent.rows(), seed);
    // An outlier that went unvisited would keep its slope after it has come back.
    let least_visits = if data.model.loss.kind().is_robust() { 1.0 } else { policy.least_visits };
    let [_, visited] = schedule.couplings(ascent.rows());
    let mut gaps = vec![ascent.epoch(&mut weights, &schedule.order, visited, f64::INFINITY)];
    let ([mut value, mut noise], mut least, mut credit) =
        ([f64::INFINITY, 0.0], f64::INFINITY, patience.max(policy.trial_epochs));
    let mut pace = [0.0; 2];
    let (is_near, short_of_goal) = loop {
        let rate = match gaps[..] {
            [.., before, _, last] => (0.5 * libm::log(before / last)).max(policy.least_rate),
            _ => policy.first_rate,
        };
        // The stronger the coupling, the further the certificate lies above the gap.
        let [coupling, visited] = schedule.couplings(ascent.rows());
        schedule.advance(ascent.rows(), [coupling, visited], rate as f32, least_visits);
        let coupling = if is_trusted { coupling.min(policy.trusted_coupling) } else { coupling };
        let (goal, gap) =
            (tolerance / (1.0 + 2.0 * coupling), ascent.epoch(&mut weights, &schedule.order, visited, rate));
        let enough = |value: f64, noise: f64| (goal.max(least_gap) * value).max(noise);
        if gap <= enough(value, noise) {
            [value, noise] = ascent.value_and_noise();
        }
        if gap <= enough(value, noise) {
            break (true, (gap > goal * value).then_some(gap));
        }
        let fall = if least.is_finite() { libm::log(least / gap).max(0.0) } else { 0.0 };
        let spent = (schedule.order.len() as f64 / rows.len() as f64).max(least_visits.into());
        credit = (credit + patience * fall - spent).min((2.0 * patience).max(policy.trial_epochs));
        // The recent epochs and their falls, of which older ones fade.
        pace = if least.is_finite() { [0.85 * pace[0] + spent, 0.85 * pace[1] + fall] } else { pace };
        least = least.min(gap);
        gaps.push(gap);
        let rest = libm::log(least / enough(value, noise)) * pace[0] / pace[1];
        let is_slow = gaps.len() as f64 > policy.trial_epochs + 1.0 && rest > in_all;
        if is_slow || !(credit > 0.0 && gap.is_finite()) {
            [value, _] = ascent.value_and_noise();
            (gap <= policy.useful_gap * value).then_some(())?;
            break (gap <= policy.near_gap * value, Some(gap));
        }
    };
    let mut position = ascent.into_mean(weights);
    if let Some(gap) = short_of_goal.filter(|_| is_near && facts.ends_near_kink()) {
        // Newton's method frees many rows from the margin in one step, but takes them back one by one. So all in doubt go inside.
        let least = if facts.is_sparse() { 0.0 } else { policy.quantized_retreat };
        let retreat = (policy.retreat * gap.sqrt()).max(least);
        position.iter_mut().for_each(|entry| *entry *= 1.0 - retreat);
    }
    let is_within = is_trusted && is_near && short_of_goal.is_none_or(|gap| gap <= tolerance * value);
    all_finite(&position).then_some(Guess { position, is_near, value: is_within.then_some(value) })
}
