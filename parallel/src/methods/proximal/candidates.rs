//! The columns that a pass looks at: all of a dense design, and of a sparse one those whose weights could move.
//!
//! A column's gradient is at most its mean magnitude times the steepest slope, which keeps the rare columns of text from ever
//! leaving zero. A fit keeps its numbers by the candidates' *slots*, so those others cost it nothing.

use std::sync::Arc;

use rayon::prelude::*;

use crate::data::{Column, SparseColumns};
use crate::policy::POLICY;
use crate::problems::linear::Data;
use crate::{ElasticNet, Error, memory};

#[derive(Default)]
pub(super) struct Candidates {
    /// For each slot: its column, and the root mean square of that.
    pub(super) features: Vec<u32>,
    pub(super) sizes: Vec<f64>,
    pub(super) rest: Rest,
    /// Of a sparse design: their entries, each block with its first slot.
    blocks: Vec<(usize, Arc<SparseColumns>)>,
    /// The entries of each of its columns.
    counts: Vec<u32>,
    /// Each one's mean magnitude over its factor, rounded up. It is negative once that is a candidate.
    magnitudes: Vec<f32>,
}

/// Bounds over the columns that are no candidates, and each over its factor.
#[derive(Clone, Copy, Default)]
pub(super) struct Rest {
    /// On the mean magnitude.
    pub(super) magnitude: f64,
    /// On the root mean square.
    pub(super) size: f64,
}

impl Candidates {
    /// From the columns' mean squares.
    pub(super) fn dense(mut sizes: Vec<f64>) -> Self {
        sizes.iter_mut().for_each(|size| *size = size.sqrt());
        Self { features: (0..sizes.len() as u32).collect(), sizes, ..Self::default() }
    }

    /// None yet.
    pub(super) fn sparse(data: &Data, net: &ElasticNet) -> Self {
        let (design, rows, weights) = (data.design(), &data.sample.rows, &data.sample.weights);
        let (mut magnitudes, mut counts) = (vec![0.0_f32; data.dim()], vec![0_u32; data.dim()]);
        let mut sum =
            || design.for_each_stored(rows, |place, j, x| magnitudes[j] += (weights[place] * x.abs()) as f32);
        rayon::join(&mut sum, || design.for_each_stored(rows, |_, j, _| counts[j] += 1));
        // Each term may have lost a rounding of the whole sum, or have underflowed.
        for (j, (sum, &count)) in magnitudes.iter_mut().zip(&counts).enumerate() {
            let lost = f64::from(count) * f64::from(f32::EPSILON * *sum + f32::MIN_POSITIVE);
            *sum = above((f64::from(*sum) + lost) / net.factor(j));
        }
        Self {
            rest: Rest { magnitude: f64::INFINITY, size: f64::INFINITY },
            counts,
            magnitudes,
            ..Self::default()
        }
    }

    /// That of a candidate.
    pub(super) fn slot(&self, feature: usize) -> usize {
        self.find(feature).map_or(feature, |(first, _, index)| first + index)
    }

    /// A sparse candidate's entries.
    pub(super) fn column(&self, feature: usize) -> Option<Column> {
        self.find(feature).map(|(_, block, index)| Column::Sparse(block.clone(), block.span(index)))
    }

    fn find(&self, feature: usize) -> Option<(usize, &Arc<SparseColumns>, usize)> {
        let feature = feature as u32;
        self.blocks
            .iter()
            .find_map(|(first, block)| Some((*first, block, block.features.binary_search(&feature).ok()?)))
    }

    /// Leaves no column out whose mean magnitude over its factor is above `least`.
    pub(super) fn cover(&mut self, data: &Data, net: &ElasticNet, least: f64) -> Result<(), Error> {
        if self.rest.magnitude <= least {
            return Ok(());
        }
        let least = least / POLICY.proximal.candidate_lead;
        let is_wanted = |pair: &(&f32, u32)| *pair.0 >= 0.0 && f64::from(*pair.0) >= least;
        let wanted = self.magnitudes.iter().zip(0..).filter(is_wanted).map(|pair| pair.1).collect();
        self.extend(data, net, wanted)
    }

    /// Takes in any of these rising columns of a sparse design that it lacks.
    pub(super) fn include(&mut self, data: &Data, net: &ElasticNet, features: &[usize]) -> Result<(), Error> {
        let missing =
            Vec::from_iter(features.iter().filter(|&&j| self.magnitudes[j] >= 0.0).map(|&j| j as u32));
        if missing.is_empty() { Ok(()) } else { self.extend(data, net, missing) }
    }

    fn extend(&mut self, data: &Data, net: &ElasticNet, features: Vec<u32>) -> Result<(), Error> {
        let entries: f64 =
            features.iter().map(|&feature| f64::from(self.counts[feature as usize]) + 3.0).sum();
        memory::ensure("the columns of the working set", 12.0 * entries)?;
        features.iter().for_each(|&feature| self.magnitudes[feature as usize] = -1.0);
        if !features.is_empty() {
            let block = Arc::new(data.design().gather_sparse(&data.sample.rows, features, &self.counts));
            let size = |index: usize| block.weighted_square(&block.span(index), &data.sample.weights).sqrt();
            let first = self.features.len();
            self.features.extend(&block.features);
            self.sizes.par_extend(
                (0..block.features.len()).into_par_iter().with_min_len(POLICY.blocks.rows).map(size),
            );
            self.blocks.push((first, block));
        }
        // A mean square is at most the mean magnitude times the largest.
        let (mut magnitude, mut square) = (0.0_f64, 0.0_f64);
        for (j, (&mean, most)) in self.magnitudes.iter().zip(&*data.design().magnitudes).enumerate() {
            if mean >= 0.0 {
                (magnitude, square) =
                    (magnitude.max(mean.into()), square.max(f64::from(mean) * most / net.factor(j)));
            }
        }
        self.rest = Rest { magnitude, size: square.sqrt() };
        Ok(())
    }

    /// Writes the products of a sparse design's with these slopes.
    pub(super) fn multiply(&self, slopes: &[f64], out: &mut [f64]) {
        for (first, block) in &self.blocks {
            let outs = out[*first..][..block.features.len()].par_iter_mut().enumerate();
            outs.with_min_len(POLICY.blocks.vectors)
                .for_each(|(index, out)| *out = block.dot(&block.span(index), slopes));
        }
    }
}

/// An `f32` that is not below it. 0/0 is infinite.
fn above(value: f64) -> f32 {
    (value as f32).next_up().min(f32::INFINITY)
}
