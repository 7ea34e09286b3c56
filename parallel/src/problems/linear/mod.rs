//! The linear problem: G(θ, b) = Σ wᵢ·loss(xᵢ·θ + b, yᵢ) / Σ wᵢ + P(θ), for each output.
//!
//! An output gives a row K ≥ 1 scores, and its position is θ of each, back to back, and then their intercepts. The
//! intercepts are eliminated, so methods see only θ. With K > 1 the loss does not change when one vector is added to
//! every score's, so both parts are kept where they sum to zero.

pub(crate) mod basis;
mod certificate;
mod curvature;
mod data;
mod dual_point;
mod elimination;
mod evaluate;
mod hessian;
mod intercepts;
mod model;
mod redundancy;
mod sample;
pub(crate) mod scores;
mod step;
mod step_length;
mod unpenalized;
mod whole;

use std::sync::{Arc, OnceLock};

pub(crate) use curvature::Curvature;
pub(crate) use data::Data;
pub(crate) use dual_point::PrimalDual;
pub(crate) use elimination::Elimination;
pub(crate) use hessian::{LinearHessian, Products};
pub use model::LinearModel;
use rayon::prelude::*;
pub(crate) use redundancy::Redundancy;
use sample::Sample;
pub(crate) use step::Step;
pub(crate) use unpenalized::{NewtonState, Unpenalized};
pub(crate) use whole::{RowSlopes, WholeHessian};

use crate::algebra::dot;
use crate::data::Source;
use crate::driver::Point;
use crate::error::require;
use crate::loss::Smoothness;
use crate::policy::{Facts, POLICY};
use crate::{Design, Error, Group, penalty};

/// This process's data, and the processes that hold the rest.
#[derive(Clone)]
pub(crate) struct Linear<'a> {
    pub(crate) data: Data<'a>,
    pub(crate) group: Group<'a>,
}

/// What a point keeps.
pub(crate) struct State {
    /// For each row of the sample, where a search needs them and the Hessian does not have them.
    scores: Vec<f64>,
    pub(crate) hessian: Arc<LinearHessian>,
    /// As in [`Linear::reduced_gradient`].
    reduced_gradient: OnceLock<Vec<f64>>,
    /// The Newton step in the intercepts alone.
    intercept_step: Vec<f64>,
    /// For each score, the curvature that moved between rows in the step to this point.
    pub(crate) moved: Vec<f64>,
    sums: certificate::Sums,
    /// Whether it comes from the quantized copy.
    is_quantized: bool,
}

impl State {
    /// The share of the curvature of these `scores` that moved between rows in the step to this point.
    pub(crate) fn moved_share(&self, scores: &[usize]) -> f64 {
        let moved = scores.iter().map(|&k| self.moved[k]).sum::<f64>() / scores.len() as f64;
        moved / self.hessian.size(scores).total.max(f64::MIN_POSITIVE)
    }
}

impl<'a> Linear<'a> {
    pub(crate) fn new(model: &LinearModel<'a>, lambda: f64, group: Group<'a>) -> Result<Self, Error> {
        let rule = "an L1 penalty, penalty factors and bounds allow no standard errors, leverages or averaged workers";
        require(model.net.is_none(), rule)?;
        let (sample, classes) = (Arc::new(Sample::new(model, group)?), model.scores() as f64);
        for &means in sample.means.iter().filter(|_| model.intercept) {
            match model.loss.pointwise() {
                Some(loss) => drop(loss.base_intercept(means).map_err(Error::Invalid)?),
                None => require(
                    means[0] > 0.0,
                    "a multinomial model with intercepts needs weight in every class",
                )?,
            }
        }
        if classes > 1.0 {
            group.ensure(
                "the intercepts of this many classes",
                48.0 * classes * classes * f64::from(model.intercept),
            )?;
            group.ensure(
                "the probabilities of these classes",
                24.0 * classes * sample.shape.rows / sample.shape.shards,
            )?;
        }
        let (source, penalty) = (Source::Exact(model.design()), penalty::of(lambda));
        Ok(Self { data: Data { model: *model, source, is_quantized: false, sample, penalty }, group })
    }

    pub(crate) fn with_lambda(&self, lambda: f64) -> Self {
        Self { data: Data { penalty: penalty::of(lambda), ..self.data.clone() }, ..*self }
    }

    /// The same on another design of as many rows.
    pub(crate) fn on(&self, design: &'a Design<'a>) -> Result<Self, Error> {
        Self::new(&self.data.model.on(design), self.data.lambda(), self.group)
    }

    /// The same with part of the sample's `weights`, given for each row of the design. The penalty keeps its size beside
    /// the sum of the losses.
    pub(crate) fn with_part(&self, weights: &'a [f64]) -> Result<Self, Error> {
        let [share] = self.group.total([weights.iter().sum()]);
        Self::new(&self.data.model.weights(weights)?, self.data.lambda() / share.max(1e-100), self.group)
    }

    /// The same on the quantized copy of the design. A shard without room for one goes on with its exact
    /// rows, so that all still take the same decisions.
    pub(crate) fn quantized(&self) -> Option<Self> {
        let own = self.data.design().quantized();
        let source = own.or((!self.group.is_alone()).then_some(self.data.source))?;
        Some(Self { data: Data { source, is_quantized: true, ..self.data.clone() }, ..*self })
    }

    /// That, where it is safe and faster.
    pub(crate) fn working(&self) -> Self {
        self.facts().quantizes().then(|| self.quantized()).flatten().unwrap_or_else(|| self.clone())
    }

    pub(crate) fn facts(&self) -> Facts {
        self.data.facts(self.group.is_alone())
    }

    /// The `work` for each of some classes or outputs. They go side by side, unless they share rounds or a file, or each has
    /// work for all threads.
    pub(crate) fn map_lists<L: Send, T: Send>(
        &self,
        lists: Vec<L>,
        work: impl Fn(&Linear, L) -> T + Sync,
    ) -> Vec<T> {
        let Self { data, group } = self;
        if !group.is_alone() || data.design().is_streamed() || data.dim() > POLICY.blocks.serial_columns {
            return lists.into_iter().map(|list| work(self, list)).collect();
        }
        let alone = |list: L| work(&Self { data: data.clone(), group: Group::default() }, list);
        lists.into_par_iter().with_max_len(1).map(alone).collect()
    }

    pub(crate) fn start(&self, output: usize, warm: Option<Vec<f64>>) -> Vec<f64> {
        let (data, count, is_warm) = (&self.data, self.data.model.scores(), warm.is_some());
        let mut position = warm.unwrap_or_else(|| vec![0.0; count * (data.dim() + 1)]);
        let (theta, intercepts) = position.split_at_mut(count * data.dim());
        if !(data.model.intercept && is_warm) {
            intercepts.iter_mut().zip(output * count..).for_each(|(b, list)| *b = data.base_intercept(list));
        }
        // A cold θ is zero, and its pages stay untouched.
        for part in [theta, intercepts].into_iter().skip(usize::from(!is_warm)).filter(|_| count > 1) {
            // An iterate of an earlier solve keeps its bits.
            let mean = data::mean_over_scores(part, count);
            if dot(&mean, &mean) > 1e-26 * dot(part, part) {
                data.project(part);
            }
        }
        position
    }

    /// Whether two points are known to have one Hessian. Every process gets the same answer.
    pub(crate) fn share_hessian(&self, one: &Point<State>, other: &Point<State>) -> bool {
        let by_scores =
            self.data.model.loss.kind().smoothness == Smoothness::Exponential { depends_on_target: false };
        self.data.is_quadratic() || (by_scores && one.position == other.position)
    }
}
