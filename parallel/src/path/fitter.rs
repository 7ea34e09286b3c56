//! The rough fits of a path, which one observer watches.

use std::ops::ControlFlow;

use super::WarmStart;
use crate::driver::Driver;
use crate::methods::{self, Brief};
use crate::problems::linear::Data;
use crate::settings::Settings;
use crate::{Error, Group, Method, Observer, Progress, Solution, Status};

/// The certificate lies far above the true gap, so this moves a held-out loss by under 0.1%.
const TOLERANCE: f64 = 1e-4;
const MOST_STEPS: usize = 200;

pub(super) struct Fitter<'a> {
    pub(super) settings: Settings,
    pub(super) group: Group<'a>,
    watch: Watch<'a>,
    /// Whether a fit has run out of steps.
    pub(super) has_failed: bool,
}

struct Watch<'a> {
    observer: Option<&'a mut dyn Observer>,
    has_stopped: bool,
}

impl<'a> Fitter<'a> {
    pub(super) fn new(settings: Settings, group: Group<'a>, observer: Option<&'a mut dyn Observer>) -> Self {
        // Many fits on stateless workers would take long, and find the same λ.
        let method = if settings.method == Method::Averaged { Method::Auto } else { settings.method };
        let settings = Settings { method, tolerance: TOLERANCE, max_iterations: MOST_STEPS, ..settings };
        Self { settings, group, watch: Watch { observer, has_stopped: false }, has_failed: false }
    }

    pub(super) fn has_stopped(&self) -> bool {
        self.watch.has_stopped
    }

    /// θ and then the intercepts, for each output.
    pub(super) fn fit(&mut self, data: &Data, start: &WarmStart) -> Result<Vec<Vec<f64>>, Error> {
        let solutions = solve(data, self.group, self.settings, start, Some(&mut self.watch))?;
        self.has_failed |= solutions.iter().any(|solution| solution.status == Status::IterationLimit);
        Ok(solutions.into_iter().map(|solution| [solution.theta, solution.intercepts].concat()).collect())
    }
}

/// A rough fit at the data's λ.
pub(super) fn solve(
    data: &Data,
    group: Group,
    settings: Settings,
    start: &WarmStart,
    observer: Option<&mut dyn Observer>,
) -> Result<Vec<Solution>, Error> {
    let origin = |output: usize| (start.positions.get(output).cloned(), 0);
    let (settings, dim) = (Settings { lambda: data.lambda, ..settings }, data.model.scores() * data.dim());
    let driver = Driver::new(settings, dim, observer.map(|observer| observer as &mut dyn Observer));
    methods::fit(
        data.clone(),
        group,
        Brief { origin: &origin, inherited: &start.inherited, is_rough: true },
        driver,
        None,
    )
}

impl Observer for Watch<'_> {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.observe_block(&[*progress])
    }

    fn observe_block(&mut self, block: &[Progress]) -> ControlFlow<()> {
        self.has_stopped = self.has_stopped
            || self.observer.as_mut().is_some_and(|observer| observer.observe_block(block).is_break());
        if self.has_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
