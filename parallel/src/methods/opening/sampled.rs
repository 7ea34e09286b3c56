//! Tall data: the optimum of a sample of the rows, and then steps with that sample's Hessian.
//!
//! With m rows the optimum is off by about d/m in G, and each step leaves about d/m of the gap. Such a step
//! takes no pass but that of its gradient.

use crate::algebra::{Factor, dot};
use crate::driver::{Directions, Problem, Request, Trial};
use crate::problems::linear::gram;
use crate::problems::linear::separable::{Separable, State};
use crate::solution::Tally;
use crate::{Error, Method};

/// A sample serves where the curvature is spread over this many of its rows for each column.
const ROWS_A_COLUMN: f64 = 25.0;
/// Its Hessian serves unless some column's curvature could come from fewer rows than this.
const ROWS_IN_A_COLUMN: f64 = 100.0;
/// And only while each step leaves at most this share of the Newton decrement.
const CONTRACTION: f64 = 0.05;

/// What a sample is good for, at its optimum.
pub(super) enum Worth {
    Nothing,
    Start,
    Steps(Factor<f64>),
}

/// `part` is the problem on the sample.
pub(super) fn appraise(part: &Separable, output: usize, position: &[f64]) -> Result<Worth, Error> {
    let Some(point) = part.evaluate(vec![Trial::first(output, position.to_vec())])?.swap_remove(0) else {
        return Ok(Worth::Nothing);
    };
    let (curvature, data) = (part.curvature(&point.state), &part.data);
    let typical = dot(&curvature.weights, &curvature.weights) / curvature.extent.total;
    if !(typical > 0.0 && curvature.extent.total >= ROWS_A_COLUMN * (data.dim() + 1) as f64 * typical) {
        return Ok(Worth::Nothing);
    }
    let hessian = gram::hessian(data.design(), &curvature, part.group);
    let is_seen = |(column, (entry, reach)): (usize, (f64, &f64))| {
        let mean = curvature.mean.get(column).copied().unwrap_or_default();
        entry + curvature.extent.total * mean * mean + data.lambda
            >= ROWS_IN_A_COLUMN * typical * reach * reach
    };
    let sees_all = hessian.diagonal().zip(&data.design().reach).enumerate().all(is_seen);
    Ok(sees_all.then(|| Factor::new(&hessian, data.lambda)).flatten().map_or(Worth::Start, Worth::Steps))
}

/// Directions from the samples' Hessians, and from `regular` once those fall short.
pub(super) struct Sampled<'a> {
    problem: &'a Separable<'a, 'a>,
    /// For each output, its factor and its last decrement.
    factors: Vec<Option<(Factor<f64>, f64)>>,
    regular: Box<dyn Directions<State> + 'a>,
}

impl<'a> Sampled<'a> {
    pub(super) fn new(
        problem: &'a Separable,
        factors: Vec<Option<Factor<f64>>>,
        regular: Box<dyn Directions<State> + 'a>,
    ) -> Self {
        Self {
            problem,
            factors: factors.into_iter().map(|factor| Some((factor?, f64::INFINITY))).collect(),
            regular,
        }
    }

    fn direction(&mut self, Request { point, .. }: &Request<State>) -> Option<Vec<f64>> {
        let slot = self.factors.get_mut(point.output)?;
        let ((factor, last), mut direction) = (slot.take()?, point.state.reduced_gradient.clone());
        factor.solve(&mut direction);
        let direction = self.problem.with_intercept(point, direction);
        let decrement = dot(&direction, &point.gradient);
        (decrement < CONTRACTION * last).then(|| {
            *slot = Some((factor, decrement));
            direction
        })
    }
}

impl Directions<State> for Sampled<'_> {
    fn method(&self) -> Method {
        self.regular.method()
    }

    /// A pass serves a whole block, so where one output needs it, all take it.
    fn directions(
        &mut self,
        requests: &[Request<State>],
        tallies: &mut [Tally],
    ) -> Result<Vec<Option<Vec<f64>>>, Error> {
        let found: Vec<_> = requests.iter().map(|request| self.direction(request)).collect();
        if found.iter().all(Option::is_some) { Ok(found) } else { self.regular.directions(requests, tallies) }
    }

    fn stalled(&mut self, output: usize) {
        if self.factors.get_mut(output).and_then(Option::take).is_none() {
            self.regular.stalled(output);
        }
    }

    fn end_block(&mut self) {
        self.regular.end_block();
    }
}
