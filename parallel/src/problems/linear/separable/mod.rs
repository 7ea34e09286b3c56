//! A linear model with one score for each output. The outputs share nothing but their passes.

mod evaluate;
mod step;

use std::sync::Arc;

use pastur_kernel::Seed;
#[cfg(any(test, feature = "probe"))]
pub(crate) use step::Shifted;
pub(crate) use step::Step;

use super::{Curvature, Data, Extent};
use crate::driver::Point;
use crate::loss::{Pointwise, Smoothness};
use crate::{Error, Group};

pub(crate) struct Separable<'a, 'g> {
    pub(crate) data: Data<'a>,
    pub(crate) group: Group<'g>,
    pub(crate) loss: &'static dyn Pointwise,
}

/// What a point keeps. Lists have an entry for each row of the sample.
pub(crate) struct State {
    /// Empty for a quadratic, which needs no search.
    scores: Vec<f64>,
    hessian: Arc<Hessian>,
    /// g − μ·∂G/∂b: the gradient in θ once b is eliminated.
    pub(crate) reduced_gradient: Vec<f64>,
    /// The Newton step in b alone.
    intercept_step: f64,
    /// The share of the curvature that moved between rows in the step to this point.
    pub(crate) moved: f64,
    /// Whether it comes from the rounded copy.
    is_rounded: bool,
}

/// As a [`Curvature`], with the rows that have none.
struct Hessian {
    weights: Vec<f64>,
    mean: Vec<f64>,
    extent: Extent,
}

impl State {
    pub(crate) fn extent(&self) -> Extent {
        self.hessian.extent
    }
}

impl<'a, 'g> Separable<'a, 'g> {
    pub(crate) fn new(data: Data<'a>, loss: &'static dyn Pointwise, group: Group<'g>) -> Result<Self, Error> {
        for &means in data.sample.means.iter().filter(|_| data.model.intercept) {
            loss.base_intercept(means).map_err(Error::Invalid)?;
        }
        Ok(Self { data, group, loss })
    }

    /// A problem that was sound on one process, for another thread.
    pub(crate) fn alone(data: Data<'a>, loss: &'static dyn Pointwise) -> Self {
        Self { data, group: Group::default(), loss }
    }

    /// The same on a random one of every `thinning` rows.
    pub(crate) fn thinned(&self, thinning: usize, seed: Seed) -> Self {
        Self { data: self.data.thinned(thinning, seed), ..*self }
    }

    pub(crate) fn rounded(&self) -> Option<Self> {
        Some(Self { data: self.data.rounded(self.group)?, ..*self })
    }

    /// θ and then b.
    pub(crate) fn start(&self, output: usize, warm: Option<Vec<f64>>) -> Vec<f64> {
        let (dim, is_warm) = (self.data.dim(), warm.is_some());
        let mut position = warm.unwrap_or_else(|| vec![0.0; dim + 1]);
        if !(self.data.model.intercept && is_warm) {
            position[dim] = self.base_intercept(output);
        }
        position
    }

    /// The b that goes with θ = 0.
    pub(crate) fn base_intercept(&self, output: usize) -> f64 {
        let best = self.loss.base_intercept(self.data.sample.means[output]);
        best.ok().filter(|_| self.data.model.intercept).unwrap_or_default()
    }

    /// Whether every output has the same Hessian, everywhere.
    pub(crate) fn is_quadratic(&self) -> bool {
        self.data.is_quadratic()
    }

    /// Whether two points are known to have one Hessian. Every process gets the same answer.
    pub(crate) fn share_hessian(&self, one: &Point<State>, other: &Point<State>) -> bool {
        match self.loss.smoothness() {
            Smoothness::Quadratic => true,
            Smoothness::Exponential => one.position == other.position,
            Smoothness::Kinked => false,
        }
    }

    pub(crate) fn curvature(&self, state: &State) -> Curvature {
        let Hessian { weights, mean, extent } = &*state.hessian;
        Curvature::new(&self.data.sample.rows, weights.iter().copied(), mean.clone(), *extent)
    }
}
