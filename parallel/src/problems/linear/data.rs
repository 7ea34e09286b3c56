//! One process's part of a linear problem.

use std::sync::Arc;

use pastur_kernel::Seed;

use super::LinearModel;
use super::sample::{Sample, Shape};
use crate::algebra::{Preconditioner, axpy};
use crate::data::{Pass, Quantized, Source};
use crate::loss::Smoothness;
use crate::penalty::Penalty;
use crate::policy::{Facts, POLICY};
use crate::{Design, Loss};

/// A model with its penalty, on the design or on its quantized copy. Threads may share it.
#[derive(Clone)]
pub(crate) struct Data<'a> {
    pub(crate) model: LinearModel<'a>,
    pub(crate) source: Source<'a>,
    /// Whether the source may be the quantized copy, on any process.
    pub(crate) is_quantized: bool,
    pub(crate) sample: Arc<Sample>,
    pub(crate) penalty: Arc<dyn Penalty>,
}

impl<'a> Data<'a> {
    pub(crate) fn design(&self) -> &'a Design<'a> {
        self.model.design()
    }

    pub(crate) fn dim(&self) -> usize {
        self.design().columns()
    }

    /// The λ of H + λI.
    pub(crate) fn lambda(&self) -> f64 {
        self.penalty.curvature()
    }

    /// Whether every output has the same Hessian, everywhere.
    pub(crate) fn is_quadratic(&self) -> bool {
        self.model.loss.kind().smoothness == Smoothness::Quadratic
    }

    /// About the intercept that goes with θ = 0 for one list, if it were free.
    pub(crate) fn constant_score(&self, list: usize) -> f64 {
        let means = self.sample.means[list];
        match self.model.loss.pointwise() {
            // A class or a count that is missing is as good as impossible.
            Some(loss) => loss.base_intercept(means).unwrap_or(if means[0] > 0.0 { 40.0 } else { -40.0 }),
            None => libm::log(means[0]).max(-700.0),
        }
    }

    /// That, if it is free.
    pub(crate) fn base_intercept(&self, list: usize) -> f64 {
        if self.model.intercept { self.constant_score(list) } else { 0.0 }
    }

    /// Those of a list, for the rows of the sample.
    pub(crate) fn targets(&self, list: usize) -> Vec<f64> {
        let mut targets = vec![0.0; self.sample.rows.len()];
        self.model.targets(list, &self.sample.rows, &mut targets);
        targets
    }

    /// For least squares: that intercept of an output, and what it and the offsets leave of each target of the sample.
    pub(crate) fn centred_targets(&self, output: usize) -> (f64, Vec<f64>) {
        let (rows, mean) = (&self.sample.rows, self.base_intercept(output));
        let mut targets = self.targets(output);
        for (target, &row) in targets.iter_mut().zip(rows) {
            *target = *target - self.model.offsets.map_or(0.0, |offsets| offsets[row as usize]) - mean;
        }
        (mean, targets)
    }

    /// Where what is kept of an output's Hessian goes. Those of a quadratic share one.
    pub(crate) fn hessian_slot(&self, output: usize) -> usize {
        if self.is_quadratic() { 0 } else { output }
    }

    /// A pass over the rows that have weight.
    pub(super) fn pass<'p>(&'p self, vectors: &'p [&'p [f64]], sums: usize, totals: usize) -> Pass<'p> {
        Pass { rows: &self.sample.rows, vectors, sums, joined: self.model.scores(), totals }
    }

    /// The same on a random one of every `thinning` rows.
    pub(crate) fn thinned(&self, thinning: usize, seed: Seed) -> Self {
        Self { sample: Arc::new(self.sample.thinned(thinning, seed)), ..self.clone() }
    }

    pub(super) fn facts(&self, is_alone: bool) -> Facts {
        let (sample, policy, loss) = (&*self.sample, POLICY.precision, self.model.loss.marginal());
        let Shape { rows, weighted_rows, stored, pairs, shards, streams_in } = sample.shape;
        let curvature = sample.means.iter().map(|&means| loss.curvature_scale(means)).fold(0.0, f64::max);
        let largest = sample.largest_entry;
        let is_moderate = |scale: &f64| (1.0 / policy.largest_scale..=policy.largest_scale).contains(scale);
        let may_quantize = sample.target_scales.iter().chain([&largest]).all(is_moderate)
            && curvature * Quantized::variance(largest) <= policy.added_curvature * self.lambda();
        let [dim, outputs, classes] =
            [self.dim(), self.model.outputs(), self.model.scores()].map(|count| count as f64);
        let (is_quadratic, trace) = (self.is_quadratic(), curvature * sample.mean_square / self.lambda());
        Facts {
            rows,
            weighted_rows,
            dim,
            stored,
            pairs,
            shards,
            streams_in,
            is_alone,
            outputs,
            classes,
            is_quadratic,
            is_classifier: self.model.loss.is_classifier(),
            is_hinge: self.model.loss.loss() == Loss::SquaredHinge,
            is_smooth: matches!(self.model.loss.kind().smoothness, Smoothness::Exponential { .. }),
            trace,
            may_quantize,
            knows_products: self.design().known_products.is_some(),
            levels: (is_alone && classes == 1.0).then(|| self.design().level_facts()).flatten(),
        }
    }

    /// The share of an output's scores that are free: K − 1 of K > 1.
    pub(crate) fn free_share(&self) -> f64 {
        1.0 - f64::from(self.model.scores() > 1) / self.model.scores() as f64
    }

    /// Where there are several scores, makes their vectors sum to zero.
    pub(crate) fn project(&self, vectors: &mut [f64]) {
        if self.model.scores() > 1 {
            let mean = mean_over_scores(vectors, self.model.scores());
            vectors.chunks_mut(mean.len()).for_each(|vector| axpy(vector, -1.0, &mean));
        }
    }

    /// From a preconditioner for each score, with its number, to one for all.
    pub(crate) fn by_scores(&self, mut inverses: Vec<(usize, Preconditioner<'a>)>) -> Preconditioner<'a> {
        if inverses.len() == 1 {
            return inverses.swap_remove(0).1;
        }
        let (data, dim) = (self.clone(), self.dim());
        Preconditioner::of_vectors(move |vector| {
            let mut vector = vector.to_vec();
            data.project(&mut vector);
            let pairs: Vec<_> =
                inverses.iter().map(|(k, inverse)| (inverse, &vector[k * dim..][..dim])).collect();
            for (solved, (k, _)) in Preconditioner::apply_each(&pairs).into_iter().zip(&inverses) {
                vector[k * dim..][..dim].copy_from_slice(&solved);
            }
            data.project(&mut vector);
            vector
        })
    }
}

pub(super) fn mean_over_scores(vectors: &[f64], count: usize) -> Vec<f64> {
    let mut mean = vec![0.0; vectors.len() / count];
    vectors.chunks(mean.len()).for_each(|vector| axpy(&mut mean, 1.0, vector));
    mean.iter().map(|sum| sum / count as f64).collect()
}
