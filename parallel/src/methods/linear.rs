//! A linear model's way through the driver: which method, which outputs together, and on which copy.

use super::averaged::{Averaged, Executor, Rounds};
use super::cost::Cost;
use super::opening::{Guess, Opening};
use super::preconditioned::{Courier, Inherited};
use super::switching::Switching;
use super::{exact, preconditioned};
use crate::driver::{Directions, Driver, Problem, Start};
use crate::problems::linear::Data;
use crate::problems::linear::multinomial::Multinomial;
use crate::problems::linear::separable::Separable;
use crate::settings::Settings;
use crate::{Error, Group, Method, Solution, Status};

/// Sums in `f32` cannot certify a smaller relative gap.
const ROUNDED_TOLERANCE: f64 = 1e-8;

/// An output's warm start, if it has one, and the steps that led to it.
pub(crate) type Origin = (Option<Vec<f64>>, usize);

/// What a fit starts from, and what it owes.
#[derive(Clone, Copy)]
pub(crate) struct Brief<'a> {
    pub(crate) origin: &'a dyn Fn(usize) -> Origin,
    /// For the first outputs, from a fit at a neighbouring λ. Those of a quadratic share one.
    pub(crate) inherited: &'a [Inherited],
    /// Whether the optimum of the rounded copy will do.
    pub(crate) is_rough: bool,
}

/// Solves each output.
pub(crate) fn fit<'a>(
    data: Data,
    group: Group,
    brief: Brief,
    driver: Driver<'a>,
    executor: Option<&'a mut dyn Executor>,
) -> Result<Vec<Solution>, Error> {
    let settings = driver.settings;
    let courier = group.0.map(Courier::new);
    let group = courier.as_ref().map_or(group, |courier| Group::of(courier));
    let (model, cost) = (data.model, Cost::of(&data, group));
    let mut plan = Plan { driver, brief, outputs: model.outputs(), group };
    let Some(loss) = model.loss.pointwise() else {
        let (method, problem) = (plan.method(cost), Multinomial::new(data, group)?);
        let width = plan.width(cost, method)?;
        let rounded =
            (method == Method::Preconditioned && cost.rounds()).then(|| problem.rounded()).flatten();
        let mut directions: Box<dyn Directions<_>> = match method {
            Method::Exact => Box::new(exact::ForMultinomial::new(&problem, cost)?),
            Method::Averaged => {
                Box::new(Averaged::new(&problem as &dyn Rounds<State = _>, settings, executor))
            }
            _ => Box::new(preconditioned::ForMultinomial::new(&problem, rounded.as_ref(), cost, settings)),
        };
        let start = |_, warm| problem.start(warm);
        return plan.run((&problem, rounded.as_ref()), &mut *directions, width, start, |_| None);
    };
    plan.separable(&Separable::new(data, loss, group)?, cost, courier.as_ref(), executor)
}

/// Solves a sample of the rows, unobserved and without a copy of the design.
fn fit_sample(part: &Separable, settings: Settings) -> Result<Vec<Solution>, Error> {
    let (data, driver) = (&part.data, Driver::new(settings, part.data.dim(), None));
    let brief = Brief { origin: &|_| (None, 0), inherited: &[], is_rough: false };
    let mut plan = Plan { driver, brief, outputs: data.model.outputs(), group: part.group };
    plan.separable(part, Cost::of(data, part.group).unrounded(), None, None)
}

struct Plan<'a, 'o> {
    driver: Driver<'a>,
    brief: Brief<'o>,
    outputs: usize,
    group: Group<'o>,
}

impl Plan<'_, '_> {
    fn method(&self, cost: Cost) -> Method {
        let asked = self.driver.settings.method;
        if asked == Method::Auto { cost.faster_method(self.group) } else { asked }
    }

    /// The outputs in a block.
    fn width(&self, cost: Cost, method: Method) -> Result<usize, Error> {
        self.group.ensure("the scores of these outputs", cost.score_bytes(cost.width(method)))?;
        Ok(cost.width(method))
    }

    fn separable<'p>(
        &mut self,
        problem: &'p Separable,
        mut cost: Cost,
        courier: Option<&'p Courier<'p>>,
        executor: Option<&'p mut (dyn Executor + '_)>,
    ) -> Result<Vec<Solution>, Error> {
        let settings = self.driver.settings;
        let opens = settings.method == Method::Auto && settings.max_iterations > 0 && self.group.is_alone();
        let Brief { origin, inherited, is_rough } = self.brief;
        // A step along a path is long, and an opening from zero may be the faster way to take it.
        let is_cold =
            origin(self.outputs - 1) == (None, 0) || (is_rough && inherited.is_empty() && cost.is_sparse());
        let mut opening = match opens && is_cold {
            true => Opening::choose(problem, (cost, self.method(cost)), settings, fit_sample)?,
            false => Opening::none(problem, settings),
        };
        if opening.has_given_up() {
            cost = cost.hard();
        } else if opening.has_all_factors() {
            cost = cost.unrounded();
        }
        let inherits = settings.method == Method::Auto && !inherited.is_empty() && !cost.is_slight();
        let method = if inherits && (is_rough || inherited.len() == self.outputs) {
            Method::Preconditioned
        } else {
            self.method(cost)
        };
        let width = self.width(cost, method)?;
        let rounded =
            (method == Method::Preconditioned && cost.rounds()).then(|| problem.rounded()).flatten();
        let mut directions: Box<dyn Directions<_>> = match method {
            Method::Exact => Box::new(exact::ForSeparable::new(problem, cost)?),
            Method::Averaged => {
                let executor = executor.map(|executor| executor as &mut dyn Executor);
                Box::new(Averaged::new(problem as &dyn Rounds<State = _>, settings, executor))
            }
            _ => Box::new(
                preconditioned::ForSeparable::new(problem, rounded.as_ref(), courier, cost, settings)
                    .inheriting(inherited),
            ),
        };
        let may_switch = settings.method == Method::Auto && method == Method::Preconditioned;
        if let Some(allowance) = cost.allowance().filter(|_| may_switch)
            && let Ok(exact) = exact::ForSeparable::new(problem, cost)
        {
            directions = Box::new(Switching::new(directions, allowance, Box::new(exact)));
        }
        let mut directions = opening.before(directions);
        let start = |output, warm| problem.start(output, warm);
        self.run((problem, rounded.as_ref()), &mut *directions, width, start, |output| opening.guess(output))
    }

    fn run<P: Problem>(
        &mut self,
        (problem, rounded): (&P, Option<&P>),
        directions: &mut dyn Directions<P::State>,
        width: usize,
        position: impl Fn(usize, Option<Vec<f64>>) -> Vec<f64>,
        mut guess: impl FnMut(usize) -> Option<Guess>,
    ) -> Result<Vec<Solution>, Error> {
        let (tolerance, mut solutions) = (self.driver.settings.tolerance, Vec::new());
        for first in (0..self.outputs).step_by(width) {
            // Gradients from the rounded copy save passes, but their end must be confirmed in one more round.
            let (mut starts, mut may_round, mut is_near) = (Vec::new(), self.group.is_alone(), true);
            for output in first..self.outputs.min(first + width) {
                let (warm, iteration) = (self.brief.origin)(output);
                may_round &= warm.is_none() || iteration > 0 || self.brief.is_rough;
                let wants_guess = (warm.is_none() || self.brief.is_rough) && !self.driver.has_stopped();
                let guess = wants_guess
                    .then(|| guess(output))
                    .flatten()
                    .filter(|guess| guess.is_near || warm.is_none());
                is_near &= guess.as_ref().is_some_and(|guess| guess.is_near);
                let start = Start::new(output, position(output, warm), iteration);
                starts.push(match guess {
                    Some(guess) => start.guessed(guess.position),
                    None => start,
                });
            }
            if let Some(rounded) = rounded.filter(|_| may_round && !is_near) {
                // Half the tolerance leaves room for the rounding, so one exact pass usually certifies.
                let near =
                    self.driver.run(rounded, directions, starts, 0.5 * tolerance.max(ROUNDED_TOLERANCE))?;
                if self.brief.is_rough && near.iter().all(|near| near.status == Status::Converged) {
                    solutions.extend(near);
                    directions.end_block();
                    continue;
                }
                starts =
                    near.into_iter().zip(first..).map(|(near, output)| Start::after(output, near)).collect();
            }
            solutions.extend(self.driver.run(problem, directions, starts, tolerance)?);
            directions.end_block();
        }
        Ok(solutions)
    }
}
