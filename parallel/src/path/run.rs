//! A whole path: on which design, with which estimate, and from which starts.

use super::Path;
use super::null_model::NullModel;
use super::search::{LambdaSearch, Scale};
use crate::error::require;
use crate::policy::{POLICY, plans_ascent};
use crate::problems::linear::{Linear, basis};
use crate::settings::Settings;
use crate::streams::Stream;
use crate::validation::{Expectation, Fitter, Folds, Validated, Validator};
use crate::{Error, Observer, Quality, Validation, WarmStart};

/// Finds the best λ if it `searches`, and else validates the problem's own.
pub(crate) fn run(
    whole: &Linear,
    validation: Validation,
    searches: bool,
    settings: Settings,
    observer: Option<&mut dyn Observer>,
) -> Result<(Path, WarmStart), Error> {
    let (model, facts, policy, seed) =
        (&whole.data.model, whole.facts(), POLICY.validation, Stream::Folds.of(settings.seed));
    require(facts.weighted_rows >= 2.0, "holding out a row needs at least two that have weight")?;
    let lists = model.lists() * model.scores().min(5) + 8;
    whole.group.ensure("the held-out scores", 8.0 * lists as f64 * facts.rows / facts.shards)?;
    let allowance = facts.folds().max(policy.slight_leverages)
        * if searches { policy.search_allowance } else { policy.single_allowance };
    let reduced =
        (validation == Validation::LeaveOneOut).then(|| basis::of_rows(whole, allowance, searches)).flatten();
    let problem = &reduced.as_ref().map_or(Ok(whole.clone()), |design| whole.on(design))?;
    let folds = if let Validation::Folds(count) = validation {
        Some(Folds::new(problem, count, seed)?)
    } else {
        None
    };
    // The basis was made for exact leverages.
    let allowance = if reduced.is_some() { f64::INFINITY } else { allowance };
    let mut validator = Validator::new(Fitter::new(settings, observer.map(|own| own as _)), folds, allowance);

    let scores = problem.constant_scores();
    let constant = Quality::of(problem, &scores);
    let null = NullModel::of(problem, scores, constant);
    let scale = scale(problem, &null, constant.loss, reduced.is_some());
    let least_dimension = |lambda: f64| {
        null.spectrum.filter(|_| searches).map_or(0.0, |own| own.least_dimension(lambda).min(scale.rank))
    };
    let ascends = |lambda: f64| plans_ascent(&problem.with_lambda(lambda).facts(), settings.method);
    let mut first = if searches { scale.first() } else { settings.lambda };
    if searches && validator.folds.is_none() {
        let [reached, deep] = [POLICY.search.dear_first, POLICY.search.cold_first]
            .map(|factor| scale.least_lambda.max(first / factor));
        let (facts, ascends) = (problem.facts(), reduced.is_none() && ascends(deep));
        // Where leverages are too dear at a λ that nearly every search reaches, nothing is spent on finding that out.
        let is_dear = !facts.affords_leverages(null.extent, reached, least_dimension(reached), allowance);
        if is_dear || (ascends && facts.prefers_ascending_folds()) {
            let folds = Folds::standing_in(problem, searches, seed)?;
            let is_cold = ascends || folds.is_thinned();
            first = if is_cold { deep } else { first };
            validator.stand_in(folds, is_cold);
        }
    }
    let (mut search, mut next) = (LambdaSearch::new(scale), Some(first));
    let (mut best, mut last, mut unfinished) = (WarmStart::default(), WarmStart::default(), None);
    while let Some(lambda) = next {
        let (problem, lowest) =
            (&problem.with_lambda(lambda), search.points.last().map(|point| point.lambda));
        // Further down, the curvature is no longer that of θ = 0.
        let dimension = search.expected_dimension(lambda).max(if lambda == first {
            least_dimension(lambda)
        } else {
            0.0
        });
        let expected = Expectation { dimension, least_loss: search.least() };
        let found = validator.point(
            problem,
            if lowest.is_none_or(|lowest| lambda < lowest) { &last } else { &best },
            expected,
        )?;
        let has_failed = std::mem::take(&mut validator.fitter.has_failed);
        unfinished = unfinished.or(has_failed.then_some(lambda));
        let is_sound = !(has_failed || validator.fitter.has_stopped);
        match found {
            Some(Validated { point, fit, .. }) if is_sound || lowest.is_none() => {
                search.add(point);
                if search.points[search.best()].lambda == lambda {
                    best = fit.clone();
                }
                last = fit;
            }
            // Leverages have failed before the best was found, so folds begin anew at the last λ that they served.
            None if lowest.is_none() || (is_sound && !search.has_passed_best()) => {
                validator.stand_in(Folds::standing_in(problem, searches, seed)?, false);
                (search, next, last) = (LambdaSearch::new(scale), lowest.or(next), WarmStart::default());
                continue;
            }
            _ => search.turn_back(),
        }
        let (loss, goes_on) = (search.least(), searches && !validator.fitter.has_stopped);
        next = goes_on.then(|| search.next(|| null.holds_back(problem, &last, loss))).flatten();
    }
    let (start, best, is_stopped) = (best, search.points[search.best()], validator.fitter.has_stopped);
    // An ascent from zero is faster than Newton's method from near by, unless that inherits its preconditioner.
    let is_cold = reduced.is_some() || (start.inherited.is_empty() && ascends(best.lambda));
    let start = if is_cold { WarmStart::default() } else { start };
    let thinned = validator.folds.filter(Folds::is_thinned);
    let constant = thinned.map_or(constant, |folds| folds.quality(problem, &problem.constant_scores()));
    Ok((Path { points: search.points, best, constant, is_stopped, unfinished, sparsest: None }, start))
}

/// From the `null` model and its `loss`, for a problem that may be `in_basis` of its rows.
fn scale(Linear { data, .. }: &Linear, null: &NullModel, loss: f64, in_basis: bool) -> Scale {
    let (trace, rows, policy) =
        (null.diagonal.iter().sum::<f64>(), data.sample.shape.weighted_rows, POLICY.search);
    Scale {
        trace,
        rows,
        rank: (data.dim() as f64).min(rows - f64::from(data.model.intercept)) * data.free_share(),
        perfect: loss * if data.model.loss.is_classifier() { policy.perfect_classes } else { policy.perfect },
        least_lambda: (if in_basis { basis::LEAST_LAMBDA } else { 1e-60 } * trace).max(1e-280),
    }
}
