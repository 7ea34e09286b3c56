//! The iterates of a solve.

use std::ops::ControlFlow;

use pastur_parallel::{Observer, Progress};

/// The start and each later iterate: θ with its intercepts, and G.
#[derive(Default)]
pub(crate) struct Trail {
    pub(crate) positions: Vec<Vec<f64>>,
    pub(crate) values: Vec<f64>,
}

impl Observer for Trail {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.positions.push([progress.theta(), progress.intercepts()].concat());
        self.values.push(progress.objective());
        ControlFlow::Continue(())
    }
}
