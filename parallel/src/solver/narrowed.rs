//! A solve on the occupied columns alone, seen from outside as one on all.
//!
//! An empty column's gradient is λ times its weight. So a weight that starts at zero stays there, and G, its certificate and d_H are
//! those of the other columns.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Solver;
use crate::data::Occupied;
use crate::{Error, Iterate, LinearModel, Method, Observer, Progress, Solution, WarmStart};

/// A model's occupied columns, with a solver's starts on them.
pub(super) struct Narrowed<'m> {
    occupied: Occupied<'m>,
    model: LinearModel<'m>,
    start: Option<(Vec<f64>, f64)>,
    resumed: Vec<Iterate>,
    warm: WarmStart,
}

impl<'m> Narrowed<'m> {
    /// `None` where that is no gain, or would show. Workers and other shards know all columns, a net has numbers for each, and a fit
    /// without a penalty reports the empty ones.
    pub(super) fn of(solver: &Solver, model: &LinearModel<'m>) -> Option<Self> {
        let (settings, scores) = (solver.settings, model.scores());
        let is_plain = model.net.is_none() && settings.lambda > 0.0 && settings.method != Method::Averaged;
        (is_plain && solver.group.is_alone()).then_some(())?;
        let occupied = Occupied::of(model.design())?;
        // The solve on all columns reports any fault.
        solver.check_for(model).ok()?;
        let start = match solver.start {
            Some((theta, intercept)) => Some((occupied.narrow(theta)?, intercept)),
            None => None,
        };
        let of_iterate = |Iterate { iteration, theta, intercepts }: &Iterate| {
            Some(Iterate {
                iteration: *iteration,
                theta: occupied.narrow(theta)?,
                intercepts: intercepts.clone(),
            })
        };
        let resumed = solver.resumed.iter().map(of_iterate).collect::<Option<_>>()?;
        let of_position = |position: &Vec<f64>| {
            let (theta, intercepts) = position.split_at(position.len() - scores);
            Some([&occupied.narrow(theta)?, intercepts].concat())
        };
        let given = solver.warm.positions.iter().filter(|_| solver.warm.suits(model));
        let warm =
            WarmStart { positions: given.map(of_position).collect::<Option<_>>()?, ..WarmStart::default() };
        Some(Self { occupied, model: *model, start, resumed, warm })
    }

    /// The `work` of that solver on those columns.
    pub(super) fn run<T>(
        &mut self,
        solver: Solver,
        work: impl FnOnce(Solver, &LinearModel) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let occupied = &self.occupied;
        let mut widening =
            solver.observer.map(|observer| Widening { occupied, observer, thetas: Vec::new() });
        let solver = Solver {
            settings: solver.settings,
            start: self.start.as_ref().map(|(theta, intercept)| (&theta[..], *intercept)),
            first_iteration: solver.first_iteration,
            resumed: &self.resumed,
            warm: std::mem::take(&mut self.warm),
            observer: widening.as_mut().map(|own| own as _),
            ..Solver::new(1.0)
        };
        work(solver, &self.model.on(&occupied.design))
    }

    pub(super) fn narrow(&self, solution: &Solution) -> Option<Solution> {
        let (theta, intercepts) = (self.occupied.narrow(&solution.theta)?, solution.intercepts.clone());
        Some(Solution { theta, intercepts, redundant_columns: Vec::new(), ..*solution })
    }

    pub(super) fn widen(&self, mut solution: Solution) -> Solution {
        self.occupied.widen(&std::mem::take(&mut solution.theta), &mut solution.theta);
        solution
    }

    /// Its preconditioners are left behind, since they are of the wrong size.
    pub(super) fn widen_start(&self, warm: WarmStart) -> WarmStart {
        let of_position = |position: Vec<f64>| {
            let ((theta, intercepts), mut wide) =
                (position.split_at(position.len() - self.model.scores()), vec![]);
            self.occupied.widen(theta, &mut wide);
            wide.reserve_exact(intercepts.len());
            wide.extend(intercepts);
            wide
        };
        WarmStart { positions: warm.positions.into_iter().map(of_position).collect(), ..WarmStart::default() }
    }
}

/// Shows an observer all columns.
struct Widening<'a, 'o> {
    occupied: &'a Occupied<'a>,
    observer: &'o mut dyn Observer,
    /// One for each output of a block.
    thetas: Vec<Vec<f64>>,
}

impl Observer for Widening<'_, '_> {
    fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        self.observer.interrupt()
    }

    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.observe_block(&[*progress])
    }

    fn observe_block(&mut self, block: &[Progress]) -> ControlFlow<()> {
        // A search may fit in a basis of the rows, whose weights belong to no column.
        if block.iter().any(|own| own.theta.len() != own.intercepts.len() * self.occupied.design.columns()) {
            return self.observer.observe_block(block);
        }
        self.thetas.resize(block.len(), Vec::new());
        block.iter().zip(&mut self.thetas).for_each(|(own, out)| self.occupied.widen(own.theta, out));
        let wide = block.iter().zip(&self.thetas).map(|(own, theta)| Progress { theta, ..*own });
        self.observer.observe_block(&Vec::from_iter(wide))
    }
}
