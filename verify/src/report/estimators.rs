//! The two estimators side by side: rounds against workers, and what a correction does to Nyström's mean.

use std::path::Path;

use faer::Mat;
use pastur_kernel::Seed;
use pastur_parallel::{EstimatorKind, LineSearch};

use super::plot::{self, BLUE, Curve, GREY, ORANGE, PURPLE, Panel, quantiles};
use crate::Result;
use crate::check::trials;
use crate::dense::{accuracy, condition, eigenvalues, inverse, shifted};
use crate::plain::{Plain, transform};
use crate::population::{Population, lambda_for, power_law};
use crate::sketches::GAUSSIAN;
use crate::tasks::{Synthetic, course, optimum, rounds};

const MAX_ROUNDS: usize = 600;

pub(super) fn figure(out: &Path, seed: Seed) -> Result<String> {
    let ways = [
        (EstimatorKind::Debiased, LineSearch::Backtracking, "debiased", BLUE),
        (EstimatorKind::Debiased, LineSearch::Exact, "debiased, exact search", GREY),
        (EstimatorKind::Nystrom, LineSearch::Backtracking, "Nyström", ORANGE),
        (EstimatorKind::Nystrom, LineSearch::Exact, "Nyström, exact search", PURPLE),
    ];
    let (mut panels, mut table) = (
        Vec::new(),
        String::from(
            "| task | estimator | q = 1 | q = 4 | q = 16 | q = 64 |\n| --- | --- | --- | --- | --- | --- |\n",
        ),
    );
    for task in Synthetic::all(1, seed.child(u64::MAX))?.iter().filter(|task| task.name.ends_with("mean")) {
        let mut curves = Vec::new();
        task.with_model(|model| {
            let best = optimum(|solver| Ok(solver.fit(model)?))?;
            for (estimator, search, label, colour) in ways {
                let point = |power: u32| {
                    let counts = trials(3, seed, |seed| {
                        let gaps = course(best, MAX_ROUNDS, None, |solver| {
                            Ok(solver
                                .estimator(estimator)
                                .line_search(search)
                                .workers(1 << power)
                                .seed(seed.value())
                                .fit(model)?)
                        });
                        Ok(rounds(&gaps?))
                    });
                    Ok((f64::from(power), quantiles(counts?)))
                };
                let points = [0, 2, 4, 6].into_iter().map(point).collect::<Result<Vec<_>>>()?;
                let cell = |&(_, [_, median, _]): &(f64, [f64; 3])| {
                    if median < MAX_ROUNDS as f64 {
                        format!(" {median:.1} |")
                    } else {
                        format!(" over {MAX_ROUNDS} |")
                    }
                };
                table +=
                    &format!("| {} | {label} |{}\n", task.name, points.iter().map(cell).collect::<String>());
                curves.push(Curve { label, colour, points });
            }
            Ok(())
        })?;
        panels.push(Panel {
            title: task.name.clone(),
            axes: ["log₂ of the workers", "rounds"],
            is_logarithmic: true,
            curves,
        });
    }
    plot::draw(&out.join("estimators.svg"), &panels, 2)?;
    Ok(format!(
        "Median rounds of 3 trials to a relative gap of 1e-8, with d = 500 and the m of Algorithm 1.\n\n{table}\n![](estimators.svg)\n"
    ))
}

pub(super) fn corrections(seed: Seed) -> Result<String> {
    const SIZE: usize = 20;
    let mut table =
        String::from("| spectrum | estimate | q = 1 | q = 16 | q = 256 |\n| --- | --- | --- | --- | --- |\n");
    for (name, exponent) in [("1/√k", 0.5), ("1/k", 1.0), ("1/k²", 2.0)] {
        let population = Population::new(power_law(200, exponent), seed)?;
        let (lambda, hessian) =
            (lambda_for(&population.spectrum, SIZE as f64 / 2.0), population.function(|h| h));
        let regularized = shifted(&hessian, lambda);
        let workers =
            trials(256, seed, |seed| estimates(&Plain::new(&hessian, GAUSSIAN, SIZE, seed)?, lambda))?;
        for (kind, label) in ["the paper's", "Nyström", "shifted", "extrapolated"].into_iter().enumerate() {
            table += &format!("| {name} | {label} |");
            for count in [1, 16, 256] {
                let mean = workers[..count].iter().fold(Mat::zeros(200, 200), |sum, own| sum + &own[kind])
                    / count as f64;
                let kappa = Some(condition(&regularized, &mean)?).filter(|kappa| (0.0..1e8).contains(kappa));
                table += &format!(
                    " {:.2} / {} |",
                    accuracy(&regularized, &mean)?,
                    kappa.map_or("∞".into(), |kappa| format!("{kappa:.2}"))
                );
            }
            table.push('\n');
        }
    }
    Ok(format!(
        "The error η and the condition number of one mean of q estimates, with d = 200 and m = 20 = 2·d_H.\n\
         *Shifted* adds to λ the level 1/ŝ(0) below which the sketch sees nothing. *Extrapolated* goes from m/2 and m rows to\n\
         where the law's peak bias is zero.\n\n{table}"
    ))
}

/// One worker's estimate of each kind.
fn estimates(plain: &Plain, lambda: f64) -> Result<[Mat<f64>; 4]> {
    let size = plain.eigenvalues.len();
    let nystrom = |rows: usize, shift: f64| inverse(&shifted(&plain.nystrom(rows)?, shift));
    // The law's κ for so many rows is 1/ŝ(0) of the sketch of H(H + λI).
    let peak = |rows: usize| -> Result<f64> {
        let (products, sketch) = (plain.products.subrows(0, rows), plain.sketch.subrows(0, rows));
        let kappa = size as f64
            / rows as f64
            / transform(&eigenvalues(&(products * (products + sketch * lambda).transpose()))?, 0.0);
        Ok(kappa / (lambda * (lambda + 2.0 * kappa.sqrt())))
    };
    let (whole, half, share) =
        (nystrom(size, lambda)?, nystrom(size / 2, lambda)?, peak(size)? / (peak(size / 2)? - peak(size)?));
    let extrapolated = &whole + (&whole - half) * share;
    Ok([
        plain.estimate(plain.shift(lambda))?,
        whole,
        nystrom(size, lambda + 1.0 / transform(&plain.eigenvalues, 0.0))?,
        extrapolated,
    ])
}
