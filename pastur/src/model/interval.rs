//! The error of each row's score, and the interval that it gives.

use std::sync::Arc;

use pastur_parallel::{Covariance, Loss};

use super::assess::{best_class, probabilities};
use super::uncertainty::Uncertainty;
use super::{Level, Model, Wald};
use crate::data::{Matrix, Sparse};
use crate::{Error, ErrorKind};

/// How sure one answer is. It is about the mean of rows like this one, around which a single row scatters further.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// x·θ + b and any offset. For a multinomial model, the log-odds of the predicted class against all others.
    pub score: f64,
    /// Its standard error.
    pub score_error: f64,
    /// The lower end for the mean, or for the probability that the score is the log-odds of.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
}

/// A model's covariances, once they are read.
pub(super) struct ScoreErrors<'a> {
    model: &'a Model,
    uncertainty: &'a Uncertainty,
    covariances: Arc<Vec<Covariance>>,
}

impl<'a> ScoreErrors<'a> {
    pub(super) fn of(model: &'a Model) -> Result<Self, Error> {
        let lacking = "intervals need a model that was fitted with --errors or --cluster";
        let uncertainty = model.0.uncertainty.as_ref().ok_or_else(|| ErrorKind::Model.because(lacking))?;
        let covariances = uncertainty.covariance.get()?;
        let scores = if model.loss() == Loss::Multinomial { model.outputs() } else { 1 };
        if [covariances.len(), uncertainty.prior_variances.len()] != [model.outputs() / scores; 2]
            || covariances.iter().any(|own| own.scores() != scores)
        {
            return Err(
                ErrorKind::Model.because("this is no sound model: its covariance does not suit its outputs")
            );
        }
        Ok(Self { model, uncertainty, covariances })
    }

    /// For rows with these features and `scores`: one for each covariance, row after row.
    pub(super) fn of_rows(&self, mut features: Matrix, scores: &[f64]) -> Result<Vec<f64>, Error> {
        let mut unseen = vec![0.0; features.rows];
        if features.rows == 0 {
            return Ok(unseen);
        }
        self.uncertainty.scaling.iter().try_for_each(|scaling| scaling.apply(&mut features))?;
        if let Some(seen) = &self.uncertainty.features {
            let mut kept = Sparse::default();
            kept.reserve(features.stored())?;
            for (row, square) in unseen.iter_mut().enumerate() {
                features.for_each_in(row, |feature, value| match seen.binary_search(&(feature as u32)) {
                    Ok(column) => kept.push(column, value),
                    Err(_) => *square += value * value,
                });
                kept.end_row();
            }
            features = Matrix::of_rows(kept, seen.len());
        }
        let (design, count) = (features.into_design()?, self.covariances.len());
        let mut errors = vec![0.0; unseen.len() * count];
        for (k, (covariance, prior)) in
            self.covariances.iter().zip(&self.uncertainty.prior_variances).enumerate()
        {
            let (all, size) = (covariance.of_scores(&design)?, covariance.scores());
            for (row, (own, scores)) in
                all.chunks(size * size).zip(scores.chunks(self.model.outputs())).enumerate()
            {
                let slopes = if size > 1 { log_odds(scores).1 } else { vec![1.0] };
                let pairs = slopes.iter().flat_map(|first| slopes.iter().map(move |second| first * second));
                let variance = pairs.zip(own).map(|(pair, entry)| pair * entry).sum::<f64>()
                    + prior * unseen[row] * slopes.iter().map(|slope| slope * slope).sum::<f64>();
                errors[row * count + k] = variance.abs().sqrt();
            }
        }
        Ok(errors)
    }
}

/// That of a multinomial model's predicted class, and its slope in each score.
fn log_odds(scores: &[f64]) -> (f64, Vec<f64>) {
    let (best, mut others) = (best_class(scores), scores.to_vec());
    others[best] = f64::NEG_INFINITY;
    let shares =
        Vec::from_iter(probabilities(Loss::Multinomial, &others).into_iter().flatten().map(|pair| pair.1));
    let next = best_class(&others);
    let slopes = shares.iter().enumerate().map(|(k, share)| f64::from(k == best) - share);
    (scores[best] - others[next] + shares[next].ln(), slopes.collect())
}

/// For a row with these `scores` and `errors`: one for each target, or one for the predicted class.
pub(super) fn intervals(model: &Model, scores: &[f64], errors: &[f64], level: Level) -> Vec<Interval> {
    let interval = |(&score, &score_error): (&f64, &f64)| {
        let Wald { lower, upper, .. } = Wald::new(score, score_error, level);
        let [lower, upper] = [lower, upper].map(|end| {
            if model.loss().is_classifier() { 1.0 / (1.0 + (-end).exp()) } else { model.loss().mean(end) }
        });
        Interval { score, score_error, lower, upper }
    };
    let best = if scores.len() > 1 { best_class(scores) } else { 0 };
    match model.loss() {
        Loss::Multinomial => vec![interval((&log_odds(scores).0, &errors[0]))],
        loss if loss.is_classifier() => vec![interval((&scores[best], &errors[best]))],
        _ => scores.iter().zip(errors).map(interval).collect(),
    }
}
