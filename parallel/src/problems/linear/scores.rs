//! The scores of the rows, and what the loss makes of them.

use std::ops::Range;

use rayon::prelude::*;

use super::step_length::{LengthSearch, Line};
use super::{Data, Linear};
use crate::algebra::{TILE, dot, sum_tiles};
use crate::loss::{Expansion, multinomial};
use crate::policy::POLICY;

/// A list for each vector of weights, with an entry for each row of the sample.
pub(crate) type Lists = Vec<Vec<f64>>;

impl Data<'_> {
    /// The scores of `rows` at these positions, one an output, from one pass.
    pub(crate) fn scores(&self, rows: &[u32], positions: &[Vec<f64>]) -> Lists {
        let (dim, weights) = (self.dim(), self.model.scores() * self.dim());
        let thetas: Vec<&[f64]> =
            positions.iter().flat_map(|position| position[..weights].chunks(dim)).collect();
        let products =
            thetas.chunks(POLICY.plan.widest_block).flat_map(|block| self.source.dots(rows, block));
        let intercepts = positions.iter().flat_map(|position| &position[weights..]);
        products.zip(intercepts).map(|(list, &intercept)| self.raised(rows, list, intercept)).collect()
    }

    fn raised(&self, rows: &[u32], mut scores: Vec<f64>, intercept: f64) -> Vec<f64> {
        for (score, &row) in scores.iter_mut().zip(rows) {
            *score += intercept + self.model.offsets.map_or(0.0, |offsets| offsets[row as usize]);
        }
        scores
    }

    /// One list's rows in a tile, at these scores. It is zero for the multinomial loss.
    pub(crate) fn expand(
        &self,
        list: usize,
        places: Range<usize>,
        scores: &[f64],
        wants_values: bool,
    ) -> Expansion<[f64; TILE]> {
        let [mut targets, mut value, mut slope, mut curvature] = [[0.0; TILE]; 4];
        let (scores, values) = (&scores[..places.len()], &mut value[..if wants_values { TILE } else { 0 }]);
        self.model.targets(list, &self.sample.rows[places], &mut targets);
        if let Some(loss) = self.model.loss.pointwise() {
            loss.expand_all(
                scores,
                &targets,
                Expansion { value: values, slope: &mut slope, curvature: &mut curvature },
            );
        }
        Expansion { value, slope, curvature }
    }

    /// The probabilities of each class in a tile, back to back. The rows' `losses` are written too.
    pub(crate) fn softmax(&self, places: Range<usize>, scores: &Lists, losses: &mut [f64; TILE]) -> Vec<f64> {
        let tile: Vec<f64> = scores.iter().flat_map(|list| &list[places.clone()]).copied().collect();
        let labels =
            Vec::from_iter(self.sample.rows[places].iter().map(|&row| self.model.labels()[row as usize]));
        let (mut probabilities, [mut misses, mut largest]) = (vec![0.0; tile.len()], [[0.0; TILE]; 2]);
        let outs = [losses, &mut misses, &mut largest].map(|out| &mut out[..labels.len()]);
        multinomial::expand(&tile, &labels, &mut probabilities, outs);
        probabilities
    }
}

impl Linear<'_> {
    /// The scores at θ = 0, with the intercepts that are best there.
    pub(crate) fn constant_scores(&self) -> Lists {
        let (data, sample) = (&self.data, &*self.data.sample);
        let of_list = |list: usize| {
            let scores = data.raised(&sample.rows, vec![0.0; sample.rows.len()], data.constant_score(list));
            // Along b, in units in which a step of 1 can reach the best.
            let along = |change: f64, length: f64, places: Range<usize>| {
                let moved =
                    Vec::from_iter(scores[places.clone()].iter().map(|score| score - length * change));
                let (own, weights) =
                    (data.expand(list, places.clone(), &moved, false), &sample.weights[places]);
                [-change * dot(&own.slope, weights), change * change * dot(&own.curvature, weights)]
            };
            let [first, second] = self.group.total(sum_tiles(scores.len(), |places| along(1.0, 0.0, places)));
            let change = -first.signum() * sample.largest_target;
            let (loss, slope) = (Box::new(|length, places| along(change, length, places)), first * -change);
            let line =
                Line { loss, value: 0.0, slope, penalty_slope: 0.0, penalty_curvature: 0.0, origin: 0.0 };
            let is_best = first.abs() <= 1e-12 * second * (1.0 + data.constant_score(list).abs());
            let length = if is_best { 0.0 } else { LengthSearch::exact(self).exactly(&line) };
            scores.iter().map(|score| score - length * change).collect()
        };
        (0..data.model.lists()).map(of_list).collect()
    }
}

/// The first two derivatives of the loss in each score by itself.
pub(crate) struct Derivatives<'a> {
    data: &'a Data<'a>,
    /// The scores; for a multinomial model, the probabilities.
    pub(crate) lists: Lists,
}

/// wℓ′ and wℓ″ of each row.
pub(crate) struct Weighted {
    pub(crate) slopes: Vec<f64>,
    pub(crate) curvatures: Vec<f64>,
}

impl<'a> Derivatives<'a> {
    pub(crate) fn new(data: &'a Data, mut lists: Lists) -> Self {
        let count = if data.model.scores() > 1 { data.sample.rows.len() } else { 0 };
        for places in (0..count).step_by(TILE).map(|first| first..count.min(first + TILE)) {
            let probabilities = data.softmax(places.clone(), &lists, &mut [0.0; TILE]);
            for (list, part) in lists.iter_mut().zip(probabilities.chunks(places.len())) {
                list[places.clone()].copy_from_slice(part);
            }
        }
        Self { data, lists }
    }

    /// A class gets its own p(1 − p) over the share of the scores that are free. That stands for the whole Hessian
    /// exactly where K = 2 or the p are equal.
    pub(crate) fn of(&self, list: usize) -> Weighted {
        let (data, values, share) = (self.data, &self.lists[list], self.data.free_share());
        let [mut slopes, mut curvatures] = [(); 2].map(|()| vec![0.0; values.len()]);
        let tiles = slopes.par_chunks_mut(TILE).zip(curvatures.par_chunks_mut(TILE)).enumerate();
        tiles.with_min_len(POLICY.blocks.vectors).for_each(|(index, (slopes, curvatures))| {
            let places = index * TILE..index * TILE + slopes.len();
            let mut own = data.expand(list, places.clone(), &values[places.clone()], false);
            for (k, place) in places.enumerate() {
                if share < 1.0 {
                    let (p, label) = (values[place], data.model.labels()[data.sample.rows[place] as usize]);
                    (own.slope[k], own.curvature[k]) =
                        (p - f64::from(label == list as f64), p * (1.0 - p) / share);
                }
                let weight = data.sample.weights[place];
                (slopes[k], curvatures[k]) = (weight * own.slope[k], weight * own.curvature[k]);
            }
        });
        Weighted { slopes, curvatures }
    }
}
