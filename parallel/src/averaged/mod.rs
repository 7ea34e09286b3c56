//! The paper's method: the server picks m, each worker returns Ŵg, and the server averages.

mod round;
mod worker;

use pastur_kernel::linalg::{Product, View};
use pastur_kernel::{Hessian, SizeOutcome, Workspace};
pub use round::{Reply, Round};
pub use worker::{SketchKind, Worker};

use crate::algebra::{Symmetric, axpy};
use crate::driver::{Directions, Point};
use crate::error::all_finite;
use crate::solution::Tally;
use crate::solver::Settings;
use crate::{Error, Method, memory};

pub(crate) type SharedHessian<'a> = Box<dyn Hessian<f64> + Sync + 'a>;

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

/// What a round needs from a problem.
pub(crate) trait Rounds<'a> {
    type State;

    fn hessian(&self, point: &Point<Self::State>) -> Result<SharedHessian<'a>, Error>;

    /// That Hessian, in the form that suits sketches of this size.
    fn for_size(
        &self,
        hessian: SharedHessian<'a>,
        _point: &Point<Self::State>,
        _size: usize,
    ) -> Result<SharedHessian<'a>, Error> {
        Ok(hessian)
    }

    fn gradient<'s>(&self, point: &'s Point<Self::State>) -> &'s [f64];

    /// From the mean of the replies to a direction for the whole position.
    fn complete(&self, point: &Point<Self::State>, direction: Vec<f64>) -> Vec<f64>;
}

pub(crate) struct Averaged<'e, P> {
    problem: P,
    settings: Settings,
    executor: Option<&'e mut dyn Executor>,
    tally: Tally,
}

impl<'e, P> Averaged<'e, P> {
    pub(crate) fn new(problem: P, settings: Settings, executor: Option<&'e mut dyn Executor>) -> Self {
        Self { problem, settings, executor, tally: Tally::default() }
    }

    /// The mean of the usable replies, summed in the order of the workers.
    fn average(&mut self, round: &Round, mut replies: Vec<Reply>) -> Option<Vec<f64>> {
        let dim = round.gradient.len();
        replies.retain(|reply| {
            let belongs = reply.round == round.index && reply.worker < round.workers;
            belongs
                && reply.direction.len() == dim
                && all_finite(&reply.direction)
                && reply.dimension.is_finite()
        });
        replies.sort_by_key(|reply| reply.worker);
        replies.dedup_by_key(|reply| reply.worker);
        self.tally.lost_workers += round.workers - replies.len();
        replies.first()?;
        let (share, mut mean) = (1.0 / replies.len() as f64, vec![0.0; dim]);
        replies.iter().for_each(|reply| axpy(&mut mean, share, &reply.direction));
        let dimension = share * replies.iter().map(|reply| reply.dimension).sum::<f64>();
        self.tally.sketch = Some((round.size, dimension.min(dim as f64)));
        Some(mean)
    }
}

impl<'a, P: Rounds<'a>> Directions<P::State> for Averaged<'_, P> {
    fn direction(
        &mut self,
        point: &Point<P::State>,
        _: f64,
        iteration: usize,
    ) -> Result<Option<Vec<f64>>, Error> {
        let gradient = self.problem.gradient(point).to_vec();
        let dim = gradient.len();
        let mut round = Round::new(&self.settings, iteration, point.position.clone(), gradient);
        memory::ensure("the replies of a round", 8.0 * (round.workers * (dim + 8)) as f64)?;

        let operator = self.problem.hessian(point)?;
        let estimator = round.estimator()?.max_size(worker::largest_size(dim, round.workers));
        let chosen =
            estimator.choose_sketch_size(&mut Workspace::new(), &*operator, round.seed.child(u64::MAX))?;
        round.size = chosen.size();
        if chosen.outcome() == SizeOutcome::ReachedCap {
            memory::ensure(
                "the sketches of the averaged method",
                worker::bytes(dim, 2 * round.size, round.workers),
            )?;
        }
        let hessian = self.problem.for_size(operator, point, round.size)?;

        let worker = Worker::new(&round, hessian)?;
        let replies = self.executor.as_deref_mut().unwrap_or(&mut Rayon).run(&round, &worker);
        let mean = self.average(&round, replies);
        if mean.is_none() {
            // If the fault lies in the problem, this names it.
            worker.answer(0)?;
        }
        Ok(mean.map(|mean| self.problem.complete(point, mean)))
    }

    fn method(&self) -> Method {
        Method::Averaged
    }

    fn tally(&self) -> Tally {
        self.tally
    }
}

/// A Hessian that owns its entries. The kernel's `Dense` borrows them, and would check them at each use.
struct Formed {
    entries: Vec<f64>,
    dim: usize,
}

pub(crate) fn dense_hessian(lower: &Symmetric<f64>) -> SharedHessian<'static> {
    let dim = lower.size;
    let entry = |i: usize, j: usize| lower.row(i.max(j))[i.min(j)];
    Box::new(Formed { entries: (0..dim * dim).map(|k| entry(k / dim, k % dim)).collect(), dim })
}

impl Hessian<f64> for Formed {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, vectors: &[f64], products: &mut [f64]) {
        products.fill(0.0);
        let vectors = View::new(vectors, vectors.len() / self.dim, self.dim);
        Product::new(vectors, View::new(&self.entries, self.dim, self.dim)).add_to(products, self.dim);
    }
}
