//! What both kinds of linear problem, and all methods for them, work from.

use std::sync::Arc;

use pastur_kernel::Seed;

use super::LinearModel;
use super::sample::Sample;
use crate::design::{Compact, Pass, Source};
use crate::loss::{Smoothness, multinomial};
use crate::{Design, Error, Group};

/// A model with its λ, on the design or on its rounded copy. Threads may share it.
#[derive(Clone)]
pub(crate) struct Data<'a> {
    pub(crate) model: LinearModel<'a>,
    pub(crate) source: Source<'a>,
    /// Whether the source may be the rounded copy, on any process.
    pub(crate) is_rounded: bool,
    pub(crate) sample: Arc<Sample>,
    pub(crate) lambda: f64,
}

impl<'a> Data<'a> {
    pub(crate) fn new(model: &LinearModel<'a>, lambda: f64, group: Group) -> Result<Self, Error> {
        let (source, sample) = (Source::Exact(model.design()), Arc::new(Sample::new(model, group)?));
        Ok(Self { model: *model, source, is_rounded: false, sample, lambda })
    }

    pub(crate) fn design(&self) -> &'a Design<'a> {
        self.model.design()
    }

    pub(crate) fn dim(&self) -> usize {
        self.design().columns()
    }

    /// Whether every output has the same Hessian, everywhere.
    pub(crate) fn is_quadratic(&self) -> bool {
        self.model.loss.pointwise().is_some_and(|loss| loss.smoothness() == Smoothness::Quadratic)
    }

    /// The intercept that goes with θ = 0 for one list, if it were free.
    pub(crate) fn constant_score(&self, list: usize) -> f64 {
        let means = self.sample.means[list];
        match self.model.loss.pointwise() {
            // A class or a count that is missing is as good as impossible.
            Some(loss) => loss.base_intercept(means).unwrap_or(if means[0] > 0.0 { 40.0 } else { -40.0 }),
            None => libm::log(means[0]).max(-700.0),
        }
    }

    /// A pass over the rows that have weight.
    pub(super) fn pass<'p>(&'p self, vectors: &'p [&'p [f64]], sums: usize, totals: usize) -> Pass<'p> {
        Pass { rows: &self.sample.rows, vectors, sums, totals }
    }

    /// Σ w‖x‖², over this process's rows.
    pub(crate) fn mean_square(&self) -> f64 {
        let (sample, norms) = (&*self.sample, &self.design().squared_norms);
        sample.rows.iter().zip(&sample.weights).map(|(&row, weight)| weight * norms[row as usize]).sum()
    }

    /// About the largest mean of ℓ″ that a solve meets.
    pub(crate) fn most_curvature(&self) -> f64 {
        let loss = self.model.loss.pointwise();
        let of_output =
            |&means: &[f64; 2]| loss.map_or(multinomial::CURVATURE_SCALE, |loss| loss.curvature_scale(means));
        self.sample.means.iter().map(of_output).fold(0.0, f64::max)
    }

    pub(super) fn thinned(&self, thinning: usize, seed: Seed) -> Self {
        Self { sample: Arc::new(self.sample.thinned(thinning, seed)), ..self.clone() }
    }

    /// Whether the rounded copy is near enough to the design, and the scales suit `f32`.
    pub(crate) fn tolerates_rounding(&self) -> bool {
        let reach = self.sample.reach.iter().fold(0.0, |a: f64, &b| a.max(b));
        let moderate = |scale: &f64| (1e-8..=1e8).contains(scale);
        moderate(&reach)
            && self.sample.target_scales.iter().all(moderate)
            && self.most_curvature() * Compact::variance(reach) <= 0.01 * self.lambda
    }

    /// The same on the rounded copy of the design. A shard without room for one goes on with its exact
    /// rows, so that all still take the same decisions.
    pub(crate) fn rounded(&self, group: Group) -> Option<Self> {
        let source =
            self.design().compact().map(Source::Rounded).or((!group.is_alone()).then_some(self.source))?;
        Some(Self { source, is_rounded: true, ..self.clone() })
    }
}
