//! The paper's method: the server picks m, each worker returns its estimate of (H + λI)⁻¹g, and the server averages.

mod operator;
mod round;
mod rounds;
#[cfg(test)]
mod tests;
mod worker;

use pastur_kernel::{SizeOutcome, Workspace};
pub use round::{Reply, Round};
pub(super) use rounds::Rounds;
pub use worker::Worker;

use crate::algebra::axpy;
use crate::driver::{Directed, Directions, Request};
use crate::error::all_finite;
use crate::settings::Settings;
use crate::solution::{Counts, SketchSummary};
use crate::streams::Stream;
use crate::work::Work;
use crate::{Error, Method, memory};

/// A platform on which the workers of a round run.
///
/// To run a worker elsewhere, send [`Round::to_bytes`] to a process that holds the same problem. It
/// builds a [`Worker`] from the round, and sends back [`Reply::to_bytes`] for each index it was given.
pub trait Executor {
    /// Returns the replies that arrive, in any order, for workers `0..round.workers()`. `local` runs
    /// any of them in this process.
    ///
    /// The solver leaves out, and counts, each worker whose reply is missing, belongs to another
    /// round, has the wrong length or is not finite.
    fn run(&mut self, round: &Round, local: &Worker) -> Vec<Reply>;
}

/// The default executor.
struct Rayon;

impl Executor for Rayon {
    fn run(&mut self, round: &Round, local: &Worker) -> Vec<Reply> {
        local.answer_all(0..round.workers())
    }
}

pub(super) struct Averaged<'p, 'a, 'e, S> {
    problem: &'p dyn Rounds<'a, State = S>,
    settings: Settings,
    executor: Option<&'e mut dyn Executor>,
}

impl<'p, 'a, 'e, S> Averaged<'p, 'a, 'e, S> {
    pub(super) fn new(
        problem: &'p dyn Rounds<'a, State = S>,
        settings: Settings,
        executor: Option<&'e mut dyn Executor>,
    ) -> Self {
        Self { problem, settings, executor }
    }

    /// One round for some outputs that have one Hessian, so that each worker's sketch serves them all.
    fn round(&mut self, requests: &[Request<S>], counts: &mut [Counts]) -> Result<Directed, Error> {
        let point = requests[0].point;
        let gradients: Vec<&[f64]> =
            requests.iter().map(|request| self.problem.gradient(request.point)).collect();
        let (dim, position) = (gradients[0].len(), point.position.clone());
        let mut round =
            Round::new(&self.settings, requests[0].iteration, point.output, position, gradients.concat());
        memory::ensure("the replies of a round", 8.0 * (round.workers * (round.gradient.len() + 8)) as f64)?;

        let operator = self.problem.hessian(point)?;
        let estimator = round.estimator()?.max_size(worker::largest_size(dim, round.workers));
        let chosen = estimator.choose_sketch_size(
            &mut Workspace::new(),
            &*operator,
            Stream::SketchSize.of(round.seed),
        )?;
        round.size = chosen.size();
        Work::Sketch.add(round.size * round.workers);
        if chosen.outcome() == SizeOutcome::ReachedCap {
            worker::ensure(dim, 2 * round.size, round.workers)?;
        }
        let worker = Worker::new(&round, self.problem.for_size(point, round.size)?.unwrap_or(operator))?;
        let replies = usable(&round, self.executor.as_deref_mut().unwrap_or(&mut Rayon).run(&round, &worker));
        counts.iter_mut().for_each(|count| count.lost_workers += round.workers - replies.len());
        if replies.is_empty() {
            // If the fault lies in the problem, this names it.
            worker.answer(0)?;
            return Ok(vec![None; requests.len()]);
        }

        let (share, mut mean) = (1.0 / replies.len() as f64, vec![0.0; round.gradient.len()]);
        replies.iter().for_each(|reply| axpy(&mut mean, share, &reply.direction));
        let dimension = share * replies.iter().map(|reply| reply.dimension).sum::<f64>();
        let sketch = SketchSummary { size: round.size, effective_dimension: dimension.min(dim as f64) };
        counts.iter_mut().for_each(|count| count.sketch = Some(sketch));
        let step = |(Request { point, .. }, mean): (&Request<S>, &[f64])| {
            Some(self.problem.complete(point, mean.to_vec(), self.settings.line_search))
        };
        Ok(requests.iter().zip(mean.chunks(dim)).map(step).collect())
    }
}

/// The replies that can be averaged, in the order of the workers.
fn usable(round: &Round, mut replies: Vec<Reply>) -> Vec<Reply> {
    replies.retain(|reply| {
        let belongs = reply.round == round.index && reply.worker < round.workers;
        let is_finite = all_finite(&reply.direction) && reply.dimension.is_finite();
        belongs && reply.direction.len() == round.gradient.len() && is_finite
    });
    replies.sort_by_key(|reply| reply.worker);
    replies.dedup_by_key(|reply| reply.worker);
    replies
}

impl<S> Directions<S> for Averaged<'_, '_, '_, S> {
    fn method(&self) -> Method {
        Method::Averaged
    }

    /// A block holds more than one output only where all have the same Hessian.
    fn directions(&mut self, requests: &[Request<S>], counts: &mut [Counts]) -> Result<Directed, Error> {
        let mut directions = Vec::new();
        for alike in requests.chunk_by(|one, other| one.iteration == other.iteration) {
            directions.extend(self.round(alike, &mut counts[directions.len()..][..alike.len()])?);
        }
        Ok(directions)
    }
}
