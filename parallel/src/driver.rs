//! The Newton driver, which every problem and method share.

use crate::line_search::backtrack;
use crate::solution::Tally;
use crate::solver::Settings;
use crate::{Error, Method, Observer, Progress, Solution, Status};

/// G and its gradient at one point.
pub(crate) struct Point<S> {
    /// θ, and then b for a linear model.
    pub(crate) position: Vec<f64>,
    pub(crate) value: f64,
    /// Two values closer than this may differ by rounding alone.
    pub(crate) noise: f64,
    pub(crate) gradient: Vec<f64>,
    pub(crate) gap_bound: f64,
    /// The bound that the gradient gives. It ranks points that G cannot, even where another is tighter.
    pub(crate) gradient_bound: f64,
    /// What the problem keeps for the Hessian at this point.
    pub(crate) state: S,
}

/// A function to minimise.
pub(crate) trait Problem {
    type State;

    /// The size below which G counts as zero, where no relative accuracy exists.
    fn zero(&self) -> f64 {
        0.0
    }

    /// Whether this only leads near the optimum of another problem, so that one stall ends it.
    fn is_rounded(&self) -> bool {
        false
    }

    /// `None` where G is above `ceiling` or not finite. `from` belongs to the point that the step left.
    fn evaluate(
        &self,
        position: Vec<f64>,
        ceiling: f64,
        from: Option<&Self::State>,
    ) -> Result<Option<Point<Self::State>>, Error>;
}

/// A way to Newton directions p, for the step θ − αp.
pub(crate) trait Directions<S> {
    /// `goal` is the gap bound that would end the solve. `None` means that no worker answered.
    fn direction(&mut self, point: &Point<S>, goal: f64, iteration: usize)
    -> Result<Option<Vec<f64>>, Error>;

    fn method(&self) -> Method;

    fn tally(&self) -> Tally;

    /// Told of a step that gained nothing, to give up any shortcuts.
    fn stalled(&mut self) {}
}

/// The best iterate so far.
struct Best {
    position: Vec<f64>,
    value: f64,
    gap_bound: f64,
    gradient_bound: f64,
}

impl Best {
    fn of<S>(point: &Point<S>) -> Self {
        let Point { value, gap_bound, gradient_bound, .. } = *point;
        Self { position: point.position.clone(), value, gap_bound, gradient_bound }
    }

    /// Keeps `point` if it is better, and tells whether it is so by more than chance.
    fn update<S>(&mut self, point: &Point<S>) -> bool {
        let lower = point.value < self.value - point.noise;
        let gained = lower || point.gradient_bound < 0.9 * self.gradient_bound;
        if lower || point.gradient_bound <= self.gradient_bound {
            *self = Self::of(point);
        }
        gained
    }
}

/// The state that outlasts one run of the loop: a solve may first run it on a rounded problem.
pub(crate) struct Driver<'a> {
    pub(crate) settings: Settings,
    dim: usize,
    observer: Option<&'a mut dyn Observer>,
    iteration: usize,
    observed: Option<usize>,
    stopped: bool,
}

impl<'a> Driver<'a> {
    pub(crate) fn new(settings: Settings, dim: usize, observer: Option<&'a mut dyn Observer>) -> Self {
        let iteration = settings.first_iteration;
        Self { settings, dim, observer, iteration, observed: None, stopped: false }
    }

    /// Takes Newton steps from `start` until the relative gap bound is at most `tolerance`.
    pub(crate) fn run<P: Problem>(
        &mut self,
        problem: &P,
        directions: &mut dyn Directions<P::State>,
        start: Vec<f64>,
        tolerance: f64,
    ) -> Result<Solution, Error> {
        let mut point =
            problem.evaluate(start, f64::MAX, None)?.ok_or(Error::NotFinite("the objective at the start"))?;
        let mut best = Best::of(&point);
        // An average gains a random amount in each round, and so may fail to many times in a row.
        let patience = if directions.method() == Method::Averaged { 30 } else { 4 };
        let mut stalls = 0;
        let status = loop {
            self.observe(&point);
            let goal = tolerance * point.value.abs();
            let converged = point.gap_bound <= goal
                || point.gap_bound.max(point.value.abs()) <= tolerance * problem.zero();
            if converged && !self.owes_first_step(&point) {
                best = Best::of(&point);
                break Status::Converged;
            } else if self.stopped {
                break Status::Stopped;
            } else if stalls >= patience {
                break Status::PrecisionExhausted;
            } else if self.iteration >= self.settings.max_iterations {
                break Status::IterationLimit;
            }

            let Some(direction) = directions.direction(&point, goal, self.iteration)? else {
                let best = Box::new(self.solution(best, Status::Stopped, directions));
                return Err(Error::NoAnswer { round: self.iteration, best });
            };
            self.iteration += 1;
            point = backtrack(problem, &point, &direction)?.unwrap_or(point);
            if best.update(&point) {
                stalls = 0;
            } else if problem.is_rounded() {
                break Status::PrecisionExhausted;
            } else {
                stalls += 1;
                directions.stalled();
            }
        };
        Ok(self.solution(best, status, directions))
    }

    /// Where a constant dwarfs the rest of G, θ = 0 is within any relative gap and still says nothing.
    fn owes_first_step<S>(&self, point: &Point<S>) -> bool {
        let may_step = self.iteration == 0 && self.settings.max_iterations > 0 && !self.stopped;
        let is_zero = |values: &[f64]| values[..self.dim].iter().all(|&value| value == 0.0);
        may_step && is_zero(&point.position) && !is_zero(&point.gradient)
    }

    fn observe<S>(&mut self, point: &Point<S>) {
        let is_new = self.observed.replace(self.iteration) != Some(self.iteration);
        if let Some(observer) = self.observer.as_mut().filter(|_| is_new) {
            let (theta, intercept) = point.position.split_at(self.dim);
            let progress = Progress {
                iteration: self.iteration,
                theta,
                intercept: intercept.first().copied().unwrap_or(0.0),
                objective: point.value,
                gap_bound: point.gap_bound,
            };
            self.stopped |= observer.observe(&progress).is_break();
        }
    }

    fn solution<S>(&self, best: Best, status: Status, directions: &dyn Directions<S>) -> Solution {
        let Best { position: mut theta, value: objective, gap_bound, .. } = best;
        let intercept = theta.split_off(self.dim).pop().unwrap_or(0.0);
        let (method, tally) = (directions.method(), directions.tally());
        Solution { theta, intercept, objective, gap_bound, status, iterations: self.iteration, method, tally }
    }
}
