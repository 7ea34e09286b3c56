//! From a preconditioner to a step in the weights and intercepts of all classes.

use std::ops::Range;

use super::{Multinomial, State, project};
use crate::Error;
use crate::algebra::{Equation, Preconditioner, Stop, Systems, axpy, conjugate_gradients, dot, slices};
use crate::driver::Point;
use crate::loss::multinomial::along;
use crate::problems::linear::length::{Search, TILE};

/// H + λI.
struct Shifted<'a> {
    problem: &'a Multinomial<'a, 'a>,
    state: &'a State,
    scores: Vec<Vec<f64>>,
}

impl Systems for Shifted<'_> {
    fn multiply(&mut self, _: &[usize], vectors: &[&[f64]]) -> Result<Vec<Vec<f64>>, Error> {
        let Multinomial { data, group, .. } = self.problem;
        let of_vector = |vector: &&[f64]| {
            let mut product = self.state.hessian.multiply(data, *group, vector, &mut self.scores);
            axpy(&mut product, data.lambda, vector);
            product
        };
        Ok(vectors.iter().map(of_vector).collect())
    }
}

impl Multinomial<'_, '_> {
    /// A Newton direction, scaled to near the minimum along it, and the products that it took. The
    /// preconditioner must keep vectors where they sum to zero.
    pub(crate) fn newton_step(
        &self,
        point: &Point<State>,
        preconditioner: &Preconditioner,
        stop: Stop,
    ) -> Result<(Vec<f64>, usize), Error> {
        let (data, state) = (&self.data, &point.state);
        let mut system = Shifted { problem: self, state, scores: Vec::new() };
        let mut gradient = state.reduced_gradient.clone();
        project(&mut gradient, data.dim());
        let equation = Equation { gradient: &gradient, preconditioner, stop };
        let (mut direction, products) = conjugate_gradients(&mut system, &[equation])?.swap_remove(0);

        let search = Search::new(self.group, data.sample.rows.len(), true);
        if !data.model.intercept && !search.repays(dot(&gradient, &direction), point.value) {
            direction.resize(point.position.len(), 0.0);
            return Ok((direction, products));
        }
        Ok((self.scaled(point, direction, system.scores, |_| search), products))
    }

    /// From a direction in θ to the whole step that ends at the minimum along it.
    pub(crate) fn exact_step(&self, point: &Point<State>, mut direction: Vec<f64>) -> Vec<f64> {
        project(&mut direction, self.data.dim());
        let rows = self.data.sample.rows.len();
        self.scaled(point, direction, Vec::new(), |slope| Search::exact(rows, false, slope, point.value))
    }

    /// The whole step, at the length that the `search` for its slope finds. `moves` is scratch.
    fn scaled<'s>(
        &self,
        point: &Point<State>,
        direction: Vec<f64>,
        mut moves: Vec<Vec<f64>>,
        search: impl FnOnce(f64) -> Search<'s>,
    ) -> Vec<f64> {
        let (data, state) = (&self.data, &point.state);
        let penalty = [dot(&point.position, &direction), dot(&direction, &direction)];
        let (mut direction, changes) = self.follow(state, direction, &mut moves);
        let slope = dot(&point.gradient, &direction);
        let search = search(slope);
        if search.repays(slope, point.value) {
            moves
                .iter_mut()
                .zip(changes)
                .for_each(|(list, change)| list.iter_mut().for_each(|entry| *entry += change));
            let (labels, sample) = (data.model.labels(), &*data.sample);
            let loss = |length: f64, places: Range<usize>| {
                let mut lists = [[0.0; TILE]; 4];
                let before = |k: usize| &state.hessian.probabilities[k][places.clone()];
                let outs = lists.each_mut().map(|list| &mut list[..places.len()]);
                along(before, |k| &moves[k][places.clone()], moves.len(), length, outs);
                places.zip(lists[0]).zip(lists[1]).fold(
                    [0.0; 2],
                    |[first, second], ((place, mean), variance)| {
                        let (own, weight) = (
                            moves[labels[sample.rows[place] as usize] as usize][place],
                            sample.weights[place],
                        );
                        [first + weight * (own - mean), second + weight * variance]
                    },
                )
            };
            let (penalty, is_mixed) =
                (penalty.map(|sum| data.lambda * sum), state.is_rounded != data.is_rounded);
            let length = search.best_lengths(&[search.line(loss, slope, penalty, is_mixed)])[0];
            direction.iter_mut().for_each(|entry| *entry *= length);
        }
        direction
    }

    /// gᵀ(H + λI)⁻¹g over the weights and intercepts, to about 1%, for the g that these slopes of each class would give.
    pub(crate) fn energy(
        &self,
        state: &State,
        slopes: &[Vec<f64>],
        preconditioner: &Preconditioner,
    ) -> Result<f64, Error> {
        let (data, group) = (&self.data, self.group);
        let mut gradient = data.source.combine(&data.sample.rows, &slices(slopes)).concat();
        let (mut totals, mut energy): (Vec<f64>, _) =
            (slopes.iter().map(|list| list.iter().sum()).collect(), 0.0);
        group.sum(&mut [&mut gradient, &mut totals]);
        if let Some(intercepts) = &state.hessian.intercepts {
            let mut step = totals.clone();
            intercepts.solve(&mut step);
            state.hessian.eliminate(data, group, &step, &totals, &mut gradient);
            energy = dot(&step, &totals);
        }
        project(&mut gradient, data.dim());
        let stop = Stop { objective: Some(0.0), most_forcing: 0.07, ..Stop::REFINEMENT };
        let mut system = Shifted { problem: self, state, scores: Vec::new() };
        let solved =
            conjugate_gradients(&mut system, &[Equation { gradient: &gradient, preconditioner, stop }])?;
        Ok(energy + dot(&gradient, &solved[0].0))
    }

    /// Appends the step in the intercepts that goes with a step in θ.
    pub(crate) fn with_intercepts(&self, point: &Point<State>, mut direction: Vec<f64>) -> Vec<f64> {
        project(&mut direction, self.data.dim());
        self.follow(&point.state, direction, &mut Vec::new()).0
    }

    /// The whole step. It lowers the scores of a class by its list of `moves`, plus its returned change.
    fn follow(
        &self,
        state: &State,
        mut direction: Vec<f64>,
        moves: &mut Vec<Vec<f64>>,
    ) -> (Vec<f64>, Vec<f64>) {
        let lists: Vec<&[f64]> = direction.chunks(self.data.dim()).collect();
        let mut changes = state.intercept_step.clone();
        axpy(&mut changes, -1.0, &state.hessian.follow(&self.data, self.group, &lists, moves));
        let mut intercepts: Vec<f64> =
            changes.iter().zip(lists).map(|(change, list)| change - dot(&self.centre, list)).collect();
        project(&mut intercepts, 1);
        direction.extend(intercepts);
        (direction, changes)
    }
}
