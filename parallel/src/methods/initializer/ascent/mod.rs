//! Coordinate ascent on the dual (Shalev-Shwartz and Zhang, 2013), on the quantized copy.
//!
//! Its last iterate is noisy along the strong directions of H, which the certificate weighs most. So it returns
//! the mean over its last epoch, whose bound is smaller by a factor of ten to ten thousand.
//!
//! A free intercept ties the dual variables together by Σwa = 0. The method of multipliers undoes that: b is
//! the weight of a constant column, penalised about a centre that keeps following it.

mod row;
mod schedule;

use pastur_kernel::Seed;
use row::{Row, Stepper, Visit};
use schedule::Schedule;

use super::Guess;
use crate::data::{OnlineWeights, Quantized};
use crate::error::all_finite;
use crate::policy::{POLICY, Patience};
use crate::problems::linear::Data;

/// Ascends until the relative gap seems below `tolerance`, or its patience ends. `None` if it got nowhere.
pub(super) fn ascend(
    data: &Data,
    quantized: &Quantized,
    output: usize,
    tolerance: f64,
    Patience { for_a_fall: patience, mut in_all }: Patience,
    seed: Seed,
) -> Option<Guess> {
    let (rows, policy) = (&data.sample.rows, POLICY.ascent);
    let mut ascent = Ascent::new(data, quantized, output);
    let mut schedule = Schedule::new(rows, &mut ascent.rows, seed);
    // An outlier that went unvisited would keep its slope after it has come back.
    let least_visits = if data.model.loss.kind().is_robust() { 1.0 } else { policy.least_visits };
    let mut gaps = vec![ascent.epoch(&schedule.order)];
    let (mut value, mut least, mut credit) = (f64::INFINITY, f64::INFINITY, patience);
    let is_near = loop {
        let rate = match gaps[..] {
            [.., before, _, last] => (0.5 * libm::log(before / last)).max(policy.least_rate),
            _ => policy.first_rate,
        };
        // The stronger the coupling, the further the certificate lies above the gap.
        let coupling = schedule.advance(&mut ascent.rows, rate as f32, least_visits);
        let goal = (tolerance / (1.0 + 2.0 * coupling)).max(policy.least_gap);
        let gap = ascent.epoch(&schedule.order);
        if gap <= goal * value {
            value = ascent.value();
        }
        if gap <= goal * value {
            break true;
        }
        let earned = if least.is_finite() { patience * libm::log(least / gap).max(0.0) } else { 0.0 };
        let spent = (schedule.order.len() as f64 / rows.len() as f64).max(least_visits.into());
        (credit, least) = ((credit + earned - spent).min(2.0 * patience), least.min(gap));
        gaps.push(gap);
        in_all -= spent;
        if !(credit > 0.0 && in_all > 0.0 && gap.is_finite()) {
            value = ascent.value();
            (gap <= policy.useful_gap * value).then_some(())?;
            break gap <= policy.near_gap * value;
        }
    };
    let position = ascent.into_mean();
    all_finite(&position).then_some(Guess { position, is_near })
}

struct Ascent<'a> {
    data: &'a Data<'a>,
    weights: OnlineWeights<'a>,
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
    fn new(data: &'a Data, quantized: &'a Quantized, output: usize) -> Self {
        let (sample, stepper) = (&*data.sample, Stepper::new(data.model.loss.marginal()));
        let (weights, norms, centre) =
            (OnlineWeights::new(quantized), &data.design().squared_norms, data.base_intercept(output));
        let constant =
            if data.model.intercept { POLICY.ascent.constant_share * sample.mean_square } else { 0.0 };
        let (mut rows, mut targets) = (vec![Row::default(); norms.len()], vec![0.0; sample.rows.len()]);
        data.model.targets(output, &sample.rows, &mut targets);
        for ((&index, weight), &target) in sample.rows.iter().zip(&sample.weights).zip(&targets) {
            let (index, scale) = (index as usize, weight / data.lambda());
            let (row, offset) = (&mut rows[index], data.model.offsets.map_or(0.0, |all| all[index]));
            (row.target, row.offset, row.scale) = (target as f32, offset as f32, scale as f32);
            row.stiffness = (scale * (norms[index] + constant)) as f32;
            row.own_stiffness = (scale * weights.own_square(index)) as f32;
            stepper.place(row, (centre + offset) as f32);
        }
        Self { data, weights, rows, centre, constant, total: 0.0, intercept: centre }
    }

    /// Visits the rows in `order`, and estimates the gap from what they meet.
    fn epoch(&mut self, order: &[u32]) -> f64 {
        let Self { data, mut centre, constant, mut total, .. } = *self;
        let (stepper, share) = (Stepper::new(data.model.loss.marginal()), 1.0 / order.len() as f64);
        let [mut time, mut gap, mut intercepts, mut totals] = [0.0; 4];
        self.weights.walk(order, &mut self.rows, |row, product| {
            let intercept = centre - constant * total;
            let rest = intercept as f32 + row.offset - row.own_stiffness * row.dual;
            let Visit { change, gap: own_gap } = stepper.step(row, product + rest);
            (time, intercepts, totals) = (time + share, intercepts + intercept, totals + total);
            row.above_mean += time as f32 * change;
            gap += f64::from(own_gap * row.scale * row.inverse_visits);
            total += f64::from(row.scale * change);
            centre -= POLICY.ascent.following * share * constant * total;
            -row.scale * change
        });
        (self.centre, self.total, self.intercept) = (centre, total, share * intercepts);
        // The slope in b reaches the certificate through the mean row.
        0.5 * data.lambda() * (gap + constant / POLICY.ascent.constant_share * (share * totals).powi(2))
    }

    /// About G. Near the optimum λ‖θ‖² is −Σwa·xᵀθ.
    fn value(&self) -> f64 {
        let (sample, [mut loss, mut penalty]) = (&*self.data.sample, [0.0; 2]);
        for (row, weight) in sample.rows.iter().map(|&index| &self.rows[index as usize]).zip(&sample.weights)
        {
            loss +=
                weight * self.data.model.loss.marginal().expand(row.score.into(), row.target.into()).value;
            penalty -=
                weight * 0.5 * f64::from(row.dual) * (f64::from(row.score - row.offset) - self.intercept);
        }
        loss + penalty.max(0.0)
    }

    /// θ and b, as their means over the last epoch.
    fn into_mean(self) -> Vec<f64> {
        let listed = &self.data.sample.rows;
        let of_row = |&index: &u32| {
            let Row { scale, dual, above_mean, .. } = self.rows[index as usize];
            (-f64::from(scale) * f64::from(dual), f64::from(scale) * f64::from(above_mean))
        };
        let (totals, more): (Vec<f64>, Vec<f64>) = listed.iter().map(of_row).unzip();
        let mut position = self.weights.finish(listed, &totals, &more);
        position.push(self.intercept);
        position
    }
}
