//! A linear model's way through the driver: which method, which outputs together, and on which copy.

use super::averaged::{Averaged, Executor, Rounds};
use super::cost::Cost;
use super::preconditioned::Courier;
use super::{exact, preconditioned};
use crate::driver::{Directions, Driver, Problem, Start};
use crate::problems::linear::Data;
use crate::problems::linear::multinomial::Multinomial;
use crate::problems::linear::separable::Separable;
use crate::{Error, Group, LinearModel, Method, Solution};

/// Sums in `f32` cannot certify a smaller relative gap.
const ROUNDED_TOLERANCE: f64 = 1e-8;

/// An output's warm start, if it has one, and the steps that led to it.
pub(crate) type Origin = (Option<Vec<f64>>, usize);

/// Solves each output.
pub(crate) fn fit<'a>(
    model: &LinearModel,
    group: Group,
    origin: &dyn Fn(usize) -> Origin,
    driver: Driver<'a>,
    executor: Option<&'a mut dyn Executor>,
) -> Result<Vec<Solution>, Error> {
    let settings = driver.settings;
    let courier = group.0.map(Courier::new);
    let group = courier.as_ref().map_or(group, |courier| Group::of(courier));
    let data = Data::new(model, settings.lambda, group)?;
    let cost = Cost::of(&data, group);
    let method = if settings.method == Method::Auto { cost.faster_method(group) } else { settings.method };
    let (width, rounds) = (cost.width(method), method == Method::Preconditioned && cost.rounds());
    group.ensure("the scores of these outputs", cost.score_bytes(width))?;
    let mut plan = Plan { driver, origin, outputs: model.outputs(), width, is_alone: group.is_alone() };

    let Some(loss) = model.loss.pointwise() else {
        let problem = Multinomial::new(data, group)?;
        let (rounded, start) = (rounds.then(|| problem.rounded()).flatten(), |_, warm| problem.start(warm));
        let mut directions: Box<dyn Directions<_>> = match method {
            Method::Exact => Box::new(exact::ForMultinomial::new(&problem, cost)?),
            Method::Averaged => {
                Box::new(Averaged::new(&problem as &dyn Rounds<State = _>, settings, executor))
            }
            _ => Box::new(preconditioned::ForMultinomial::new(&problem, rounded.as_ref(), cost, settings)),
        };
        return plan.run(&problem, rounded.as_ref(), &mut *directions, start);
    };
    let problem = Separable::new(data, loss, group)?;
    let (rounded, start) =
        (rounds.then(|| problem.rounded()).flatten(), |output, warm| problem.start(output, warm));
    let mut directions: Box<dyn Directions<_>> = match method {
        Method::Exact => Box::new(exact::ForSeparable::new(&problem, cost)?),
        Method::Averaged => Box::new(Averaged::new(&problem as &dyn Rounds<State = _>, settings, executor)),
        _ => Box::new(preconditioned::ForSeparable::new(
            &problem,
            rounded.as_ref(),
            courier.as_ref(),
            cost,
            settings,
        )),
    };
    plan.run(&problem, rounded.as_ref(), &mut *directions, start)
}

struct Plan<'a, 'o> {
    driver: Driver<'a>,
    origin: &'o dyn Fn(usize) -> Origin,
    outputs: usize,
    /// The outputs in a block.
    width: usize,
    is_alone: bool,
}

impl Plan<'_, '_> {
    fn run<P: Problem>(
        &mut self,
        problem: &P,
        rounded: Option<&P>,
        directions: &mut dyn Directions<P::State>,
        position: impl Fn(usize, Option<Vec<f64>>) -> Vec<f64>,
    ) -> Result<Vec<Solution>, Error> {
        let (tolerance, mut solutions) = (self.driver.settings.tolerance, Vec::new());
        for first in (0..self.outputs).step_by(self.width) {
            // Gradients from the rounded copy save passes, but their end must be confirmed in one more round.
            let (mut starts, mut starts_rounded) = (Vec::new(), self.is_alone);
            for output in first..self.outputs.min(first + self.width) {
                let (warm, iteration) = (self.origin)(output);
                starts_rounded &= warm.is_none() || iteration > 0;
                starts.push(Start::new(output, position(output, warm), iteration));
            }
            if let Some(rounded) = rounded.filter(|_| starts_rounded) {
                // Half the tolerance leaves room for the rounding, so one exact pass usually certifies.
                let near =
                    self.driver.run(rounded, directions, starts, 0.5 * tolerance.max(ROUNDED_TOLERANCE))?;
                starts =
                    near.into_iter().zip(first..).map(|(near, output)| Start::after(output, near)).collect();
            }
            solutions.extend(self.driver.run(problem, directions, starts, tolerance)?);
            directions.end_block();
        }
        Ok(solutions)
    }
}
