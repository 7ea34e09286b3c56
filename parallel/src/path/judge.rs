//! One point of a path: a rough fit, and the cheapest estimate of its held-out loss that can be trusted.

use super::fitter::Fitter;
use super::folds::{self, Folds};
use super::leave_one_out::{self, LeftOut};
use super::leverage::{Gram, Request};
use super::scores::{self, Lists};
use super::{Estimate, PathPoint, Quality, WarmStart, coupled, refit};
use crate::Error;
use crate::methods::Cost;
use crate::problems::linear::Data;

/// The share of a held-out loss that may rest on doubtful leverages, or come from the noise of the probes.
const DOUBT: f64 = 0.02;
/// With fewer rows, that noise is not small beside the differences between two λ.
const FEW_ROWS: f64 = 5000.0;

pub(super) struct Judge<'a> {
    pub(super) fitter: Fitter<'a>,
    /// Where they are in use.
    pub(super) folds: Option<Folds>,
    /// What exact leverages may cost at one λ, in the unit of [`Cost`].
    allowance: f64,
    has_sketches_failed: bool,
    /// The Gram matrix of a quadratic.
    held: Option<Gram>,
    /// The largest d_H of a list, over their mean, at the last λ.
    unevenness: f64,
}

/// The same problem on the rounded copy, where that is safe and faster.
pub(super) fn working<'d>(data: &Data<'d>, fitter: &Fitter) -> Data<'d> {
    Cost::of(data, fitter.group)
        .rounds()
        .then(|| data.rounded(fitter.group))
        .flatten()
        .unwrap_or_else(|| data.clone())
}

impl<'a> Judge<'a> {
    pub(super) fn new(fitter: Fitter<'a>, folds: Option<Folds>, allowance: f64) -> Self {
        Self { fitter, folds, allowance, has_sketches_failed: false, held: None, unevenness: 1.0 }
    }

    /// At the data's λ, where d_H is about `expected` and the `least` loss so far is known. `None` where leverages cannot serve.
    pub(super) fn point(
        &mut self,
        data: &Data,
        start: &WarmStart,
        (expected, least): (f64, f64),
    ) -> Result<Option<(PathPoint, WarmStart)>, Error> {
        let (working, lambda, rows) = (working(data, &self.fitter), data.lambda, &data.sample.rows);
        let (group, lists) = (self.fitter.group, data.model.lists() as f64);
        if let Some(folds) = &mut self.folds {
            let (scores, positions) = folds.hold_out(data, &working, &mut self.fitter)?;
            let (held_out, estimate) =
                (scores::quality(data, group, &scores), Estimate::Folds(folds.count()));
            drop(scores);
            let (scores, cost) = (scores::at(&working, rows, &positions), Cost::of(data, group));
            let is_cheap = cost.leverages() <= cost.sketched_leverages().max(2e7);
            let exact = if is_cheap {
                self.leave_out(data, &positions, scores.clone(), None, expected)?
            } else {
                None
            };
            let effective_dimension = match exact {
                Some(left_out) => (left_out.freedom / lists).min(data.dim() as f64),
                None => folds::effective_dimension(data, &self.fitter, scores)?,
            };
            let start = WarmStart { positions, inherited: Vec::new() };
            return Ok(Some((PathPoint { lambda, held_out, effective_dimension, estimate }, start)));
        }

        let start = WarmStart { positions: self.fitter.fit(data, start)?, inherited: Vec::new() };
        let found = self.by_leverages(data, &working, start, (expected, least))?;
        if found.is_none() {
            self.held = None;
        }
        Ok(found)
    }

    /// The probes of each way to try, in order. `None` stands for exact leverages.
    fn ways(&self, data: &Data, expected: f64) -> Vec<Option<usize>> {
        let (cost, rows, lists) =
            (Cost::of(data, self.fitter.group), data.sample.shape.rows, data.model.lists());
        let affords_exact = cost.leverages() <= self.allowance && cost.has_room_for_leverages();
        let is_cheap =
            (rows < FEW_ROWS && cost.leverages() <= 3e8) || cost.leverages() <= cost.sketched_leverages();
        // The noise of the probes averages out over classes, and counts for little where leverages are small.
        let probes = match if data.is_quadratic() { 1 } else { lists } {
            ..3 if rows < 1000.0 * expected => 64,
            ..=16 => 32,
            _ => 16,
        };
        let sketches = !(affords_exact && (is_cheap || self.has_sketches_failed));
        sketches.then_some(Some(probes)).into_iter().chain(affords_exact.then_some(None)).collect()
    }

    fn by_leverages(
        &mut self,
        data: &Data,
        working: &Data,
        fit: WarmStart,
        (expected, least): (f64, f64),
    ) -> Result<Option<(PathPoint, WarmStart)>, Error> {
        let (group, lists) = (self.fitter.group, data.model.lists() as f64);
        for probes in self.ways(data, expected) {
            let source = if probes.is_some() { working } else { data };
            let scores = scores::at(source, &data.sample.rows, &fit.positions);
            let found = self.leave_out(source, &fit.positions, scores, probes, expected)?;
            let Some(LeftOut { mut scores, freedom, most_freedom, bias, doubt, inherited }) = found else {
                self.has_sketches_failed = true;
                continue;
            };
            let is_small = lists == 1.0 && group.is_alone() && Cost::of(data, group).leverages() <= 3e7;
            if is_small && !data.is_quadratic() {
                refit::influential_rows(data, &mut self.fitter, &fit, &mut scores)?;
            }
            let held_out = without_bias(data, scores::quality(data, group, &scores), bias);
            let doubt = bias.abs() + doubt[0] + doubt[1] * held_out.loss;
            // A point that loses even with the benefit of the doubt need not be known better.
            if doubt <= DOUBT * held_out.loss
                || (held_out.loss - doubt > least && doubt <= 5.0 * DOUBT * held_out.loss)
            {
                let is_exact = probes.is_none() && data.model.scores() == 1;
                let estimate = if is_exact { Estimate::ExactLeverages } else { Estimate::SketchedLeverages };
                let effective_dimension = (freedom / lists).min(data.dim() as f64);
                self.unevenness = (most_freedom / effective_dimension.max(1e-9)).clamp(1.0, 3.0);
                let point = PathPoint { lambda: data.lambda, held_out, effective_dimension, estimate };
                return Ok(Some((point, WarmStart { inherited, ..fit })));
            }
            self.has_sketches_failed = true;
        }
        Ok(None)
    }

    fn leave_out(
        &mut self,
        data: &Data,
        positions: &[Vec<f64>],
        scores: Lists,
        probes: Option<usize>,
        expected: f64,
    ) -> Result<Option<LeftOut>, Error> {
        let (Fitter { settings, group, .. }, expected) =
            (&self.fitter, (expected * self.unevenness).min(data.dim() as f64));
        let kept = if data.is_quadratic() { 1 } else { Cost::of(data, *group).inherited(expected) };
        // One seed at every λ gives them the same noise, which then cancels between them.
        let request = Request {
            probes,
            expected,
            kept,
            debias: settings.debias,
            seed: settings.seed.child(u64::MAX - 1),
        };
        match data.model.scores() {
            1 => Ok(leave_one_out::separable(data, *group, scores, request, &mut self.held)),
            _ => coupled::multinomial(data, *group, &positions[0], scores, request),
        }
    }
}

/// The RMSE of the squared loss follows that loss.
fn without_bias(data: &Data, raw: Quality, bias: f64) -> Quality {
    let loss = raw.loss - bias;
    Quality {
        loss,
        merit: if data.is_quadratic() { (loss / data.model.lists() as f64).sqrt() } else { raw.merit },
        ..raw
    }
}
