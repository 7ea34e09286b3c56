//! The bound on G − G* is never below the true gap, for every loss, and is tight where theory says so.
//!
//! ‖∇G‖²/2λ is the gap itself along a direction in which F is flat, such as one that no row sees. Along the intercepts
//! alone the bound is δᵀ(Σwℓ″)δ, which near the optimum is twice the gap. The true gap is from a dense Newton method.

use pastur_kernel::solve::{Averaging, Layout, Logistic, Objective, Solver, Stop};
use pastur_kernel::{Dense, Estimator, Gaussian, Scalar, Seed, Sizing, Workspace};
use pastur_parallel::Loss;

use crate::check::Estimate;
use crate::dense::{dot, entries, form, moved, shifted, solve_vector};
use crate::model::{Model, Unpenalised, every_loss};
use crate::population::{cast, widened};
use crate::sketches::normals;
use crate::{Check, Result};

const SAFE: &str = "largest true gap over its bound";
const DIM: usize = 6;

/// The bound at a position, once G there is found to be right.
fn bound(model: &Model, position: &[f64], is_objective: bool) -> Result<f64> {
    let iterates = model.iterates(position, is_objective);
    let solver = pastur_parallel::Solver::new(model.lambda).resume(&iterates).max_iterations(0);
    let solution = match is_objective {
        true => solver.minimize(&Unpenalised::of(model))?,
        false => model.with_all(|linear| Ok(solver.fit(linear)?))?,
    };
    if (solution.objective() / model.evaluate(position).0 - 1.0).abs() > 1e-12 {
        return Err(format!("{model}: G is not what its definition gives").into());
    }
    Ok(solution.gap_bound())
}

/// The last column is the negative of the first, so that no row sees their sum.
fn with_blind_spot(mut model: Model) -> Model {
    (0..model.x.nrows()).for_each(|i| model.x[(i, DIM - 1)] = -model.x[(i, 0)]);
    model
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    for loss in every_loss()? {
        let base = with_blind_spot(Model::random(loss, (60, DIM), 0.5, seed.child(0)));
        for (intercept, is_sparse, is_objective) in
            [(true, false, false), (true, true, false), (false, false, false), (false, false, true)]
        {
            for lambda in [1e-3, 1.0] {
                let model = Model { intercept, is_sparse, lambda, ..base.clone() };
                let found = of_model(&model, is_objective, seed.child(1))?;
                let is_shown = loss == Loss::Logistic && intercept && !is_sparse && lambda == 1.0;
                checks.extend(found.into_iter().filter(|check| is_shown || !check.is_control()));
            }
        }
    }
    checks.extend(of_kernel::<f64>(seed.child(2))?);
    checks.extend(of_kernel::<f32>(seed.child(2))?);
    Ok(checks)
}

fn of_model(model: &Model, is_objective: bool, seed: Seed) -> Result<Vec<Check>> {
    let (optimum, case) = (
        model.optimum()?.0,
        format!("{model}, λ = {}{}", model.lambda, if is_objective { ", as an objective" } else { "" }),
    );
    let least = model.evaluate(&optimum).0;
    let share = |change: &[f64], size: f64| -> Result<f64> {
        let position = moved(&optimum, size, change);
        Ok((model.evaluate(&position).0 - least) / bound(model, &position, is_objective)?)
    };
    let masked = |keeps: &dyn Fn(usize) -> bool, from: &[f64]| -> Vec<f64> {
        from.iter().enumerate().map(|(k, &entry)| if keeps(k) { entry } else { 0.0 }).collect()
    };
    let signs = |length: usize| (0..model.scores() * length).map(move |k| [1.0, -1.0, 0.0][k / length]);
    let pattern: Vec<f64> = signs(DIM).chain(signs(1)).collect();
    let unseen = masked(&|k| k < model.dim() && [0, DIM - 1].contains(&(k % DIM)), &pattern);
    let intercepts = masked(&|k| k >= model.dim() && model.intercept, &pattern);

    let mut shares = vec![share(&unseen, 0.01)?];
    for (trial, size) in (0..).zip([1e-3, 0.03, 0.3, 1.0, 3.0].repeat(4)) {
        shares.push(share(&model.position(1.0, seed.child(trial)), size)?);
    }
    // Far along the intercepts the dual point leaves the domain of the loss's conjugate.
    for size in [0.1, 0.5, 1.0, 2.0, 4.0, 9.0].into_iter().filter(|_| model.intercept) {
        shares.extend([share(&intercepts, size)?, share(&intercepts, -size)?]);
    }
    let judged = |scale: f64| -> Result<Vec<Check>> {
        let mut checks = vec![
            Estimate::largest(shares.iter().map(|share| scale * share)).within(
                0.0..=1.0 + 1e-6,
                SAFE,
                case.clone(),
            ),
            Estimate::exactly(scale * shares[0]).within(
                1.0 - 1e-6..=1.0 + 1e-6,
                "gap over bound where F is flat",
                case.clone(),
            ),
        ];
        if model.intercept {
            // The gradient's part of the bound is of the order of the step's fourth power, over λ.
            let near = Estimate::exactly(scale * share(&intercepts, 1e-5)?);
            checks.push(near.within(0.499..=0.501, "gap over bound along the intercepts", case.clone()));
        }
        Ok(checks)
    };
    Ok(judged(1.0)?
        .into_iter()
        .chain(judged(1.01)?.into_iter().map(|check| check.control("a bound 1% lower")))
        .collect())
}

/// After each short call of the kernel's three solvers, until rounding ends them.
fn of_kernel<T: Scalar>(seed: Seed) -> Result<Vec<Check>> {
    let mut model = with_blind_spot(Model::random(Loss::Logistic, (60, DIM), 0.5, seed)).unweighted();
    model.x.col_iter_mut().flat_map(|column| column.iter_mut()).for_each(|x| *x = T::from_f64(*x).to_f64());
    let (rows, labels) =
        (cast::<T>(&entries(&model.x)), model.targets.iter().map(|&y| y > 0.0).collect::<Vec<_>>());
    let (lambda, least, layout) =
        (model.lambda, model.evaluate(&model.optimum()?.0).0, Layout::<T>::new(DIM, 2));
    let (mut memory, mut scratch) = (vec![0; layout.bytes()], vec![T::ZERO; 60]);
    let (mut solver, mut logistic) =
        (Solver::lend(layout, &mut memory)?, Logistic::new(&rows, DIM, &labels, &mut scratch)?);
    let (estimator, mut workspace) = (Estimator::new(lambda, Gaussian)?, Workspace::new());
    let mut averaging =
        Averaging { estimator: &estimator, workspace: &mut workspace, size: 10, workers: 4, seed };
    let full = cast::<T>(&entries(&(model.x.transpose() * &model.x)));
    let regularized = shifted(&faer::Mat::from_fn(DIM, DIM, |i, j| full[i * DIM + j].to_f64()), lambda);
    let right = cast::<T>(&normals(DIM, seed.child(5)));
    let solved = solve_vector(&regularized, &widened(&right))?;
    solver.prepare(&logistic.hessian(&[T::ZERO; DIM]), Sizing::Largest, seed)?;

    let mut checks = Vec::new();
    for name in ["Newton", "averaged", "linear"] {
        let case = format!("the kernel's {name} solver, {}", std::any::type_name::<T>());
        let size = if name == "linear" { 0.5 * dot(&solved, &widened(&right)) } else { least };
        let (mut theta, mut gap, mut shares) =
            (cast::<T>(&[3.0, 0.0, 0.0, 0.0, 0.0, 3.0]), f64::NAN, vec![0.0]);
        for _ in 0..200 {
            let stop = Stop::relative(0.0).budget(if name == "averaged" { 12 } else { 3 });
            let outcome = match name {
                "Newton" => solver.minimize(&mut logistic, lambda, &mut theta, stop)?,
                "averaged" => solver.minimize_averaged(&mut logistic, &mut averaging, &mut theta, stop)?,
                _ => solver.solve(&Dense::new(&full, DIM)?, lambda, &right, &mut theta, stop)?,
            };
            gap = match name {
                "linear" => 0.5 * form(&regularized, &moved(&widened(&theta), -1.0, &solved)),
                _ => model.evaluate(&[widened(&theta), vec![0.0]].concat()).0 - least,
            };
            // The reference has its own rounding.
            shares.push((gap - 1e-14 * size) / outcome.gap_bound());
        }
        checks.push(Estimate::largest(shares).within(0.0..=1.0 + 1e-6, SAFE, case.clone()));
        if gap > 1e-5 * size {
            return Err(format!("{case} stopped at a gap of {gap:e}").into());
        }
    }
    let theta = moved(&model.optimum()?.0[..DIM], 1.0, &[1.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
    let outcome = solver.minimize(&mut logistic, lambda, &mut cast(&theta), Stop::absolute(1e9))?;
    let tight =
        Estimate::exactly((model.evaluate(&[theta, vec![0.0]].concat()).0 - least) / outcome.gap_bound());
    // Its bound counts the rounding of each of the 60 rows, beside a gradient of about λ.
    let allowed = 1.0 - (60.0 * T::EPSILON / lambda).max(1e-6) * 2.0..=1.0 + 1e-6;
    checks.push(tight.within(
        allowed,
        "gap over bound where F is flat",
        format!("the kernel, {}", std::any::type_name::<T>()),
    ));
    Ok(checks)
}
