//! Intervals of 95% cover the truth 95% of the time.
//!
//! Without a penalty that holds to O(1/u), for u independent units: rows, or clusters. With one, an interval is a
//! posterior's, so it holds on average over true weights that are drawn from the penalty's prior. A sketch adds a relative
//! bias of O(1/√m) to a variance (Theorem 6), which moves the coverage by 1.96·φ(1.96) = 0.115 times that.

use pastur_kernel::Seed;
use pastur_parallel::{Design, Errors, Inference, Inquiry, LinearModel, Loss, Method, Solver};
use statrs::distribution::{ContinuousCDF, Normal};

use super::rate;
use crate::check::{Estimate, trials};
use crate::dense::{dot, moved};
use crate::sketches::normals;
use crate::{Check, Result};

const LEVEL: f64 = 0.95;
const QUANTITY: &str = "coverage of 95% intervals";

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let each = [Noise::Logistic, Noise::Even, Noise::Uneven, Noise::Shared].into_iter().zip(1..);
    let unpenalized: Result<Vec<_>> = each.map(|(noise, k)| without_penalty(noise, seed.child(k))).collect();
    Ok([with_penalty(seed.child(0))?, unpenalized?.concat()].concat())
}

/// The share of these errors that lie within their intervals.
fn covered(errors: &[f64], standard_errors: impl Iterator<Item = f64>) -> f64 {
    let reach = Normal::standard().inverse_cdf(0.5 + LEVEL / 2.0);
    let inside = errors.iter().zip(standard_errors).filter(|(error, own)| error.abs() <= reach * own);
    inside.count() as f64 / errors.len() as f64
}

fn judge(shares: impl Iterator<Item = f64>, slack: f64, case: String) -> Result<Check> {
    Ok(Estimate::mean(&Vec::from_iter(shares))?.within(LEVEL - slack..=LEVEL + slack, QUANTITY, case))
}

/// Ridge, with intervals for the weights and for the scores of new rows.
fn with_penalty(seed: Seed) -> Result<Vec<Check>> {
    const ROWS: usize = 1200;
    const DIM: usize = 400;
    const LAMBDA: f64 = 0.012;
    let decaying = |seed| {
        let entries = normals(ROWS * DIM, seed).into_iter().enumerate();
        Vec::from_iter(entries.map(|(k, entry)| entry / (1.0 + (k % DIM) as f64).sqrt()))
    };
    let (old, new) = (decaying(seed.child(0)), decaying(seed.child(1)));
    let (design, new_design) = (Design::dense(&old[..], DIM)?, Design::dense(&new[..], DIM)?);
    let ways = [
        ("exact", Method::Exact, true),
        ("sketched", Method::Preconditioned, true),
        ("sketched", Method::Preconditioned, false),
    ];
    let shares = trials(64, seed.child(2), |seed| {
        let prior = (2.0 / (LAMBDA * ROWS as f64)).sqrt();
        let truth = moved(&[0.0; DIM], prior, &normals(DIM, seed.child(0)));
        let noisy = old.chunks(DIM).zip(normals(ROWS, seed.child(1)));
        let targets = Vec::from_iter(noisy.map(|(row, noise)| dot(row, &truth) + noise));
        let model = LinearModel::new(&design, &targets, Loss::Squared)?.intercept(false);
        let solutions = Solver::new(LAMBDA).fit_all(&model)?;
        let errors = moved(solutions[0].theta(), -1.0, &truth);
        let of_scores = Vec::from_iter(new.chunks(DIM).map(|row| dot(row, &errors)));
        let of_way = |(_, method, debias)| {
            let solver = Solver::new(LAMBDA).method(method).debias(debias).seed(seed.value());
            let found =
                solver.infer(&model, &solutions, &Inquiry::new().errors(Errors::Model))?.swap_remove(0);
            if found.accuracy.is_some() == (method == Method::Exact) {
                return Err("the errors were not found in the way that was asked for".into());
            }
            let scores = found.covariance.of_scores(&new_design)?.into_iter().map(f64::sqrt);
            Ok([covered(&errors, found.standard_errors.into_iter()), covered(&of_scores, scores)])
        };
        ways.into_iter().map(of_way).collect::<Result<Vec<_>>>()
    })?;
    let mut checks = Vec::new();
    for (way, (name, method, debias)) in ways.into_iter().enumerate() {
        // No sketch has fewer rows.
        let slack = 1.0 / ROWS as f64 + if method == Method::Exact { 0.0 } else { 0.115 * rate(512) };
        for (k, what) in ["weights", "scores"].into_iter().enumerate().skip(usize::from(!debias)) {
            let check = judge(shares.iter().map(|own| own[way][k]), slack, format!("ridge, {name}, {what}"))?;
            checks.push(if debias { check } else { check.control("no debiasing") });
        }
    }
    Ok(checks)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Noise {
    Logistic,
    Even,
    /// It grows with the row's features.
    Uneven,
    /// Half of it is the cluster's, as is half of each feature.
    Shared,
}

fn without_penalty(noise: Noise, seed: Seed) -> Result<Vec<Check>> {
    const ROWS: usize = 1000;
    const MEMBERS: usize = 5;
    const TRUTH: [f64; 2] = [0.5, -1.0];
    let clusters = Vec::from_iter((0..ROWS).map(|row| (row / MEMBERS) as u32));
    let (model, robust) = (Inquiry::new().errors(Errors::Model), Inquiry::new().errors(Errors::Robust));
    // Each kind, with whether its assumption holds.
    let kinds = match noise {
        Noise::Logistic | Noise::Even => vec![("model", model, true), ("robust", robust, true)],
        Noise::Uneven => vec![("model", model, false), ("robust", robust, true)],
        Noise::Shared => vec![
            ("model", model, false),
            ("robust", robust, false),
            ("clustered", robust.clusters(&clusters), true),
        ],
    };
    let shares = trials(2000, seed, |seed| {
        let draw = |width: usize, seed: Seed| {
            let (own, shared) = (normals(ROWS * width, seed.child(0)), normals(ROWS * width, seed.child(1)));
            let part = |k: usize| {
                f64::from(noise == Noise::Shared) * shared[k / width / MEMBERS * width + k % width]
            };
            Vec::from_iter(own.iter().enumerate().map(|(k, own)| own + part(k)))
        };
        let entries = draw(TRUTH.len(), seed.child(0));
        let target = |(row, error): (&[f64], f64)| match (noise, dot(row, &TRUTH)) {
            (Noise::Logistic, score) => {
                (1.0 / (1.0 + (-score).exp()) - Normal::standard().cdf(error)).signum()
            }
            (Noise::Uneven, score) => score + error * dot(row, row).sqrt(),
            (_, score) => score + error,
        };
        let targets = Vec::from_iter(entries.chunks(TRUTH.len()).zip(draw(1, seed.child(1))).map(target));
        let (design, loss) = (
            Design::dense(&entries[..], TRUTH.len())?,
            if noise == Noise::Logistic { Loss::Logistic } else { Loss::Squared },
        );
        let problem = LinearModel::new(&design, &targets, loss)?;
        let solutions = Solver::new(0.0).fit_all(&problem)?;
        let of_kind = |(_, inquiry, _): &(_, Inquiry, _)| {
            let Inference { theta, standard_errors, .. } =
                Solver::new(0.0).infer(&problem, &solutions, inquiry)?.swap_remove(0);
            Ok(covered(&moved(&theta, -1.0, &TRUTH), standard_errors.into_iter()))
        };
        kinds.iter().map(of_kind).collect::<Result<Vec<f64>>>()
    })?;
    let units = if noise == Noise::Shared { ROWS / MEMBERS } else { ROWS };
    let of_kind = |(k, &(name, _, holds)): (usize, &(&str, _, bool))| {
        let case = format!("{name} errors, {} noise", format!("{noise:?}").to_lowercase());
        let check = judge(shares.iter().map(|own| own[k]), 1.0 / units as f64, case)?;
        Ok(if holds { check } else { check.control("a false assumption") })
    };
    kinds.iter().enumerate().map(of_kind).collect()
}
