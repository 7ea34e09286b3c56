//! The tuned row sketch B = SA of every default fit, whose S has one sign in each column.
//!
//! - Signs are independent, so BᵀB has the mean H. Thinning keeps that mean, and each row with the chance 4D‖x‖²/λ.
//! - Algorithm 1's bracket is that of Theorems 4 and 5, and Theorem 6 gives d_H to O(1/√m).
//! - Where λ is far below r eigenvalues and above the rest, the preconditioned spectrum follows the law for ρ = r/m,
//!   and each step of conjugate gradients leaves the share ρ of the squared error (Lacotte and Pilanci, "Optimal
//!   Randomized First-Order Methods for Least-Squares Problems"). With ρ = d_H/m that bounds any other spectrum.

use faer::Mat;
use pastur_kernel::{Scalar, Seed};
use pastur_parallel::probe::Probe;
use pastur_parallel::{Design, Group, LinearModel, Loss, Shards};

use super::rate;
use crate::check::{Estimate, trials};
use crate::dense::{dot, eigenvalues, form, moved, shifted, solve_vector, times};
use crate::model::Model;
use crate::shards::on_halves;
use crate::sketches::normals;
use crate::{Check, Result, plain};

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = entries(seed.child(0))?;
    for (is_sparse, intercept) in [(false, true), (true, true), (false, false)] {
        let model =
            Model { is_sparse, intercept, ..Model::random(Loss::Logistic, (400, 12), 0.5, seed.child(1)) };
        checks.extend(unbiased(&model, seed.child(2))?);
    }
    let model = Model::random(Loss::Logistic, (1000, 100), 1.0, seed.child(3));
    let position = model.position(0.3, seed.child(4));
    let model = model.with_dimension(20.0, &position)?;
    for size in [15, 50, 130] {
        checks.extend(factored::<f64>(&model, &position, size, seed.child(5))?);
        checks.extend(factored::<f32>(&model, &position, size, seed.child(5))?);
    }
    checks.extend(sizes(&model, &position, seed.child(6))?);
    checks.extend(contraction(seed.child(7))?);
    Ok(checks)
}

fn probed<T>(model: &Model, position: &[f64], work: impl FnOnce(&Probe) -> Result<T>) -> Result<T> {
    model.with_all(|linear| work(&Probe::new(linear, model.lambda, position, Group::default())?))
}

fn matrix(rows: &[f64], dim: usize) -> Mat<f64> {
    Mat::from_fn(rows.len() / dim, dim, |i, j| rows[i * dim + j])
}

/// With A = I the sketch is S itself.
fn entries(seed: Seed) -> Result<Vec<Check>> {
    const ROWS: usize = 300;
    const SIZE: usize = 7;
    let (starts, indices): (Vec<usize>, Vec<u32>) = ((0..=ROWS).collect(), (0..ROWS as u32).collect());
    let design = Design::sparse(starts, indices, vec![(ROWS as f64 / 2.0).sqrt(); ROWS], ROWS)?;
    let model = LinearModel::new(&design, &[0.0; ROWS], Loss::Squared)?.intercept(false);
    let probe = Probe::new(&model, 1.0, &[0.0; ROWS + 1], Group::default())?;
    let sketches: Vec<_> =
        (0..100).map(|trial| matrix(&probe.rows(SIZE, false, seed.child(trial)), ROWS)).collect();
    let of = |fault: &dyn Fn(&Mat<f64>, usize, usize) -> f64| -> Result<Vec<Check>> {
        let (mut worst, mut samples) = (Vec::new(), [(); 3].map(|()| Vec::new()));
        for s in sketches.iter().map(|s| Mat::from_fn(SIZE, ROWS, |i, j| fault(s, i, j))) {
            worst.extend(
                (0..ROWS)
                    .flat_map(|j| [s.col(j).norm_l1(), s.col(j).norm_l2()])
                    .map(|norm| (norm - 1.0).abs()),
            );
            let expected = ROWS as f64 / SIZE as f64;
            let scatter = (0..SIZE).map(|i| (s.row(i).norm_l1() - expected).powi(2) / expected).sum::<f64>();
            let sums = (0..SIZE).map(|i| s.row(i).sum().powi(2)).sum::<f64>();
            let values = [s.sum() / ROWS as f64 + 1.0, scatter / (SIZE - 1) as f64, sums / ROWS as f64];
            samples.iter_mut().zip(values).for_each(|(list, value)| list.push(value));
        }
        let names = ["1 + the mean sign", "χ² of the rows' counts, a degree of freedom", "‖S·1‖²/n"];
        let mut checks = vec![Estimate::largest(worst).within(
            0.0..=1e-12,
            "distance of a column from one sign",
            "m = 7".into(),
        )];
        for (name, list) in names.into_iter().zip(samples) {
            checks.push(Estimate::mean(&list)?.within(1.0..=1.0, name, "m = 7".into()));
        }
        Ok(checks)
    };
    let faulty = of(&|s, i, j| if i == 0 { 0.0 } else { s[(i, j)].abs() })?;
    Ok(of(&|s, i, j| s[(i, j)])?
        .into_iter()
        .chain(faulty.into_iter().map(|check| check.control("no signs, and a row unused")))
        .collect())
}

fn unbiased(model: &Model, seed: Seed) -> Result<Vec<Check>> {
    let (position, dim) = (model.position(1.0, seed.child(0)), model.dim());
    let (model, u) =
        (&Model { lambda: 0.01, ..model.clone() }, moved(&vec![1.0; dim], 1.0, &normals(dim, seed.child(1))));
    let hessian = model.expand(&position)?.hessian;
    probed(model, &position, |probe| {
        let mean = |thins: bool, scale: f64| -> Result<Check> {
            let of_trial =
                |trial: u64| times(matrix(&probe.rows(60, thins, seed.child(trial)), dim).as_ref(), &u);
            let ratios: Vec<f64> =
                (0..1500).map(of_trial).map(|b| scale * dot(&b, &b) / form(&hessian, &u)).collect();
            Ok(Estimate::mean(&ratios)?.within(
                1.0..=1.0,
                "uᵀBᵀBu over uᵀHu",
                format!("{model}{}", if thins { ", thinned" } else { "" }),
            ))
        };
        let whole = matrix(&probe.rows(model.x.nrows(), false, seed), dim);
        let same = |scale: f64| {
            let (found, expected) =
                (times((whole.transpose() * &whole * scale).as_ref(), &u), times(hessian.as_ref(), &u));
            Estimate::distance(&found, &expected).within(
                0.0..=1e-12,
                "error of BᵀB at m = n",
                model.to_string(),
            )
        };
        let (curvatures, norms) =
            (model.evaluate(&position).2, model.x.row_iter().map(|row| row.squared_norm_l2()));
        let chances: f64 = norms
            .zip(curvatures)
            .map(|(norm, curvature)| (4.0 * curvature[0] * norm / model.lambda).min(1.0))
            .sum();
        let kept = |scale: f64| -> Result<Check> {
            let rows = |trial: u64| probe.rows(model.x.nrows(), true, seed.child(trial));
            let counts =
                (0..100).map(|trial| rows(trial).chunks(dim).filter(|row| dot(row, row) > 0.0).count());
            let ratios: Vec<f64> = counts.map(|count| scale * count as f64 / chances).collect();
            Ok(Estimate::mean(&ratios)?.within(
                1.0..=1.0,
                "rows that thinning keeps, over their chances",
                model.to_string(),
            ))
        };
        let mut checks = vec![kept(1.0)?, mean(false, 1.0)?, mean(true, 1.0)?, same(1.0)];
        if !model.intercept {
            checks.extend([
                mean(false, 1.06)?.control("6% too large"),
                same(1.01).control("1% too large"),
                kept(1.2)?.control("a fifth more"),
            ]);
        }
        Ok(checks)
    })
}

/// The preconditioner is (BᵀB + tI)⁻¹ with t = λ, or 1/ŝ(−λ) for a short sketch that fails. A factor of more than 64
/// rows is probed, and its d_H then has a standard error below √(d_H/8). A smaller one only cuts its series short.
fn factored<T: Scalar>(model: &Model, position: &[f64], size: usize, seed: Seed) -> Result<Vec<Check>> {
    let (lambda, dim, case) =
        (model.lambda, model.dim(), format!("m = {size}, d = 100, {}", std::any::type_name::<T>()));
    let (b, sketch) = probed(model, position, |probe| {
        Ok((matrix(&probe.rows(size, false, seed), dim), probe.factor::<T>(size, seed)?))
    })?;
    let (spectrum, vectors) = (eigenvalues(&(&b * b.transpose()))?, normals(5 * dim, seed.child(0)));
    let shift =
        if plain::threshold(&spectrum) < lambda { lambda } else { 1.0 / plain::transform(&spectrum, lambda) };
    let block: Vec<&[f64]> = vectors.chunks(dim).collect();
    let found = [sketch.apply(&block), sketch.apply(&block[..1])].concat().concat();
    let inverse = |scale: f64| -> Result<Check> {
        let matrix = shifted(&(b.transpose() * &b), scale * shift);
        let expected =
            block.iter().chain(&block[..1]).map(|v| solve_vector(&matrix, v)).collect::<Result<Vec<_>>>()?;
        let allowed = 0.0..=(2e3 * T::EPSILON).max(1e-10);
        Ok(Estimate::distance(&found, &expected.concat()).within(
            allowed,
            "error of the preconditioner",
            case.clone(),
        ))
    };
    let mut checks = vec![inverse(1.0)?, inverse(1.01)?.control("a shift 1% off")];
    if size == 50 {
        let dimension = |lambda: f64| {
            let distance =
                Estimate::distance(&[sketch.effective_dimension], &[plain::dimension(&spectrum, lambda)]);
            distance.within(
                0.0..=0.4_f64.powi(6),
                "error of d_H beside Algorithm 2's, of order (d_H/m)⁶",
                case.clone(),
            )
        };
        checks.extend([dimension(lambda), dimension(1.03 * lambda).control("a λ 3% off")]);
    }
    Ok(checks)
}

fn sizes(model: &Model, position: &[f64], seed: Seed) -> Result<Vec<Check>> {
    const PLACES: u64 = 4;
    let (mut outcomes, mut errors) = (Vec::new(), Vec::new());
    for place in 0..PLACES {
        let dimension = 24.0 * 2_f64.powf(place as f64 / PLACES as f64);
        let model = model.clone().with_dimension(dimension, position)?;
        probed(&model, position, |probe| {
            for trial in 0..80 {
                let (size, found) =
                    probe.choose_size(10, seed.child(place).child(trial)).ok_or("no sketch passed")?;
                outcomes.push(size as f64 / dimension);
                errors.push(found / dimension - 1.0);
            }
            Ok(())
        })?;
    }
    let bracket = |scale: f64| -> Result<Check> {
        let successes: Vec<bool> =
            outcomes.iter().map(|ratio| (1.5..=4.0).contains(&(scale * ratio))).collect();
        Ok(Estimate::rate(&successes)?.within(
            0.99..=1.0,
            "rate of 1.5·d_H ≤ m ≤ 4·d_H",
            "d_H from 24 to 40".into(),
        ))
    };
    // The bias of an estimate of d_H is of order 1/m.
    let accurate = |errors: &[f64], size: f64, case: &str| -> Result<Check> {
        Ok(Estimate::mean(errors)?.within(
            -1.0 / size..=1.0 / size,
            "relative bias of the reported d_H",
            case.into(),
        ))
    };
    let too_large: Vec<f64> = errors.iter().map(|error| error + 0.05).collect();
    let mut checks = vec![
        bracket(1.0)?,
        bracket(1.5)?.control("sizes half as large again"),
        accurate(&errors, 80.0, "at Algorithm 1's m")?,
        accurate(&too_large, 80.0, "at Algorithm 1's m")?.control("5% too large"),
    ];
    // With 60 columns the traces need no probes.
    let model = Model::random(Loss::Logistic, (1000, 60), 1.0, seed.child(u64::MAX))
        .with_dimension(20.0, &[0.0; 61])?;
    for (size, case) in [(50, "two shards, added"), (80, "two shards, stacked"), (700, "two shards, whole")] {
        let errors = on_halves(|half| {
            model.with_rows(if half.index() == 0 { 0..400 } else { 400..1000 }, |linear| {
                let probe = Probe::new(linear, model.lambda, &model.origin(), Group::of(half))?;
                let error = |trial| {
                    Ok(probe.factor::<f64>(size, seed.child(trial))?.effective_dimension / 20.0 - 1.0)
                };
                (0..60).map(error).collect::<Result<Vec<_>>>()
            })
        })?;
        checks.push(accurate(&errors, size as f64, case)?);
    }
    Ok(checks)
}

fn contraction(seed: Seed) -> Result<Vec<Check>> {
    const RANK: usize = 40;
    const STEPS: usize = 4;
    let flat = |dim: usize| {
        let mut model = Model::random(Loss::Squared, (2000, dim), 0.0, seed.child(0));
        (RANK..dim).for_each(|j| model.x.col_mut(j).fill(0.0));
        Model { lambda: 1e-4, ..model }
    };
    let decaying = Model::random(Loss::Squared, (2000, 100), 1.0, seed.child(0))
        .with_dimension(RANK as f64, &[0.0; 101])?;
    let mut checks = Vec::new();
    for (model, is_flat) in [(flat(RANK), true), (flat(170), true), (decaying, false)] {
        let regularized = shifted(&model.expand(&model.origin())?.hessian, model.lambda);
        let check = |size: usize| -> Result<Check> {
            let shares = model.with_all(|linear| {
                trials(20, seed.child(1), |seed| {
                    let probe = Probe::new(linear, model.lambda, &model.origin(), Group::default())?;
                    let truth = normals(model.dim(), seed.child(u64::MAX));
                    let found = probe.descend(
                        &probe.factor::<f64>(size, seed)?,
                        &times(regularized.as_ref(), &truth),
                        STEPS,
                    )?;
                    let left = form(&regularized, &moved(&found, -1.0, &truth)) / form(&regularized, &truth);
                    Ok(left.powf(1.0 / STEPS as f64) / (RANK as f64 / 160.0))
                })
            })?;
            let allowed = if is_flat { 1.0 - rate(RANK) } else { 0.0 }..=1.0 + rate(RANK);
            let case = format!(
                "{model}, {}, m = 4·d_H",
                if is_flat { "40 large eigenvalues" } else { "a power law" }
            );
            Ok(Estimate::mean(&shares)?.within(
                allowed,
                "share of the error that a step leaves, over d_H/m",
                case,
            ))
        };
        checks.push(check(160)?);
        if model.dim() == RANK {
            checks.push(check(80)?.control("half the rows"));
        }
    }
    Ok(checks)
}
