//! The dual variables of a loss on one score.

use rayon::prelude::*;

use super::common::Common;
use super::dual::{self, Dual, Sizes};
use super::lag::Lag;
use super::row::{Row, Stepper, Visit, flushed};
use crate::algebra::lanes::prefetch;
use crate::algebra::{TILE, axpy, sum_tiles};
use crate::data::{Batch, OnlineWeights, Quantization};
use crate::policy::POLICY;
use crate::problems::linear::Data;

pub(super) struct Pointwise<'a> {
    data: &'a Data<'a>,
    output: usize,
    lag: Lag<'a>,
    /// As in [`Leading`](crate::data::Leading).
    overlap: f64,
    rows: Vec<Row>,
    /// b = `centre` − `constant`·`total`, where `total` is Σwa/λ.
    centre: f64,
    constant: f64,
    total: f64,
    /// The mean of b over the last epoch.
    intercept: f64,
    /// The centre and the total before the last extrapolation.
    earlier: [f64; 2],
    /// What θ has besides the weights since it was refined, or nothing; and the product of that with the centre of the rows.
    base: Vec<f64>,
    base_level: f64,
}

/// What an epoch carries from row to row: two fields of [`Pointwise`]; and the sums of the gaps, of b and of that total.
#[derive(Clone, Copy, Default)]
struct Sums {
    centre: f64,
    total: f64,
    gap: f64,
    intercepts: f64,
    totals: f64,
}

impl<'a> Pointwise<'a> {
    pub(super) fn new(data: &'a Data, common: &'a Common, output: usize) -> Self {
        let (listed, stepper) = (&data.sample.rows, Stepper::new(data.model.loss.marginal(), 0.0));
        let (targets, centre) = (data.targets(output), data.base_intercept(output));
        let mut own = Self {
            data,
            output,
            lag: Lag::new(common),
            overlap: common.leading.overlap,
            rows: dual::rows(data, common, &targets),
            centre,
            constant: dual::constant(data, common),
            total: 0.0,
            intercept: centre,
            earlier: [centre, 0.0],
            base: Vec::new(),
            base_level: 0.0,
        };
        own.set_offsets(&targets, |_| 0.0);
        for &index in listed {
            let row = &mut own.rows[index as usize];
            stepper.place(row, centre + row.offset);
        }
        own
    }

    /// From the model's own, and the `product` of the base with the row at each place in the sample.
    fn set_offsets(&mut self, targets: &[f64], product: impl Fn(usize) -> f64) {
        let (model, stepper) = (&self.data.model, Stepper::new(self.data.model.loss.marginal(), 0.0));
        for (place, (&index, &target)) in self.data.sample.rows.iter().zip(targets).enumerate() {
            let own = model.offsets.map_or(0.0, |all| all[index as usize]);
            self.rows[index as usize].offset = own + stepper.remainder(target) + product(place);
        }
    }
}

impl Dual for Pointwise<'_> {
    fn rows(&mut self) -> &mut [Row] {
        &mut self.rows
    }

    fn epoch(&mut self, weights: &mut OnlineWeights, order: &[u32], coupling: f64, momentum: f64) -> f64 {
        let Self { data, ref mut lag, ref mut rows, centre, constant, total, .. } = *self;
        let (stepper, share) = (Stepper::new(data.model.loss.marginal(), momentum), 1.0 / order.len() as f64);
        let mut sums = Sums { centre, total, ..Sums::default() };
        lag.begin_epoch();
        weights.epoch(order, [coupling, self.overlap], |Batch { first, rows: listed, values }| {
            let (Sums { mut centre, mut total, mut gap, mut intercepts, mut totals }, mut count) = (sums, 0);
            let (batch, mut time) = (&order[*first..][..listed.len()], share * *first as f64);
            for (k, &index) in batch.iter().enumerate() {
                if let Some(&coming) = order.get(*first + k + 2 * POLICY.blocks.rows_ahead) {
                    prefetch(&rows[coming as usize], 1);
                    lag.fetch(coming);
                }
                let (row, intercept) = (&mut rows[index as usize], centre - constant * total);
                let score = values[k] + intercept + row.offset + lag.correction(index);
                let Visit { change, gap: own_gap } = stepper.step(row, score);
                (time, intercepts, totals) = (time + share, intercepts + intercept, totals + total);
                let multiple = -f64::from(row.scale) * change;
                row.above_mean += (time * change) as f32;
                gap += own_gap * f64::from(row.scale * row.inverse_visits);
                total -= multiple;
                centre -= POLICY.ascent.following * share * constant * total;
                if change != 0.0 {
                    (listed[count], values[count]) = (index, multiple);
                    count += 1;
                    lag.step(index, multiple, 1.0 - time);
                }
            }
            listed.truncate(count);
            values.truncate(count);
            stepper.settle(rows, batch);
            lag.follow(share as f32 * batch.len() as f32, 1.0 - time as f32);
            sums = Sums { centre, total, gap, intercepts, totals };
        });
        let Sums { centre, total, gap, intercepts, totals } = sums;
        (self.centre, self.total, self.intercept) = (centre, total, share * intercepts);
        // The slope in b reaches the certificate through the mean row.
        let slope = f64::from(data.model.intercept) * data.sample.mean_square * (share * totals).powi(2);
        0.5 * data.lambda() * (gap + slope + self.lag.squared_norm())
    }

    fn extrapolate(&mut self, momentum: f64) {
        self.rows.par_iter_mut().with_min_len(POLICY.blocks.vectors * TILE).for_each(|row| {
            row.velocity = flushed(momentum * f64::from(row.velocity));
            row.dual += f64::from(row.velocity);
        });
        let [centre, total] = std::mem::replace(&mut self.earlier, [self.centre, self.total]);
        self.centre += POLICY.ascent.centre_momentum * momentum * (self.centre - centre);
        self.total += momentum * (self.total - total);
        self.lag.extrapolate(momentum);
    }

    fn sizes(&self, quantization: Quantization) -> Sizes {
        let (sample, &Self { data, output, ref rows, intercept, .. }) = (&*self.data.sample, self);
        let [loss, penalty, squares, curvature, duals] = sum_tiles(sample.rows.len(), |places| {
            let (mut scores, listed) = ([0.0; TILE], &sample.rows[places.clone()]);
            scores.iter_mut().zip(listed).for_each(|(out, &index)| *out = rows[index as usize].score);
            let (own, [mut loss, mut penalty, mut squares, mut curvature, mut duals]) =
                (data.expand(output, places.clone(), &scores, true), [0.0; 5]);
            for (k, (&index, weight)) in listed.iter().zip(&sample.weights[places]).enumerate() {
                let (row, offset) =
                    (&rows[index as usize], data.model.offsets.map_or(0.0, |all| all[index as usize]));
                loss += weight * own.value[k];
                penalty -= weight * 0.5 * row.dual * (row.score - offset - intercept);
                squares += weight
                    * own.curvature[k]
                    * (row.score - row.offset - intercept + self.base_level).powi(2);
                (curvature, duals) =
                    (curvature + weight * own.curvature[k], duals + (weight * row.dual).powi(2));
            }
            [loss, penalty, squares, curvature, duals]
        });
        let distortion = quantization.product * curvature + 0.5 * quantization.row * duals / data.lambda();
        Sizes { value: loss + penalty.max(0.0), squares, distortion }
    }

    fn refine(&mut self, weights: &mut OnlineWeights) {
        let (data, listed) = (self.data, &self.data.sample.rows);
        let rows = listed.iter().map(|&index| &self.rows[index as usize]);
        let multiples = Vec::from_iter(rows.map(|row| -f64::from(row.scale) * row.dual));
        self.base = data.source.combine(listed, &[&multiples]).swap_remove(0);
        let products = data.source.dots(listed, &[&self.base]).swap_remove(0);
        self.set_offsets(&data.targets(self.output), |place| products[place]);
        self.base_level = self.lag.level();
        weights.clear();
    }

    fn take_last(&mut self) -> Option<Vec<f64>> {
        self.lag.begin_epoch();
        self.intercept = self.centre - self.constant * self.total;
        let slope = |&index: &u32| {
            let row = &mut self.rows[index as usize];
            row.above_mean = 0.0;
            row.dual
        };
        Some(self.data.sample.rows.iter().map(slope).collect())
    }

    fn into_mean(self: Box<Self>, mut weights: OnlineWeights) -> Vec<f64> {
        let more = |&index: &u32| {
            let Row { scale, above_mean, .. } = self.rows[index as usize];
            (above_mean != 0.0).then(|| (index, f64::from(scale) * f64::from(above_mean)))
        };
        let (rows, multiples): (Vec<u32>, Vec<f64>) = self.data.sample.rows.iter().filter_map(more).unzip();
        weights.add(&rows, &multiples);
        drop((self.rows, rows, multiples));
        let mut position = weights.into_lists();
        axpy(&mut position, 1.0, &self.base);
        let mut intercept = self.intercept;
        self.lag.subtract_from(&mut position, &mut intercept);
        position.push(intercept);
        position
    }
}
