//! The paper's worker: a pure function from a round and an index to Ŵg.

use pastur_kernel::{Estimator, Layout, Storage, Workspace};
use rayon::prelude::*;

use super::round::{Reply, Round};
use super::rounds::Rounds;
use crate::error::{check_length, require};
use crate::problems::linear::Data;
use crate::problems::linear::multinomial::Multinomial;
use crate::problems::linear::separable::Separable;
use crate::problems::oracle::{self, SharedHessian};
use crate::{Error, Group, LinearModel, Objective, SketchKind, memory};

/// The memory of the workers that run at once, with room for the Hessian's own scratch.
pub(super) fn bytes(dim: usize, size: usize, workers: usize) -> f64 {
    2.0 * rayon::current_num_threads().min(workers) as f64
        * Layout::<f64>::new(dim, size, Storage::Stored).bytes() as f64
}

/// The largest of Algorithm 1's sizes that fits in memory.
pub(super) fn largest_size(dim: usize, workers: usize) -> usize {
    let mut size = 10;
    while size < dim && memory::ensure("", bytes(dim, 2 * size, workers)).is_ok() {
        size *= 2;
    }
    size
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
        memory::ensure(
            "the sketches of the averaged method",
            bytes(hessian.dim(), round.size, round.workers),
        )?;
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
        let (data, alone) = (Data::new(model, round.lambda, Group::default())?, Group::default());
        match model.loss.pointwise() {
            Some(loss) => Self::for_problem(&Separable::new(data, loss, alone)?, round),
            None => Self::for_problem(&Multinomial::new(data, alone)?, round),
        }
    }

    fn for_problem(problem: &impl Rounds<'a>, round: &'a Round) -> Result<Self, Error> {
        let point = problem.point_at(round.output, &round.position)?;
        Self::new(round, problem.for_size(problem.hessian(&point)?, &point, round.size)?)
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
        self.answer_in(&mut Workspace::new(), index)
    }

    /// The replies of those of these workers that do not fail, from the rayon pool.
    pub fn answer_all(&self, indices: impl IntoIterator<Item = usize>) -> Vec<Reply> {
        let indices: Vec<usize> = indices.into_iter().collect();
        let answer = |workspace: &mut Workspace<f64>, &index| self.answer_in(workspace, index).ok();
        indices.par_iter().map_init(Workspace::new, answer).flatten().collect()
    }

    fn answer_in(&self, workspace: &mut Workspace<f64>, index: usize) -> Result<Reply, Error> {
        let Round { size, seed, gradient, .. } = self.round;
        let mut sketched =
            self.estimator.sketch(workspace, &*self.hessian, *size, seed.child(index as u64))?;
        let mut direction = vec![0.0; gradient.len()];
        let dim = self.hessian.dim().max(1);
        for (gradient, direction) in gradient.chunks(dim).zip(direction.chunks_mut(dim)) {
            sketched.apply(gradient, direction)?;
        }
        Ok(Reply {
            round: self.round.index,
            worker: index,
            dimension: sketched.shift().effective_dimension(),
            direction,
        })
    }
}
