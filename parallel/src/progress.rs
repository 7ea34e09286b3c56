//! The iterates of a solve: watching them, and going on from them.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// One iterate of one output, as an [`Observer`] sees it.
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    pub(crate) output: usize,
    pub(crate) iteration: usize,
    pub(crate) theta: &'a [f64],
    pub(crate) intercepts: &'a [f64],
    pub(crate) objective: f64,
    pub(crate) gap_bound: f64,
}

impl Progress<'_> {
    /// Which of the model's outputs this is, from 0.
    pub fn output(&self) -> usize {
        self.output
    }

    /// The steps taken so far.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// θ, as in [`Solution::theta`](crate::Solution::theta).
    pub fn theta(&self) -> &[f64] {
        self.theta
    }

    /// b; zero where the problem has none.
    pub fn intercept(&self) -> f64 {
        self.intercepts.first().copied().unwrap_or(0.0)
    }

    /// As in [`Solution::intercepts`](crate::Solution::intercepts).
    pub fn intercepts(&self) -> &[f64] {
        self.intercepts
    }

    /// G at this point.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// A bound on G − G*. The first steps on large data run on a quantized copy of it, and there this and
    /// [`Self::objective`] are close estimates. A [`Solution`](crate::Solution) is always certified in full.
    pub fn gap_bound(&self) -> f64 {
        self.gap_bound
    }
}

/// Sees the start and every iterate, once each, and may stop the solve. A closure is one.
pub trait Observer {
    /// `Break` ends the solve with [`Status::Stopped`](crate::Status::Stopped), except for outputs that
    /// have converged.
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()>;

    /// The outputs that took a step together, in rising order. This is what the solver calls, and by
    /// default it shows each to [`Self::observe`]. Outputs are begun in order.
    fn observe_block(&mut self, block: &[Progress]) -> ControlFlow<()> {
        let stops = block.iter().filter(|progress| self.observe(progress).is_break()).count();
        if stops > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// A flag that another thread raises once this observer is to answer `Break`. A long step then ends early.
    #[doc(hidden)]
    fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        None
    }
}

impl<F: FnMut(&Progress) -> ControlFlow<()>> Observer for F {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self(progress)
    }
}

/// Where one output goes on from, for [`Solver::resume`](crate::Solver::resume).
#[derive(Clone, Debug, PartialEq)]
pub struct Iterate {
    /// The steps that led here. They count towards the limit, and the random streams go on from them.
    pub iteration: usize,
    /// As in [`Solution::theta`](crate::Solution::theta).
    pub theta: Vec<f64>,
    /// As in [`Solution::intercepts`](crate::Solution::intercepts).
    pub intercepts: Vec<f64>,
}

impl From<&Progress<'_>> for Iterate {
    fn from(progress: &Progress) -> Self {
        let Progress { iteration, theta, intercepts, .. } = *progress;
        Self { iteration, theta: theta.to_vec(), intercepts: intercepts.to_vec() }
    }
}
