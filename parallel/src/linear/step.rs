//! From a preconditioner to a step in (θ, b).

use rayon::prelude::*;

use super::curvature::Curvature;
use super::problem::{Linear, State};
use crate::algebra::{Preconditioner, Stop, System, axpy, conjugate_gradients, dot};
use crate::driver::Point;
use crate::{Error, Loss};

/// H + λI, which also builds (X − 1μᵀ)p from the products that it has to form anyway.
struct Shifted<'a> {
    problem: &'a Linear<'a>,
    curvature: &'a Curvature,
    last_scores: Vec<f64>,
    scores: Vec<f64>,
}

impl System for Shifted<'_> {
    fn multiply(&mut self, vector: &[f64]) -> Result<Vec<f64>, Error> {
        let mut product;
        (product, self.last_scores) =
            self.curvature.multiply(self.problem.source, self.problem.group, vector);
        axpy(&mut product, self.problem.lambda, vector);
        Ok(product)
    }

    fn advance(&mut self, step: f64) {
        axpy(&mut self.scores, step, &self.last_scores);
    }
}

impl Linear<'_> {
    /// The Newton direction, scaled to near the minimum along it, and the products that it took.
    pub(super) fn newton_step(
        &self,
        point: &Point<State>,
        precondition: &Preconditioner,
        stop: Stop,
    ) -> Result<(Vec<f64>, usize), Error> {
        let (state, curvature) = (&point.state, &point.state.curvature);
        let scores = vec![0.0; curvature.rows.len()];
        let mut system = Shifted { problem: self, curvature, last_scores: Vec::new(), scores };
        let (direction, products) =
            conjugate_gradients(&mut system, precondition, &state.reduced_gradient, stop)?;
        let mut direction = self.with_intercept(point, direction);

        // Near the optimum, and for a quadratic, the step of 1 is the best one.
        let slope = dot(&point.gradient, &direction);
        if self.loss != Loss::Squared && slope > 1e-5 * point.value {
            let (theta, intercept) = (&direction[..self.dim()], direction[self.dim()]);
            let (mut moves, offset) = if curvature.rows.len() == self.sample.rows.len() {
                (system.scores, intercept + dot(&curvature.mean, theta))
            } else {
                (self.source.dots(&self.sample.rows, theta), intercept)
            };
            moves.iter_mut().for_each(|score| *score += offset);
            let length = self.best_length(state, &moves, slope, self.lambda * dot(theta, theta));
            direction.iter_mut().for_each(|entry| *entry *= length);
        }
        Ok((direction, products))
    }

    /// Appends the step in b that goes with a step in θ.
    pub(super) fn with_intercept(&self, point: &Point<State>, mut direction: Vec<f64>) -> Vec<f64> {
        // Far out on the logistic curve there is no curvature, and Newton's step is endless.
        let limit =
            if self.loss == Loss::Logistic { 1e3 + point.position[self.dim()].abs() } else { f64::MAX };
        direction.push(
            point.state.intercept_step.clamp(-limit, limit) - dot(&point.state.curvature.mean, &direction),
        );
        direction
    }

    /// The α that nearly minimises G(θ − αp), by a bracketed Newton search that never reads X.
    /// `moves` is the change in each score, `slope` is gᵀp and `penalty` is λ‖p‖².
    fn best_length(&self, state: &State, moves: &[f64], slope: f64, penalty: f64) -> f64 {
        const CHUNK: usize = 4096;
        let (sample, loss) = (&*self.sample, self.loss);
        let derivatives = |length: f64| {
            let of_chunk = |(index, moves): (usize, &[f64])| {
                moves.iter().zip(index * CHUNK..).fold([0.0; 2], |[first, second], (change, k)| {
                    let ([score, _, old, _], weight) = (state.terms[k], sample.weights[k]);
                    let [new, curvature] = loss.derivatives(score - length * change, sample.targets[k]);
                    [first + (old - weight * new) * change, second + weight * curvature * change * change]
                })
            };
            let parts: Vec<[f64; 2]> = moves.par_chunks(CHUNK).enumerate().map(of_chunk).collect();
            let [first, second] = self.group.total([0, 1].map(|k| parts.iter().map(|part| part[k]).sum()));
            (first - slope + length * penalty, second + penalty)
        };
        let (mut low, mut high, mut length) = (0.0, f64::INFINITY, 1.0);
        for _ in 0..12 {
            let (first, second) = derivatives(length);
            *(if first < 0.0 { &mut low } else { &mut high }) = length;
            let newton = (length - first / second).min(4.0 * length);
            let next = if low <= newton && newton <= high {
                newton
            } else {
                f64::midpoint(low, high.min(4.0 * length))
            };
            // The driver wants a tenth of the predicted fall, which a much longer step cannot give.
            if (next - length).abs() <= 0.1 * length || next >= 4.0 {
                return next.min(4.0);
            }
            length = next;
        }
        length
    }

    /// (λ + `share`·diag H)⁻¹.
    pub(super) fn diagonal_preconditioner(
        &self,
        curvature: &Curvature,
        share: f64,
    ) -> Preconditioner<'static> {
        let mut inverse = curvature.diagonal(self.design, self.group);
        inverse.iter_mut().for_each(|entry| *entry = 1.0 / (self.lambda + share * *entry));
        Box::new(move |vector| vector.iter().zip(&inverse).map(|(value, inverse)| value * inverse).collect())
    }
}
