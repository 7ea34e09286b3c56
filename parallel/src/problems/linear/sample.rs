//! The rows of this process that have weight, and what is known of the rows of all processes.

use std::sync::Arc;

use pastur_kernel::Seed;
use rayon::prelude::*;

use super::LinearModel;
use super::model::gather;
use crate::algebra::{TILE, sum_pairs, sum_tiles};
use crate::data::Source;
use crate::error::require;
use crate::policy::POLICY;
use crate::{Error, Group};

pub(crate) struct Sample {
    pub(crate) rows: Vec<u32>,
    /// They sum to 1 over all processes.
    pub(crate) weights: Vec<f64>,
    /// What they summed to as they were given.
    pub(crate) total_weight: f64,
    /// The largest magnitude in each column.
    pub(super) magnitudes: Arc<Vec<f64>>,
    /// Those of all entries, the offsets and the targets.
    pub(super) largest_entry: f64,
    pub(crate) largest_offset: f64,
    pub(super) largest_target: f64,
    /// Σ w‖x‖².
    pub(crate) mean_square: f64,
    /// Where several scores have intercepts, the mean row. Scores are taken about it, so that a column far from zero
    /// costs no digits.
    pub(super) centre: Vec<f64>,
    /// For each list of targets, the means of the loss's moments; for a class, its share and the rest.
    pub(crate) means: Vec<[f64; 2]>,
    /// For each, the root mean square.
    pub(super) target_scales: Vec<f64>,
    pub(crate) shape: Shape,
}

/// As in [`Facts`](crate::policy::Facts).
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) rows: f64,
    pub(crate) weighted_rows: f64,
    pub(super) stored: f64,
    pub(super) pairs: f64,
    pub(crate) shards: f64,
    pub(super) streams_in: Option<f64>,
}

impl Sample {
    /// Takes two rounds, and a third for the intercepts of a regression or of several scores.
    pub(super) fn new(model: &LinearModel, group: Group) -> Result<Self, Error> {
        let design = model.design();
        let mut rows = Vec::from_iter(0..design.rows() as u32);
        model.weights.into_iter().for_each(|weights| rows.retain(|&row| weights[row as usize] > 0.0));

        let largest = |all: &[f64]| rows.iter().map(|&row| all[row as usize].abs()).fold(0.0, f64::max);
        let lists = model.lists() as f64;
        let labels = if model.loss.is_classifier() { &[] } else { model.labels() };
        let target = labels.iter().fold(1.0, |most: f64, y| most.max(y.abs()));
        let mut own = [
            model.weights.map_or(f64::from(!rows.is_empty()), largest),
            model.offsets.map_or(0.0, largest),
            target,
            group.index() as f64,
            lists,
            -lists,
            -design.memory().unwrap_or(f64::MAX),
        ];
        let mut magnitudes = design.magnitudes.clone();
        if !group.is_alone() {
            let mut all = [&magnitudes[..], &own].concat();
            group.max(&mut all);
            own.copy_from_slice(&all.split_off(design.columns()));
            magnitudes = Arc::new(all);
        }
        let [heaviest, largest_offset, largest_target, last, most, fewest, memory] = own;
        require(heaviest > 0.0, "a model needs at least one row of positive weight")?;
        require(most == -fewest, "the shards must agree on the number of outputs and classes")?;
        // At this scale no sum below underflows, however small the weights are.
        let mut weights = match model.weights {
            Some(all) => Vec::from_iter(rows.iter().map(|&row| all[row as usize] / heaviest)),
            None => vec![1.0 / heaviest; rows.len()],
        };

        // The moments about `centre`, and the square of the target.
        let loss = model.loss.marginal();
        let sum_about = |(list, centre): (usize, &[f64; 2])| {
            sum_tiles(rows.len(), |places| {
                let ([mut first, mut second], rows) = ([[0.0; TILE]; 2], &rows[places.clone()]);
                let weights = &weights[places];
                model.targets(list, rows, &mut first);
                model.offsets.into_iter().for_each(|offsets| gather(offsets, rows, &mut second));
                let square = sum_pairs(weights, &first, |w, y| w * y * y);
                loss.take_moments(&mut first[..rows.len()], &mut second);
                let about = |list: &[f64], centre: f64| sum_pairs(weights, list, |w, own| w * (own - centre));
                [about(&first, centre[0]), about(&second, centre[1]), square]
            })
        };
        let mut means = vec![[0.0; 2]; model.lists()];
        let mut sums: Vec<[f64; 3]> = means.iter().enumerate().map(sum_about).collect();
        let [total, squares] = sum_tiles(rows.len(), |places| {
            let terms = rows[places.clone()].iter().zip(&weights[places]);
            terms.fold([0.0; 2], |sums, (&row, w)| {
                [sums[0] + w, sums[1] + w * design.squared_norms[row as usize]]
            })
        });
        let [count, weighted_rows, stored] =
            [design.rows(), rows.len(), design.stored()].map(|count| count as f64);
        let mut totals = [total, squares, count, weighted_rows, stored, design.pairs(), 1.0];
        group.sum(&mut [&mut totals, sums.as_flattened_mut()]);
        let [total, squares, count, weighted_rows, stored, pairs, shards] = totals;
        require(last < shards, "the indices of the shards must run from 0 to one less than their count")?;

        let add = |means: &mut [[f64; 2]], sums: &[[f64; 3]]| {
            for (mean, sum) in means.iter_mut().zip(sums) {
                *mean = [0, 1].map(|k| mean[k] + sum[k] / total);
            }
        };
        add(&mut means, &sums);
        let target_scales = sums.iter().map(|sum| (sum[2] / total).sqrt()).collect();
        if model.intercept && !model.loss.is_classifier() {
            // The second pass makes the mean of a constant target exact.
            sums = means.iter().enumerate().map(sum_about).collect();
            group.sum(&mut [sums.as_flattened_mut()]);
            add(&mut means, &sums);
        }
        weights
            .par_chunks_mut(POLICY.blocks.task)
            .for_each(|own| own.iter_mut().for_each(|weight| *weight /= total));
        let mut centre = Vec::new();
        if model.intercept && model.scores() > 1 {
            centre = Source::Exact(design).combine(&rows, &[&weights]).swap_remove(0);
            group.sum(&mut [&mut centre]);
        }
        let (shape, mean_square) = (
            Shape {
                rows: count,
                weighted_rows,
                stored,
                pairs,
                shards,
                streams_in: (memory > f64::MIN).then_some(-memory),
            },
            squares / total,
        );
        Ok(Self {
            total_weight: total * heaviest,
            rows,
            weights,
            largest_entry: magnitudes.iter().copied().fold(0.0, f64::max),
            magnitudes,
            largest_offset,
            largest_target,
            mean_square,
            centre,
            means,
            target_scales,
            shape,
        })
    }

    /// A random one of each `thinning` rows in a run, so that sorted rows are covered evenly.
    pub(super) fn thinned(&self, thinning: usize, seed: Seed) -> Self {
        let pick = |run: usize| {
            let place = run * thinning + (seed.child(run as u64).value() % thinning as u64) as usize;
            (self.rows[place], self.weights[place])
        };
        let (rows, mut weights): (Vec<u32>, Vec<f64>) = (0..self.rows.len() / thinning).map(pick).unzip();
        let (total, share) = (weights.iter().sum::<f64>(), rows.len() as f64 / self.shape.rows);
        weights.iter_mut().for_each(|weight| *weight /= total.max(f64::MIN_POSITIVE));
        let (Shape { stored, pairs, .. }, count) = (self.shape, rows.len() as f64);
        let shape = Shape {
            rows: count,
            weighted_rows: count,
            stored: share * stored,
            pairs: share * pairs,
            ..self.shape
        };
        let ([centre, target_scales], magnitudes) =
            ([&self.centre, &self.target_scales].map(Vec::clone), self.magnitudes.clone());
        Self { rows, weights, magnitudes, centre, means: self.means.clone(), target_scales, shape, ..*self }
    }

    /// Its weights, for each of the design's so many `rows`.
    pub(crate) fn all_weights(&self, rows: usize) -> Vec<f64> {
        let mut all = vec![0.0; rows];
        self.rows.iter().zip(&self.weights).for_each(|(&row, &weight)| all[row as usize] = weight);
        all
    }
}
