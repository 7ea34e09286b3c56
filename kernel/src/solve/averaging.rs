//! The paper's direction: the mean of several workers' debiased estimates, one after another.

use rand_core::{Rng, SeedableRng};

use super::directions::{Aim, Directions, Piece};
use super::function::Given;
use super::newton::Newton;
use super::state::{Phase, SolveState};
use super::work::{All, Work};
use super::{Objective, Outcome, Solver, Stop};
use crate::error::require;
use crate::linalg::axpy;
use crate::{DefaultGenerator, Error, Estimator, Hessian, Scalar, Seed, Sketch, Workspace};

/// The workers of [`Solver::minimize_averaged`].
#[derive(Debug)]
pub struct Averaging<'a, 'm, T, S, R = DefaultGenerator> {
    /// Its λ is the problem's.
    pub estimator: &'a Estimator<S, R>,
    /// The memory that the workers share.
    pub workspace: &'a mut Workspace<'m, T>,
    /// m, as from [`Estimator::choose_sketch_size`].
    pub size: usize,
    /// q. Choose it so that q·m is at least 2d.
    pub workers: usize,
    /// The root of their sketches.
    pub seed: Seed,
}

impl<T: Scalar> Solver<'_, T> {
    /// As [`Self::minimize`], with the paper's directions. A worker counts as m products, so the budget must
    /// be above m. On one processor this takes far more products than conjugate gradients do.
    ///
    /// # Errors
    /// As for [`Self::minimize`] and [`Estimator::sketch`], and without a worker.
    pub fn minimize_averaged<S: Sketch, R: Rng + SeedableRng>(
        &mut self,
        objective: &mut impl Objective<T>,
        averaging: &mut Averaging<T, S, R>,
        theta: &mut [T],
        stop: Stop,
    ) -> Result<Outcome, Error> {
        require(
            averaging.workers > 0 && averaging.size > 0,
            "an average needs a worker, and a sketch of at least one row",
        )?;
        let lambda = averaging.estimator.lambda;
        Newton { function: Given(objective), region: All, directions: averaging, lambda, stop }
            .minimize(self, None, theta)
    }
}

impl<T: Scalar, S: Sketch, R: Rng + SeedableRng> Directions<T> for Averaging<'_, '_, T, S, R> {
    const KIND: u32 = 2;
    /// An average gains a random amount in each round, and so may fail to many times in a row.
    const PATIENCE: u32 = 30;

    fn cost(&self) -> usize {
        self.size
    }

    fn improve(
        &mut self,
        hessian: &impl Hessian<T>,
        work: &mut Work<T>,
        state: &mut SolveState,
        _: Aim<T>,
    ) -> Result<Piece, Error> {
        let worker = if let Phase::Averaging(done) = state.phase { done } else { 0 };
        let seed = self.seed.child(state.steps.into()).child(worker as u64);
        self.estimator
            .sketch(self.workspace, hessian, self.size, seed)?
            .apply(work.gradient, work.product)?;
        axpy(work.direction, T::from_f64(1.0 / self.workers as f64), work.product);
        state.phase = Phase::Averaging(worker + 1);
        Ok(Piece { products: self.size, is_last: worker + 1 >= self.workers })
    }
}
