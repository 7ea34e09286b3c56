//! What a solve reports, while it runs and at its end.

use std::ops::ControlFlow;

use crate::Method;

/// How a solve ended. Each keeps the best iterate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The gap bound is at most the tolerance times |G|. An [`Objective`](crate::Objective) whose G*
    /// is zero has no relative accuracy, and converges once both the bound and |G| are below the
    /// tolerance times 2⁻⁵² times the smaller of 1 and |F| at the start.
    Converged,
    /// The steps allowed are used up.
    IterationLimit,
    /// Rounding leaves no way to lower G or its gap bound.
    PrecisionExhausted,
    /// The observer asked to stop, or no worker answered.
    Stopped,
}

/// The work that the directions of a solve took.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tally {
    /// The last sketch's size, and its estimate of d_H.
    pub(crate) sketch: Option<(usize, f64)>,
    pub(crate) products: usize,
    pub(crate) lost_workers: usize,
}

/// The result of a solve.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    pub(crate) theta: Vec<f64>,
    pub(crate) intercept: f64,
    pub(crate) objective: f64,
    pub(crate) gap_bound: f64,
    pub(crate) status: Status,
    pub(crate) iterations: usize,
    pub(crate) method: Method,
    pub(crate) tally: Tally,
}

impl Solution {
    /// θ.
    pub fn theta(&self) -> &[f64] {
        &self.theta
    }

    /// b; zero where the problem has none.
    pub fn intercept(&self) -> f64 {
        self.intercept
    }

    /// G at this point.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// An upper bound on G − G*, whatever the status.
    pub fn gap_bound(&self) -> f64 {
        self.gap_bound
    }

    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The Newton steps taken, which for [`Method::Averaged`] are its rounds.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The method that ran; never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.method
    }

    /// The size of the last sketch, if one was used.
    pub fn sketch_size(&self) -> Option<usize> {
        self.tally.sketch.map(|(size, _)| size)
    }

    /// That sketch's estimate of d_H. Where it equals the size, d_H is probably larger.
    pub fn effective_dimension(&self) -> Option<f64> {
        self.tally.sketch.map(|(_, dimension)| dimension)
    }

    /// The conjugate-gradient steps taken, each of which is one product with the Hessian.
    pub fn products(&self) -> usize {
        self.tally.products
    }

    /// The workers, over all rounds, whose answer was missing or unusable.
    pub fn lost_workers(&self) -> usize {
        self.tally.lost_workers
    }
}

/// One iterate, as an [`Observer`] sees it.
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    pub(crate) iteration: usize,
    pub(crate) theta: &'a [f64],
    pub(crate) intercept: f64,
    pub(crate) objective: f64,
    pub(crate) gap_bound: f64,
}

impl Progress<'_> {
    /// The steps taken so far.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// θ.
    pub fn theta(&self) -> &[f64] {
        self.theta
    }

    /// b; zero where the problem has none.
    pub fn intercept(&self) -> f64 {
        self.intercept
    }

    /// G at this point.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// A bound on G − G*. The first steps on large data run on a rounded copy of it, and there
    /// this and [`Self::objective`] are close estimates. A [`Solution`] is always certified in full.
    pub fn gap_bound(&self) -> f64 {
        self.gap_bound
    }
}

/// Sees the start and every iterate, once each, and may stop the solve. A closure is one.
pub trait Observer {
    /// `Break` ends the solve with [`Status::Stopped`], unless this iterate has converged.
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()>;
}

impl<F: FnMut(&Progress) -> ControlFlow<()>> Observer for F {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self(progress)
    }
}
