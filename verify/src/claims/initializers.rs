//! The initializers of `auto` end as near the optimum as theory says.
//!
//! Least squares on m of n rows, with p coefficients, is off by p(1/m − 1/n) of G. A step with that sample's Hessian
//! leaves a share of the gap between (p − 1)(1/m − 1/n), its variance, and (2√(p/m))², the edge of the law.
//! A coordinate ascent that does not give way to Newton's method ends on its own duality gap, which leaves only its rounding:
//! sums in `f32`, and 16 bits a dense entry.

use pastur_kernel::Seed;
use pastur_parallel::{LinearModel, Loss, Method, Solver};

use super::rate;
use crate::check::{Estimate, trials};
use crate::model::{Model, every_loss};
use crate::trail::Trail;
use crate::{Check, Result};

const ROWS: usize = 100_000;
const DIM: usize = 7;

/// The relative gap of the first iterates.
fn gaps(model: &LinearModel, lambda: f64, method: Method, seed: Seed) -> Result<Vec<f64>> {
    let mut trail = Trail::default();
    let solution = Solver::new(lambda)
        .method(method)
        .seed(seed.value())
        .tolerance(1e-12)
        .observer(&mut trail)
        .fit(model)?;
    trail.values.push(solution.objective());
    Ok(trail.values.iter().map(|value| value / solution.objective() - 1.0).collect())
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = samples(seed)?;
    checks.extend([flatness(0.0, seed)?, flatness(0.3, seed)?.control("a spectrum that decays")]);
    for loss in every_loss()? {
        // With far fewer rows exact steps are cheap, and an ascent soon gives way to them.
        let base = Model { lambda: 10.0, ..Model::random(loss, (900, 2100), 0.0, seed.child(1)) };
        // Products with sparse rows are cheap, so there only a very fast ascent runs to its end, and none on a flat spectrum.
        let uneven =
            Model { lambda: 0.4, is_sparse: true, ..Model::random(loss, (900, 2100), 0.5, seed.child(1)) };
        for (model, intercept) in [(&uneven, true), (&base, true), (&uneven, false)] {
            checks.push(ascent(&Model { intercept, ..model.clone() }, Method::Auto, seed)?);
        }
        if loss == Loss::Logistic {
            for model in [&base, &uneven] {
                checks.push(ascent(model, Method::Exact, seed)?.control("no ascent"));
            }
        }
    }
    Ok(checks)
}

fn samples(seed: Seed) -> Result<Vec<Check>> {
    // A narrow ridge fit takes no sample. These errors are so small that Huber's loss is the squared one.
    let mut tall = Model::random(Loss::Huber, (ROWS, DIM), 0.5, seed.child(0)).unweighted();
    tall.targets.iter_mut().for_each(|target| *target *= 0.05);
    tall.intercept = true;
    let runs = tall.with_all(|model| trials(60, seed, |seed| gaps(model, 1e-6, Method::Auto, seed)))?;
    let judged = |size: usize| -> Result<[Check; 2]> {
        let (share, case) = ((DIM + 1) as f64 / size as f64, || "least squares, 100,000 × 7".to_string());
        let first: Vec<f64> =
            runs.iter().map(|gaps| gaps[0] / (share - (DIM + 1) as f64 / ROWS as f64)).collect();
        let second: Vec<f64> = runs.iter().map(|gaps| gaps[1] / gaps[0] / share).collect();
        let least = (1.0 - 1.0 / (DIM + 1) as f64) * (1.0 - size as f64 / ROWS as f64);
        Ok([
            Estimate::mean(&first)?.within(
                1.0 - rate(size)..=1.0 + rate(size),
                "gap of a sample's optimum over its law",
                case(),
            ),
            Estimate::mean(&second)?.within(
                least..=4.0,
                "share of it that the next step leaves, over p/m",
                case(),
            ),
        ])
    };
    Ok([
        judged(ROWS / 16)?,
        judged(ROWS * 15 / 16)?.map(|check| check.control("the law for 15 times the rows")),
    ]
    .concat())
}

/// The spectrum of 12,600 × 1,400 independent entries has the relative variance d/n = 0.11, and a sketch would leave more.
/// Scales of j^−0.3 give it over 1.
fn flatness(decay: f64, seed: Seed) -> Result<Check> {
    let model = Model {
        intercept: true,
        ..Model::random(Loss::Squared, (12_600, 1400), decay, seed.child(2)).unweighted()
    };
    let first = Solver::new(1e-3).seed(seed.value()).max_iterations(1);
    let size = model.with_all(|linear| Ok(first.fit(linear)?.sketch_size()))?;
    Ok(Estimate::exactly(size.unwrap_or(0) as f64).within(
        0.0..=0.0,
        "rows sketched for a flat spectrum",
        model.to_string(),
    ))
}

fn ascent(model: &Model, method: Method, seed: Seed) -> Result<Check> {
    let gaps = model.with_all(|linear| gaps(linear, model.lambda, method, seed))?;
    Ok(Estimate::exactly(gaps[0]).within(-1e-7..=1e-7, "gap after a coordinate ascent", model.to_string()))
}
