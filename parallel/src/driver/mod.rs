//! The Newton loop, which every problem and method share.

mod line_search;
mod traits;

use line_search::backtrack;
pub(crate) use traits::{Bounds, Directions, Evaluated, Point, Problem, Request, Trial};

use crate::settings::Settings;
use crate::solution::Tally;
use crate::{Error, Method, Observer, Progress, Solution, Status};

/// Where one output begins.
pub(crate) struct Start {
    pub(crate) output: usize,
    pub(crate) position: Vec<f64>,
    pub(crate) iteration: usize,
    /// Of an earlier run of the loop, whose last iterate the observer has seen.
    earlier: Option<Tally>,
    /// Where `position` is a guess, the start one step before it. It serves if G is not finite at the guess.
    fallback: Option<Vec<f64>>,
}

impl Start {
    pub(crate) fn new(output: usize, position: Vec<f64>, iteration: usize) -> Self {
        Self { output, position, iteration, earlier: None, fallback: None }
    }

    /// One step on, at `position`.
    pub(crate) fn guessed(self, position: Vec<f64>) -> Self {
        Self { position, iteration: self.iteration + 1, fallback: Some(self.position), ..self }
    }

    /// Where a run on a rounded problem ended.
    pub(crate) fn after(output: usize, near: Solution) -> Self {
        let position = [near.theta, near.intercepts].concat();
        Self { output, position, iteration: near.iterations, earlier: Some(near.tally), fallback: None }
    }
}

/// One output on its way.
struct Course<S> {
    point: Point<S>,
    best: Best,
    iteration: usize,
    is_observed: bool,
    stalls: usize,
    tally: Tally,
    is_unanswered: bool,
}

/// The best iterate so far.
struct Best {
    position: Vec<f64>,
    value: f64,
    bounds: Bounds,
}

impl Best {
    fn of<S>(point: &Point<S>) -> Self {
        Self { position: point.position.clone(), value: point.value, bounds: point.bounds }
    }

    /// Keeps `point` if it is better, and tells whether it is so by more than chance.
    fn update<S>(&mut self, point: &Point<S>) -> bool {
        let lower = point.value < self.value - point.bounds.noise;
        let gained = lower || point.bounds.by_gradient < 0.9 * self.bounds.by_gradient;
        if lower || point.bounds.by_gradient <= self.bounds.by_gradient {
            *self = Self::of(point);
        }
        gained
    }
}

/// The state that outlasts one run of the loop. A solve runs it for each block of outputs, and may first
/// run it on a rounded problem.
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

    /// Takes Newton steps from each start until its relative gap bound is at most `tolerance`. An output
    /// that has ended drops out of the block.
    pub(crate) fn run<P: Problem>(
        &mut self,
        problem: &P,
        directions: &mut dyn Directions<P::State>,
        starts: Vec<Start>,
        tolerance: f64,
    ) -> Result<Vec<Solution>, Error> {
        let (mut courses, mut ended) = (begin(problem, starts)?, Vec::new());
        loop {
            let method = directions.method();
            self.observe(&mut courses);
            for course in std::mem::take(&mut courses) {
                match self.status(problem, method, &course, tolerance) {
                    Some(status) => ended.push((course.point.output, self.solution(course, status, method))),
                    None => courses.push(course),
                }
            }
            if courses.is_empty() {
                ended.sort_by_key(|(output, _)| *output);
                return Ok(ended.into_iter().map(|(_, solution)| solution).collect());
            }
            step(problem, directions, &mut courses, tolerance)?;
        }
    }

    /// How an output ends, if it does so here.
    fn status<P: Problem>(
        &self,
        problem: &P,
        method: Method,
        course: &Course<P::State>,
        tolerance: f64,
    ) -> Option<Status> {
        let (gap, size) = (course.point.bounds.gap, course.point.value.abs());
        let converged = gap <= tolerance * size || gap.max(size) <= tolerance * problem.zero();
        // An average gains a random amount in each round, and so may fail to many times in a row.
        let patience = if method == Method::Averaged { 30 } else { 4 };
        if course.is_unanswered {
            Some(Status::Stopped)
        } else if converged && !self.owes_first_step(course) {
            Some(Status::Converged)
        } else if self.stopped {
            Some(Status::Stopped)
        } else if course.stalls >= if problem.is_rounded() { 1 } else { patience } {
            Some(Status::PrecisionExhausted)
        } else {
            (course.iteration >= self.settings.max_iterations).then_some(Status::IterationLimit)
        }
    }

    /// Where a constant dwarfs the rest of G, θ = 0 is within any relative gap and still says nothing.
    fn owes_first_step<S>(&self, course: &Course<S>) -> bool {
        let may_step = course.iteration == 0 && self.settings.max_iterations > 0 && !self.stopped;
        let is_zero = |values: &[f64]| values[..self.dim].iter().all(|&value| value == 0.0);
        may_step && is_zero(&course.point.position) && !is_zero(&course.point.gradient)
    }

    fn observe<S>(&mut self, courses: &mut [Course<S>]) {
        let Some(observer) = &mut self.observer else { return };
        let mut block = Vec::new();
        for Course { point, iteration, is_observed, .. } in courses {
            if !std::mem::replace(is_observed, true) {
                let ((theta, intercepts), iteration) = (point.position.split_at(self.dim), *iteration);
                let (output, objective, gap_bound) = (point.output, point.value, point.bounds.gap);
                block.push(Progress { output, iteration, theta, intercepts, objective, gap_bound });
            }
        }
        self.stopped |= !block.is_empty() && observer.observe_block(&block).is_break();
    }

    fn solution<S>(&self, course: Course<S>, status: Status, method: Method) -> Solution {
        let Course { point, best, iteration: iterations, tally, is_unanswered, .. } = course;
        let (mut theta, objective, gap_bound) = match status {
            Status::Converged => (point.position, point.value, point.bounds.gap),
            _ => (best.position, best.value, best.bounds.gap),
        };
        let intercepts = theta.split_off(self.dim);
        Solution { theta, intercepts, objective, gap_bound, status, iterations, method, tally, is_unanswered }
    }
}

fn begin<P: Problem>(problem: &P, mut starts: Vec<Start>) -> Result<Vec<Course<P::State>>, Error> {
    let trial = |start: &mut Start| Trial::first(start.output, std::mem::take(&mut start.position));
    let points = problem.evaluate(starts.iter_mut().map(trial).collect())?;
    let course = |(mut point, start): (Option<Point<P::State>>, Start)| {
        let Start { output, mut iteration, earlier, fallback, .. } = start;
        if let Some(position) = fallback.filter(|_| point.is_none()) {
            (point, iteration) =
                (problem.evaluate(vec![Trial::first(output, position)])?.swap_remove(0), iteration - 1);
        }
        let point = point.ok_or(Error::NotFinite("the objective at the start"))?;
        let (best, is_observed, tally) = (Best::of(&point), earlier.is_some(), earlier.unwrap_or_default());
        Ok(Course { point, best, iteration, is_observed, stalls: 0, tally, is_unanswered: false })
    };
    points.into_iter().zip(starts).map(course).collect()
}

/// One Newton step for each output.
fn step<P: Problem>(
    problem: &P,
    directions: &mut dyn Directions<P::State>,
    courses: &mut [Course<P::State>],
    tolerance: f64,
) -> Result<(), Error> {
    let (mut requests, mut tallies) = (Vec::new(), Vec::new());
    for &Course { ref point, iteration, tally, .. } in &*courses {
        requests.push(Request { point, goal: tolerance * point.value.abs(), iteration });
        tallies.push(tally);
    }
    let found = directions.directions(&requests, &mut tallies)?;
    let lines: Vec<_> = requests
        .iter()
        .zip(&found)
        .map(|(request, p)| (request.point, p.as_deref().unwrap_or_default()))
        .collect();
    let points = backtrack(problem, &lines)?;

    for (((course, point), direction), tally) in courses.iter_mut().zip(points).zip(found).zip(tallies) {
        (course.tally, course.is_unanswered) = (tally, direction.is_none());
        if course.is_unanswered {
            continue;
        } else if let Some(point) = point {
            course.point = point;
        }
        (course.iteration, course.is_observed) = (course.iteration + 1, false);
        course.stalls = if course.best.update(&course.point) { 0 } else { course.stalls + 1 };
        if course.stalls > 0 && !problem.is_rounded() {
            directions.stalled(course.point.output);
        }
    }
    Ok(())
}
