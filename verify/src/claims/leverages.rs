//! The sketched leverages behind `--lambda auto` are unbiased to O(1/√m).
//!
//! A leverage is a quadratic form of (H + λI)⁻¹, so Remark 3 and Theorem 6 give each a relative bias of O(1/√m), and
//! with them their sum d_H and the excess of the held-out loss over the training loss. The path reports both, and
//! they are compared with ridge's exact leverages from a dense solve.

use faer::Mat;
use pastur_kernel::Seed;
use pastur_parallel::{self as parallel, Design, LinearModel, Loss, Solver, Validation};

use super::rate;
use crate::check::{Estimate, trials};
use crate::dense::{dot, entries, shifted, solve, times};
use crate::sketches::normals;
use crate::{Check, Result};

const ROWS: usize = 6000;
const DIM: usize = 600;
const LAMBDA: f64 = 4e-3;

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let values = normals(ROWS * DIM, seed.child(0));
    let x = Mat::from_fn(ROWS, DIM, |i, j| values[i * DIM + j] / (1.0 + j as f64).sqrt());
    let (rows, targets) = (entries(&x), normals(ROWS, seed.child(1)));
    let solved =
        solve(&shifted(&(x.transpose() * &x), 0.5 * LAMBDA * ROWS as f64), &x.transpose().to_owned())?;
    let fitted = times(x.as_ref(), &times(solved.as_ref(), &targets));
    let columns = entries(&solved.transpose().to_owned());
    let [mut dimension, mut training, mut held_out] = [0.0; 3];
    for ((row, column), (score, target)) in
        rows.chunks(DIM).zip(columns.chunks(DIM)).zip(fitted.iter().zip(&targets))
    {
        let (leverage, square) = (dot(row, column), (score - target).powi(2) / ROWS as f64);
        (dimension, training, held_out) =
            (dimension + leverage, training + square, held_out + square / (1.0 - leverage).powi(2));
    }

    let design = Design::dense(rows, DIM)?;
    let model = LinearModel::new(&design, &targets, Loss::Squared)?.intercept(false);
    // No sketch is used below this size, so the range is the widest that the rate allows.
    let allowed = rate(2 * dimension as usize);
    let mut checks = Vec::new();
    for debias in [true, false] {
        let errors = trials(16, seed.child(2), |seed| {
            let point = Solver::new(LAMBDA)
                .seed(seed.value())
                .debias(debias)
                .validate(&model, Validation::LeaveOneOut)?
                .0
                .best();
            if point.estimate() != parallel::Estimate::SketchedLeverages {
                return Err("the leverages were not sketched".into());
            }
            Ok([
                point.effective_dimension() / dimension,
                (point.held_out().loss() - training) / (held_out - training),
            ])
        })?;
        for (k, quantity) in
            ["bias of the sum of leverages", "bias of the held-out excess"].into_iter().enumerate()
        {
            let estimate = Estimate::mean(&errors.iter().map(|ratios| ratios[k] - 1.0).collect::<Vec<_>>())?;
            let check = estimate.within(-allowed..=allowed, quantity, format!("ridge, d_H = {dimension:.0}"));
            checks.push(if debias { check } else { check.control("no debiasing") });
        }
    }
    Ok(checks)
}
