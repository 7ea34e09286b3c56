//! A linear problem without a penalty, whose certificate comes from its Newton step.
//!
//! Let that step move row i's scores by mᵢ. Then αᵢ = ℓ′ᵢ − ℓ″ᵢmᵢ is orthogonal to every column, so it is a dual point
//! wherever the loss admits those moves, and its gap is at most the decrement Σ wᵢmᵢᵀℓ″ᵢmᵢ. Moves below 1 put it inside the
//! conjugate's domain, which proves that an optimum exists. Rounding changes the step by an amount that is measured in
//! the same norm. Where no optimum exists, the step comes to point along a ray on which no row's loss rises.

use super::scores::Lists;
use super::{Linear, Redundancy, State, WholeHessian};
use crate::algebra::{Vectors, axpy, dot};
use crate::driver::{Evaluated, Point, Problem, Trial};
use crate::loss::{Response, Smoothness};
use crate::policy::POLICY;
use crate::{Error, LineSearch};

pub(crate) struct Unpenalized<'a> {
    pub(crate) problem: &'a Linear<'a>,
    pub(crate) redundancy: Redundancy,
    /// The least G of the outputs at θ = 0.
    scale: f64,
}

/// A point of the linear problem, with its Newton step.
pub(crate) struct NewtonState {
    point: Point<State>,
    direction: Vec<f64>,
}

impl<'a> Unpenalized<'a> {
    pub(crate) fn new(problem: &'a Linear<'a>) -> Result<Self, Error> {
        let redundancy = Redundancy::of(problem, &Vec::from_iter(0..problem.data.dim()))?;
        let mut scale = f64::MAX;
        for output in 0..problem.data.model.outputs() {
            let point =
                problem.evaluate(vec![Trial::first(output, problem.start(output, None))])?.swap_remove(0);
            scale = point.map_or(scale, |point| point.value.min(scale));
        }
        Ok(Self { problem, redundancy, scale: if scale < f64::MAX { scale } else { 0.0 } })
    }

    /// The step from a point, at the length where G is least.
    pub(crate) fn step(&self, NewtonState { point, direction }: &NewtonState) -> Vec<f64> {
        let mut step = self.problem.whole_step(point, direction.clone(), LineSearch::Exact);
        self.redundancy.least_norm(&mut step);
        step
    }

    fn certify(&self, point: Point<State>) -> Result<Point<NewtonState>, Error> {
        let (Linear { data, group }, kind) = (self.problem, self.problem.data.model.loss.kind());
        let hessian = WholeHessian::new(self.problem, point.state.hessian.lists.clone());
        let (root, mut gradient) =
            (hessian.inverse_root(&self.redundancy.kept)?, Vectors::zeros(0, hessian.length()));
        gradient.push(&point.gradient);
        gradient.iter_mut().for_each(|gradient| hessian.centre_gradient(gradient));
        let (mut direction, gradient) = (
            Vec::from_iter(root.solve_all(&gradient).iter().flatten().copied()),
            Vec::from_iter(gradient.iter().flatten().copied()),
        );

        let moves = hessian.moves(0..data.sample.rows.len(), &[&direction]);
        let [decrement] = group.total([hessian.energy(&moves)]);
        // The gradient of the dual point, with the rounding of each entry, is what the true step would take out besides.
        let (sums, left) = (&point.state.sums, hessian.apply_loss(&[&direction]).swap_remove(0));
        let residual = Vec::from_iter(gradient.iter().zip(left).map(|(whole, left)| whole - left));
        let unsolved: f64 = root.vectors.iter().map(|vector| dot(vector, &residual).powi(2)).sum();
        let roundings = [data.sample.magnitudes.repeat(moves.len()), vec![1.0; moves.len()]].concat();
        let rounding = |sizes: &mut dyn Iterator<Item = f64>| {
            f64::EPSILON * sums.absolute_slope * sizes.zip(&roundings).map(|(a, b)| a * b).sum::<f64>()
        };
        let error = unsolved.sqrt()
            + rounding(&mut root.diagonal().into_iter().map(f64::sqrt))
            + sums.score_error * sums.curvature.sqrt();

        // Where no row has curvature along a direction, none may have a slope either.
        let is_level = |vector: &[f64]| {
            !kind.is_robust()
                || dot(vector, &gradient).abs() <= 8.0 * rounding(&mut vector.iter().map(|entry| entry.abs()))
        };
        let sloping =
            Vec::from_iter(root.null.iter().map(|(_, vector)| vector).filter(|vector| !is_level(vector)));
        let has_lost_columns =
            matches!(kind.smoothness, Smoothness::Exponential { .. }) && !root.null.is_empty();
        let is_feasible =
            self.admits(&point, &moves, &hessian, &direction)? && sloping.is_empty() && !has_lost_columns;
        let bounds = data.bounds(
            sums,
            if is_feasible { (decrement.max(0.0).sqrt() + error).powi(2) } else { f64::INFINITY },
        );
        if !sloping.is_empty() {
            // G is linear along them, so the step goes there alone, as far as the next kink.
            direction.fill(0.0);
            let size = |vector: &[f64]| {
                vector.iter().zip(&roundings).map(|(entry, size)| entry.abs() * size).sum::<f64>()
            };
            sloping.iter().for_each(|vector| {
                axpy(&mut direction, dot(vector, &gradient) / size(vector).powi(2), vector)
            });
        }
        direction.truncate(hessian.weights());
        let Point { output, value, .. } = point;
        let (position, gradient) = (point.position.clone(), point.gradient.clone());
        Ok(Point { output, position, value, gradient, bounds, state: NewtonState { point, direction } })
    }

    /// Whether the loss admits these `moves` of the step along `direction`.
    ///
    /// # Errors
    /// If they show that there is no optimum.
    fn admits(
        &self,
        point: &Point<State>,
        moves: &Lists,
        hessian: &WholeHessian,
        direction: &[f64],
    ) -> Result<bool, Error> {
        let (Linear { data, group }, policy) = (self.problem, POLICY.inference);
        let (loss, rows, mut targets) =
            (data.model.loss.marginal(), &data.sample.rows, vec![0.0; data.sample.rows.len()]);
        data.model.targets(point.output, rows, &mut targets);
        if loss.kind().smoothness == Smoothness::Quadratic {
            return Ok(true);
        } else if loss.kind().smoothness == Smoothness::Kinked {
            let refuses = |((&score, &y), &change): ((&f64, &f64), &f64)| !loss.admits(score, y, change);
            return Ok(group.total([point
                .state
                .scores
                .iter()
                .zip(&targets)
                .zip(&moves[0])
                .any(refuses)
                .into()])
                == [0.0]);
        }
        // The largest move, and the largest that raises some row's loss without end.
        let mut largest = [0.0_f64; 2];
        for (place, &y) in targets.iter().enumerate() {
            let (own, all) = (moves[0][place], moves.iter().map(|list| list[place]));
            let [low, high] = all.fold([own; 2], |[low, high], change| [low.min(change), high.max(change)]);
            let [size, harm] = match loss.kind().response {
                _ if moves.len() > 1 => {
                    [high - low, moves[data.model.labels()[rows[place] as usize] as usize][place] - low]
                }
                Response::Sign => [own.abs(), y * own],
                _ => [own.abs(), if y == 0.0 { -own } else { own.abs() }],
            };
            largest = [largest[0].max(size), largest[1].max(harm)];
        }
        group.max(&mut largest);
        if largest[0] > policy.proving_move && largest[1] <= policy.still_row * largest[0] {
            let mut ray = direction.to_vec();
            hessian.uncentre(&mut ray, 1.0);
            return Err(Error::NoOptimum { output: point.output, columns: self.redundancy.name(&ray) });
        }
        Ok(largest[0] <= policy.proving_move)
    }
}

impl Problem for Unpenalized<'_> {
    type State = NewtonState;

    /// Only an exact fit has no relative accuracy.
    fn zero(&self) -> f64 {
        f64::EPSILON * self.scale
    }

    fn evaluate(&self, trials: Vec<Trial<NewtonState>>) -> Result<Evaluated<NewtonState>, Error> {
        let plain = |Trial { output, position, ceiling, .. }| Trial { output, position, ceiling, from: None };
        let points = self.problem.evaluate(trials.into_iter().map(plain).collect())?;
        points.into_iter().map(|point| point.map(|point| self.certify(point)).transpose()).collect()
    }
}
