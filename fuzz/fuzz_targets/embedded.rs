//! The kernel's solver in `f32`, at any scale and budget, with any factor and bounds: no panic, and no bound below the one that the
//! exact gradient gives.

#![no_main]

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pastur::parallel::kernel::solve::{Bounds, Layout, Logistic, Objective, Solver, Stop};
use pastur::parallel::kernel::{
    Band, Cholesky, Gram, Nystrom, Preconditioner, ReducedCholesky, Seed, Sizing, Symmetric,
};

/// Mostly small whole numbers times one power of two, and sometimes any bits at all.
fn numbers(input: &mut Unstructured, count: usize) -> Result<Vec<f32>> {
    let (is_wild, scale) = (input.ratio(1, 16)?, 2_f32.powi(input.int_in_range(-40..=40)?));
    (0..count)
        .map(|_| if is_wild { input.arbitrary() } else { Ok(scale * f32::from(input.arbitrary::<i8>()?)) })
        .collect()
}

/// ‖Xᵀs + λθ − b‖²/2λ in `f64`, where `slope` gives s from a row's place and score. Entries that a bound blocks count as 0.
fn exact_bound(
    rows: &[f32],
    theta: &[f32],
    right: &[f32],
    [lower, upper]: &[Vec<f32>; 2],
    lambda: f64,
    slope: impl Fn(usize, f64) -> f64,
) -> f64 {
    let mut gradient: Vec<f64> =
        theta.iter().zip(right).map(|(&t, &b)| lambda * f64::from(t) - f64::from(b)).collect();
    for (place, row) in rows.chunks(theta.len()).enumerate() {
        let slope = slope(place, row.iter().zip(theta).map(|(&x, &t)| f64::from(x) * f64::from(t)).sum());
        gradient.iter_mut().zip(row).for_each(|(entry, &x)| *entry += slope * f64::from(x));
    }
    let is_free = |&k: &usize| if gradient[k] > 0.0 { theta[k] > lower[k] } else { theta[k] < upper[k] };
    (0..theta.len()).filter(is_free).map(|k| gradient[k] * gradient[k]).sum::<f64>() / (2.0 * lambda)
}

fn exercise(input: &mut Unstructured) -> Result<()> {
    let (count, dim, size): (usize, usize, usize) =
        (input.int_in_range(1..=6)?, input.int_in_range(1..=6)?, input.int_in_range(0..=6)?);
    let (lambda, is_logistic) = (2_f64.powi(input.int_in_range(-60..=60)?), input.arbitrary()?);
    let stop = Stop::relative(*input.choose(&[0.0, 1e-6, 1.0])?).budget(input.int_in_range(1..=12)?);
    let sizing = if input.arbitrary()? {
        Sizing::Largest
    } else {
        Sizing::Tested { lambda, first: input.int_in_range(0..=3)? }
    };
    let labels = (0..count).map(|_| input.arbitrary()).collect::<Result<Vec<bool>>>()?;
    let (rows, right, mut theta) = (numbers(input, count * dim)?, numbers(input, dim)?, numbers(input, dim)?);
    // A sketch may come from flash, and so hold anything.
    let mut loaded = vec![1.0, dim as f32, size as f32];
    loaded.extend(numbers(input, Nystrom::<f32>::scalars(dim, size) - 3)?);

    let (layout, ones, mut scratch) = (Layout::new(dim, size), vec![1.0; count], vec![0.0; count]);
    let mut memory = vec![0xff; layout.bytes()];
    let mut solver = Solver::lend(layout, &mut memory).expect("the memory has the layout's size");
    let (Ok(gram), Ok(mut logistic)) =
        (Gram::new(&rows, dim, &ones), Logistic::new(&rows, dim, &labels, &mut scratch))
    else {
        return Ok(());
    };
    let is_foreign =
        input.ratio(1, 8)? && Nystrom::from_slice(&loaded).and_then(|sketch| solver.load(sketch)).is_ok();
    let _ = match (is_foreign, is_logistic) {
        (true, _) => Ok(()),
        (_, true) => solver.prepare(&logistic.hessian(&theta), sizing, Seed::new(1)).map(drop),
        (_, false) => solver.prepare(&gram, sizing, Seed::new(1)).map(drop),
    };
    let (is_bounded, ends) = (input.arbitrary()?, [numbers(input, dim)?, numbers(input, dim)?]);
    let limits = match is_bounded {
        true => {
            [f32::min, f32::max].map(|pick| Vec::from_iter((0..dim).map(|k| pick(ends[0][k], ends[1][k]))))
        }
        false => [vec![f32::NEG_INFINITY; dim], vec![f32::INFINITY; dim]],
    };
    let Ok(bounds) = Bounds::new(&limits[0], &limits[1]) else { return Ok(()) };

    // The factors are of H's band alone, and one may have been updated.
    let band = Band::new(dim, input.int_in_range(0..=9)?);
    let [mut entries, mut scalars, mut more] =
        [band.entries(), band.factor_scalars(), band.reduced_scalars()].map(|length| vec![0.0; length]);
    let matrix = Symmetric::from_products(&mut entries[..], band, &gram, &mut vec![0.0; 2 * dim]).ok();
    let mut factor = matrix.as_ref().and_then(|matrix| Cholesky::new(&mut scalars[..], matrix, lambda).ok());
    let mut reduced = matrix.as_ref().and_then(|matrix| ReducedCholesky::new(&mut more, matrix, lambda).ok());
    if let Some(factor) = factor.as_mut().filter(|_| size == 1) {
        let _ = factor.update(ends[0][0], &ends[1], &mut vec![0.0; dim]);
    }
    let mut own = match input.int_in_range(0..=2)? {
        1 => factor.as_mut().map(|own| own as &mut dyn Preconditioner<f32>),
        2 => reduced.as_mut().map(|own| own as &mut dyn Preconditioner<f32>),
        _ => None,
    };
    macro_rules! call {
        ($($call:tt)*) => {
            match (is_bounded, &mut own) {
                (false, None) => solver.$($call)*,
                (false, Some(own)) => solver.with(*own).$($call)*,
                (true, None) => solver.within(bounds).$($call)*,
                (true, Some(own)) => solver.within(bounds).with(*own).$($call)*,
            }
        };
    }
    for _ in 0..6 {
        let (outcome, exact) = if is_logistic {
            let Ok(outcome) = call!(minimize(&mut logistic, lambda, &mut theta, stop)) else { break };
            let sign = |place: usize| if labels[place] { 1.0 } else { -1.0 };
            let slope =
                |place: usize, score: f64| -sign(place) / (1.0 + (sign(place) * score).exp()) / count as f64;
            (outcome, exact_bound(&rows, &theta, &[0.0; 6], &limits, lambda, slope))
        } else {
            let Ok(outcome) = call!(solve(&gram, lambda, &right, &mut theta, stop)) else { break };
            (outcome, exact_bound(&rows, &theta, &right, &limits, lambda, |_, score| score))
        };
        assert!((0..dim).all(|k| limits[0][k] <= theta[k] && theta[k] <= limits[1][k]));
        assert!(theta.iter().all(|entry| entry.is_finite()) && outcome.objective().is_finite());
        assert!(exact <= outcome.gap_bound(), "{exact:e} is above {outcome:?}");
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = exercise(&mut Unstructured::new(bytes));
});
