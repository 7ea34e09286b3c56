//! Tall data: the optimum of a sample of the rows, and then steps with that sample's Hessian.
//!
//! With m rows the optimum is off by about d/m in G, and each step leaves about d/m of the gap. Such a step
//! takes no pass but that of its gradient.

use crate::algebra::{Factor, Moments, dot};
use crate::driver::{Directed, Directions, Point, Problem, Request, Trial};
use crate::policy::POLICY;
use crate::problems::linear::{Linear, State};
use crate::solution::Counts;
use crate::{Error, LineSearch, Method};

/// What a sample is good for, at its optimum.
pub(super) enum SampleUse {
    Nothing,
    Start,
    Steps(Factor<f64>),
}

/// `part` is the problem on the sample.
pub(super) fn appraise(part: &Linear, output: usize, position: &[f64]) -> Result<SampleUse, Error> {
    let Some(point) = part.evaluate(vec![Trial::first(output, position.to_vec())])?.swap_remove(0) else {
        return Ok(SampleUse::Nothing);
    };
    let (curvature, data) = (point.state.hessian.curvature(&part.data, &[0]), &part.data);
    let typical = dot(&curvature.weights, &curvature.weights) / curvature.extent.total;
    if !(typical > 0.0
        && curvature.extent.total >= POLICY.sample.rows_a_column * (data.dim() + 1) as f64 * typical)
    {
        return Ok(SampleUse::Nothing);
    }
    let hessian = curvature.matrix(part);
    let is_seen = |(column, (entry, largest)): (usize, (f64, &f64))| {
        let mean = curvature.mean.get(column).copied().unwrap_or_default();
        entry + curvature.extent.total * mean * mean + data.lambda()
            >= POLICY.sample.rows_in_a_column * typical * largest * largest
    };
    let sees_all = hessian.diagonal().zip(&*data.design().magnitudes).enumerate().all(is_seen);
    Ok(sees_all
        .then(|| Factor::new(&hessian, data.lambda()))
        .flatten()
        .map_or(SampleUse::Start, SampleUse::Steps))
}

/// Directions from the samples' Hessians, and from `regular` once those fall short.
pub(super) struct Sampled<'a> {
    pub(super) problem: &'a Linear<'a>,
    /// For each output, its factor and its last decrement.
    pub(super) factors: Vec<Option<(Factor<f64>, f64)>>,
    pub(super) regular: Box<dyn Directions<State> + 'a>,
}

impl Sampled<'_> {
    fn direction(&mut self, Request { point, .. }: &Request<State>) -> Option<Vec<f64>> {
        let slot = self.factors.get_mut(point.output)?;
        let ((factor, last), mut direction) = (slot.take()?, self.problem.reduced_gradient(point).to_vec());
        factor.solve(&mut direction);
        let direction = self.problem.whole_step(point, direction, LineSearch::Backtracking);
        let decrement = dot(&direction, &point.gradient);
        (decrement < POLICY.sample.contraction * last).then(|| {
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
    fn directions(&mut self, requests: &[Request<State>], counts: &mut [Counts]) -> Result<Directed, Error> {
        let found: Vec<_> = requests.iter().map(|request| self.direction(request)).collect();
        if !found.iter().all(Option::is_some) {
            return self.regular.directions(requests, counts);
        }
        for (counts, Request { point, .. }) in counts.iter_mut().zip(requests) {
            let own = self.factors[point.output].as_ref().map(|(factor, _)| factor);
            counts.dimension =
                counts.dimension.or_else(|| own.map(|own| [own.shift, Moments::dimension_of(own)]));
        }
        Ok(found)
    }

    fn dimension(&self, point: &Point<State>) -> Option<[f64; 2]> {
        self.regular.dimension(point)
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
