//! Runs the plan of a linear problem: any initializer, and then Newton's method on each block of outputs.

use super::averaged::{Averaged, Executor};
use super::block::Block;
use super::exact::Exact;
use super::initializer::Initialization;
use super::preconditioned::{DeferredSums, Preconditioned, Spectrum};
use super::switching::Switching;
use super::{Origin, Proof, Starts, WarmStart, forcing, unpenalized};
use crate::driver::{Directions, Driver};
use crate::policy::{Facts, POLICY, Plan, Task, choose, continuation, may_prefer_products};
use crate::problems::linear::{Linear, State};
use crate::settings::Settings;
use crate::{Error, Group, Method, Observer, Solution};

/// Solves each output.
pub(crate) fn fit(
    problem: &Linear,
    starts: Starts,
    driver: Driver,
    executor: Option<&mut (dyn Executor + '_)>,
) -> Result<Vec<Solution>, Error> {
    if problem.data.lambda() == 0.0 {
        return unpenalized::fit(problem, starts, driver);
    }
    let (facts, settings) = (problem.facts(), driver.settings);
    let mut positions = Vec::<Vec<f64>>::new();
    for multiple in continuation(&facts, &task(settings, &starts, facts.outputs as usize)) {
        let (stage, policy) = (problem.with_lambda(multiple * settings.lambda), POLICY.continuation);
        let settings = Settings { lambda: stage.data.lambda(), tolerance: policy.tolerance, ..settings };
        let origin = |output: usize| Origin { position: positions.get(output).cloned(), iteration: 0 };
        let starts = Starts { origin: &origin, inherited: &[], proof: Proof::Quantized };
        let solutions =
            run(&stage, stage.facts(), starts, Driver::new(settings, stage.data.dim(), None), None)?;
        positions = solutions.iter().map(Solution::position).collect();
        if solutions
            .iter()
            .all(|own| stage.data.penalty.value(own.theta()) < policy.penalty_share * own.objective())
        {
            break;
        }
    }
    let origin = |output: usize| {
        let given = (starts.origin)(output);
        Origin { position: given.position.or_else(|| positions.get(output).cloned()), ..given }
    };
    run(problem, facts, Starts { origin: &origin, ..starts }, driver, executor)
}

fn task(settings: Settings, starts: &Starts, outputs: usize) -> Task {
    let Origin { position, iteration } = (starts.origin)(outputs - 1);
    Task {
        method: settings.method,
        tolerance: settings.tolerance,
        may_step: settings.max_iterations > 0,
        has_start: position.is_some() || iteration > 0,
        is_rough: starts.proof != Proof::Exact,
        inherited: starts.inherited.len(),
        exact_fits: true,
        is_even: false,
        ascends: forcing::ascends(),
    }
}

/// A fit of a path, at the problem's λ.
pub(crate) fn fit_roughly(
    problem: &Linear,
    settings: Settings,
    warm: &WarmStart,
    proof: Proof,
    observer: Option<&mut dyn Observer>,
) -> Result<Vec<Solution>, Error> {
    let origin = |output: usize| Origin { position: warm.positions.get(output).cloned(), iteration: 0 };
    let (data, observer) = (&problem.data, observer.map(|observer| observer as &mut dyn Observer));
    let driver = Driver::new(
        Settings { lambda: data.lambda(), ..settings },
        data.model.scores() * data.dim(),
        observer,
    );
    fit(problem, Starts { origin: &origin, inherited: &warm.inherited, proof }, driver, None)
}

/// Solves an initializer's problem, unobserved and without a copy of the design.
fn fit_smaller(part: &Linear, settings: Settings) -> Result<Vec<Solution>, Error> {
    let starts = Starts { origin: &|_| Origin::default(), inherited: &[], proof: Proof::Exact };
    run(
        part,
        Facts { may_quantize: false, ..part.facts() },
        starts,
        Driver::new(settings, part.data.model.scores() * part.data.dim(), None),
        None,
    )
}

fn run(
    problem: &Linear,
    facts: Facts,
    starts: Starts,
    mut driver: Driver,
    executor: Option<&mut (dyn Executor + '_)>,
) -> Result<Vec<Solution>, Error> {
    let (settings, outputs, sums) =
        (driver.settings, facts.outputs as usize, problem.group.0.map(DeferredSums::new));
    let problem =
        &Linear { group: sums.as_ref().map_or(problem.group, |sums| Group::of(sums)), ..problem.clone() };
    let mut task = task(settings, &starts, outputs);
    let even =
        may_prefer_products(&facts, &task).then(|| Spectrum::suits_products(problem, facts.trace)).flatten();
    if even.is_some() {
        task = Task { is_even: true, ..task.without_ascent() };
    }
    let interrupt = driver.interrupt();
    let initialize = |initializer| {
        Initialization::run(problem, initializer, settings, starts.proof, interrupt.as_deref(), fit_smaller)
    };
    let Plan { initializer, retry, .. } = choose(&facts, &task);
    let mut initialization = initialize(initializer)?;
    if let Some(retry) = retry.filter(|_| initialization.has_given_up) {
        (initialization, task) = (initialize(choose(&facts, &retry).initializer)?, retry);
    }

    let mut plan = initialization.follow(choose(&facts, &task));
    if plan.method == Method::Exact
        && let Err(error) = problem.group.ensure("the exact method", facts.exact_bytes())
    {
        (settings.method == Method::Auto).then_some(()).ok_or(error)?;
        plan = initialization.follow(choose(&facts, &Task { exact_fits: false, ..task }));
    }
    problem.group.ensure("the scores of these outputs", facts.score_bytes(plan.width))?;
    let quantized = plan.quantizes.then(|| problem.quantized()).flatten();
    let exact = || Box::new(Exact::new(problem, facts, plan.reuse_products));
    let directions: Box<dyn Directions<State>> = match plan.method {
        Method::Exact => exact(),
        Method::Averaged => Box::new(Averaged::new(problem, settings, executor.map(|own| own as _))),
        _ => {
            let (quantized, sums) = (quantized.as_ref(), sums.as_ref());
            let first =
                Box::new(Preconditioned::new(problem, quantized, sums, plan, settings, starts.inherited));
            match plan.switch_after {
                Some(cost) => Box::new(Switching::new(first, facts, cost, exact())),
                None => first,
            }
        }
    };
    let (directions, mut solutions) = (&mut *initialization.before(directions), Vec::new());
    for first in (0..outputs).step_by(plan.width) {
        let own = first..outputs.min(first + plan.width);
        let block = Block::begin(problem, own, starts, &mut initialization, &driver);
        let quantized = quantized.as_ref().filter(|_| facts.is_alone);
        solutions.extend(block.solve(quantized, &mut driver, directions)?);
        directions.end_block();
    }
    let dimension = even.and_then(|own| Some([problem.data.lambda(), own.dimension?]));
    solutions.iter_mut().for_each(|own| own.counts.dimension = own.counts.dimension.or(dimension));
    Ok(solutions)
}
