//! A linear model as the driver sees it: value, gradient and certificate from one pass.

use std::sync::Arc;

use super::certificate::Sums;
use super::curvature::Curvature;
use super::sample::Sample;
use crate::algebra::{axpy, dot};
use crate::design::{Compact, Source};
use crate::driver::{Point, Problem};
use crate::error::all_finite;
use crate::shards::Group;
use crate::{Design, Error, LinearModel, Loss};

#[derive(Clone)]
pub(crate) struct Linear<'a> {
    pub(super) design: &'a Design<'a>,
    pub(super) source: Source<'a>,
    /// Whether the source may be the rounded copy, on any process.
    pub(super) is_rounded: bool,
    pub(super) sample: Arc<Sample>,
    pub(super) loss: Loss,
    pub(super) intercept: bool,
    pub(super) lambda: f64,
    pub(super) group: Group<'a>,
}

/// What a point keeps.
pub(crate) struct State {
    /// Score, weighted loss and its two derivatives, for each row of the sample.
    pub(super) terms: Vec<[f64; 4]>,
    pub(super) curvature: Curvature,
    /// g − μ·∂G/∂b: the gradient in θ once b is eliminated.
    pub(super) reduced_gradient: Vec<f64>,
    /// The Newton step in b alone.
    pub(super) intercept_step: f64,
    /// The share of the curvature that moved between rows in the step to this point.
    pub(super) moved: f64,
}

impl<'a> Linear<'a> {
    pub(crate) fn new(model: &LinearModel<'a>, lambda: f64, group: Group<'a>) -> Result<Self, Error> {
        let (design, loss, sample) = (model.design(), model.loss, Arc::new(Sample::new(model, group)?));
        let (source, intercept) = (Source::Exact(design), model.intercept);
        Ok(Self { design, source, is_rounded: false, sample, loss, intercept, lambda, group })
    }

    pub(super) fn dim(&self) -> usize {
        self.design.columns()
    }

    /// θ and then b.
    pub(super) fn start(&self, warm: Option<Vec<f64>>) -> Vec<f64> {
        let is_warm = warm.is_some();
        let mut position = warm.unwrap_or_else(|| vec![0.0; self.dim() + 1]);
        if !(is_warm && self.intercept) {
            position[self.dim()] = self.sample.base_intercept;
        }
        position
    }

    /// Whether the rounded copy is near enough to the design, and the scales suit `f32`.
    pub(super) fn tolerates_rounding(&self) -> bool {
        let reach = self.sample.reach.iter().fold(0.0, |a: f64, &b| a.max(b));
        let most_curvature = if self.loss == Loss::Logistic { 0.25 } else { 2.0 };
        let moderate = |scale: f64| (1e-8..=1e8).contains(&scale);
        moderate(reach)
            && moderate(self.sample.target_scale)
            && most_curvature * Compact::variance(reach) <= 0.01 * self.lambda
    }

    /// The same problem on the rounded copy of the design. A shard without room for one goes on with its
    /// exact rows, so that all still take the same decisions.
    pub(super) fn rounded(&self) -> Option<Self> {
        let source =
            self.design.compact().map(Source::Rounded).or((!self.group.is_alone()).then_some(self.source))?;
        Some(Self { source, is_rounded: true, ..self.clone() })
    }

    /// The terms of each row, Xᵀ(wℓ′), and XᵀD where there is an intercept.
    fn sweep(&self, theta: &[f64], intercept: f64) -> (Vec<[f64; 4]>, Vec<f64>, Vec<f64>) {
        let (Sample { rows, targets, weights, .. }, loss) = (&*self.sample, self.loss);
        let term = |k: usize, product: f64| {
            let score = product + intercept;
            let [value, slope, curvature] = loss.expand(score, targets[k]);
            [score, weights[k] * value, weights[k] * slope, weights[k] * curvature]
        };
        if self.intercept {
            let with_weights = |term: [f64; 4]| (term, [term[2], term[3]]);
            let (terms, [gradient, moment]) = self.source.sweep(rows, theta, |k, z| with_weights(term(k, z)));
            (terms, gradient, moment)
        } else {
            let with_weight = |term: [f64; 4]| (term, [term[2]]);
            let (terms, [gradient]) = self.source.sweep(rows, theta, |k, z| with_weight(term(k, z)));
            (terms, gradient, Vec::new())
        }
    }
}

impl Problem for Linear<'_> {
    type State = State;

    fn is_rounded(&self) -> bool {
        self.is_rounded
    }

    fn evaluate(
        &self,
        position: Vec<f64>,
        ceiling: f64,
        from: Option<&State>,
    ) -> Result<Option<Point<State>>, Error> {
        let (theta, intercept) = (&position[..self.dim()], position[self.dim()]);
        let (terms, mut gradient, mut mean) = self.sweep(theta, intercept);
        let mut sums = Sums::of(self, &terms);
        let before = from.map_or(&[][..], |state| &state.terms);
        let mut moved = [terms.iter().zip(before).map(|(new, old)| (new[3] - old[3]).abs()).sum()];
        self.group.sum(&mut [&mut sums, &mut moved, &mut gradient, &mut mean]);
        let sums = Sums::from(sums);
        let value = sums.loss + 0.5 * self.lambda * dot(theta, theta);
        axpy(&mut gradient, self.lambda, theta);
        if !(value <= ceiling && all_finite(&gradient)) {
            return Ok(None);
        }

        mean.iter_mut().for_each(|moment| *moment /= sums.curvature.max(f64::MIN_POSITIVE));
        let slope = if self.intercept { sums.slope } else { 0.0 };
        let mut reduced_gradient = gradient.clone();
        axpy(&mut reduced_gradient, -slope, &mean);
        gradient.push(slope);
        let state = State {
            curvature: Curvature::new(&self.sample.rows, &terms, mean, &sums),
            terms,
            reduced_gradient,
            intercept_step: slope / sums.curvature.max(f64::MIN_POSITIVE),
            moved: moved[0] / sums.curvature.max(f64::MIN_POSITIVE),
        };
        let mut point =
            Point { position, value, noise: 0.0, gradient, gap_bound: value, gradient_bound: value, state };
        self.certify(&mut point, &sums);
        Ok(Some(point))
    }
}
