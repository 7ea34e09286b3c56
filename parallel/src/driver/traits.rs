//! The two things that the driver knows: a function to minimise, and a way to Newton directions.
//!
//! Both take a block: a problem may have several outputs, each with its own G, which are minimised side
//! by side so that one pass over the data serves them all.

use crate::algebra::{Prediction, StopRule};
use crate::penalty::Penalty;
use crate::policy::POLICY;
use crate::solution::Counts;
use crate::{Error, Method};

/// One output's G and its gradient at one point.
pub(crate) struct Point<S> {
    pub(crate) output: usize,
    /// θ, and then the intercepts of a linear model.
    pub(crate) position: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
    pub(crate) bounds: Bounds,
    /// What the problem keeps for the Hessian at this point.
    pub(crate) state: S,
}

impl<S> Point<S> {
    /// Whether its relative gap is proven to be at most this.
    pub(crate) fn is_within(&self, gap: f64) -> bool {
        self.bounds.gap <= gap * self.value
    }
}

/// What is proven at a point.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    /// On G − G*.
    pub(crate) gap: f64,
    /// The bound that the gradient gives. It ranks points that G cannot, even where another is tighter.
    pub(crate) by_gradient: f64,
    /// Two values closer than this may differ by rounding alone.
    pub(crate) noise: f64,
}

/// A point to evaluate.
pub(crate) struct Trial<'a, S> {
    pub(crate) output: usize,
    pub(crate) position: Vec<f64>,
    /// The largest G that is of interest.
    pub(crate) ceiling: f64,
    /// Of the point that the step left.
    pub(crate) from: Option<&'a S>,
}

impl<S> Trial<'_, S> {
    pub(crate) fn first(output: usize, position: Vec<f64>) -> Self {
        Self { output, position, ceiling: f64::MAX, from: None }
    }
}

/// The point of each trial, or `None` where G is above its ceiling or not finite.
pub(crate) type Evaluated<S> = Vec<Option<Point<S>>>;

/// A function to minimise, for each output.
pub(crate) trait Problem {
    type State;

    /// The size below which G counts as zero, where no relative accuracy exists.
    fn zero(&self) -> f64 {
        0.0
    }

    fn has_converged(&self, value: f64, gap: f64, tolerance: f64) -> bool {
        gap <= tolerance * value.abs() || gap.max(value.abs()) <= tolerance * self.zero()
    }

    /// Whether this only leads near the optimum of another problem, so that one stall ends it.
    fn is_quantized(&self) -> bool {
        false
    }

    fn evaluate(&self, trials: Vec<Trial<Self::State>>) -> Result<Evaluated<Self::State>, Error>;
}

/// A point that needs a direction.
pub(crate) struct Request<'a, S> {
    pub(crate) point: &'a Point<S>,
    /// The gap bound that would end its solve.
    pub(crate) goal: f64,
    pub(crate) iteration: usize,
}

impl<S> Request<'_, S> {
    /// When its conjugate gradients stop, if they may take so many `products`.
    pub(crate) fn stop(&self, penalty: &dyn Penalty, products: usize) -> StopRule {
        let policy = POLICY.newton;
        let zigzag = policy.zigzag_start..self.iteration.min(policy.zigzag_end);
        StopRule {
            objective: self.point.value.abs(),
            most_forcing: zigzag.fold(policy.most_forcing, |forcing, _| policy.zigzag_factor * forcing),
            least_forcing: policy.least_forcing,
            enough: penalty.squared_norm_for(policy.gap_share * self.goal),
            max_steps: products.min(policy.most_products),
            prediction: Prediction::None,
        }
    }
}

/// A direction for each request, or `None` where no worker answered.
pub(crate) type Directed = Vec<Option<Vec<f64>>>;

/// A way to Newton directions p, for the step θ − αp.
pub(crate) trait Directions<S> {
    fn method(&self) -> Method;

    /// Each request's work joins its counts.
    fn directions(&mut self, requests: &[Request<S>], counts: &mut [Counts]) -> Result<Directed, Error>;

    /// λ and d_H at the point where an output has converged, if it knows them without a pass.
    fn dimension(&self, _: &Point<S>) -> Option<[f64; 2]> {
        None
    }

    /// Told of a step that gained nothing, to give up any shortcuts.
    fn stalled(&mut self, _output: usize) {}

    /// Told that the outputs so far have ended, to free what it keeps for them.
    fn end_block(&mut self) {}
}
