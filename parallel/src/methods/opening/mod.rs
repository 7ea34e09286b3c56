//! How `auto` opens a fit where another algorithm gets near the optimum sooner than Newton's method does.
//!
//! An opening counts as the first step. It proves nothing: the driver certifies its end, or goes on from there.

mod ascent;
mod sampled;

use std::collections::BTreeMap;

use rayon::prelude::*;
use sampled::{Sampled, Worth};

use super::cost::Cost;
use crate::algebra::Factor;
use crate::design::Compact;
use crate::driver::Directions;
use crate::problems::linear::separable::{Separable, State};
use crate::settings::Settings;
use crate::{Error, Method, Solution};

/// A sample has one row in this many.
const THINNING: usize = 16;
/// It is drawn from at least so many rows in all, and so many for each column.
const TALL: [usize; 2] = [100_000, 2000];
/// The most entries in the factors of all outputs.
const FACTOR_ENTRIES: usize = 1 << 22;
/// With fewer entries any method takes milliseconds.
const LEAST_ENTRIES: usize = 200_000;
/// The passes in which an ascent must shrink its gap by a factor of e, on sparse and on dense rows. Newton's
/// method is no faster than that on problems where an ascent is that slow.
const PATIENCE: [f64; 2] = [12.0, 5.0];

/// Where an opening ended.
pub(super) struct Guess {
    /// θ and then b.
    pub(super) position: Vec<f64>,
    /// Whether the rounded copy has nothing to add to it.
    pub(super) is_near: bool,
}

/// The openings of all outputs.
pub(super) struct Opening<'a> {
    problem: &'a Separable<'a, 'a>,
    settings: Settings,
    /// What ascents walk over, with their patience.
    walk: Option<(&'a Compact, f64)>,
    ready: BTreeMap<usize, Option<Guess>>,
    factors: Vec<Option<Factor<f64>>>,
}

impl<'a> Opening<'a> {
    /// One that guesses nothing.
    pub(super) fn none(problem: &'a Separable, settings: Settings) -> Self {
        Self { problem, settings, walk: None, ready: BTreeMap::new(), factors: Vec::new() }
    }

    /// The one that suits the problem, where Newton's method would be `method`. `solve` fits a sample.
    pub(super) fn choose(
        problem: &'a Separable,
        (cost, method): (Cost, Method),
        settings: Settings,
        solve: impl FnOnce(&Separable, Settings) -> Result<Vec<Solution>, Error>,
    ) -> Result<Self, Error> {
        let (mut opening, data) = (Self::none(problem, settings), &problem.data);
        let (rows, dim, outputs) = (data.sample.rows.len(), data.dim(), data.model.outputs());
        if rows >= TALL[0] && rows / dim >= TALL[1] && outputs * dim * dim <= FACTOR_ENTRIES {
            opening.sample(solve)?;
            return Ok(opening);
        }
        // An ascent has one thread and gains nothing from a block, so dense rows must be long to repay it. Where
        // they outnumber the columns, the mean coupling bounds its rate.
        let coupling = data.most_curvature() * data.mean_square() / data.lambda / rows as f64;
        let most_coupling = if problem.is_quadratic() { 3.0 } else { 30.0 };
        let suits = match cost.is_sparse() {
            true => rows <= dim || (method == Method::Preconditioned && coupling <= 10.0 * most_coupling),
            false => {
                outputs == 1
                    && dim >= 2048
                    && (rows <= dim || (rows <= 16 * dim && coupling <= most_coupling))
            }
        };
        let is_whole = data.sample.shape.rows == data.design().rows() as f64;
        if suits && is_whole && data.design().stored() >= LEAST_ENTRIES && data.tolerates_rounding() {
            opening.walk = data.design().compact().zip(Some(PATIENCE[usize::from(!cost.is_sparse())]));
            opening.prepare(0);
        }
        Ok(opening)
    }

    fn sample(
        &mut self,
        solve: impl FnOnce(&Separable, Settings) -> Result<Vec<Solution>, Error>,
    ) -> Result<(), Error> {
        let seed = self.settings.seed.child(u64::MAX);
        let part = self.problem.thinned(THINNING, seed);
        let solutions = solve(&part, Settings { tolerance: 0.1, max_iterations: 12, seed, ..self.settings })?;
        for (output, solution) in solutions.into_iter().enumerate() {
            let position = [solution.theta, solution.intercepts].concat();
            let worth = sampled::appraise(&part, output, &position)?;
            let is_near = matches!(worth, Worth::Steps(_));
            self.ready
                .insert(output, (!matches!(worth, Worth::Nothing)).then_some(Guess { position, is_near }));
            self.factors.push(if let Worth::Steps(factor) = worth { Some(factor) } else { None });
        }
        Ok(())
    }

    /// Ascends from this output on, on each thread one. How many those are changes none of them.
    fn prepare(&mut self, first: usize) {
        let (Self { problem, settings, .. }, Some((compact, patience))) = (&*self, self.walk) else { return };
        let (data, loss) = (&problem.data, problem.loss);
        let ascend = |output: usize| {
            let (goal, seed) =
                ((settings.tolerance, patience), settings.seed.child(u64::MAX).child(output as u64));
            (output, ascent::ascend(&Separable::alone(data.clone(), loss), compact, output, goal, seed))
        };
        let outputs = first..data.model.outputs().min(first + rayon::current_num_threads());
        self.ready = outputs.into_par_iter().map(ascend).collect();
    }

    /// Whether an ascent was too slow, which shows that the problem is ill-conditioned.
    pub(super) fn has_given_up(&self) -> bool {
        self.walk.is_some()
            && !self.ready.get(&0).is_some_and(|guess| guess.as_ref().is_some_and(|guess| guess.is_near))
    }

    /// Whether the steps to come are likely to need no pass but their gradients'.
    pub(super) fn has_all_factors(&self) -> bool {
        !self.factors.is_empty() && self.factors.iter().all(Option::is_some)
    }

    /// The directions that go on from these guesses.
    pub(super) fn before(
        &mut self,
        regular: Box<dyn Directions<State> + 'a>,
    ) -> Box<dyn Directions<State> + 'a> {
        Box::new(Sampled::new(self.problem, std::mem::take(&mut self.factors), regular))
    }

    /// Outputs ask in order, once each.
    pub(super) fn guess(&mut self, output: usize) -> Option<Guess> {
        if !self.ready.contains_key(&output) {
            self.prepare(output);
        }
        self.ready.remove(&output)?
    }
}
