//! The dual variables of a loss on one score.

use super::common::{Common, Lag};
use super::dual::{self, Dual};
use super::row::{Row, Stepper, Visit};
use crate::algebra::lanes::prefetch;
use crate::algebra::{TILE, sum_tiles};
use crate::data::{Batch, OnlineWeights};
use crate::policy::POLICY;
use crate::problems::linear::Data;

pub(super) struct Pointwise<'a> {
    data: &'a Data<'a>,
    output: usize,
    lag: Lag<'a>,
    /// As in [`Common`].
    overlap: f64,
    rows: Vec<Row>,
    /// b = `centre` − `constant`·`total`, where `total` is Σwa/λ.
    centre: f64,
    constant: f64,
    total: f64,
    /// The mean of b over the last epoch.
    intercept: f64,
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
        let (listed, stepper) = (&data.sample.rows, Stepper::new(data.model.loss.marginal()));
        let (mut targets, centre) = (vec![0.0; listed.len()], data.base_intercept(output));
        data.model.targets(output, listed, &mut targets);
        let (mut rows, constant) = (dual::rows(data, common, &targets), dual::constant(data, common));
        for &index in listed {
            let row = &mut rows[index as usize];
            stepper.place(row, centre as f32 + row.offset);
        }
        Self {
            data,
            output,
            lag: Lag::new(common),
            overlap: common.overlap,
            rows,
            centre,
            constant,
            total: 0.0,
            intercept: centre,
        }
    }
}

impl Dual for Pointwise<'_> {
    fn rows(&mut self) -> &mut [Row] {
        &mut self.rows
    }

    fn epoch(&mut self, weights: &mut OnlineWeights, order: &[u32], coupling: f64, rate: f64) -> f64 {
        let Self { data, ref mut lag, ref mut rows, centre, constant, total, .. } = *self;
        let (stepper, share) =
            (Stepper::new(data.model.loss.marginal()).over_relaxed(rate), 1.0 / order.len() as f64);
        let mut sums = Sums { centre, total, ..Sums::default() };
        lag.begin_epoch();
        weights.epoch(order, [coupling, self.overlap], |Batch { first, rows: listed, values }| {
            let (Sums { mut centre, mut total, mut gap, mut intercepts, mut totals }, mut count) = (sums, 0);
            let (batch, mut time) = (&order[*first..][..listed.len()], share * *first as f64);
            for (k, &index) in batch.iter().enumerate() {
                if let Some(&coming) = order.get(*first + k + 2 * POLICY.blocks.rows_ahead) {
                    prefetch(&rows[coming as usize], 2);
                    lag.fetch(coming);
                }
                let (row, intercept) = (&mut rows[index as usize], centre - constant * total);
                let score = (values[k] + intercept) as f32 + row.offset + lag.correction(index);
                let Visit { change, gap: own_gap } = stepper.step(row, score);
                (time, intercepts, totals) = (time + share, intercepts + intercept, totals + total);
                row.above_mean += time as f32 * change;
                gap += f64::from(own_gap * row.scale * row.inverse_visits);
                total += f64::from(row.scale * change);
                centre -= POLICY.ascent.following * share * constant * total;
                if change != 0.0 {
                    (listed[count], values[count]) = (index, f64::from(-row.scale * change));
                    count += 1;
                    lag.step(index, -row.scale * change, 1.0 - time as f32);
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

    fn value_and_noise(&self) -> [f64; 2] {
        let (sample, &Self { data, output, ref rows, intercept, .. }) = (&*self.data.sample, self);
        let [loss, penalty, squares] = sum_tiles(sample.rows.len(), |places| {
            let (mut scores, rows) =
                ([0.0; TILE], sample.rows[places.clone()].iter().map(|&index| &rows[index as usize]));
            scores.iter_mut().zip(rows.clone()).for_each(|(out, row)| *out = row.score.into());
            let (own, [mut loss, mut penalty, mut squares]) =
                (data.expand(output, places.clone(), &scores, true), [0.0; 3]);
            for (k, (row, weight)) in rows.zip(&sample.weights[places]).enumerate() {
                let product = f64::from(row.score - row.offset) - intercept;
                loss += weight * own.value[k];
                penalty -= weight * 0.5 * f64::from(row.dual) * product;
                squares += weight * own.curvature[k] * product * product;
            }
            [loss, penalty, squares]
        });
        [loss + penalty.max(0.0), dual::noise(self.data, squares)]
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
        self.lag.subtract_from(&mut position);
        position.push(self.intercept);
        position
    }
}
