//! Held-out losses under the elastic net, and the search for its λ.

use std::sync::Arc;

use super::Path;
use super::sparse::{Sparse, any_stopped, begin};
use crate::algebra::axpy;
use crate::error::require;
use crate::methods::proximal::Fit;
use crate::policy::POLICY;
use crate::problems::linear::Linear;
use crate::problems::linear::scores::Lists;
use crate::streams::Stream;
use crate::validation::Folds;
use crate::{Error, Estimate, PathPoint, Quality, Solution, Status, Validation, WarmStart};

/// The best point so far.
struct Best {
    point: PathPoint,
    /// Of each row.
    losses: Vec<f64>,
    /// The mean loss of the rows that were fitted.
    training: f64,
    warm: WarmStart,
}

fn positions(fits: &[Fit]) -> Vec<Vec<f64>> {
    fits.iter().map(Fit::position).map(|(theta, intercepts)| [theta, intercepts].concat()).collect()
}

impl Sparse<'_, '_> {
    /// The held-out loss at each λ of a search, or else at the solver's own.
    pub(crate) fn hold_out(
        mut self,
        validation: Validation,
        searches: bool,
    ) -> Result<(Path, WarmStart), Error> {
        let (rows, policy) = (self.problem.data.sample.rows.len(), POLICY.proximal);
        require(rows >= 2, "held-out scores need at least two rows with weight")?;
        self.settings.tolerance = if searches { policy.search_gap } else { policy.held_out_gap };
        let seed = Stream::Folds.of(self.settings.seed);
        let folds = if let Validation::Folds(count) = validation {
            Folds::new(&self.problem, count, seed)?
        } else if let Some(found) = self.search(None, searches)? {
            return Ok(found);
        } else {
            Folds::standing_in(&self.problem, searches, seed)?
        };
        self.search(Some(folds), searches)?.ok_or(Error::NotFinite("the held-out loss"))
    }

    fn search_lambdas(&self, fits: &mut [Fit]) -> Result<Vec<f64>, Error> {
        let (first, policy) = (self.largest_lambda(fits)?, POLICY.proximal);
        let steps = libm::log(policy.search_depth * self.net.l1_ratio.max(policy.least_ratio))
            / libm::log(policy.search_ratio);
        Ok((0..=steps as i32).map(|step| first * policy.search_ratio.powi(step)).collect())
    }

    /// `None` where leave-one-out gives out before the least loss is passed.
    fn search(&mut self, folds: Option<Folds>, searches: bool) -> Result<Option<(Path, WarmStart)>, Error> {
        let (problem, policy, seed) = (self.problem.clone(), POLICY.proximal, self.settings.seed);
        let (sample, mut fits) = (&*problem.data.sample, begin(&problem, self.net)?);
        let used = folds.as_ref().map_or(0, Folds::used);
        let weights = Vec::from_iter(
            folds.iter().flat_map(|folds| (0..used as u32).map(|fold| folds.weights_without(&problem, fold))),
        );
        let mut parts = weights
            .iter()
            .map(|weights| begin(&problem.with_part(weights)?, self.net))
            .collect::<Result<Vec<_>, _>>()?;
        let held = folds.as_ref().map_or_else(|| (0..sample.rows.len()).collect(), Folds::held);
        let lambdas = if searches { self.search_lambdas(&mut fits)? } else { vec![self.settings.lambda] };
        let is_large = folds.as_ref().is_some_and(Folds::is_thinned);
        parts.iter_mut().flatten().filter(|_| is_large).for_each(|fit| fit.least_gain = policy.search_gain);
        let constant = Quality::on(&problem, &problem.constant_scores(), &held);

        let (mut points, mut best, mut rises, mut is_stopped) = (Vec::new(), None::<Best>, 0, false);
        let (mut unfinished, most) = (None, self.settings.max_iterations);
        for lambda in lambdas {
            let mut note = |solutions: Vec<Solution>| {
                let has_failed = solutions
                    .iter()
                    .any(|own| own.status == Status::IterationLimit && own.iterations >= most);
                (is_stopped, unfinished) =
                    (is_stopped || any_stopped(&solutions), unfinished.or(has_failed.then_some(lambda)));
            };
            if !is_large {
                note(self.solve(&mut fits, lambda)?);
            }
            let (mut scores, mut dimension, mut estimate) = (Lists::new(), None, Estimate::Folds(used));
            if let Some(folds) = &folds {
                scores = vec![vec![0.0; sample.rows.len()]; problem.data.model.lists()];
                for (fold, (part, weights)) in parts.iter_mut().zip(&weights).enumerate() {
                    note(self.solve(part, lambda / weights.iter().sum::<f64>())?);
                    folds.score(fold, &problem.data, &positions(part), &mut scores);
                }
            } else if let Some(found) = fits
                .iter_mut()
                .map(|fit| fit.leave_one_out(Stream::Leverages.of(seed)))
                .collect::<Option<Vec<_>>>()
            {
                dimension = Some(found.iter().map(|own| own.dimension).sum());
                estimate = if found.iter().any(|own| own.is_sketched) {
                    Estimate::SketchedLeverages
                } else {
                    Estimate::ExactLeverages
                };
                scores.extend(found.into_iter().map(|own| own.scores));
            } else if rises < 2 {
                return Ok(None);
            } else {
                break;
            }
            // Of a large search, the first fold's fit stands for that of all rows.
            let whole = if is_large { &parts[0] } else { &fits };
            let (nonzeros, held_out) =
                (whole.iter().map(Fit::nonzeros).sum::<usize>(), Quality::on(&problem, &scores, &held));
            let effective_dimension = dimension.unwrap_or(nonzeros as f64) / scores.len() as f64;
            let point =
                PathPoint { lambda, held_out, effective_dimension, estimate, nonzeros: Some(nonzeros) };
            let least = best.as_ref().map_or(f64::INFINITY, |best| best.point.held_out.loss);
            // On a plateau, columns of a smaller scale may still be waiting.
            let is_full = self.net.l1_ratio > 0.0 && nonzeros >= scores.len() * problem.data.dim();
            let has_passed = held_out.loss
                > least * if is_full { 1.0 - policy.search_rise } else { 1.0 + policy.search_rise };
            rises = if has_passed {
                rises + 1 + usize::from(rises > 0 && held_out.loss > least * (1.0 + policy.clear_rise))
            } else {
                0
            };
            let losses = row_losses(&fits, &scores);
            let training = whole.iter().map(Fit::loss).sum::<f64>();
            // The fits beyond the best are the dearest, so one that surely overfits ends the search.
            let overfits = |best: &Best| {
                let changes = Vec::from_iter(losses.iter().zip(&best.losses).map(|(new, old)| new - old));
                let doubt = policy.sure_rise * standard_error(&problem, &changes, &held) / least;
                let rise = held_out.loss / least - 1.0;
                nonzeros >= policy.smooth_nonzeros
                    && rise > (doubt - policy.clear_rise).max(0.0)
                    && rise + (1.0 - training / best.training) > policy.clear_rise
            };
            let has_turned = best.as_ref().is_some_and(overfits)
                || (is_large && (rises > 1 || held_out.loss > least * (1.0 + policy.clear_rise)));
            if held_out.loss < least {
                drop(best);
                // Only leave-one-out has formed them at this point.
                let hessians =
                    fits.iter().filter(|_| folds.is_none()).map(|fit| fit.copy_hessian().map(Arc::new));
                let warm = WarmStart {
                    positions: positions(whole),
                    hessians: hessians.collect(),
                    ..WarmStart::default()
                };
                best = Some(Best { point, losses, training, warm });
            }
            points.push(point);
            if rises >= policy.search_patience || has_turned || is_stopped {
                break;
            }
        }
        Ok(best.map(|Best { point: best, losses, warm, .. }| {
            let most = best.held_out.loss + standard_error(&problem, &losses, &held);
            let near = points.iter().filter(|point| point.held_out.loss <= most);
            let sparsest = near.min_by_key(|point| point.nonzeros).copied().filter(|_| searches);
            (Path { points, best, constant, is_stopped, unfinished, sparsest }, warm)
        }))
    }
}

/// Summed over the outputs.
fn row_losses(fits: &[Fit], scores: &Lists) -> Vec<f64> {
    let mut losses = vec![0.0; scores[0].len()];
    for (fit, scores) in fits.iter().zip(scores.chunks(scores.len() / fits.len())) {
        axpy(&mut losses, 1.0, &fit.rows.losses(scores));
    }
    losses
}

/// That of the mean of these `losses` over the rows in the `held` places.
fn standard_error(problem: &Linear, losses: &[f64], held: &[usize]) -> f64 {
    let weights = &problem.data.sample.weights;
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        held.iter().map(|&place| term(weights[place], losses[place])).sum::<f64>()
    };
    let total = sum(&|weight, _| weight);
    let mean = sum(&|weight, loss| weight * loss) / total;
    sum(&|weight, loss| (weight * (loss - mean)).powi(2)).sqrt() / total
}
