//! The Newton loop, which every problem and method share.

mod line_search;
mod traits;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use line_search::backtrack;
pub(crate) use traits::{Bounds, Directed, Directions, Evaluated, Point, Problem, Request, Trial};

use crate::policy::POLICY;
use crate::settings::Settings;
use crate::solution::Counts;
use crate::{Error, Method, Observer, Progress, Solution, Status};

/// Where one output begins.
pub(crate) struct Start {
    pub(crate) output: usize,
    pub(crate) position: Vec<f64>,
    pub(crate) iteration: usize,
    /// Of an earlier run of the loop, whose last iterate the observer has seen.
    earlier: Option<Counts>,
    /// Where `position` is a guess, the start one step before it. It serves if G is not finite at the guess.
    fallback: Option<Vec<f64>>,
}

impl Start {
    pub(crate) fn new(output: usize, position: Vec<f64>, iteration: usize) -> Self {
        Self { output, position, iteration, earlier: None, fallback: None }
    }

    /// One step on, if there is a guess.
    pub(crate) fn guessed(self, guess: Option<Vec<f64>>) -> Self {
        let Some(position) = guess else { return self };
        Self { position, iteration: self.iteration + 1, fallback: Some(self.position), ..self }
    }

    /// Where a run on a quantized problem ended.
    pub(crate) fn after(output: usize, near: &Solution) -> Self {
        let position = near.position();
        Self { output, position, iteration: near.iterations, earlier: Some(near.counts), fallback: None }
    }
}

/// One output on its way.
struct OutputState<S> {
    point: Point<S>,
    best: Best,
    iteration: usize,
    is_observed: bool,
    stalls: usize,
    counts: Counts,
    is_unanswered: bool,
}

/// The best iterate so far.
struct Best {
    /// `None` while it is the current one.
    position: Option<Vec<f64>>,
    value: f64,
    bounds: Bounds,
}

impl Best {
    fn of<S>(point: &Point<S>) -> Self {
        Self { position: None, value: point.value, bounds: point.bounds }
    }

    /// Keeps `point` if it is better, and tells whether it is so by more than chance.
    fn update<S>(&mut self, point: &Point<S>) -> bool {
        let lower = point.value < self.value - point.bounds.noise;
        let gained = lower || point.bounds.by_gradient < POLICY.newton.stall * self.bounds.by_gradient;
        if lower || point.bounds.by_gradient <= self.bounds.by_gradient {
            *self = Self::of(point);
        }
        gained
    }
}

/// The state that outlasts one run of the loop. A solve runs it for each block of outputs, and may first
/// run it on a quantized problem.
pub(crate) struct Driver<'a> {
    pub(crate) settings: Settings,
    /// The length of θ.
    dim: usize,
    observer: Option<&'a mut dyn Observer>,
    stopped: bool,
}

impl<'a> Driver<'a> {
    pub(crate) fn new(settings: Settings, dim: usize, observer: Option<&'a mut dyn Observer>) -> Self {
        Self { settings, dim, observer, stopped: false }
    }

    /// Whether the observer has asked for an end.
    pub(crate) fn has_stopped(&self) -> bool {
        self.stopped
    }

    pub(crate) fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        self.observer.as_ref()?.interrupt()
    }

    /// Takes Newton steps from each start until its relative gap bound is at most `tolerance`. An output
    /// that has ended drops out of the block.
    pub(crate) fn run<P: Problem>(
        &mut self,
        problem: &P,
        directions: &mut dyn Directions<P::State>,
        starts: Vec<Start>,
        tolerance: f64,
    ) -> Result<Vec<Solution>, Error> {
        let (mut outputs, mut ended) = (begin(problem, starts)?, Vec::new());
        loop {
            let method = directions.method();
            self.observe(&mut outputs);
            for mut output in std::mem::take(&mut outputs) {
                let Some(status) = self.status(problem, method, &output, tolerance) else {
                    outputs.push(output);
                    continue;
                };
                if status == Status::Converged {
                    output.counts.dimension = directions.dimension(&output.point).or(output.counts.dimension);
                }
                ended.push((output.point.output, self.solution(output, status, method)));
            }
            if outputs.is_empty() {
                ended.sort_by_key(|(output, _)| *output);
                return Ok(ended.into_iter().map(|(_, solution)| solution).collect());
            }
            step(problem, directions, &mut outputs, tolerance)?;
        }
    }

    /// Ends at these starts without a pass. Each comes with its G and a bound on its gap.
    pub(crate) fn accept(&mut self, starts: Vec<(Start, [f64; 2])>, method: Method) -> Vec<Solution> {
        let block = Vec::from_iter(starts.iter().map(
            |&(Start { output, ref position, iteration, .. }, [objective, gap_bound])| {
                let (theta, intercepts) = position.split_at(self.dim);
                Progress { output, iteration, theta, intercepts, objective, gap_bound }
            },
        ));
        self.stopped |= !block.is_empty()
            && self.observer.as_mut().is_some_and(|own| own.observe_block(&block).is_break());
        let solution =
            |(Start { position: mut theta, iteration, .. }, [objective, gap_bound]): (Start, [f64; 2])| {
                Solution {
                    intercepts: theta.split_off(self.dim),
                    theta,
                    objective,
                    gap_bound,
                    status: Status::Converged,
                    iterations: iteration,
                    method,
                    counts: Counts::default(),
                    is_unanswered: false,
                    redundant_columns: Vec::new(),
                }
            };
        starts.into_iter().map(solution).collect()
    }

    /// How an output ends, if it does so here.
    fn status<P: Problem>(
        &self,
        problem: &P,
        method: Method,
        output: &OutputState<P::State>,
        tolerance: f64,
    ) -> Option<Status> {
        let converged = problem.has_converged(output.point.value, output.point.bounds.gap, tolerance);
        let patience =
            if method == Method::Averaged { POLICY.newton.averaged_patience } else { POLICY.newton.patience };
        if output.is_unanswered {
            Some(Status::Stopped)
        } else if converged && !self.owes_first_step(output) {
            Some(Status::Converged)
        } else if self.stopped {
            Some(Status::Stopped)
        } else if output.stalls >= if problem.is_quantized() { 1 } else { patience } {
            Some(Status::PrecisionExhausted)
        } else {
            (output.iteration >= self.settings.max_iterations).then_some(Status::IterationLimit)
        }
    }

    /// Where a constant dwarfs the rest of G, θ = 0 is within any relative gap and still says nothing.
    fn owes_first_step<S>(&self, output: &OutputState<S>) -> bool {
        let may_step = output.iteration == 0 && self.settings.max_iterations > 0 && !self.stopped;
        let is_zero = |values: &[f64]| values[..self.dim].iter().all(|&value| value == 0.0);
        may_step && is_zero(&output.point.position) && !is_zero(&output.point.gradient)
    }

    fn observe<S>(&mut self, outputs: &mut [OutputState<S>]) {
        let Some(observer) = &mut self.observer else { return };
        let mut block = Vec::new();
        for OutputState { point, iteration, is_observed, .. } in outputs {
            if !std::mem::replace(is_observed, true) {
                let ((theta, intercepts), iteration) = (point.position.split_at(self.dim), *iteration);
                let (output, objective, gap_bound) = (point.output, point.value, point.bounds.gap);
                block.push(Progress { output, iteration, theta, intercepts, objective, gap_bound });
            }
        }
        self.stopped |= !block.is_empty() && observer.observe_block(&block).is_break();
    }

    fn solution<S>(&self, output: OutputState<S>, status: Status, method: Method) -> Solution {
        let OutputState { point, best, iteration: iterations, counts, is_unanswered, .. } = output;
        let (mut theta, objective, gap_bound) = match status {
            Status::Converged => (point.position, point.value, point.bounds.gap),
            _ => (best.position.unwrap_or(point.position), best.value, best.bounds.gap),
        };
        let intercepts = theta.split_off(self.dim);
        Solution {
            theta,
            intercepts,
            objective,
            gap_bound,
            status,
            iterations,
            method,
            counts,
            is_unanswered,
            redundant_columns: Vec::new(),
        }
    }
}

fn begin<P: Problem>(problem: &P, mut starts: Vec<Start>) -> Result<Vec<OutputState<P::State>>, Error> {
    let trial = |start: &mut Start| Trial::first(start.output, std::mem::take(&mut start.position));
    let points = problem.evaluate(starts.iter_mut().map(trial).collect())?;
    let output = |(mut point, start): (Option<Point<P::State>>, Start)| {
        let Start { output, mut iteration, earlier, fallback, .. } = start;
        if let Some(position) = fallback.filter(|_| point.is_none()) {
            (point, iteration) =
                (problem.evaluate(vec![Trial::first(output, position)])?.swap_remove(0), iteration - 1);
        }
        let point = point.ok_or(Error::NotFinite("the objective at the start"))?;
        let (best, is_observed, counts) = (Best::of(&point), earlier.is_some(), earlier.unwrap_or_default());
        Ok(OutputState { point, best, iteration, is_observed, stalls: 0, counts, is_unanswered: false })
    };
    points.into_iter().zip(starts).map(output).collect()
}

/// One Newton step for each output.
fn step<P: Problem>(
    problem: &P,
    directions: &mut dyn Directions<P::State>,
    outputs: &mut [OutputState<P::State>],
    tolerance: f64,
) -> Result<(), Error> {
    let (mut requests, mut all_counts) = (Vec::new(), Vec::new());
    for &OutputState { ref point, iteration, counts, .. } in &*outputs {
        requests.push(Request { point, goal: tolerance * point.value.abs(), iteration });
        all_counts.push(counts);
    }
    let found = directions.directions(&requests, &mut all_counts)?;
    let points = backtrack(problem, &requests, &found)?;

    for (((output, point), direction), counts) in outputs.iter_mut().zip(points).zip(found).zip(all_counts) {
        (output.counts, output.is_unanswered) = (counts, direction.is_none());
        if output.is_unanswered {
            continue;
        } else if let Some(point) = point {
            output.best.position.get_or_insert(std::mem::replace(&mut output.point, point).position);
        }
        (output.iteration, output.is_observed) = (output.iteration + 1, false);
        output.stalls = if output.best.update(&output.point) { 0 } else { output.stalls + 1 };
        if output.stalls > 0 && !problem.is_quantized() {
            directions.stalled(output.point.output);
        }
    }
    Ok(())
}
