//! From a preconditioner to a step in (θ, b).

use super::curvature::Curvature;
use super::length::Line;
use super::problem::{Linear, State};
use crate::algebra::{Foresight, Preconditioner, Stop, System, axpy, conjugate_gradients, dot};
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

/// A Newton direction, scaled to near the minimum along it.
pub(super) struct Step {
    pub(super) direction: Vec<f64>,
    pub(super) products: usize,
    /// How far the step lowers each score, where it is long enough for a search.
    pub(super) moves: Option<Vec<f64>>,
}

impl Linear<'_> {
    pub(super) fn newton_step(
        &self,
        point: &Point<State>,
        precondition: &Preconditioner,
        stop: Stop,
    ) -> Result<Step, Error> {
        let (state, curvature) = (&point.state, &point.state.curvature);
        let scores = vec![0.0; curvature.rows.len()];
        let mut system = Shifted { problem: self, curvature, last_scores: Vec::new(), scores };
        let (direction, products) =
            conjugate_gradients(&mut system, precondition, &state.reduced_gradient, stop)?;
        let mut direction = self.with_intercept(point, direction);

        let slope = dot(&point.gradient, &direction);
        if self.repays_search(slope, point.value) {
            let (theta, intercept) = (&direction[..self.dim()], direction[self.dim()]);
            let has_scores =
                curvature.rows.len() == self.sample.rows.len() && stop.foresight == Foresight::None;
            let (mut moves, offset) = if has_scores {
                (system.scores, intercept + dot(&curvature.mean, theta))
            } else {
                (self.source.dots(&self.sample.rows, theta), intercept)
            };
            moves.iter_mut().for_each(|score| *score += offset);
            let penalty = self.lambda * dot(theta, theta);
            let length = Line { problem: self, state, moves: &moves, slope, penalty }.best_length();
            direction.iter_mut().chain(&mut moves).for_each(|entry| *entry *= length);
            return Ok(Step { direction, products, moves: Some(moves) });
        }
        Ok(Step { direction, products, moves: None })
    }

    /// This process's curvature after a step, with the centre and the totals from before it.
    pub(super) fn curvature_after(&self, state: &State, moves: &[f64]) -> Curvature {
        let sample = &*self.sample;
        let of_row = |(k, &row): (usize, &u32)| {
            let [_, second] = self.loss.derivatives(state.terms[k][0] - moves[k], sample.targets[k]);
            (row, sample.weights[k] * second)
        };
        let (rows, weights) =
            sample.rows.iter().enumerate().map(of_row).filter(|&(_, weight)| weight > 0.0).unzip();
        Curvature { rows, weights, mean: state.curvature.mean.clone(), ..state.curvature }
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
