//! Coordinate ascent on the dual (Shalev-Shwartz and Zhang, 2013), on the rounded copy.
//!
//! Its last iterate is noisy along the strong directions of H, which the certificate weighs most. So it returns
//! the mean over its last epoch, whose bound is smaller by a factor of ten to ten thousand.
//!
//! A free intercept ties the dual variables together by Σwa = 0. The method of multipliers undoes that: b is
//! the weight of a constant column, penalised about a centre that keeps following it.

mod row;
mod schedule;

use pastur_kernel::Seed;
use row::{Row, Stepper};
use schedule::Schedule;

use super::Guess;
use crate::design::{Compact, Walker};
use crate::error::all_finite;
use crate::problems::linear::separable::Separable;

/// The square of the constant column, as a share of a row's mean square; and how far the centre moves towards
/// b in an epoch.
const CONSTANT_SHARE: f64 = 0.1;
const FOLLOWING: f64 = 1.5;
/// About the least relative gap that `f32` leaves.
const FLOOR: f64 = 1e-10;
/// From further off, Newton's method does as well from θ = 0.
const USEFUL_GAP: f64 = 0.3;
/// From here it needs a step or two.
const NEAR_GAP: f64 = 1e-4;

/// Ascends until the relative gap seems below `tolerance`, or until it takes more than `patience` passes to fall
/// by a factor of e. `None` if it got nowhere.
pub(super) fn ascend(
    problem: &Separable,
    compact: &Compact,
    output: usize,
    (tolerance, patience): (f64, f64),
    seed: Seed,
) -> Option<Guess> {
    let rows = &problem.data.sample.rows;
    let mut ascent = Ascent::new(problem, compact, output);
    let mut schedule = Schedule::new(rows, &mut ascent.rows, seed);
    let mut gaps = vec![ascent.epoch(&schedule.order)];
    let (mut value, mut least, mut credit) = (f64::INFINITY, f64::INFINITY, patience);
    let is_near = loop {
        let rate = match gaps[..] {
            [.., before, _, last] => (0.5 * libm::log(before / last)).max(0.05),
            _ => 2.0,
        };
        // The stronger the coupling, the further the certificate lies above the gap.
        let coupling = schedule.advance(&mut ascent.rows, rate as f32);
        let goal = (tolerance / (1.0 + 2.0 * coupling)).max(FLOOR);
        let gap = ascent.epoch(&schedule.order);
        if gap <= goal * value {
            value = ascent.value();
        }
        if gap <= goal * value {
            break true;
        }
        let earned = if least.is_finite() { patience * libm::log(least / gap).max(0.0) } else { 0.0 };
        let spent = (schedule.order.len() as f64 / rows.len() as f64).max(f64::from(schedule::VISITS[0]));
        (credit, least) = ((credit + earned - spent).min(2.0 * patience), least.min(gap));
        gaps.push(gap);
        if !(credit > 0.0 && gap.is_finite()) {
            value = ascent.value();
            (gap <= USEFUL_GAP * value).then_some(())?;
            break gap <= NEAR_GAP * value;
        }
    };
    let position = ascent.into_mean();
    all_finite(&position).then_some(Guess { position, is_near })
}

struct Ascent<'a> {
    problem: &'a Separable<'a, 'a>,
    walker: Walker<'a>,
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
    fn new(problem: &'a Separable, compact: &'a Compact, output: usize) -> Self {
        let (data, sample, stepper) = (&problem.data, &*problem.data.sample, Stepper::new(problem.loss));
        let (walker, norms, centre) =
            (Walker::new(compact), &data.design().squared_norms, problem.base_intercept(output));
        let constant = if data.model.intercept { CONSTANT_SHARE * data.mean_square() } else { 0.0 };
        let (mut rows, mut targets) = (vec![Row::default(); norms.len()], vec![0.0; sample.rows.len()]);
        data.model.targets(output, &sample.rows, &mut targets);
        for ((&index, weight), &target) in sample.rows.iter().zip(&sample.weights).zip(&targets) {
            let (index, pull) = (index as usize, weight / data.lambda);
            let (row, offset) = (&mut rows[index], data.model.offsets.map_or(0.0, |all| all[index]));
            (row.target, row.offset, row.pull) = (target as f32, offset as f32, pull as f32);
            row.stiffness = (pull * (norms[index] + constant)) as f32;
            row.own_stiffness = (pull * walker.own_square(index)) as f32;
            stepper.place(row, (centre + offset) as f32);
        }
        Self { problem, walker, rows, centre, constant, total: 0.0, intercept: centre }
    }

    /// Visits the rows in `order`, and estimates the gap from what they meet.
    fn epoch(&mut self, order: &[u32]) -> f64 {
        let Self { problem, mut centre, constant, mut total, .. } = *self;
        let (stepper, share) = (Stepper::new(problem.loss), 1.0 / order.len() as f64);
        let [mut time, mut gap, mut intercepts, mut totals] = [0.0; 4];
        self.walker.walk(order, &mut self.rows, |row, product| {
            let intercept = centre - constant * total;
            let rest = intercept as f32 + row.offset - row.own_stiffness * row.dual;
            let (change, own_gap) = stepper.step(row, product + rest);
            (time, intercepts, totals) = (time + share, intercepts + intercept, totals + total);
            row.lead += time as f32 * change;
            gap += f64::from(own_gap * row.pull * row.rarity);
            total += f64::from(row.pull * change);
            centre -= FOLLOWING * share * constant * total;
            -row.pull * change
        });
        (self.centre, self.total, self.intercept) = (centre, total, share * intercepts);
        // The slope in b reaches the certificate through the mean row.
        0.5 * problem.data.lambda * (gap + constant / CONSTANT_SHARE * (share * totals).powi(2))
    }

    /// About G. Near the optimum λ‖θ‖² is −Σwa·xᵀθ.
    fn value(&self) -> f64 {
        let sample = &*self.problem.data.sample;
        let [loss, penalty] =
            sample.rows.iter().zip(&sample.weights).fold([0.0; 2], |sums, (&index, weight)| {
                let row = &self.rows[index as usize];
                let loss = self.problem.loss.expand(row.score.into(), row.target.into())[0];
                let penalty =
                    -0.5 * f64::from(row.dual) * (f64::from(row.score - row.offset) - self.intercept);
                [sums[0] + weight * loss, sums[1] + weight * penalty]
            });
        loss + penalty.max(0.0)
    }

    /// θ and b, as their means over the last epoch.
    fn into_mean(self) -> Vec<f64> {
        let listed = &self.problem.data.sample.rows;
        let of_row = |&index: &u32| {
            let Row { pull, dual, lead, .. } = self.rows[index as usize];
            (-f64::from(pull) * f64::from(dual), f64::from(pull) * f64::from(lead))
        };
        let (totals, more): (Vec<f64>, Vec<f64>) = listed.iter().map(of_row).unzip();
        let mut position = self.walker.finish(listed, &totals, &more);
        position.push(self.intercept);
        position
    }
}
