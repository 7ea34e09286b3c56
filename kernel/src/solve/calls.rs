//! One call of a solver with the caller's preconditioner, or with bounds.

use core::fmt;

use super::directions::Truncated;
use super::function::{Given, Quadratic};
use super::newton::Newton;
use super::projected::Projected;
use super::system::System;
use super::work::{All, Brought};
use super::{Bounds, Objective, Outcome, Solver, Stop};
use crate::error::check_length;
use crate::{Error, Hessian, Preconditioner, Scalar};

/// From [`Solver::with`].
#[must_use]
pub struct Preconditioned<'a, 'm, T> {
    solver: &'a mut Solver<'m, T>,
    brought: Brought<'a, T>,
}

/// From [`Solver::within`].
#[must_use]
#[derive(Debug)]
pub struct Bounded<'a, 'm, T> {
    call: Preconditioned<'a, 'm, T>,
    bounds: Bounds<'a, T>,
}

impl<'m, T: Scalar> Solver<'m, T> {
    /// For one call, `preconditioner` takes the place of the sketch. The layout needs no room for it.
    pub fn with<'a>(
        &'a mut self,
        preconditioner: &'a mut dyn Preconditioner<T>,
    ) -> Preconditioned<'a, 'm, T> {
        Preconditioned { solver: self, brought: Some(preconditioner) }
    }

    /// For one call, the variables keep within `bounds`. The start is first moved to the nearest point within them,
    /// and every later iterate is within them too. The gap is that to the least G there.
    pub fn within<'a>(&'a mut self, bounds: Bounds<'a, T>) -> Bounded<'a, 'm, T> {
        Bounded { call: Preconditioned { solver: self, brought: None }, bounds }
    }
}

impl<T: Scalar> Preconditioned<'_, '_, T> {
    /// As [`Solver::solve`]. An exact preconditioner costs one solve with it, and one product for the certificate.
    ///
    /// # Errors
    /// As for [`Solver::solve`], and for a preconditioner of another dimension or one that is found not to be positive definite.
    pub fn solve(
        self,
        hessian: &(impl Hessian<T> + ?Sized),
        lambda: f64,
        right: &[T],
        solution: &mut [T],
        stop: Stop,
    ) -> Result<Outcome, Error> {
        self.solver.solve_linear(&System { hessian, lambda, right, stop }, self.brought, solution)
    }

    /// As [`Solver::minimize`].
    ///
    /// # Errors
    /// As for [`Solver::minimize`] and [`Self::solve`].
    pub fn minimize(
        self,
        objective: &mut impl Objective<T>,
        lambda: f64,
        theta: &mut [T],
        stop: Stop,
    ) -> Result<Outcome, Error> {
        Newton { function: Given(objective), region: All, directions: &mut Truncated, lambda, stop }.minimize(
            self.solver,
            self.brought,
            theta,
        )
    }
}

impl<'a, T: Scalar> Bounded<'a, '_, T> {
    /// As [`Solver::with`]. For a stored H, the best is a [`ReducedCholesky`](crate::ReducedCholesky).
    pub fn with(mut self, preconditioner: &'a mut dyn Preconditioner<T>) -> Self {
        self.call.brought = Some(preconditioner);
        self
    }

    /// Minimises ½xᵀ(H + λI)x − bᵀx within the bounds, by projected Newton steps.
    ///
    /// # Errors
    /// As for [`Preconditioned::solve`], and for bounds of another length.
    pub fn solve(
        self,
        hessian: &(impl Hessian<T> + ?Sized),
        lambda: f64,
        right: &[T],
        solution: &mut [T],
        stop: Stop,
    ) -> Result<Outcome, Error> {
        let Self { call: Preconditioned { solver, brought }, bounds } = self;
        check_length("the bounds", solver.dim(), bounds.dim())?;
        solver.solve_by(
            &System { hessian, lambda, right, stop },
            brought,
            solution,
            |solver, products, brought, solution| {
                let (directions, stop) = (
                    &mut Projected { bounds, is_quadratic: true },
                    stop.budget(stop.budget - products.count.get()),
                );
                Newton { function: Quadratic { products, right }, region: bounds, directions, lambda, stop }
                    .run(solver, brought, solution)
            },
        )
    }

    /// As [`Solver::minimize`], within the bounds. F is evaluated only within them.
    ///
    /// # Errors
    /// As for [`Preconditioned::minimize`], and for bounds of another length.
    pub fn minimize(
        self,
        objective: &mut impl Objective<T>,
        lambda: f64,
        theta: &mut [T],
        stop: Stop,
    ) -> Result<Outcome, Error> {
        let Self { call: Preconditioned { solver, brought }, bounds } = self;
        check_length("the bounds", solver.dim(), bounds.dim())?;
        let directions = &mut Projected { bounds, is_quadratic: false };
        Newton { function: Given(objective), region: bounds, directions, lambda, stop }
            .minimize(solver, brought, theta)
    }
}

impl<T: fmt::Debug> fmt::Debug for Preconditioned<'_, '_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Preconditioned").field("solver", &self.solver).finish_non_exhaustive()
    }
}
