//! The dual variables of a loss on one score.

use super::common::{Common, Lag};
use super::dual::{self, Dual};
use super::row::{Row, Stepper, Visit};
use crate::algebra::lanes::prefetch;
use crate::data::OnlineWeights;
use crate::policy::{POLICY, ascent_batch};
use crate::problems::linear::Data;

pub(super) struct Pointwise<'a> {
    data: &'a Data<'a>,
    weights: OnlineWeights<'a>,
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

impl<'a> Pointwise<'a> {
    pub(super) fn new(data: &'a Data, weights: OnlineWeights<'a>, common: &'a Common, output: usize) -> Self {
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
}

impl Dual for Pointwise<'_> {
    fn rows(&mut self) -> &mut [Row] {
        &mut self.rows
    }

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
        [loss + penalty.max(0.0), dual::noise(self.data, squares)]
    }

    fn into_mean(mut self: Box<Self>) -> Vec<f64> {
        let more = |&index: &u32| {
            let Row { scale, above_mean, .. } = self.rows[index as usize];
            (above_mean != 0.0).then(|| (index, f64::from(scale) * f64::from(above_mean)))
        };
        let (rows, multiples): (Vec<u32>, Vec<f64>) = self.data.sample.rows.iter().filter_map(more).unzip();
        self.weights.advance(&rows, &multiples, &[], &mut Vec::new());
        drop((self.rows, rows, multiples));
        let mut position = self.weights.into_lists();
        self.lag.subtract_from(&mut position);
        position.push(self.intercept);
        position
    }
}
