//! The rows of this process that have weight, and what is known of the rows of all processes.

use pastur_kernel::Seed;

use super::LinearModel;
use crate::error::require;
use crate::{Error, Group};

pub(crate) struct Sample {
    pub(crate) rows: Vec<u32>,
    /// They sum to 1 over all processes.
    pub(crate) weights: Vec<f64>,
    /// The largest magnitude in each column.
    pub(super) reach: Vec<f64>,
    /// That of the offsets.
    pub(super) offset_reach: f64,
    /// For each list of targets, the means of the loss's moments; for a class, its share and the rest.
    pub(super) means: Vec<[f64; 2]>,
    /// For each, the root mean square.
    pub(super) target_scales: Vec<f64>,
    pub(crate) shape: Shape,
}

/// The size of the whole design.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) rows: f64,
    pub(crate) stored: f64,
    /// Σᵢ (entries in row i)², over the sparse rows.
    pub(crate) pairs: f64,
    pub(crate) shards: f64,
}

impl Sample {
    /// Takes two rounds, and a third for the means of a regression with an intercept.
    pub(super) fn new(model: &LinearModel, group: Group) -> Result<Self, Error> {
        let design = model.design();
        let weight = |row: u32| model.weights.map_or(1.0, |weights| weights[row as usize]);
        let offset = |row: u32| model.offsets.map_or(0.0, |offsets| offsets[row as usize]);
        let rows: Vec<u32> = (0..design.rows() as u32).filter(|&row| weight(row) > 0.0).collect();

        let largest = |f: &dyn Fn(u32) -> f64| rows.iter().map(|&row| f(row).abs()).fold(0.0, f64::max);
        let lists = model.lists() as f64;
        let own = [largest(&weight), largest(&offset), group.index() as f64, lists, -lists];
        let mut reach = [&design.reach[..], &own].concat();
        group.max(&mut reach);
        let [fewest, most, last, offset_reach, heaviest] = [(); 5].map(|()| reach.pop().unwrap_or_default());
        require(heaviest > 0.0, "a model needs at least one row of positive weight")?;
        require(most == -fewest, "the shards must agree on the number of outputs and classes")?;
        // At this scale no sum below underflows, however small the weights are.
        let mut weights: Vec<f64> = rows.iter().map(|&row| weight(row) / heaviest).collect();

        let moments = |y: f64, row: u32| match model.loss.pointwise() {
            Some(loss) => loss.moments(y, offset(row)),
            None => [f64::from(y > 0.0), f64::from(y < 0.0)],
        };
        let mut targets = vec![0.0; rows.len()];
        // The moments about `centre`, and the square of the target.
        let mut sum_about = |(list, centre): (usize, &[f64; 2])| {
            model.targets(list, &rows, &mut targets);
            targets.iter().zip(&rows).zip(&weights).fold([0.0; 3], |sums, ((&y, &row), w)| {
                let [first, second] = moments(y, row);
                [sums[0] + w * (first - centre[0]), sums[1] + w * (second - centre[1]), sums[2] + w * y * y]
            })
        };
        let mut means = vec![[0.0; 2]; model.lists()];
        let mut sums: Vec<[f64; 3]> = means.iter().enumerate().map(&mut sum_about).collect();
        let pairs = design.as_sparse().map_or(0.0, |sparse| sparse.pairs());
        let mut totals = [weights.iter().sum(), design.rows() as f64, design.stored() as f64, pairs, 1.0];
        group.sum(&mut [&mut totals, sums.as_flattened_mut()]);
        let [total, count, stored, pairs, shards] = totals;
        require(last < shards, "the indices of the shards must run from 0 to one less than their count")?;

        let add = |means: &mut [[f64; 2]], sums: &[[f64; 3]]| {
            means
                .iter_mut()
                .zip(sums)
                .for_each(|(mean, sum)| *mean = [0, 1].map(|k| mean[k] + sum[k] / total));
        };
        add(&mut means, &sums);
        let target_scales = sums.iter().map(|sum| (sum[2] / total).sqrt()).collect();
        if model.intercept && !model.loss.is_classifier() {
            // The second pass makes the mean of a constant target exact.
            sums = means.iter().enumerate().map(&mut sum_about).collect();
            group.sum(&mut [sums.as_flattened_mut()]);
            add(&mut means, &sums);
        }
        weights.iter_mut().for_each(|weight| *weight /= total);
        let shape = Shape { rows: count, stored, pairs, shards };
        Ok(Self { rows, weights, reach, offset_reach, means, target_scales, shape })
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
        let Shape { stored, pairs, shards, .. } = self.shape;
        let shape = Shape { rows: rows.len() as f64, stored: share * stored, pairs: share * pairs, shards };
        let (reach, means, target_scales) =
            (self.reach.clone(), self.means.clone(), self.target_scales.clone());
        Self { rows, weights, reach, means, target_scales, shape, ..*self }
    }
}
