//! A worker: a pure function from a round and an index to an estimate of (H + λI)⁻¹g.

use pastur_kernel::{Estimator, Layout, Nystrom, Seed, Storage, Workspace};
use rayon::prelude::*;

use super::round::{Reply, Round};
use super::rounds::Rounds;
use crate::error::{check_length, require};
use crate::policy::POLICY;
use crate::problems::linear::Linear;
use crate::problems::oracle::{self, SharedHessian};
use crate::{Error, EstimatorKind, Group, LinearModel, Objective, SketchKind, memory};

/// The memory of the workers that run at once, with room for the Hessian's own scratch.
fn bytes(dim: usize, size: usize, workers: usize) -> f64 {
    2.0 * rayon::current_num_threads().min(workers) as f64
        * Layout::<f64>::new(dim, size, Storage::Stored).bytes() as f64
}

pub(super) fn ensure(dim: usize, size: usize, workers: usize) -> Result<(), Error> {
    memory::ensure("the sketches of the averaged method", bytes(dim, size, workers))
}

/// The largest of Algorithm 1's sizes that fits in memory.
pub(super) fn largest_size(dim: usize, workers: usize) -> usize {
    let mut size = POLICY.sketch.least_size;
    while size < dim && memory::shortage(bytes(dim, 2 * size, workers)).is_none() {
        size *= 2;
    }
    size
}

/// The memory that one thread's workers use, one after another.
#[derive(Default)]
struct Scratch {
    workspace: Workspace<'static, f64>,
    /// A Nyström sketch, and the room in which it is built and factored.
    lists: [Vec<f64>; 2],
}

/// Answers for any worker of one round. An answer has the same bits in any process on the same kind of
/// processor.
pub struct Worker<'a> {
    round: &'a Round,
    hessian: SharedHessian<'a>,
    estimator: Estimator<SketchKind>,
}

impl<'a> Worker<'a> {
    pub(super) fn new(round: &'a Round, hessian: SharedHessian<'a>) -> Result<Self, Error> {
        ensure(hessian.dim(), round.size, round.workers)?;
        Ok(Self { round, hessian, estimator: round.estimator()? })
    }

    /// For a round of [`Solver::fit`](crate::Solver::fit) or [`fit_all`](crate::Solver::fit_all) on the same model.
    ///
    /// # Errors
    /// If the round does not fit the model, or its sketches do not fit in memory.
    pub fn for_model(model: &LinearModel<'a>, round: &'a Round) -> Result<Self, Error> {
        let length = model.scores() * (model.design().columns() + 1);
        check_length("the position of a round", length, round.position.len())?;
        require(round.output < model.outputs(), "the round is of an output that the model lacks")?;
        let problem = Linear::new(model, round.lambda, Group::default())?;
        let point = problem.point_at(round.output, &round.position)?;
        Self::new(round, problem.for_size(&point, round.size)?.map_or_else(|| problem.hessian(&point), Ok)?)
    }

    /// For a round of [`Solver::minimize`](crate::Solver::minimize) on the same objective.
    ///
    /// # Errors
    /// As for [`Self::for_model`].
    pub fn for_objective(objective: &'a dyn Objective, round: &'a Round) -> Result<Self, Error> {
        Self::new(round, oracle::hessian(objective, &round.position)?)
    }

    /// The reply of the worker with this index.
    ///
    /// # Errors
    /// If the kernel refuses the Hessian.
    pub fn answer(&self, index: usize) -> Result<Reply, Error> {
        self.answer_in(&mut Scratch::default(), index)
    }

    /// The replies of those of these workers that do not fail, from the rayon pool.
    pub fn answer_all(&self, indices: impl IntoIterator<Item = usize>) -> Vec<Reply> {
        let indices: Vec<usize> = indices.into_iter().collect();
        let answer = |scratch: &mut Scratch, &index| self.answer_in(scratch, index).ok();
        indices.par_iter().map_init(Scratch::default, answer).flatten().collect()
    }

    fn answer_in(&self, scratch: &mut Scratch, index: usize) -> Result<Reply, Error> {
        let (seed, mut direction) = (self.round.seed.child(index as u64), self.round.gradient.clone());
        let dimension = match self.round.kind {
            EstimatorKind::Debiased => self.debiased(&mut scratch.workspace, seed, &mut direction)?,
            EstimatorKind::Nystrom => self.nystrom(&mut scratch.lists, seed, &mut direction)?,
        };
        Ok(Reply { round: self.round.index, worker: index, dimension, direction })
    }

    /// Writes Ŵg for each gradient, and returns the estimate of d_H.
    fn debiased(
        &self,
        workspace: &mut Workspace<f64>,
        seed: Seed,
        directions: &mut [f64],
    ) -> Result<f64, Error> {
        let mut sketched = self.estimator.sketch(workspace, &*self.hessian, self.round.size, seed)?;
        let dim = self.hessian.dim();
        for (gradient, direction) in self.round.gradient.chunks(dim).zip(directions.chunks_mut(dim)) {
            sketched.apply(gradient, direction)?;
        }
        Ok(sketched.shift().effective_dimension())
    }

    /// Replaces each gradient by (Ĥ + λI)⁻¹g, and returns the estimate of d_H.
    fn nystrom(
        &self,
        [out, room]: &mut [Vec<f64>; 2],
        seed: Seed,
        vectors: &mut [f64],
    ) -> Result<f64, Error> {
        let (dim, size) = (self.hessian.dim(), self.round.size.min(self.hessian.dim()));
        out.resize(Nystrom::<f64>::scalars(dim, size), 0.0);
        room.resize(size * (size + dim), 0.0);
        let sketch = self.estimator.nystrom(out, room, &*self.hessian, size, seed)?;
        require(vectors.len().is_multiple_of(dim), "the gradients of a round do not fit its problem")?;
        let (factor, rest) = room.split_at_mut(size * size);
        let shift = sketch.factor(self.round.lambda, factor)?;
        for vector in vectors.chunks_mut(dim) {
            sketch.apply(factor, vector, rest);
            vector.iter_mut().for_each(|entry| *entry /= shift);
        }
        Ok(sketch.effective_dimension().unwrap_or_default())
    }
}
