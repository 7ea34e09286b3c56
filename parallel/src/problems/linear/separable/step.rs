//! From preconditioners to a step in (θ, b), for each of a block of outputs.

use std::borrow::Cow;
use std::ops::Range;

use super::{Separable, State};
use crate::Error;
use crate::algebra::{Equation, Foresight, Preconditioner, Stop, Systems, axpy, conjugate_gradients, dot};
use crate::design::{Pass, Tile};
use crate::driver::Point;
use crate::loss::{Pointwise, Smoothness};
use crate::problems::linear::length::{Search, TILE};
use crate::problems::linear::{Curvature, Data};

/// A Newton direction, scaled to near the minimum along it.
pub(crate) struct Step {
    pub(crate) direction: Vec<f64>,
    pub(crate) products: usize,
    /// How far the step lowers each score, where it is long enough for a search.
    pub(crate) moves: Option<Vec<f32>>,
}

/// H + λI of each output. It also builds (X − 1μᵀ)p from the products that it has to form anyway.
pub(crate) struct Shifted<'a> {
    problem: &'a Separable<'a, 'a>,
    states: Vec<&'a State>,
    /// The rows where some output has curvature, and each output's D there.
    rows: Cow<'a, [u32]>,
    weights: Vec<Cow<'a, [f64]>>,
    /// For each output, the scores of its last vector and of its solution. None unless they serve a search.
    scores: Vec<[Vec<f32>; 2]>,
}

impl<'a> Shifted<'a> {
    pub(crate) fn new(problem: &'a Separable, states: Vec<&'a State>, wants_scores: bool) -> Self {
        let all = &problem.data.sample.rows;
        let has_curvature = |&place: &usize| states.iter().any(|state| state.hessian.weights[place] > 0.0);
        let places: Vec<usize> = (0..all.len()).filter(has_curvature).collect();
        let (rows, weights, kept) = if 10 * places.len() >= 9 * all.len() {
            let weights = states.iter().map(|state| Cow::from(&state.hessian.weights)).collect();
            (Cow::from(all), weights, if wants_scores { states.len() } else { 0 })
        } else {
            let of_state =
                |state: &&State| places.iter().map(|&place| state.hessian.weights[place]).collect();
            (places.iter().map(|&place| all[place]).collect(), states.iter().map(of_state).collect(), 0)
        };
        let scores = (0..kept).map(|_| [(); 2].map(|()| vec![0.0; all.len()])).collect();
        Self { problem, states, rows, weights, scores }
    }
}

impl Systems for Shifted<'_> {
    fn multiply(&mut self, which: &[usize], vectors: &[&[f64]]) -> Result<Vec<Vec<f64>>, Error> {
        let (Separable { data, group, .. }, curvatures) = (self.problem, &self.weights);
        let means: Vec<&[f64]> = which.iter().map(|&k| &*self.states[k].hessian.mean).collect();
        let centres: Vec<f64> = means.iter().zip(vectors).map(|(mean, vector)| dot(mean, vector)).collect();
        let each = |Tile { places, products, weights, kept, totals, .. }: Tile| {
            let lists = products.chunks_mut(places.len()).zip(weights.chunks_mut(places.len()));
            for (((scores, weights), total), (&k, centre)) in
                lists.zip(totals).zip(which.iter().zip(&centres))
            {
                for ((score, weight), curvature) in
                    scores.iter_mut().zip(&mut *weights).zip(&curvatures[k][places.clone()])
                {
                    *score -= centre;
                    *weight = curvature * *score;
                }
                if data.model.intercept {
                    *total += weights.iter().sum::<f64>();
                }
            }
            kept.copy_from_slice(&products[..kept.len()]);
        };
        let kept = self.scores.iter_mut().enumerate().filter(|(k, _)| which.contains(k));
        let pass = Pass { rows: &self.rows, vectors, sums: which.len(), totals: which.len() };
        let mut swept = data.source.sweep(pass, kept.map(|(_, [last, _])| &mut last[..]).collect(), each);
        // These totals are zero but for rounding, which they take back out where μ is large.
        for ((product, total), mean) in
            swept.sums.iter_mut().zip(std::mem::take(&mut swept.totals)).zip(means)
        {
            axpy(product, -total, mean);
        }
        group.sum(&mut swept.parts());
        swept.sums.iter_mut().zip(vectors).for_each(|(product, vector)| axpy(product, data.lambda, vector));
        Ok(swept.sums)
    }

    fn advance(&mut self, system: usize, step: f64) {
        if let Some([last, sum]) = self.scores.get_mut(system) {
            sum.iter_mut().zip(&*last).for_each(|(sum, last)| *sum += step as f32 * last);
        }
    }
}

impl Separable<'_, '_> {
    pub(crate) fn newton_steps(
        &self,
        tasks: &[(&Point<State>, Preconditioner, Stop)],
    ) -> Result<Vec<Step>, Error> {
        let wants_scores =
            !self.is_quadratic() && tasks.iter().all(|task| task.2.foresight == Foresight::None);
        let mut system = Shifted::new(self, tasks.iter().map(|task| &task.0.state).collect(), wants_scores);
        let mut equations = Vec::new();
        for (point, preconditioner, stop) in tasks {
            equations.push(Equation { gradient: &point.state.reduced_gradient, preconditioner, stop: *stop });
        }
        let solved = conjugate_gradients(&mut system, &equations)?;
        let mut scores = system.scores.into_iter().map(|[_, sum]| sum);
        let mut steps = Vec::new();
        for ((point, ..), (direction, products)) in tasks.iter().zip(solved) {
            steps.push(Step {
                direction: self.with_intercept(point, direction),
                products,
                moves: scores.next(),
            });
        }
        if !self.is_quadratic() {
            let is_smooth = self.loss.smoothness() != Smoothness::Kinked;
            let search = Search::new(self.group, self.data.sample.rows.len(), is_smooth);
            self.shorten(search, tasks.iter().map(|task| task.0).zip(&mut steps).collect());
        }
        Ok(steps)
    }

    /// From a direction in θ to the step in (θ, b) that ends at the minimum along it.
    pub(crate) fn exact_step(&self, point: &Point<State>, direction: Vec<f64>) -> Vec<f64> {
        let mut step = Step { direction: self.with_intercept(point, direction), products: 0, moves: None };
        let (rows, slope) = (self.data.sample.rows.len(), dot(&point.gradient, &step.direction));
        self.shorten(Search::exact(rows, self.is_quadratic(), slope, point.value), vec![(point, &mut step)]);
        step.direction
    }

    /// Gives each step its length, where a search repays. Any `moves` that come in lack the intercept's.
    fn shorten(&self, search: Search, mut steps: Vec<(&Point<State>, &mut Step)>) {
        let (data, loss, dim, sample) = (&self.data, self.loss, self.data.dim(), &*self.data.sample);
        steps.retain_mut(|(point, step)| {
            let repays = search.repays(dot(&point.gradient, &step.direction), point.value);
            step.moves = step.moves.take().filter(|_| repays);
            repays
        });
        if steps.iter().any(|(_, step)| step.moves.is_none()) {
            self.find_moves(&mut steps);
        }
        for (point, Step { direction, moves, .. }) in &mut steps {
            let change = (direction[dim] + dot(&point.state.hessian.mean, direction)) as f32;
            moves.iter_mut().flatten().for_each(|entry| *entry += change);
        }

        let mut lines = Vec::new();
        for (point, step) in &steps {
            let (moves, direction) = (step.moves.as_deref().unwrap_or_default(), &step.direction[..dim]);
            let of_rows = move |length: f64, places: Range<usize>| {
                let [slopes, curvatures] = derivatives(data, loss, point, moves, length, places.clone());
                let terms =
                    slopes.iter().zip(curvatures).zip(&moves[places.clone()]).zip(&sample.weights[places]);
                terms.fold([0.0; 2], |[first, second], (((slope, curvature), &change), weight)| {
                    let change = f64::from(change);
                    [first - weight * change * slope, second + weight * change * change * curvature]
                })
            };
            let penalty =
                [dot(&point.position, direction), dot(direction, direction)].map(|sum| data.lambda * sum);
            let is_mixed = point.state.is_rounded != data.is_rounded;
            lines.push(search.line(of_rows, dot(&point.gradient, &step.direction), penalty, is_mixed));
        }
        for (length, (_, step)) in search.best_lengths(&lines).into_iter().zip(steps) {
            step.direction.iter_mut().for_each(|entry| *entry *= length);
            step.moves.iter_mut().flatten().for_each(|entry| *entry *= length as f32);
        }
    }

    /// (X − 1μᵀ)p of each step, from a pass of its own.
    fn find_moves(&self, steps: &mut [(&Point<State>, &mut Step)]) {
        let (mut vectors, mut centres, mut kept) = (Vec::new(), Vec::new(), Vec::new());
        for (point, Step { direction, moves, .. }) in steps {
            vectors.push(&direction[..self.data.dim()]);
            centres.push(dot(&point.state.hessian.mean, direction));
            kept.push(&mut moves.insert(vec![0.0; self.data.sample.rows.len()])[..]);
        }
        self.data.source.sweep(
            self.data.pass(&vectors, 0, 0),
            kept,
            |Tile { rows, products, kept, .. }| {
                for ((kept, products), centre) in
                    kept.chunks_mut(rows.len()).zip(products.chunks(rows.len())).zip(&centres)
                {
                    kept.iter_mut().zip(products).for_each(|(kept, product)| *kept = product - centre);
                }
            },
        );
    }

    /// This process's curvature after a step, with the centre and the extent from before it.
    pub(crate) fn curvature_after(&self, point: &Point<State>, moves: &[f32]) -> Curvature {
        let sample = &*self.data.sample;
        let of_tile = |first: usize| {
            let places = first..moves.len().min(first + TILE);
            derivatives(&self.data, self.loss, point, moves, 1.0, places)[1]
        };
        let curvatures =
            (0..moves.len()).step_by(TILE).flat_map(of_tile).zip(&sample.weights).map(|(c, w)| c * w);
        Curvature::new(&sample.rows, curvatures, point.state.hessian.mean.clone(), point.state.extent())
    }

    /// Appends the step in b that goes with a step in θ.
    pub(crate) fn with_intercept(&self, point: &Point<State>, mut direction: Vec<f64>) -> Vec<f64> {
        // Far out on an exponential curve there is no curvature, and Newton's step is endless.
        let limit = match self.loss.smoothness() {
            Smoothness::Exponential => 1e3 + point.position[self.data.dim()].abs(),
            _ => f64::MAX,
        };
        direction.push(
            point.state.intercept_step.clamp(-limit, limit) - dot(&point.state.hessian.mean, &direction),
        );
        direction
    }
}

/// ℓ′ and ℓ″ of at most [`TILE`] rows, whose scores have fallen by `length` times their `moves`. A quadratic keeps
/// no scores, and gets only its ℓ″ right.
fn derivatives(
    data: &Data,
    loss: &dyn Pointwise,
    point: &Point<State>,
    moves: &[f32],
    length: f64,
    places: Range<usize>,
) -> [[f64; TILE]; 2] {
    let ([mut scores, mut targets, mut slopes, mut curvatures], count) = ([[0.0; TILE]; 4], places.len());
    let before = point.state.scores.get(places.clone()).unwrap_or_default();
    for ((out, score), &change) in scores.iter_mut().zip(before).zip(&moves[places.clone()]) {
        *out = score - length * f64::from(change);
    }
    data.model.targets(point.output, &data.sample.rows[places], &mut targets);
    loss.differentiate_all(&scores[..count], &targets, [&mut slopes, &mut curvatures]);
    [slopes, curvatures]
}
