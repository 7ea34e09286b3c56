//! One point of a path: a rough fit, and the cheapest estimate of its held-out loss that can be trusted.

use super::doubt::DoubtTrend;
use super::leave_one_out::{self, LeftOut};
use super::{Estimate, Fitter, Folds, PathPoint, Quality, coupled, refit};
use crate::inverse::{Gram, Query, trace};
use crate::policy::POLICY;
use crate::problems::linear::Linear;
use crate::problems::linear::scores::Lists;
use crate::streams::Stream;
use crate::{Error, WarmStart};

pub(crate) struct Validator<'a> {
    pub(crate) fitter: Fitter<'a>,
    /// Where they are in use.
    pub(crate) folds: Option<Folds>,
    /// What exact leverages may cost at one λ.
    allowance: f64,
    trusts_sketches: bool,
    /// The Gram matrix of a quadratic.
    held: Option<Gram>,
    /// The largest d_H of a list, over their mean, at the last λ.
    unevenness: f64,
    doubts: DoubtTrend,
}

/// What the points so far say about the next.
#[derive(Clone, Copy)]
pub(crate) struct Expectation {
    pub(crate) dimension: f64,
    pub(crate) least_loss: f64,
}

pub(crate) struct Validated {
    pub(crate) point: PathPoint,
    pub(crate) fit: WarmStart,
    /// Of the rows of the sample, each from a fit without it.
    pub(crate) scores: Lists,
}

impl<'a> Validator<'a> {
    pub(crate) fn new(fitter: Fitter<'a>, folds: Option<Folds>, allowance: f64) -> Self {
        Self {
            fitter,
            folds,
            allowance,
            trusts_sketches: true,
            held: None,
            unevenness: 1.0,
            doubts: DoubtTrend::default(),
        }
    }

    /// Has it fit closely, and take exact leverages wherever it can afford them.
    pub(crate) fn precise(mut self) -> Self {
        (self.trusts_sketches, self.fitter.settings.tolerance) = (false, POLICY.validation.close_tolerance);
        self
    }

    /// Takes these folds in place of leverages. Their fits are rougher if only some are held out, or each `is_cold`.
    pub(crate) fn stand_in(&mut self, folds: Folds, is_cold: bool) {
        if is_cold || folds.is_thinned() {
            self.fitter.settings.tolerance = POLICY.validation.rough_tolerance;
        }
        self.folds = Some(folds);
    }

    /// At the problem's λ. `None` where leverages cannot serve.
    pub(crate) fn point(
        &mut self,
        problem: &Linear,
        start: &WarmStart,
        expected: Expectation,
    ) -> Result<Option<Validated>, Error> {
        let (data, facts, working, mut fit) =
            (&problem.data, problem.facts(), problem.working(), WarmStart::default());
        let is_futile = self.doubts.is_too_large_at(data.lambda()) && !facts.affords_exact(self.allowance);
        let Some(folds) = &mut self.folds else {
            if is_futile {
                self.held = None;
                return Ok(None);
            }
            fit.positions = self.fitter.fit_slopes(problem, start)?;
            return self.by_leverages(problem, &working, fit, expected);
        };
        let held = folds.hold_out(problem, &working.data, &mut self.fitter, &mut fit.positions)?;
        let held_out = folds.quality(problem, &held);
        let (estimate, scores) =
            (Estimate::Folds(folds.used()), working.data.scores(&data.sample.rows, &fit.positions));
        let is_cheap =
            facts.leverages() <= facts.sketched_leverages().max(POLICY.validation.slight_dimension);
        let exact = is_cheap.then(|| self.leave_out(problem, &fit, scores.clone(), None, expected));
        let effective_dimension = match exact.transpose()?.flatten() {
            Some(left_out) => left_out.effective_dimension(data),
            None => trace::probed(problem, self.fitter.settings, scores, expected.dimension)?,
        };
        Ok(Some(Validated {
            point: PathPoint {
                lambda: data.lambda(),
                held_out,
                effective_dimension,
                estimate,
                nonzeros: None,
            },
            fit,
            scores: held,
        }))
    }

    fn by_leverages(
        &mut self,
        problem: &Linear,
        working: &Linear,
        fit: WarmStart,
        expected: Expectation,
    ) -> Result<Option<Validated>, Error> {
        let (data, facts, policy) = (&problem.data, problem.facts(), POLICY.validation);
        let is_small = data.model.lists() == 1 && facts.is_alone && facts.leverages() <= policy.slight_refits;
        for probes in facts.ways_to_leverages(expected.dimension, self.allowance, self.trusts_sketches) {
            let source = if probes.is_some() { working } else { problem };
            let scores = source.data.scores(&data.sample.rows, &fit.positions);
            let fitted = (is_small && !facts.is_quadratic).then(|| scores[0].clone());
            if let Some(mut left_out) = self.leave_out(source, &fit, scores, probes, expected)? {
                if let Some(fitted) = fitted {
                    refit::influential_rows(problem, &mut self.fitter, &fit, &fitted, &mut left_out.scores)?;
                }
                let mut held_out = Quality::of(problem, &left_out.scores);
                held_out.loss -= left_out.bias;
                let (loss, effective_dimension) = (held_out.loss, left_out.effective_dimension(data));
                held_out.score =
                    if facts.is_quadratic { (loss / facts.outputs).sqrt() } else { held_out.score };
                let doubt = left_out.bias.abs() + left_out.doubtful_loss + left_out.doubtful_weight * loss;
                // A point that loses even with the benefit of the doubt need not be known better.
                if doubt
                    <= loss
                        * if loss - doubt > expected.least_loss { policy.losing_doubt } else { policy.doubt }
                {
                    self.doubts.add(data.lambda(), doubt / loss);
                    let is_exact = probes.is_none() && data.model.scores() == 1;
                    let estimate =
                        if is_exact { Estimate::ExactLeverages } else { Estimate::SketchedLeverages };
                    self.unevenness =
                        (left_out.most_freedom / effective_dimension.max(1e-9)).clamp(1.0, policy.unevenness);
                    let point = PathPoint {
                        lambda: data.lambda(),
                        held_out,
                        effective_dimension,
                        estimate,
                        nonzeros: None,
                    };
                    return Ok(Some(Validated {
                        point,
                        fit: WarmStart { inherited: left_out.inherited, ..fit },
                        scores: left_out.scores,
                    }));
                }
            }
            self.trusts_sketches = false;
        }
        self.held = None;
        Ok(None)
    }

    fn leave_out(
        &mut self,
        problem: &Linear,
        fit: &WarmStart,
        scores: Lists,
        probes: Option<usize>,
        expected: Expectation,
    ) -> Result<Option<LeftOut>, Error> {
        let (settings, facts) = (self.fitter.settings, problem.facts());
        // One seed at every λ gives them the same noise, which then cancels between them.
        let (expected, seed) =
            ((expected.dimension * self.unevenness).min(facts.dim), Stream::Leverages.of(settings.seed));
        let query =
            Query { probes, expected, kept: facts.inherited(expected), debias: settings.debias, seed };
        match problem.data.model.scores() {
            1 => Ok(leave_one_out::pointwise(problem, scores, query, &mut self.held)),
            _ => coupled::multinomial(problem, &fit.positions[0], scores, query),
        }
    }
}
