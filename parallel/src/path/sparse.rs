//! The elastic net and bounds: a fit, a sequence of fits, and the search for λ.

use std::ops::ControlFlow;

use super::Path;
use crate::error::require;
use crate::methods::Origin;
use crate::methods::proximal::{Fit, Rows};
use crate::policy::POLICY;
use crate::problems::linear::Linear;
use crate::problems::linear::scores::Lists;
use crate::settings::Settings;
use crate::streams::Stream;
use crate::validation::Folds;
use crate::{
    ElasticNet, Error, Estimate, Observer, PathPoint, Quality, Solution, Status, Validation, WarmStart,
};

/// The values of λ of a path.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Lambdas<'a> {
    /// These, which are fitted from the largest to the smallest.
    Given(&'a [f64]),
    /// From the least λ that zeroes all penalised weights, evenly in their logarithm.
    Down {
        /// Their number.
        steps: usize,
        /// The last over the first.
        min_ratio: f64,
    },
}

/// A problem with its penalty, and who watches it.
pub(crate) struct Sparse<'a, 'o> {
    pub(crate) problem: Linear<'a>,
    pub(crate) net: &'a ElasticNet,
    pub(crate) settings: Settings,
    pub(crate) observer: Option<&'o mut dyn Observer>,
}

/// A fit for each output.
fn begin<'a>(problem: &Linear<'a>, net: &'a ElasticNet) -> Result<Vec<Fit<'a>>, Error> {
    (0..problem.data.model.outputs())
        .map(|output| Fit::new(Rows::new(&problem.data, output), net, output, None))
        .collect()
}

fn any_stopped(solutions: &[Solution]) -> bool {
    solutions.iter().any(|own| own.status == Status::Stopped)
}

fn positions(fits: &[Fit]) -> Vec<Vec<f64>> {
    fits.iter().map(Fit::position).map(|(theta, intercepts)| [theta, intercepts].concat()).collect()
}

impl Sparse<'_, '_> {
    pub(crate) fn fit(mut self, origin: &dyn Fn(usize) -> Origin) -> Result<Vec<Solution>, Error> {
        let mut solutions = Vec::<Solution>::new();
        for output in 0..self.problem.data.model.outputs() {
            let (Origin { position, iteration }, is_stopped) = (origin(output), any_stopped(&solutions));
            let mut fit =
                Fit::new(Rows::new(&self.problem.data, output), self.net, output, position.as_deref())?;
            let settings =
                if is_stopped { Settings { max_iterations: 0, ..self.settings } } else { self.settings };
            solutions.push(fit.solve(settings, iteration, self.observer.as_deref_mut())?);
        }
        Ok(solutions)
    }

    fn solve(&mut self, fits: &mut [Fit], lambda: f64) -> Result<Vec<Solution>, Error> {
        fits.iter_mut()
            .map(|fit| fit.solve(Settings { lambda, ..self.settings }, 0, self.observer.as_deref_mut()))
            .collect()
    }

    /// Where no weight would move at any λ, that is 1.
    fn largest_lambda(&self, fits: &mut [Fit]) -> Result<f64, Error> {
        let largest = fits
            .iter_mut()
            .try_fold(0.0, |most: f64, fit| fit.largest_lambda(self.settings).map(|own| own.max(most)))?;
        Ok(if largest > 0.0 && largest.is_finite() { largest } else { 1.0 })
    }

    pub(crate) fn path(
        mut self,
        lambdas: Lambdas,
        mut each: impl FnMut(f64, Vec<Solution>) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let mut fits = begin(&self.problem, self.net)?;
        let lambdas = match lambdas {
            Lambdas::Given(given) => {
                require(!given.is_empty(), "a path needs at least one lambda")?;
                if let Some(&lambda) = given.iter().find(|lambda| !(**lambda >= 0.0 && lambda.is_finite())) {
                    return Err(Error::Regularization(lambda));
                }
                let mut sorted = given.to_vec();
                sorted.sort_by(|a, b| b.total_cmp(a));
                sorted
            }
            Lambdas::Down { steps, min_ratio } => {
                require((1..=100_000).contains(&steps), "a path needs between 1 and 100,000 steps")?;
                require(
                    min_ratio > 0.0 && min_ratio <= 1.0,
                    "the ratio of a path's last lambda to its first must be above 0 and at most 1",
                )?;
                let first = self.largest_lambda(&mut fits)?;
                (0..steps)
                    .map(|step| first * libm::pow(min_ratio, step as f64 / (steps - 1).max(1) as f64))
                    .collect()
            }
        };
        for lambda in lambdas {
            let solutions = self.solve(&mut fits, lambda)?;
            let is_stopped = any_stopped(&solutions);
            if each(lambda, solutions).is_break() || is_stopped {
                break;
            }
        }
        Ok(())
    }

    /// The held-out loss at each λ of a search, or else at the solver's own.
    pub(crate) fn hold_out(
        mut self,
        validation: Validation,
        searches: bool,
    ) -> Result<(Path, WarmStart), Error> {
        require(
            self.problem.data.sample.rows.len() >= 2,
            "held-out scores need at least two rows with weight",
        )?;
        self.settings.tolerance = POLICY.proximal.search_gap * if searches { 1.0 } else { 1e-3 };
        let stand_in = POLICY.validation.folds.min(self.problem.data.sample.rows.len());
        let own = if validation == Validation::LeaveOneOut { self.search(None, searches)? } else { None };
        let count = if let Validation::Folds(count) = validation { count } else { stand_in };
        own.map_or_else(|| self.search(Some(count), searches), |found| Ok(Some(found)))?
            .ok_or(Error::NotFinite("the held-out loss"))
    }

    /// `None` where leave-one-out gives out before the least loss is passed.
    fn search(&mut self, folds: Option<usize>, searches: bool) -> Result<Option<(Path, WarmStart)>, Error> {
        let (problem, policy) = (self.problem.clone(), POLICY.proximal);
        let (sample, mut fits) = (&*problem.data.sample, begin(&problem, self.net)?);
        let folds = folds
            .map(|count| Folds::new(&problem, count, Stream::Folds.of(self.settings.seed)))
            .transpose()?;
        let weights =
            Vec::from_iter(folds.iter().flat_map(|folds| {
                (0..folds.count() as u32).map(|fold| folds.weights_without(&problem, fold))
            }));
        let mut parts = weights
            .iter()
            .map(|weights| begin(&problem.with_part(weights)?, self.net))
            .collect::<Result<Vec<_>, _>>()?;
        let first = self.largest_lambda(&mut fits)?;
        let steps = (libm::log(policy.search_depth * self.net.l1_ratio.max(policy.least_ratio))
            / libm::log(policy.search_ratio)) as i32;
        let lambdas = if searches {
            Vec::from_iter((0..=steps).map(|step| first * policy.search_ratio.powi(step)))
        } else {
            vec![self.settings.lambda]
        };
        let constant = Quality::of(&problem, &problem.constant_scores());

        let (mut points, mut best, mut since, mut is_stopped) =
            (Vec::<PathPoint>::new(), None::<(PathPoint, f64, _)>, 0, false);
        for lambda in lambdas {
            is_stopped |= any_stopped(&self.solve(&mut fits, lambda)?);
            let nonzeros = fits.iter().map(Fit::nonzeros).sum::<usize>();
            let (mut scores, mut dimension) = (Lists::new(), nonzeros as f64);
            if let Some(folds) = &folds {
                scores = vec![vec![0.0; sample.rows.len()]; problem.data.model.lists()];
                for (fold, (part, weights)) in parts.iter_mut().zip(&weights).enumerate() {
                    is_stopped |= any_stopped(&self.solve(part, lambda / weights.iter().sum::<f64>())?);
                    folds.score(fold, &problem.data, &positions(part), &mut scores);
                }
            } else if let Some(found) = fits.iter().map(Fit::leave_one_out).collect::<Option<Vec<_>>>() {
                dimension = found.iter().map(|own| own.1).sum();
                scores.extend(found.into_iter().map(|own| own.0));
            } else if since < 2 {
                return Ok(None);
            } else {
                break;
            }
            let estimate =
                folds.as_ref().map_or(Estimate::ExactLeverages, |folds| Estimate::Folds(folds.count()));
            let (held_out, effective_dimension) =
                (Quality::of(&problem, &scores), dimension / scores.len() as f64);
            let point =
                PathPoint { lambda, held_out, effective_dimension, estimate, nonzeros: Some(nonzeros) };
            let least = best.as_ref().map_or(f64::INFINITY, |best| best.0.held_out.loss);
            // On a plateau, columns of a smaller scale may still be waiting.
            let is_full = self.net.l1_ratio > 0.0 && nonzeros >= scores.len() * problem.data.dim();
            let has_passed = held_out.loss
                > least * if is_full { 1.0 - policy.search_rise } else { 1.0 + policy.search_rise };
            since = if has_passed { since + 1 } else { 0 };
            if held_out.loss < least {
                best = Some((point, standard_error(&fits, &scores, &sample.weights), positions(&fits)));
            }
            points.push(point);
            if since >= policy.search_patience || is_stopped {
                break;
            }
        }
        Ok(best.map(|(best, error, positions)| {
            let near = points.iter().filter(|point| point.held_out.loss <= best.held_out.loss + error);
            let sparsest = near.min_by_key(|point| point.nonzeros).copied().filter(|_| searches);
            (
                Path { points, best, constant, is_stopped, sparsest },
                WarmStart { positions, ..WarmStart::default() },
            )
        }))
    }
}

/// That of the mean held-out loss.
fn standard_error(fits: &[Fit], scores: &Lists, weights: &[f64]) -> f64 {
    let mut losses = vec![0.0; weights.len()];
    for (fit, scores) in fits.iter().zip(scores.chunks(scores.len() / fits.len())) {
        losses.iter_mut().zip(fit.rows.losses(scores)).for_each(|(sum, loss)| *sum += loss);
    }
    let mean: f64 = losses.iter().zip(weights).map(|(loss, weight)| loss * weight).sum();
    losses.iter().zip(weights).map(|(loss, weight)| (weight * (loss - mean)).powi(2)).sum::<f64>().sqrt()
}
