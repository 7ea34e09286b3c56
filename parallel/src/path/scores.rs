//! The scores of the rows, and what the loss makes of them.

use std::ops::Range;

use rayon::prelude::*;

use super::Quality;
use crate::Group;
use crate::algebra::axpy;
use crate::loss::multinomial;
use crate::problems::linear::{Curvature, Data};

/// The rows that are taken at a time.
const TILE: usize = 256;

/// A list for each vector of weights, with an entry for each row of the sample.
pub(super) type Lists = Vec<Vec<f64>>;

/// Sums over this process's `count` rows, in an order that no thread count changes.
pub(super) fn sum_tiles<const N: usize>(
    count: usize,
    of_tile: impl Fn(Range<usize>) -> [f64; N] + Sync,
) -> [f64; N] {
    let firsts = (0..count).into_par_iter().step_by(TILE).with_min_len(8);
    let parts: Vec<[f64; N]> = firsts.map(|first| of_tile(first..count.min(first + TILE))).collect();
    parts.iter().fold([0.0; N], |sums, part| std::array::from_fn(|k| sums[k] + part[k]))
}

/// The scores of `rows` at these positions, one an output, from one pass.
pub(super) fn at(data: &Data, rows: &[u32], positions: &[Vec<f64>]) -> Lists {
    let (dim, weights) = (data.dim(), data.model.scores() * data.dim());
    let thetas: Vec<&[f64]> = positions.iter().flat_map(|position| position[..weights].chunks(dim)).collect();
    let mut lists: Lists = thetas.chunks(48).flat_map(|block| data.source.dots(rows, block)).collect();
    for (list, &intercept) in lists.iter_mut().zip(positions.iter().flat_map(|position| &position[weights..]))
    {
        raise(data, rows, list, intercept);
    }
    lists
}

/// Those at θ = 0, with the intercepts that go with it.
pub(super) fn of_constant(data: &Data) -> Lists {
    let of_list = |list: usize| {
        let mut scores = vec![0.0; data.sample.rows.len()];
        raise(data, &data.sample.rows, &mut scores, data.constant_score(list));
        scores
    };
    (0..data.model.lists()).map(of_list).collect()
}

fn raise(data: &Data, rows: &[u32], scores: &mut [f64], intercept: f64) {
    for (score, &row) in scores.iter_mut().zip(rows) {
        *score += intercept + data.model.offsets.map_or(0.0, |offsets| offsets[row as usize]);
    }
}

/// ℓ, ℓ′ and ℓ″ of one list's rows in a tile, at these scores. The loss must be pointwise.
pub(super) fn expand(data: &Data, list: usize, places: Range<usize>, scores: &[f64]) -> [[f64; TILE]; 3] {
    let (mut targets, mut outs, count) = ([0.0; TILE], [[0.0; TILE]; 3], places.len());
    data.model.targets(list, &data.sample.rows[places], &mut targets);
    if let Some(loss) = data.model.loss.pointwise() {
        loss.expand_all(&scores[..count], &targets, outs.each_mut().map(|out| &mut out[..]));
    }
    outs
}

/// The losses of a multinomial model's rows in a tile, and the probabilities of each class, back to back.
fn softmax(data: &Data, places: Range<usize>, scores: &Lists) -> ([f64; TILE], Vec<f64>) {
    let tile: Vec<f64> = scores.iter().flat_map(|list| &list[places.clone()]).copied().collect();
    let labels: Vec<f64> =
        data.sample.rows[places].iter().map(|&row| data.model.labels()[row as usize]).collect();
    let (mut probabilities, mut outs) = (vec![0.0; tile.len()], [[0.0; TILE]; 3]);
    multinomial::expand(
        &tile,
        &labels,
        &mut probabilities,
        outs.each_mut().map(|out| &mut out[..labels.len()]),
    );
    (outs[0], probabilities)
}

/// The first two derivatives of the loss in each score by itself.
pub(super) struct Derivatives<'a> {
    data: &'a Data<'a>,
    /// The scores; for a multinomial model, the probabilities.
    pub(super) lists: Lists,
}

impl<'a> Derivatives<'a> {
    pub(super) fn new(data: &'a Data, mut lists: Lists) -> Self {
        let count = if data.model.scores() > 1 { data.sample.rows.len() } else { 0 };
        for first in (0..count).step_by(TILE) {
            let places = first..count.min(first + TILE);
            let probabilities = softmax(data, places.clone(), &lists).1;
            for (list, part) in lists.iter_mut().zip(probabilities.chunks(places.len())) {
                list[places.clone()].copy_from_slice(part);
            }
        }
        Self { data, lists }
    }

    /// wℓ′ and wℓ″ of each row.
    ///
    /// The K classes of a multinomial model have K − 1 free scores among them. So a class gets K/(K − 1) times its
    /// own p(1 − p), which stands for the whole Hessian exactly where K = 2 or the p are equal.
    pub(super) fn of(&self, list: usize) -> [Vec<f64>; 2] {
        let (data, values, classes) = (self.data, &self.lists[list], self.data.model.scores() as f64);
        let [mut slopes, mut curvatures] = [(); 2].map(|()| vec![0.0; values.len()]);
        let tiles =
            slopes.par_chunks_mut(TILE).zip(curvatures.par_chunks_mut(TILE)).enumerate().with_min_len(8);
        tiles.for_each(|(index, (slopes, curvatures))| {
            let places = index * TILE..index * TILE + slopes.len();
            let [_, mut first, mut second] = expand(data, list, places.clone(), &values[places.clone()]);
            for (k, place) in places.enumerate() {
                if classes > 1.0 {
                    let (p, label) = (values[place], data.model.labels()[data.sample.rows[place] as usize]);
                    (first[k], second[k]) =
                        (p - f64::from(label == list as f64), p * (1.0 - p) * classes / (classes - 1.0));
                }
                let weight = data.sample.weights[place];
                (slopes[k], curvatures[k]) = (weight * first[k], weight * second[k]);
            }
        });
        [slopes, curvatures]
    }

    /// The Hessian of the mean of the lists' curvatures.
    pub(super) fn mean_curvature(&self, group: Group) -> Curvature {
        let mut mean = vec![0.0; self.data.sample.rows.len()];
        (0..self.lists.len())
            .for_each(|list| axpy(&mut mean, 1.0 / self.lists.len() as f64, &self.of(list)[1]));
        Curvature::of_weights(self.data, group, &mean)
    }
}

/// How well the scores of the sample's rows match their targets.
pub(super) fn quality(data: &Data, group: Group, scores: &Lists) -> Quality {
    let (model, sample) = (&data.model, &*data.sample);
    let of_tile = |places: Range<usize>| {
        let (rows, weights) = (&sample.rows[places.clone()], &sample.weights[places.clone()]);
        let ([mut losses, mut merits, mut targets], mut best) = ([[0.0; TILE]; 3], [f64::NEG_INFINITY; TILE]);
        if model.scores() > 1 {
            losses = softmax(data, places.clone(), scores).0;
        }
        for (list, all) in scores.iter().enumerate() {
            axpy(&mut losses, 1.0, &expand(data, list, places.clone(), &all[places.clone()])[0]);
            model.targets(list, rows, &mut targets);
            for (k, &score) in all[places.clone()].iter().enumerate() {
                if !model.loss.is_classifier() {
                    merits[k] += (model.loss.mean(score) - targets[k]).powi(2) / scores.len() as f64;
                } else if !model.has_classes() {
                    merits[k] += f64::from((score > 0.0) == (targets[k] > 0.0)) / scores.len() as f64;
                } else if score > best[k] {
                    (best[k], merits[k]) = (score, f64::from(targets[k] > 0.0));
                }
            }
        }
        [losses, merits].map(|values| weights.iter().zip(values).map(|(weight, value)| weight * value).sum())
    };
    // A count's held-out score may overflow. `min` also drops the NaN that can follow.
    let [loss, merit] = group.total(sum_tiles(sample.rows.len(), of_tile)).map(|sum: f64| sum.min(f64::MAX));
    let is_classifier = model.loss.is_classifier();
    Quality { loss, merit: if is_classifier { merit.min(1.0) } else { merit.sqrt() }, is_classifier }
}
