//! Each sketch's entries have mean 0 and variance 1/m, are independent, and fill every column.
//!
//! With x = √m·S, the means of x and x² are 0 and 1, and that of x⁴ is 3, 1 or 1/p. For two independent lists of n
//! entries, (x·y)²/n has the mean 1. Any correlation ρ raises it by nρ², so one pair of equal columns shows.

use faer::Mat;
use pastur_kernel::Seed;
use statrs::statistics::Statistics;

use crate::check::{Estimate, trials};
use crate::dense::entries;
use crate::sketches::{GAUSSIAN, SKETCHES, Scaled, wrong_variance};
use crate::{Check, Result};

/// Just past the 64 signs that one draw gives.
const SHORT: usize = 67;
const LONG: usize = 1500;
const TRIALS: usize = 24;

type Fault = fn(&mut Mat<f64>);

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    for (sketch, kurtosis) in SKETCHES.into_iter().zip([3.0, 1.0, 10.0]) {
        checks.extend(of_columns(sketch, kurtosis, |_| (), seed)?);
        checks.push(of_rows(sketch, 2, seed)?);
    }
    let faults: [(Scaled, Fault, &[usize], &str); 4] = [
        (
            GAUSSIAN,
            |x| x.col_iter_mut().flat_map(|column| column.iter_mut()).for_each(|x| *x += 0.02),
            &[0],
            "a mean of 0.02",
        ),
        (wrong_variance(1.03), |_| (), &[1, 2], "3% more variance"),
        (GAUSSIAN, |x| x.col_mut(SHORT - 1).fill(0.0), &[3, 4], "an unused column"),
        (GAUSSIAN, |x| (0..LONG).for_each(|i| x[(i, 64)] = x[(i, 0)]), &[5], "two equal columns"),
    ];
    for (sketch, fault, caught, name) in faults {
        let all = of_columns(sketch, 3.0, fault, seed)?;
        checks.extend(caught.iter().map(|&place| all[place].clone().control(name)));
    }
    checks.push(of_rows(GAUSSIAN, 1, seed)?.control("two rounds with one seed"));
    Ok(checks)
}

/// The mean of (x·y)²/n over the pairs of columns.
fn overlap(x: &Mat<f64>) -> f64 {
    let products = x.transpose() * x;
    (0..x.ncols()).flat_map(|i| (0..i).map(move |j| (i, j))).map(|pair| products[pair].powi(2)).mean()
        / x.nrows() as f64
}

fn of_columns(sketch: Scaled, kurtosis: f64, fault: Fault, seed: Seed) -> Result<Vec<Check>> {
    let samples = trials(TRIALS, seed, |seed| {
        let mut x = sketch.matrix(LONG, SHORT, seed)? * (LONG as f64).sqrt();
        fault(&mut x);
        let (all, columns) = (entries(&x), || (0..SHORT).map(|j| x.col_as_slice(j)));
        let moment = |power: i32| all.iter().map(|x| x.powi(power)).mean();
        let ends = [0, SHORT - 1].iter().flat_map(|&j| x.col_as_slice(j)).map(|x| x * x).mean();
        let used = columns().map(|column| f64::from(column.iter().any(|&x| x != 0.0))).mean();
        Ok([moment(1), moment(2), moment(4), ends, used, overlap(&x)])
    })?;
    let claims = [
        ("mean of √m·S", 0.0),
        ("its variance", 1.0),
        ("its fourth moment", kurtosis),
        ("its variance in the first and last column", 1.0),
        ("share of the columns in use", 1.0),
        ("squared overlap of two columns", 1.0),
    ];
    let check = |(k, (quantity, expected)): (usize, (&'static str, f64))| {
        let estimate = Estimate::mean(&samples.iter().map(|sample| sample[k]).collect::<Vec<_>>())?;
        Ok(estimate.within(expected - 1e-12..=expected + 1e-12, quantity, sketch.to_string()))
    };
    claims.into_iter().enumerate().map(check).collect()
}

/// The rows of three workers in each of two rounds, which have so many different seeds.
fn of_rows(sketch: Scaled, rounds: u64, seed: Seed) -> Result<Check> {
    const SIZE: usize = 8;
    let overlaps = trials(TRIALS, seed, |seed| {
        let draw = |k: u64| sketch.matrix(SIZE, LONG, seed.child(k / 3 % rounds).child(k % 3));
        let sketches = (0..6).map(draw).collect::<Result<Vec<_>>>()?;
        Ok(overlap(&Mat::from_fn(LONG, 6 * SIZE, |j, i| {
            sketches[i / SIZE][(i % SIZE, j)] * (SIZE as f64).sqrt()
        })))
    })?;
    Ok(Estimate::mean(&overlaps)?.within(
        1.0..=1.0,
        "squared overlap of two rows, of any worker and round",
        sketch.to_string(),
    ))
}
