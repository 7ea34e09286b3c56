//! Linear models: G(θ, b) = Σ wᵢ·loss(xᵢ·θ + b, yᵢ) / Σ wᵢ + (λ/2)‖θ‖².

mod budget;
mod certificate;
mod cost;
mod curvature;
mod exact;
mod gram;
mod length;
mod model;
mod operator;
mod preconditioned;
mod problem;
mod row_sketch;
mod sample;
mod stack;
mod step;
#[cfg(test)]
mod tests;

use cost::Cost;
use exact::Exact;
pub use model::LinearModel;
pub(crate) use operator::LinearRounds;
use preconditioned::Preconditioned;
pub(crate) use problem::Linear;

use crate::averaged::Averaged;
use crate::driver::Driver;
use crate::shards::{Courier, Group};
use crate::{Error, Executor, Method, Shards, Solution};

/// Sums in `f32` cannot certify a smaller relative gap.
const ROUNDED_TOLERANCE: f64 = 1e-8;

pub(crate) fn fit<'a>(
    model: &LinearModel,
    group: Group,
    warm_start: Option<Vec<f64>>,
    mut driver: Driver<'a>,
    executor: Option<&'a mut dyn Executor>,
) -> Result<Solution, Error> {
    let settings = driver.settings;
    let courier = group.0.map(Courier::new);
    let group = Group(courier.as_ref().map(|courier| courier as &dyn Shards));
    let problem = Linear::new(model, settings.lambda, group)?;
    // Gradients from the rounded copy save passes, but their end must be confirmed in one more round.
    let starts_rounded = group.is_alone() && (warm_start.is_none() || settings.first_iteration > 0);
    let mut start = problem.start(warm_start);
    let cost = Cost::of(&problem);
    let method = if settings.method == Method::Auto { cost.faster_method(group) } else { settings.method };
    match method {
        Method::Exact => driver.run(&problem, &mut Exact::new(&problem, cost)?, start, settings.tolerance),
        Method::Averaged => {
            let mut averaged = Averaged::new(LinearRounds(&problem), settings, executor);
            driver.run(&problem, &mut averaged, start, settings.tolerance)
        }
        _ => {
            let rounded = cost.rounds().then(|| problem.rounded()).flatten();
            let mut directions =
                Preconditioned::new(&problem, rounded.as_ref(), courier.as_ref(), cost, settings);
            if let Some(rounded) = rounded.as_ref().filter(|_| starts_rounded) {
                // Half the tolerance leaves room for the rounding, so one exact pass usually certifies.
                let tolerance = 0.5 * settings.tolerance.max(ROUNDED_TOLERANCE);
                let near = driver.run(rounded, &mut directions, start, tolerance)?;
                start = [near.theta(), &[near.intercept()]].concat();
            }
            driver.run(&problem, &mut directions, start, settings.tolerance)
        }
    }
}
