//! Each method's steps are Newton's, and take no more work than theory allows.
//!
//! Conjugate gradients mend a wrong factor or sketch, and the certificate a wrong step, so such a fault shows only in
//! the work. `exact` must take Newton's direction with one product. A sketch that leaves the share ρ = d_H/m of the error
//! a step must gain ten digits within log(4·10¹⁰·κ)/log(1/ρ) products, for the law's κ = ((1 + √ρ)/(1 − √ρ))². Inexact
//! directions converge with order 1.5 in place of 2, and so in 1.71 times Newton's steps.

use pastur_kernel::Seed;
use pastur_parallel::{Loss, Method, Shards, Solution, Solver, Status};

use crate::check::Estimate;
use crate::dense::{dot, form, moved, shifted, unit};
use crate::model::{Model, Unpenalised, every_loss};
use crate::shards::{Half, on_halves};
use crate::trail::Trail;
use crate::{Check, Result};

/// How a model is handed to the solver.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Rows,
    Shards,
    Objective,
}

/// From `start`, with the positions on the way.
fn solve(
    model: &Model,
    form: Form,
    start: &[f64],
    set: &(dyn Fn(Solver) -> Solver + Sync),
) -> Result<(Solution, Vec<Vec<f64>>)> {
    let (rows, iterates) = (model.x.nrows(), model.iterates(start, form == Form::Objective));
    let run = |half: Option<&Half>| {
        let mut trail = Trail::default();
        let solver = set(Solver::new(model.lambda).resume(&iterates).observer(&mut trail));
        let solution = match half {
            None if form == Form::Objective => solver.minimize(&Unpenalised::of(model))?,
            None => model.with_all(|linear| Ok(solver.fit(linear)?))?,
            Some(half) => {
                let own = if half.index() == 0 { 0..rows / 3 } else { rows / 3..rows };
                model.with_rows(own, |linear| Ok(solver.shards(half).fit(linear)?))?
            }
        };
        Ok((solution, trail.positions))
    };
    if form == Form::Shards { on_halves(|half| run(Some(half))) } else { run(None) }
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    for loss in every_loss()? {
        for (shape, is_sparse) in [((80, 10), false), ((80, 10), true), ((20, 45), false), ((20, 45), true)] {
            let model = Model { is_sparse, ..Model::random(loss, shape, 0.5, seed.child(0)) };
            let bare = Model { intercept: false, ..model.clone() };
            for (model, form) in
                [(&model, Form::Rows), (&bare, Form::Rows), (&model, Form::Shards), (&bare, Form::Objective)]
            {
                checks.extend(exact(model, form, Method::Exact, seed.child(1))?);
            }
        }
        let model =
            Model::random(loss, (900, if loss == Loss::Multinomial { 40 } else { 90 }), 1.5, seed.child(2));
        let model = model.clone().with_dimension(30.0, &model.origin())?;
        let (sparse, bare) =
            (Model { is_sparse: true, ..model.clone() }, Model { intercept: false, ..model.clone() });
        checks.extend(steps(
            &model,
            &[(&model, Form::Rows), (&sparse, Form::Rows), (&model, Form::Shards)],
            seed.child(3),
        )?);
        checks.push(first_direction(&bare, true, seed.child(3))?);
        if loss == Loss::Squared {
            checks.push(first_direction(&bare, false, seed.child(3))?.control("the last axis"));
        } else if loss == Loss::Logistic {
            checks.extend(renewed(&model, seed.child(3))?);
        }
        checks.extend(steps(&bare, &[(&bare, Form::Objective)], seed.child(3))?);
    }
    let model = Model::random(Loss::Logistic, (80, 10), 0.5, seed.child(0));
    checks.extend(
        exact(&model, Form::Rows, Method::Averaged, seed.child(1))?.map(|check| check.control("an average")),
    );

    let model =
        Model::random(Loss::Squared, (3000, 200), 2.0, seed.child(4)).with_dimension(24.0, &[0.0; 201])?;
    let (sparse, bare) =
        (Model { is_sparse: true, ..model.clone() }, Model { intercept: false, ..model.clone() });
    for (model, form) in
        [(&model, Form::Rows), (&sparse, Form::Rows), (&model, Form::Shards), (&bare, Form::Objective)]
    {
        checks.extend(products(model, form, seed.child(5))?);
    }
    Ok(checks)
}

fn exact(model: &Model, form: Form, method: Method, seed: Seed) -> Result<[Check; 2]> {
    let (start, case) = (model.position(0.3, seed), format!("{model}, {form:?}"));
    let (solution, positions) =
        solve(model, form, &start, &|solver| solver.method(method).tolerance(0.0).max_iterations(1))?;
    let mut newton = model.expand(&start)?.newton(model.lambda)?;
    newton.truncate(positions[0].len());
    let step = unit(moved(&positions[0], -1.0, positions.last().ok_or("no step was taken")?));
    // A quadratic's step from the d×d matrix needs no product for its length.
    let by_columns =
        matches!(form, Form::Shards) || (matches!(form, Form::Rows) && model.x.nrows() >= model.x.ncols());
    let products = f64::from(!(model.loss == Loss::Squared && by_columns));
    Ok([
        Estimate::distance(&step, &unit(newton)).within(
            0.0..=1e-8,
            "angle of `exact` to Newton's direction",
            case.clone(),
        ),
        Estimate::exactly(solution.products() as f64).within(products..=products, "its products", case),
    ])
}

/// `reference` has the optimum of all `forms`.
fn steps(reference: &Model, forms: &[(&Model, Form)], seed: Seed) -> Result<Vec<Check>> {
    let ((optimum, newton), mut checks) = (reference.optimum()?, Vec::new());
    let least = reference.evaluate(&optimum).0;
    let check = |model: &Model, form: Form, method: Method| -> Result<Check> {
        let (solution, _) = solve(model, form, &model.origin(), &|solver| {
            solver.method(method).workers(2).seed(seed.value())
        })?;
        if solution.status() != Status::Converged
            || !(-1e-12..=1e-8).contains(&(solution.objective() / least - 1.0))
        {
            return Err(format!("{model}, {form:?}, {method:?} missed the optimum").into());
        }
        let is_sketched = solution.sketch_size().is_some();
        // Shards may take a step without its product.
        if method == Method::Preconditioned && form != Form::Shards && solution.products() == 0 {
            return Err(format!("{model}, {form:?}: no product was counted").into());
        }
        if solution.method() == Method::Auto
            || (method != Method::Auto && (solution.method() != method || !(is_sketched || model.is_sparse)))
        {
            return Err(format!("{model}, {form:?}: {method:?} was asked for, and did not run").into());
        }
        // A quadratic takes one exact step, and two that each gain five digits.
        let most = (1.71 * newton as f64).ceil() + 1.0;
        let case = format!("{model}, {form:?}, {method:?}");
        Ok(Estimate::exactly(solution.iterations() as f64 / most).within(
            0.0..=1.0,
            "steps over their bound",
            case,
        ))
    };
    for &(model, form) in forms {
        checks.extend([check(model, form, Method::Preconditioned)?, check(model, form, Method::Auto)?]);
    }
    if reference.loss == Loss::Squared && reference.intercept {
        checks.push(check(reference, Form::Rows, Method::Averaged)?.control("an average of two"));
    }
    Ok(checks)
}

/// A rough direction leaves 0.3 of the residual, and so at most 0.09κ of Newton's decrement. Here m is 30·d_H or all rows,
/// so κ is about 2; and the classes' own blocks miss their coupling by the factor K/(K − 1).
fn first_direction(model: &Model, is_sketched: bool, seed: Seed) -> Result<Check> {
    let (expansion, start) = (model.expand(&model.origin())?, model.origin());
    let (_, positions) = solve(model, Form::Rows, &start, &|solver| {
        solver.method(Method::Preconditioned).max_iterations(1).seed(seed.value())
    })?;
    let axis: Vec<f64> = (1..=model.dim()).map(|j| f64::from(j == model.dim())).collect();
    let step = &if is_sketched { positions.last().ok_or("no step was taken")? } else { &axis }[..model.dim()];
    let gain =
        dot(step, &expansion.gradient).powi(2) / form(&shifted(&expansion.hessian, model.lambda), step);
    let lost = Estimate::exactly(1.0 - gain / dot(&expansion.newton(model.lambda)?, &expansion.gradient));
    Ok(lost.within(
        -1e-12..=0.09 * 2.0 * 1.5,
        "share of Newton's decrement that a rough direction loses",
        model.to_string(),
    ))
}

/// A sketch is kept only until 30% of the curvature has moved, so the last one's d_H is within that of the optimum's. The
/// start has far less curvature.
fn renewed(model: &Model, seed: Seed) -> Result<Vec<Check>> {
    let (mut start, mut checks) = (model.origin(), Vec::new());
    start[model.dim()] = 9.0;
    let truth = model.expand(&model.optimum()?.0)?.effective_dimension(model.lambda)?;
    for (form, steps) in [(Form::Rows, 100), (Form::Shards, 100), (Form::Rows, 1)] {
        let (solution, _) = solve(model, form, &start, &|solver| {
            solver.method(Method::Preconditioned).max_iterations(steps).seed(seed.value())
        })?;
        let ratio = Estimate::exactly(solution.effective_dimension().unwrap_or(f64::NAN) / truth);
        let check = ratio.within(
            0.7..=1.3,
            "d_H of the last sketch over the optimum's",
            format!("{model}, {form:?}"),
        );
        checks.push(if steps == 1 { check.control("the first sketch") } else { check });
    }
    Ok(checks)
}

/// One direction for ridge, with the sketch that the fit itself picks.
fn products(model: &Model, form: Form, seed: Seed) -> Result<Vec<Check>> {
    let (expansion, case) = (model.expand(&model.origin())?, format!("{model}, {form:?}"));
    let (dimension, newton) = (expansion.effective_dimension(model.lambda)?, expansion.newton(model.lambda)?);
    let run = |preconditions: bool| {
        let set: &(dyn Fn(Solver) -> Solver + Sync) = &|solver| {
            let solver = if preconditions { solver } else { solver.without_preconditioner() };
            solver
                .method(Method::Preconditioned)
                .tolerance(1e-13)
                .max_iterations(if form == Form::Objective { 9 } else { 1 })
                .seed(seed.value())
        };
        solve(model, form, &model.origin(), set).map(|solved| solved.0)
    };
    let solution = run(true)?;
    let (size, reported) =
        solution.sketch_size().zip(solution.effective_dimension()).ok_or("nothing was sketched")?;
    // Five standard errors of d_H, from the probes and from the sketch.
    let (share, spread) =
        (dimension / size as f64, 5.0 * (1.0 / (8.0 * dimension) + 2.0 / (size as f64 * dimension)).sqrt());
    let kappa = ((1.0 + share.sqrt()) / (1.0 - share.sqrt())).powi(2);
    // A direction aims at this share of the energy. Values of G are too coarse to show it, so it comes from the gradient.
    let aim = if form == Form::Objective { 1e-10 } else { 1e-16 };
    let work = |solution: &Solution| -> Result<Check> {
        let mut position = [solution.theta(), solution.intercepts()].concat();
        position.resize(model.origin().len(), 0.0);
        let end = model.expand(&position)?;
        let left =
            (dot(&end.gradient, &end.newton(model.lambda)?) / dot(&expansion.gradient, &newton)).max(aim);
        let most = (4.0 * kappa / left).log(1.0 / share).ceil() * solution.iterations().min(2) as f64;
        let products = Estimate::exactly(solution.products() as f64 / most);
        Ok(products.within(0.0..=1.0, "products over the law's bound", case.clone()))
    };
    let told = |dimension: f64| {
        [
            Estimate::exactly(size as f64 / dimension).within(
                1.5..=f64::INFINITY,
                "the fit's m over d_H",
                case.clone(),
            ),
            Estimate::exactly(reported / dimension).within(
                1.0 - spread..=1.0 + spread,
                "its reported d_H over the true one",
                case.clone(),
            ),
        ]
    };
    let mut checks = [&[work(&solution)?][..], &told(dimension)].concat();
    if form == Form::Rows && !model.is_sparse {
        checks.push(work(&run(false)?)?.control("no preconditioner"));
        checks.extend(told(size as f64).map(|check| check.control("a d_H as large as m")));
    }
    Ok(checks)
}
