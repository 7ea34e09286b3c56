//! For every form of Hessian, storage and scalar type, the kernel computes the paper's formulas.
//!
//! The trials of the other claims see an error of about 1/√m. These identities hold in each draw, so they see one of
//! the size of rounding, which is a small multiple of ε·‖H‖/λ. Through them those claims cover every form.

use faer::Mat;
use pastur_kernel::{
    Dense, Diagonal, Estimator, Fallback, Gram, Hessian, IsotropicLaw, Layout, Oracle, Scalar, Seed,
    SizeOutcome, Spectrum, Storage, Workspace,
};
use statrs::statistics::Statistics;

use crate::check::Estimate;
use crate::dense::{dot, eigenvalues, entries, shifted, solve_vector, times};
use crate::plain::{self, Plain};
use crate::population::{bisect, cast, effective_dimension, lambda_for, power_law, stieltjes, widened};
use crate::sketches::{GAUSSIAN, SKETCHES, Scaled, normals};
use crate::{Check, Result};

/// Both pass one block of the kernel's loops.
const ROWS: usize = 250;
const DIM: usize = 260;
const SIZE: usize = 30;
const STORAGES: [Storage; 2] = [Storage::Stored, Storage::Regenerated];

/// H = XᵀDX with uneven weights, of which some are zero.
struct Rows {
    x: Mat<f64>,
    weights: Vec<f64>,
    hessian: Mat<f64>,
    lambda: f64,
}

fn rounding<T: Scalar>() -> std::ops::RangeInclusive<f64> {
    0.0..=(2e3 * T::EPSILON).max(1e-10)
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let values = normals(ROWS * DIM, seed.child(u64::MAX));
    // Scales fall towards the middle, so that the first and the last column both matter.
    let x = Mat::from_fn(ROWS, DIM, |i, j| values[i * DIM + j] / (1 + j.min(DIM - 1 - j)) as f64);
    let weights: Vec<f64> = (0..ROWS).map(|i| (i % 7).pow(2) as f64 / 1e3).collect();
    let hessian = x.transpose() * Mat::from_fn(ROWS, DIM, |i, j| weights[i] * x[(i, j)]);
    let rows = Rows { lambda: lambda_for(&eigenvalues(&hessian)?, 15.0), x, weights, hessian };
    let mut checks =
        [of_forms::<f64>(&rows, seed)?, of_forms::<f32>(&rows, seed)?, of_sizes(&rows, seed)?].concat();
    for sketch in SKETCHES {
        checks.push(of_row_sketch(&rows, sketch, 1.0, seed)?);
    }
    checks.push(of_row_sketch(&rows, GAUSSIAN, 1.01, seed)?.control("a shift 1% off"));
    checks.extend(of_dimension(seed)?);
    checks.extend(of_fallbacks(seed)?);
    checks.extend(of_theory()?);
    Ok(checks)
}

fn of_forms<T: Scalar>(rows: &Rows, seed: Seed) -> Result<Vec<Check>> {
    let (x, weights, full) =
        (cast::<T>(&entries(&rows.x)), cast::<T>(&rows.weights), cast::<T>(&entries(&rows.hessian)));
    let diagonal: Vec<T> = full.iter().step_by(DIM + 1).copied().collect();
    let only_diagonal = Mat::from_fn(DIM, DIM, |i, j| if i == j { rows.hessian[(i, i)] } else { 0.0 });
    let product =
        |v: &[T], out: &mut [T]| out.copy_from_slice(&cast(&times(rows.hessian.as_ref(), &widened(v))));
    let forms: [(&str, &dyn Hessian<T>, &Mat<f64>); 4] = [
        ("dense", &Dense::new(&full, DIM)?, &rows.hessian),
        ("weighted rows", &Gram::new(&x, DIM, &weights)?, &rows.hessian),
        ("oracle", &Oracle::new(DIM, product), &rows.hessian),
        ("diagonal", &Diagonal::new(&diagonal)?, &only_diagonal),
    ];
    let (gradient, lambda, mut checks) = (normals(DIM, seed.child(0)), rows.lambda, Vec::new());
    for ((name, form, matrix), sketch) in
        forms.into_iter().flat_map(|form| SKETCHES.map(|sketch| (form, sketch)))
    {
        let (plain, estimator) = (Plain::new(matrix, sketch, SIZE, seed)?, Estimator::new(lambda, sketch)?);
        for storage in STORAGES {
            let layout = Layout::<T>::new(DIM, SIZE, storage);
            let (mut memory, mut direction) = (vec![0xff; layout.bytes()], vec![T::ONE; DIM]);
            let mut workspace = Workspace::lend(layout, &mut memory)?;
            let mut sketched = estimator.sketch(&mut workspace, form, SIZE, seed)?;
            sketched.apply(&cast(&gradient), &mut direction)?;
            let (shift, case) =
                (sketched.shift(), format!("{name}, {sketch}, {storage:?}, {}", std::any::type_name::<T>()));
            let found = [
                shift.value(),
                shift.effective_dimension(),
                sketched.stieltjes(-lambda)?,
                sketched.eigenvalues().sum(),
            ];
            let compare = |scale: f64| -> Result<[Check; 2]> {
                let (shift, spectrum) = (scale * plain.shift(lambda), &plain.eigenvalues);
                let numbers = [
                    shift,
                    plain::dimension(spectrum, lambda),
                    plain::transform(spectrum, lambda),
                    spectrum.iter().sum(),
                ];
                let errors =
                    found.iter().zip(numbers).map(|(found, expected)| (found / expected - 1.0).abs());
                let expected = times(plain.estimate(shift)?.as_ref(), &gradient);
                Ok([
                    Estimate::largest(errors).within(
                        rounding::<T>(),
                        "error of λ̂, d_H, ŝ and tr SHSᵀ",
                        case.clone(),
                    ),
                    Estimate::distance(&widened(&direction), &expected).within(
                        rounding::<T>(),
                        "error of Ŵg",
                        case.clone(),
                    ),
                ])
            };
            if checks.is_empty() {
                checks.extend(compare(1.01)?.map(|check| check.control("a shift 1% off")));
            }
            checks.extend(compare(1.0)?);
        }
    }
    Ok(checks)
}

/// Algorithm 1 passes from the very λ on at which its formula does, and a worker's whole job is the two algorithms.
fn of_sizes(rows: &Rows, seed: Seed) -> Result<Vec<Check>> {
    let (full, mut checks) = (entries(&rows.hessian), Vec::new());
    let hessian = Dense::new(&full, DIM)?;
    for (size, storage) in [(70, Storage::Stored), (SIZE, Storage::Regenerated)] {
        let expected = plain::threshold(
            &Plain::new(&rows.hessian, GAUSSIAN, size, seed.child(size as u64))?.eigenvalues,
        );
        let outcome = |lambda: f64| -> Result<SizeOutcome> {
            let estimator = Estimator::new(lambda, GAUSSIAN)?.initial_size(size).max_size(size);
            Ok(estimator.choose_sketch_size(&mut Workspace::growing(storage), &hessian, seed)?.outcome())
        };
        let check = |lambda: f64| -> Result<Check> {
            let outcomes = [outcome(lambda * (1.0 - 1e-8))?, outcome(lambda * (1.0 + 1e-8))?];
            let turns =
                Estimate::exactly((outcomes == [SizeOutcome::ReachedCap, SizeOutcome::Passed]).into());
            Ok(turns.within(
                1.0..=1.0,
                "the size test turns within 1e-8 of its formula's λ",
                format!("{storage:?}"),
            ))
        };
        checks.extend([check(expected)?, check(1.01 * expected)?.control("a threshold 1% off")]);
    }
    let gradient = normals(DIM, seed.child(0));
    for (lambda, debias) in [(rows.lambda, true), (rows.lambda, false), (30.0 * rows.lambda, true)] {
        let (found, _) =
            Estimator::new(lambda, GAUSSIAN)?.debias(debias).direction(&hessian, &gradient, seed)?;
        let size = plain::size(&rows.hessian, lambda, GAUSSIAN, seed.child(0))?;
        let plain = Plain::new(&rows.hessian, GAUSSIAN, size, seed.child(1))?;
        let expected =
            times(plain.estimate(if debias { plain.shift(lambda) } else { lambda })?.as_ref(), &gradient);
        let case = format!("Algorithms 1 and 2, m = {size}{}", if debias { "" } else { ", uncorrected" });
        checks.push(Estimate::distance(&found, &expected).within(rounding::<f64>(), "error of Ŵg", case));
    }
    Ok(checks)
}

/// Remark 3, with λ̂ times `scale` on the expected side.
fn of_row_sketch(rows: &Rows, sketch: Scaled, scale: f64, seed: Seed) -> Result<Check> {
    let (x, lambda, gradient) = (entries(&rows.x), rows.lambda, normals(DIM, seed.child(0)));
    let (gram, estimator) = (Gram::new(&x, DIM, &rows.weights)?, Estimator::new(lambda, sketch)?);
    let a = Mat::from_fn(ROWS, DIM, |i, j| rows.weights[i].sqrt() * rows.x[(i, j)]);
    let outer = &a * a.transpose();
    let plain = Plain::new(&outer, sketch, plain::size(&outer, lambda, sketch, seed.child(1))?, seed)?;
    let b = &plain.sketch * &a;
    let expected = solve_vector(
        &shifted(&(b.transpose() * &b * (lambda / (scale * plain.shift(lambda)))), lambda),
        &gradient,
    )?;
    let mut found = vec![1.0; 2 * DIM];
    for (storage, out) in STORAGES.into_iter().zip(found.chunks_mut(DIM)) {
        let mut workspace = Workspace::growing(storage);
        let size = estimator.choose_row_sketch_size(&mut workspace, &gram, seed.child(1))?.size();
        estimator.sketch_rows(&mut workspace, &gram, size, seed)?.apply(&gradient, out)?;
    }
    Ok(Estimate::distance(&found, &expected.repeat(2)).within(
        rounding::<f64>(),
        "error of the kernel's row sketch",
        sketch.to_string(),
    ))
}

/// Each trial of the estimate of d_H extrapolates from 2m and 4m rows to 1/m = 0.
fn of_dimension(seed: Seed) -> Result<[Check; 2]> {
    let spectrum = power_law(100, 1.0);
    let (matrix, lambda) = (diagonal(&spectrum), lambda_for(&spectrum, 8.0));
    let size = plain::size(&matrix, lambda, GAUSSIAN, seed.child(0))?;
    let at = |trial: u64, multiple: usize| -> Result<f64> {
        let plain = Plain::new(&matrix, GAUSSIAN, multiple * size, seed.child(trial).child(multiple as u64))?;
        Ok(plain::dimension(&plain.eigenvalues, lambda))
    };
    let values = (1..=3).map(|trial| Ok(2.0 * at(trial, 4)? - at(trial, 2)?)).collect::<Result<Vec<_>>>()?;
    let found = Estimator::new(lambda, GAUSSIAN)?.estimate_effective_dimension(
        &mut Workspace::new(),
        &Diagonal::new(&spectrum)?,
        3,
        seed,
    )?;
    let check = |count: f64| {
        let expected = [values.iter().mean(), values.iter().std_dev() / count.sqrt()];
        let distance = Estimate::distance(&[found.value(), found.standard_error()], &expected);
        distance.within(rounding::<f64>(), "error of the mean d_H and its standard error", "3 trials".into())
    };
    Ok([check(3.0), check(2.0).control("one trial fewer")])
}

/// The kernel's d_H, λ̃ and s(z) of a known spectrum.
fn of_theory() -> Result<[Check; 2]> {
    let spectrum = power_law(100, 1.0);
    let (known, flat) = (Spectrum::new(&spectrum)?, IsotropicLaw::new(1.0, 100, 50)?);
    let law = known.law(50)?;
    let found = [
        known.effective_dimension(0.1)?,
        law.debiased_shift(0.1)?,
        law.stieltjes(-0.01)?,
        flat.stieltjes(-0.5)?,
    ];
    let check = |size: usize| {
        let dimension = effective_dimension(&spectrum, 0.1);
        let expected = [
            dimension,
            0.1 * (1.0 - dimension / size as f64),
            stieltjes(&spectrum, size, -0.01),
            stieltjes(&[1.0; 100], size, -0.5),
        ];
        let errors = found.iter().zip(expected).map(|(found, expected)| (found / expected - 1.0).abs());
        Estimate::largest(errors).within(
            rounding::<f64>(),
            "error of the law's d_H, λ̃ and s(z)",
            "m = 50".into(),
        )
    };
    Ok([check(50), check(51).control("one row more")])
}

fn diagonal(entries: &[f64]) -> Mat<f64> {
    Mat::from_fn(entries.len(), entries.len(), |i, j| if i == j { entries[i] } else { 0.0 })
}

/// Without a root the shift is 5λ/12, and d_H is given as m. Precision is flagged from where ε·‖SHSᵀ‖_F is 1% of the
/// shift. At a negligible λ, d_H is the rank, and Algorithm 1 stops at the first m well above 12/7
/// of it: rounding makes each zero eigenvalue count between 2/3 and 2.
fn of_fallbacks(seed: Seed) -> Result<Vec<Check>> {
    let spectrum = power_law(100, 1.0);
    let matrix = diagonal(&spectrum);
    let (eigenvalues, single) =
        (Plain::new(&matrix, GAUSSIAN, 10, seed)?.eigenvalues, cast::<f32>(&spectrum));
    let shift = |lambda: f64, debias: bool| -> Result<_> {
        let estimator = Estimator::new(lambda, GAUSSIAN)?.debias(debias);
        Ok(estimator.sketch(&mut Workspace::new(), &Diagonal::new(&single)?, 10, seed)?.shift())
    };
    let flagged = bisect(|lambda| shift(lambda, false).is_ok_and(|shift| shift.fallback().is_none()));
    let (rootless, estimator) = (shift(1e-2, true)?, Estimator::new(1e-30, GAUSSIAN)?);
    let size = |rank: usize| -> Result<f64> {
        let spectrum: Vec<f64> = (0..100).map(|k| f64::from(k < rank)).collect();
        let chosen = estimator.choose_sketch_size(&mut Workspace::new(), &Diagonal::new(&spectrum)?, seed)?;
        Ok(if chosen.outcome() == SizeOutcome::Precision { chosen.size() as f64 } else { f64::NAN })
    };
    let is_told = rootless.fallback() == Some(Fallback::NoRoot) && shift(10.0, true)?.fallback().is_none();
    let limit = 100.0 * f64::from(f32::EPSILON) * dot(&eigenvalues, &eigenvalues).sqrt();
    let pairs = [
        ("the shift without a root", rootless.value(), 1e-2 * 5.0 / 12.0),
        ("d_H without a root", rootless.effective_dimension(), 10.0),
        ("the flag without a root", is_told.into(), 1.0),
        ("the λ below which f32 is flagged", flagged, limit),
        ("m at rank 17", size(17)?, 40.0),
        ("m at rank 34", size(34)?, 80.0),
    ];
    let check = |(case, found, expected): (&str, f64, f64)| {
        Estimate::distance(&[found], &[expected]).within(
            rounding::<f32>(),
            "error of a fallback",
            case.into(),
        )
    };
    let control = check((pairs[0].0, pairs[0].1, 1e-2)).control("λ itself");
    Ok(pairs.into_iter().map(check).chain([control]).collect())
}
