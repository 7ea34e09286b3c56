//! Gap against rounds, debiased beside uncorrected: on the synthetic tasks, and on data sets.

use std::path::Path;

use pastur::{Dataset, FitOptions, ReadOptions, Training};
use pastur_kernel::Seed;
use pastur_parallel::{Method, Objective, SketchKind, Solution, Solver};

use super::plot::{self, BLUE, Curve, ORANGE, Panel, quantiles};
use crate::Result;
use crate::check::trials;
use crate::tasks::{GAP, LAMBDA, Synthetic, course, optimum, rounds};

const TRIALS: usize = 10;
const MAX_ROUNDS: usize = 150;
const HEAD: &str = "Median rounds to a relative gap of 1e-8, debiased / uncorrected.";

/// The panel, and its cell of the table.
fn compare(
    title: String,
    seed: Seed,
    solve: &(dyn Fn(Solver) -> Result<Solution> + Sync),
) -> Result<(Panel, String)> {
    let (best, mut curves, mut cells) = (optimum(solve)?, Vec::new(), Vec::new());
    for (debias, label, colour) in [(true, "debiased", BLUE), (false, "uncorrected", ORANGE)] {
        let courses = trials(TRIALS, seed, |seed| {
            course(best, MAX_ROUNDS, None, |solver| solve(solver.debias(debias).seed(seed.value())))
        })?;
        let at = |round: usize| {
            quantiles(courses.iter().map(|gaps| gaps[round.min(gaps.len() - 1)].max(1e-3 * GAP)).collect())
        };
        let longest = courses.iter().map(Vec::len).max().unwrap_or(0);
        curves.push(Curve {
            label,
            colour,
            points: (0..longest).map(|round| (round as f64, at(round))).collect(),
        });
        let [_, median, _] = quantiles(courses.iter().map(|gaps| rounds(gaps)).collect());
        cells.push(if median >= MAX_ROUNDS as f64 {
            format!("over {MAX_ROUNDS}")
        } else {
            format!("{median:.1}")
        });
    }
    Ok((Panel { title, axes: ["round", "relative gap"], is_logarithmic: true, curves }, cells.join(" / ")))
}

pub(super) fn synthetic(out: &Path, seed: Seed) -> Result<String> {
    let (mut panels, mut table) = (
        Vec::new(),
        String::from(
            "| task | q | m | d_H | Gaussian | Rademacher |\n| --- | --- | --- | --- | --- | --- |\n",
        ),
    );
    for task in Synthetic::all(1, seed.child(u64::MAX))? {
        let (size, dimension) = first_sketch(&task)?;
        table += &format!("| {} | {} | {size} | {dimension:.0} |", task.name, task.workers);
        for kind in [SketchKind::Gaussian, SketchKind::Rademacher] {
            let solve = |solver: Solver| Ok(solver.sketch(kind).workers(task.workers).minimize(&task)?);
            let (panel, cell) = compare(format!("{}, {kind:?}", task.name), seed, &solve)?;
            panels.push(panel);
            table += &format!(" {cell} |");
        }
        table.push('\n');
    }
    plot::draw(&out.join("synthetic.svg"), &panels, 2)?;
    let setting = format!("As in the paper, n = 10,000, d = 500 and λ = {LAMBDA}, over {TRIALS} trials.");
    Ok(format!("{setting}\n{HEAD}\n\n{table}\n![](synthetic.svg)\n"))
}

/// Rounds against q, beside the rounds in which the gap falls by η² each, for the η of Theorem 7.
pub(super) fn workers(seed: Seed) -> Result<String> {
    let task = &Synthetic::all(1, seed.child(u64::MAX))?[0];
    let (best, (size, _)) = (optimum(|solver| Ok(solver.minimize(task)?))?, first_sketch(task)?);
    let mut table = String::from(
        "| q | η = 1/√m + √(d/(mq)) | predicted rounds | measured rounds |\n| --- | --- | --- | --- |\n",
    );
    for workers in [1, 4, 16, 64, 256, 1024] {
        let solve = |seed: Seed| {
            course(best, 1000, None, |solver| {
                Ok(solver.workers(workers).seed(seed.value()).minimize(task)?)
            })
        };
        let courses = trials(3, seed, solve)?;
        let [_, measured, _] = quantiles(courses.iter().map(|gaps| rounds(gaps)).collect());
        let eta = (1.0 + (task.dim() as f64 / workers as f64).sqrt()) / (size as f64).sqrt();
        let predicted = if eta < 1.0 {
            format!("{:.1}", (GAP / courses[0][0]).ln() / (eta * eta).ln())
        } else {
            "none".into()
        };
        table += &format!("| {workers} | {eta:.2} | {predicted} | {measured:.1} |\n");
    }
    Ok(format!(
        "Median rounds of 3 trials to a relative gap of 1e-8, on the task \"{}\", where m = {size}.\n\n{table}",
        task.name
    ))
}

/// m and the estimate of d_H at θ = 0.
fn first_sketch(task: &Synthetic) -> Result<(usize, f64)> {
    let first = Solver::new(LAMBDA).method(Method::Averaged).max_iterations(1).minimize(task)?;
    Ok(first.sketch_size().zip(first.effective_dimension()).ok_or("nothing was sketched")?)
}

pub(super) fn load(file: &Path) -> Result<(String, Training)> {
    let training = Training::new(
        Dataset::read(file, &ReadOptions::new())?,
        &FitOptions::new().lambda(LAMBDA).intercept(false),
    )?;
    Ok((file.file_name().unwrap_or_default().to_string_lossy().into_owned(), training))
}

pub(super) fn data_sets(out: &Path, trainings: &[(String, Training)], seed: Seed) -> Result<String> {
    let (mut panels, mut table) =
        (Vec::new(), String::from("| set | q = 1 | q = 10 | q = 50 |\n| --- | --- | --- | --- |\n"));
    for (name, training) in trainings {
        table += &format!("| `{name}` |");
        for workers in [1, 10, 50] {
            let (panel, cell) = compare(format!("{name}, q = {workers}"), seed, &|solver| {
                Ok(training.solve(0, solver.workers(workers))?)
            })?;
            panels.push(panel);
            table += &format!(" {cell} |");
        }
        table.push('\n');
    }
    plot::draw(&out.join("data-sets.svg"), &panels, 3)?;
    let setting = "Logistic for two labels, else ridge; no intercept; Gaussian sketch";
    Ok(format!("{setting}; {TRIALS} trials; λ = {LAMBDA}.\n{HEAD}\n\n{table}\n![](data-sets.svg)\n"))
}
