//! From preconditioners to a step in the weights and intercepts, for each of a block of outputs.

use std::ops::Range;

use super::step_length::{LengthSearch, Line};
use super::{Curvature, Data, Linear, LinearHessian, Products, State};
use crate::algebra::{
    Equation, Preconditioner, Prediction, Solved, StopRule, TILE, conjugate_gradients, dot, slices,
};
use crate::driver::{Point, Request};
use crate::loss::{Expansion, multinomial};
use crate::policy::POLICY;
use crate::{Error, LineSearch};

/// A direction p from a point, for the step θ − p.
pub(crate) struct Step<'p> {
    pub(crate) point: &'p Point<State>,
    pub(crate) direction: Vec<f64>,
    pub(crate) products: usize,
    /// How far it lowers each row's scores, where it is long enough for a search.
    pub(crate) moves: Vec<Vec<f32>>,
}

impl Linear<'_> {
    /// A request's Newton equation, for an inexact solve of at most so many `products`.
    pub(crate) fn equation<'e>(
        &self,
        request: &Request<'e, State>,
        preconditioner: Preconditioner<'e>,
        products: usize,
    ) -> Equation<'e> {
        let mut stop = request.stop(&*self.data.penalty, products);
        if self.data.is_quadratic() {
            let least_forcing =
                if self.data.is_quantized { stop.least_forcing } else { POLICY.newton.quadratic_forcing };
            // Its Newton model is right at any distance.
            stop = StopRule { most_forcing: 0.0, least_forcing, ..stop };
        }
        Equation { gradient: self.reduced_gradient(request.point), preconditioner, stop }
    }

    /// Solves each request's Newton equation, and scales the step to near the minimum along it.
    pub(crate) fn newton_steps<'p>(
        &self,
        requests: &[Request<'p, State>],
        equations: &[Equation],
    ) -> Result<Vec<Step<'p>>, Error> {
        let data = &self.data;
        let wants_moves =
            !data.is_quadratic() && equations.iter().all(|own| own.stop.prediction == Prediction::None);
        let hessians = requests.iter().map(|request| &*request.point.state.hessian).collect();
        let mut products = Products::new(data, self.group, hessians).for_solves(wants_moves);
        let solved = conjugate_gradients(&mut products, equations)?;
        let mut moves = { products }.moves.into_iter();
        let step = |(&Request { point, .. }, Solved { solution, products }): (&Request<'p, State>, _)| Step {
            point,
            direction: solution,
            products,
            moves: Vec::from_iter(moves.next()),
        };
        let mut steps: Vec<_> = requests.iter().zip(solved).map(step).collect();
        self.finish(&mut steps, (!data.is_quadratic()).then(|| LengthSearch::for_newton(self)));
        Ok(steps)
    }

    /// From a direction in θ to one for the whole position. An exact search also scales it to the minimum along it.
    pub(crate) fn whole_step(
        &self,
        point: &Point<State>,
        direction: Vec<f64>,
        search: LineSearch,
    ) -> Vec<f64> {
        let mut steps = [Step { point, direction, products: 0, moves: Vec::new() }];
        self.finish(&mut steps, (search == LineSearch::Exact).then(|| LengthSearch::exact(self)));
        std::mem::take(&mut steps[0].direction)
    }

    /// Appends the steps in the intercepts that go with those in θ, and gives each its length where a search repays.
    fn finish(&self, steps: &mut [Step], search: Option<LengthSearch>) {
        let (data, count, mut long) = (&self.data, self.data.model.scores(), Vec::new());
        for step in steps {
            data.project(&mut step.direction);
            let State { hessian, intercept_step, .. } = &step.point.state;
            let lags = if hessian.intercepts.is_some() {
                self.find_moves(&mut [&mut *step])
            } else {
                vec![0.0; count]
            };
            let changes: Vec<f64> = intercept_step.iter().zip(lags).map(|(step, lag)| step - lag).collect();
            let of_score = |(change, part): (&f64, &[f64])| change - dot(&hessian.centre, part);
            let mut intercepts: Vec<f64> =
                changes.iter().zip(step.direction.chunks(data.dim())).map(of_score).collect();
            data.project(&mut intercepts);
            step.direction.extend(intercepts);
            match search {
                Some(search)
                    if search.repays(dot(&step.point.gradient, &step.direction), step.point.value) =>
                {
                    long.push((step, changes))
                }
                _ => step.moves.clear(),
            }
        }
        let (Some(search), (mut steps, changes)) = (search, long.into_iter().unzip::<_, _, Vec<_>, Vec<_>>())
        else {
            return;
        };
        if steps.iter().any(|step| step.moves.is_empty()) {
            self.find_moves(&mut steps);
        }
        for (moves, change) in steps.iter_mut().flat_map(|step| &mut step.moves).zip(changes.concat()) {
            moves.iter_mut().for_each(|entry| *entry += change as f32);
        }
        let lengths = search.best_lengths(&Vec::from_iter(steps.iter().map(|step| self.line(search, step))));
        for (length, step) in lengths.into_iter().zip(steps) {
            step.direction.iter_mut().for_each(|entry| *entry *= length);
            step.moves.iter_mut().flatten().for_each(|entry| *entry *= length as f32);
        }
    }

    /// The moves without the intercepts' part, from a pass of their own. Returns as [`Products::follow`] does.
    fn find_moves(&self, steps: &mut [&mut Step]) -> Vec<f64> {
        let (data, mut hessians, mut vectors, mut kept) = (&self.data, Vec::new(), Vec::new(), Vec::new());
        for Step { point, direction, moves, .. } in steps.iter_mut().map(|step| &mut **step) {
            hessians.push(&*point.state.hessian);
            vectors.push(&direction[..data.model.scores() * data.dim()]);
            moves.resize_with(data.model.scores(), || vec![0.0; data.sample.rows.len()]);
            kept.extend(moves.iter_mut().map(Vec::as_mut_slice));
        }
        Products::new(data, self.group, hessians).follow(&Vec::from_iter(0..vectors.len()), &vectors, kept)
    }

    fn line<'l>(&'l self, search: LengthSearch, Step { point, direction, moves, .. }: &'l Step) -> Line<'l> {
        let (data, sample) = (&self.data, &*self.data.sample);
        let of_score = move |length: f64, places: Range<usize>| {
            let Expansion { slope, curvature, .. } = after(data, point, &moves[0], length, places.clone());
            let terms =
                slope.iter().zip(curvature).zip(&moves[0][places.clone()]).zip(&sample.weights[places]);
            terms.fold([0.0; 2], |[first, second], (((slope, curvature), &change), weight)| {
                let change = f64::from(change);
                [first - weight * change * slope, second + weight * change * change * curvature]
            })
        };
        let of_classes = move |length: f64, places: Range<usize>| {
            let (mut lists, before) =
                ([[0.0; TILE]; 4], |k: usize| &point.state.hessian.lists[k][places.clone()]);
            let outs = lists.each_mut().map(|list| &mut list[..places.len()]);
            multinomial::along(before, |k| &moves[k][places.clone()], moves.len(), length, outs);
            places.zip(lists[0]).zip(lists[1]).fold([0.0; 2], |[first, second], ((place, mean), variance)| {
                let (label, weight) =
                    (data.model.labels()[sample.rows[place] as usize], sample.weights[place]);
                [
                    first + weight * (f64::from(moves[label as usize][place]) - mean),
                    second + weight * variance,
                ]
            })
        };
        let weights = &direction[..direction.len() - moves.len()];
        let line = Line {
            loss: if moves.len() == 1 { Box::new(of_score) } else { Box::new(of_classes) },
            slope: dot(&point.gradient, direction),
            penalty_slope: data.penalty.slope(&point.position, weights),
            penalty_curvature: data.lambda() * dot(weights, weights),
            value: point.value,
            origin: 0.0,
        };
        search.anchored(line, point.state.is_quantized != data.is_quantized)
    }

    /// This process's curvature after a step of one score, with the centre and the size from before it.
    pub(crate) fn curvature_after(&self, point: &Point<State>, moves: &[f32]) -> Curvature {
        let (sample, hessian) = (&*self.data.sample, &point.state.hessian);
        let of_tile = |first: usize| {
            after(&self.data, point, moves, 1.0, first..moves.len().min(first + TILE)).curvature
        };
        let curvatures =
            (0..moves.len()).step_by(TILE).flat_map(of_tile).zip(&sample.weights).map(|(c, w)| c * w);
        Curvature::new(&sample.rows, curvatures, hessian.centre.clone(), hessian.sizes[0])
    }

    /// gᵀ(H + λI)⁻¹g over the weights and intercepts, roughly, for the g that these slopes of each class would give.
    pub(crate) fn energy(
        &self,
        hessian: &LinearHessian,
        slopes: &[Vec<f64>],
        preconditioner: Preconditioner,
    ) -> Result<f64, Error> {
        let mut gradient = self.data.source.combine(&self.data.sample.rows, &slices(slopes)).concat();
        let (mut totals, mut energy): (Vec<f64>, _) =
            (slopes.iter().map(|list| list.iter().sum()).collect(), 0.0);
        self.group.sum(&mut [&mut gradient, &mut totals]);
        if let Some(intercepts) = &hessian.intercepts {
            let mut step = totals.clone();
            intercepts.solve(&mut step);
            gradient = Products::eliminate(self, hessian, &step, &totals, &gradient);
            energy = dot(&step, &totals);
        }
        self.data.project(&mut gradient);
        let stop = StopRule { least_forcing: POLICY.validation.coupling_forcing, ..StopRule::REFINEMENT };
        let mut products = Products::new(&self.data, self.group, vec![hessian]);
        let solved =
            conjugate_gradients(&mut products, &[Equation { gradient: &gradient, preconditioner, stop }])?;
        Ok(energy + dot(&gradient, &solved[0].solution))
    }
}

/// ℓ′ and ℓ″ of a tile of rows whose scores have fallen by `length` times their `moves`. A quadratic keeps
/// no scores, and gets only its ℓ″ right.
fn after(
    data: &Data,
    point: &Point<State>,
    moves: &[f32],
    length: f64,
    places: Range<usize>,
) -> Expansion<[f64; TILE]> {
    let (mut scores, before) = ([0.0; TILE], point.state.scores.get(places.clone()).unwrap_or_default());
    for ((out, score), &change) in scores.iter_mut().zip(before).zip(&moves[places.clone()]) {
        *out = score - length * f64::from(change);
    }
    data.expand(point.output, places, &scores, false)
}
