//! Coordinate ascent on the dual (Shalev-Shwartz and Zhang, 2013), in `f32`.
//!
//! Rows are taken in batches, whose products with θ are all found before their steps. That lets threads share the work. A batch is
//! short enough for its rows to change one another's scores little, once their [common part](common) is accounted for.
//!
//! Its last iterate is noisy along the strong directions of H, which the certificate weighs most. So it returns
//! the mean over its last epoch, whose bound is smaller by a factor of ten to ten thousand.
//!
//! A free intercept ties the dual variables together by Σwa = 0. The method of multipliers undoes that: b is
//! the weight of a constant column, penalised about a centre that keeps following it.

mod common;
mod row;
mod schedule;

pub(super) use common::Common;
use common::Lag;
use pastur_kernel::Seed;
use row::{Row, Stepper, Visit};
use schedule::Schedule;

use super::Guess;
use crate::algebra::lanes::prefetch;
use crate::data::OnlineWeights;
use crate::error::all_finite;
use crate::policy::{Facts, POLICY, Patience, ascent_batch};
use crate::problems::linear::Data;

/// Ascends until the relative gap seems below `tolerance`, or its patience ends. `None` if it got nowhere.
pub(super) fn ascend(
    data: &Data,
    facts: &Facts,
    common: &Common,
    output: usize,
    tolerance: f64,
    Patience { for_a_fall: patience, in_all }: Patience,
    seed: Seed,
) -> Option<Guess> {
    let (rows, policy) = (&data.sample.rows, POLICY.ascent);
    let mut ascent = Ascent::new(data, OnlineWeights::new(data.design())?, common, output);
    let mut schedule = Schedule::new(rows, &mut ascent.rows, seed);
    // An outlier that went unvisited would keep its slope after it has come back.
    let least_visits = if data.model.loss.kind().is_robust() { 1.0 } else { policy.least_visits };
    let mut gaps = vec![ascent.epoch(&schedule.order, schedule.couplings(&ascent.rows)[1], f64::INFINITY)];
    let ([mut value, mut noise], mut least, mut credit) =
        ([f64::INFINITY, 0.0], f64::INFINITY, patience.max(policy.trial_epochs));
    let mut pace = [0.0; 2];
    let (is_near, short_of_goal) = loop {
        let rate = match gaps[..] {
            [.., before, _, last] => (0.5 * libm::log(before / last)).max(policy.least_rate),
            _ => policy.first_rate,
        };
        // The stronger the coupling, the further the certificate lies above the gap.
        let [coupling, visited] = schedule.couplings(&ascent.rows);
        schedule.advance(&mut ascent.rows, [coupling, visited], rate as f32, least_visits);
        let (goal, gap) = (tolerance / (1.0 + 2.0 * coupling), ascent.epoch(&schedule.order, visited, rate));
        let enough = |value: f64, noise: f64| (goal.max(policy.least_gap) * value).max(noise);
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
    let mut position = ascent.into_mean();
    if let Some(gap) = short_of_goal.filter(|_| is_near && facts.ends_near_kink()) {
        // Newton's method frees many rows from the margin in one step, but takes them back one by one. So all in doubt go inside.
        let least = if facts.is_sparse() { 0.0 } else { policy.quantized_retreat };
        let retreat = (policy.retreat * gap.sqrt()).max(least);
        position.iter_mut().for_each(|entry| *entry *= 1.0 - retreat);
    }
    all_finite(&position).then_some(Guess { position, is_near })
}

struct Ascent<'a> {
    data: &'a Data<'a>,
    weights: OnlineWeights<'a>,
    lag: Lag<'a>,
    /// As in [`Common`].
    overlap: f64,
    /// One for each row of the design.
    rows: Vec<Row>,
    /// b = `centre` − `constant`·`total`, where `total` is Σwa/λ.
    centre: f64,
    constant: f64,
    total: f64,
    /// The mean of b over the last epoch.
    intercept: f64,
}

impl<'a> Ascent<'a> {
    fn new(data: &'a Data, weights: OnlineWeights<'a>, common: &'a Common, output: usize) -> Self {
        let (sample, stepper) = (&*data.sample, Stepper::new(data.model.loss.marginal()));
        let (norms, centre) = (&data.design().squared_norms, data.base_intercept(output));
        let constant = (POLICY.ascent.constant_share * sample.mean_square).max(common.slight_square);
        let constant = if data.model.intercept { constant } else { 0.0 };
        let (mut rows, mut targets) = (vec![Row::default(); norms.len()], vec![0.0; sample.rows.len()]);
        data.model.targets(output, &sample.rows, &mut targets);
        for ((&index, weight), &target) in sample.rows.iter().zip(&sample.weights).zip(&targets) {
            let (index, scale) = (index as usize, weight / data.lambda());
            let (row, offset) = (&mut rows[index], data.model.offsets.map_or(0.0, |all| all[index]));
            (row.target, row.offset, row.scale) = (target as f32, offset as f32, scale as f32);
            let square = (norms[index] - common.lagging_square(index as u32)).max(1e-3 * norms[index]);
            row.stiffness = (scale * (square + constant)) as f32;
            stepper.place(row, (centre + offset) as f32);
        }
        Self {
            data,
            weights,
            lag: Lag::new(common),
            overlap: common.overlap,
            rows,
            centre,
            constant,
            total: 0.0,
            intercept: centre,
        }
    }

    /// Visits the rows in `order`, and estimates the gap from what they meet. Their mean `coupling` is known, and so is the last `rate`.
    fn epoch(&mut self, order: &[u32], coupling: f64, rate: f64) -> f64 {
        let Self { data, mut centre, constant, mut total, .. } = *self;
        let policy = POLICY.ascent;
        let (stepper, share) =
            (Stepper::new(data.model.loss.marginal()).over_relaxed(rate), 1.0 / order.len() as f64);
        let [mut time, mut gap, mut intercepts, mut totals] = [0.0; 4];
        let (mut added, mut multiples, mut products) = (Vec::new(), Vec::new(), Vec::new());
        let length = ascent_batch(coupling, self.overlap, order.len(), self.weights.longest_batch);
        self.lag.begin_epoch();
        for (batch, first) in order.chunks(length).zip((0..).step_by(length)) {
            self.weights.advance(&added, &multiples, batch, &mut products);
            added.clear();
            multiples.clear();
            for ((&index, product), place) in batch.iter().zip(&products).zip(first..) {
                if let Some(&coming) = order.get(place + 2 * POLICY.blocks.rows_ahead) {
                    prefetch(&self.rows[coming as usize], 2);
                    self.lag.fetch(coming);
                }
                let (row, intercept) = (&mut self.rows[index as usize], centre - constant * total);
                let score = (product + intercept) as f32 + row.offset + self.lag.correction(index);
                let Visit { change, gap: own_gap } = stepper.step(row, score);
                (time, intercepts, totals) = (time + share, intercepts + intercept, totals + total);
                row.above_mean += time as f32 * change;
                gap += f64::from(own_gap * row.scale * row.inverse_visits);
                total += f64::from(row.scale * change);
                centre -= policy.following * share * constant * total;
                if change != 0.0 {
                    added.push(index);
                    multiples.push(f64::from(-row.scale * change));
                    self.lag.step(index, -row.scale * change, 1.0 - time as f32);
                }
            }
            stepper.settle(&mut self.rows, batch);
            self.lag.follow(share as f32 * batch.len() as f32, 1.0 - time as f32);
        }
        self.weights.advance(&added, &multiples, &[], &mut products);
        (self.centre, self.total, self.intercept) = (centre, total, share * intercepts);
        // The slope in b reaches the certificate through the mean row.
        let slope = f64::from(data.model.intercept) * data.sample.mean_square * (share * totals).powi(2);
        0.5 * data.lambda() * (gap + slope + self.lag.squared_norm())
    }

    /// About G, since near the optimum λ‖θ‖² is −Σwa·xᵀθ; and the gap that the rounding of the scores leaves.
    fn value_and_noise(&self) -> [f64; 2] {
        let (sample, [mut loss, mut penalty, mut squares]) = (&*self.data.sample, [0.0; 3]);
        for (row, weight) in sample.rows.iter().map(|&index| &self.rows[index as usize]).zip(&sample.weights)
        {
            let own = self.data.model.loss.marginal().expand(row.score.into(), row.target.into());
            let product = f64::from(row.score - row.offset) - self.intercept;
            loss += weight * own.value;
            penalty -= weight * 0.5 * f64::from(row.dual) * product;
            squares += weight * own.curvature * product * product;
        }
        let error = if self.data.design().is_sparse() {
            POLICY.ascent.sparse_error
        } else {
            POLICY.ascent.dense_error
        };
        [loss + penalty.max(0.0), error * error * squares]
    }

    /// θ and b, as their means over the last epoch.
    fn into_mean(mut self) -> Vec<f64> {
        let more = |&index: &u32| {
            let Row { scale, above_mean, .. } = self.rows[index as usize];
            (above_mean != 0.0).then(|| (index, f64::from(scale) * f64::from(above_mean)))
        };
        let (rows, multiples): (Vec<u32>, Vec<f64>) = self.data.sample.rows.iter().filter_map(more).unzip();
        self.weights.advance(&rows, &multiples, &[], &mut Vec::new());
        drop((self.rows, rows, multiples));
        let mut position = Vec::with_capacity(self.data.dim() + 1);
        self.weights.extend(&mut position);
        self.lag.subtract_from(&mut position);
        position.push(self.intercept);
        position
    }
}
