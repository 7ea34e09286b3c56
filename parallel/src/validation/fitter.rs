//! The rough fits of a path, which one observer watches.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::methods::{Proof, fit_roughly};
use crate::policy::POLICY;
use crate::problems::linear::Linear;
use crate::settings::Settings;
use crate::{Error, Method, Observer, Progress, Solution, Status, WarmStart};

pub(crate) struct Fitter<'a> {
    pub(super) settings: Settings,
    observer: Option<&'a mut dyn Observer>,
    pub(crate) has_stopped: bool,
    /// Whether a fit has run out of steps.
    pub(crate) has_failed: bool,
}

impl<'a> Fitter<'a> {
    pub(crate) fn new(settings: Settings, observer: Option<&'a mut dyn Observer>) -> Self {
        // Many fits on stateless workers would take long, and find the same λ.
        let method = if settings.method == Method::Averaged { Method::Auto } else { settings.method };
        let (tolerance, max_iterations) = (POLICY.validation.tolerance, POLICY.validation.steps);
        let settings = Settings { method, tolerance, max_iterations, ..settings };
        Self { settings, observer, has_stopped: false, has_failed: false }
    }

    /// θ and then the intercepts, for each output. They serve to score other rows.
    pub(super) fn fit(&mut self, problem: &Linear, start: &WarmStart) -> Result<Vec<Vec<f64>>, Error> {
        let is_rough = self.settings.tolerance >= POLICY.ascent.near_gap;
        let proof = if is_rough { Proof::Estimated } else { Proof::Quantized };
        self.fit_by(proof, problem, start)
    }

    /// The same for leverages, which magnify the rows' slopes. Where those are tiny beside G, only a certificate bounds their relative error.
    pub(super) fn fit_slopes(&mut self, problem: &Linear, start: &WarmStart) -> Result<Vec<Vec<f64>>, Error> {
        self.fit_by(Proof::Quantized, problem, start)
    }

    fn fit_by(&mut self, proof: Proof, problem: &Linear, start: &WarmStart) -> Result<Vec<Vec<f64>>, Error> {
        let solutions = fit_roughly(problem, self.settings, start, proof, Some(self))?;
        self.has_failed |= solutions.iter().any(|solution| solution.status == Status::IterationLimit);
        Ok(solutions.iter().map(Solution::position).collect())
    }
}

impl Observer for Fitter<'_> {
    fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        self.observer.as_ref()?.interrupt()
    }

    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.observe_block(&[*progress])
    }

    fn observe_block(&mut self, block: &[Progress]) -> ControlFlow<()> {
        self.has_stopped = self.has_stopped
            || self.observer.as_mut().is_some_and(|observer| observer.observe_block(block).is_break());
        if self.has_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
