//! How well scores match their targets.

use std::ops::Range;

use crate::algebra::{TILE, axpy, sum_tiles};
use crate::problems::linear::Linear;
use crate::problems::linear::scores::Lists;

/// How well some scores match the targets, with the rows' weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quality {
    pub(crate) loss: f64,
    /// The accuracy or the RMSE.
    pub(super) score: f64,
    pub(super) is_classifier: bool,
}

impl Quality {
    /// The mean loss, without the penalty, summed over the outputs.
    pub fn loss(&self) -> f64 {
        self.loss
    }

    /// A classifier's share of rows in their right class.
    pub fn accuracy(&self) -> Option<f64> {
        self.is_classifier.then_some(self.score)
    }

    /// A regression's root mean squared error, over all targets.
    pub fn rmse(&self) -> Option<f64> {
        (!self.is_classifier).then_some(self.score)
    }

    /// For the rows of the sample.
    pub(crate) fn of(problem: &Linear, scores: &Lists) -> Self {
        Self::weighted(problem, scores, &problem.data.sample.weights)
    }

    /// For those in some places of it.
    pub(crate) fn on(problem: &Linear, scores: &Lists, places: &[usize]) -> Self {
        let all = &problem.data.sample.weights;
        let ([total], mut weights) =
            (problem.group.total([places.iter().map(|&place| all[place]).sum()]), vec![0.0; all.len()]);
        places.iter().for_each(|&place| weights[place] = all[place] / total);
        Self::weighted(problem, scores, &weights)
    }

    fn weighted(Linear { data, group }: &Linear, scores: &Lists, weights: &[f64]) -> Self {
        let (model, sample, is_classifier) = (&data.model, &*data.sample, data.model.loss.is_classifier());
        let of_tile = |places: Range<usize>| {
            let (rows, weights) = (&sample.rows[places.clone()], &weights[places.clone()]);
            let ([mut losses, mut terms, mut targets], mut best) =
                ([[0.0; TILE]; 3], [f64::NEG_INFINITY; TILE]);
            if model.scores() > 1 {
                data.softmax(places.clone(), scores, &mut losses);
            }
            for (list, all) in scores.iter().enumerate() {
                axpy(&mut losses, 1.0, &data.expand(list, places.clone(), &all[places.clone()], true).value);
                model.targets(list, rows, &mut targets);
                for (k, &score) in all[places.clone()].iter().enumerate() {
                    if !is_classifier {
                        terms[k] += (model.loss.mean(score) - targets[k]).powi(2) / scores.len() as f64;
                    } else if !model.has_classes() {
                        terms[k] += f64::from((score > 0.0) == (targets[k] > 0.0)) / scores.len() as f64;
                    } else if score > best[k] {
                        (best[k], terms[k]) = (score, f64::from(targets[k] > 0.0));
                    }
                }
            }
            [losses, terms].map(|values| {
                weights
                    .iter()
                    .zip(values)
                    .filter(|pair| *pair.0 > 0.0)
                    .map(|(weight, value)| weight * value)
                    .sum()
            })
        };
        // A count's held-out score may overflow. `min` also drops the NaN that can follow.
        let [loss, sum] =
            group.total(sum_tiles(sample.rows.len(), of_tile)).map(|sum: f64| sum.min(f64::MAX));
        Self { loss, score: if is_classifier { sum.min(1.0) } else { sum.sqrt() }, is_classifier }
    }
}
