//! Learning on the device, from the handwritten digits of `data/`.

use pastur_kernel::linalg::View;
use pastur_kernel::solve::{Softmax, Status, Stop};
use pastur_kernel::{Band, Cholesky, Error, Symmetric};

use crate::bench::{Bench, Memory, STOP, Tally, agree, ensure};
use crate::direct::{axpy, descent_step, dot, least_squares_step};

/// 64 counts of ink from 0 to 16, and the digit.
const DIGITS: &[[u8; 65]] = include_bytes!(concat!(env!("OUT_DIR"), "/digits")).as_chunks().0;

/// The pixels, and then 1.
fn row(digit: &[u8; 65]) -> [f32; 65] {
    core::array::from_fn(|k| if k < 64 { f32::from(digit[k]) / 16.0 } else { 1.0 })
}

/// Ridge regression of whether a digit is even, with new weights after each sample.
pub fn stream(bench: &mut Bench, mut memory: Memory) -> Result<(), Error> {
    const LAMBDA: f64 = 1.0;
    let band = Band::dense(65);
    let inverse = memory.take(band.entries());
    Symmetric::from_fn(&mut *inverse, band, |i, j| if i == j { 1.0 / LAMBDA as f32 } else { 0.0 })?;
    let mut matrix = Symmetric::new(memory.take(band.entries()), band)?;
    let (mut factor, mut solver) =
        (Cholesky::new(memory.take(band.factor_scalars()), &matrix, LAMBDA)?, memory.solver(65, 0)?);
    let (mut tallies, [mut right, mut rival, mut x, mut scratch]) = ([Tally::default(); 2], [[0.0; 65]; 4]);
    for digit in &DIGITS[..300] {
        let (row, target) = (row(digit), if digit[64] % 2 == 0 { 1.0 } else { -1.0 });
        bench.time(&mut tallies[0], || least_squares_step(inverse, &mut rival, &mut scratch, &row, target));
        let outcome = bench.time(&mut tallies[1], || {
            matrix.update(1.0, &row)?;
            factor.update(1.0, &row, &mut scratch)?;
            axpy(&mut right, target, &row);
            solver.with(&mut factor).solve(&matrix, LAMBDA, &right, &mut x, STOP)
        })?;
        agree(outcome, LAMBDA, &x, &rival)?;
    }
    bench.say(format_args!("ridge on a stream, d = 65, a sample"));
    bench.report("recursive least squares", tallies[0]);
    bench.compare("pastur, Cholesky with updates", tallies[1], tallies[0], 3.1)
}

/// Every third digit is for training, and the others are new rows. The descent gets the best of three steps.
pub fn head(bench: &mut Bench, mut memory: Memory) -> Result<(), Error> {
    const COUNT: usize = DIGITS.len() / 3;
    const PASSES: usize = 5;
    const LAMBDA: f64 = 1e-3;
    let (rows, labels): (_, [u8; COUNT]) =
        (memory.take(64 * COUNT), core::array::from_fn(|k| DIGITS[3 * k][64]));
    rows.chunks_mut(64).enumerate().for_each(|(k, out)| out.copy_from_slice(&row(&DIGITS[3 * k])[..64]));
    let accuracy = |weights: &[f32], intercepts: [f32; 10]| {
        let is_right = |&(index, digit): &(usize, &[u8; 65])| {
            let row = row(digit);
            let scores: [f32; 10] =
                core::array::from_fn(|class| dot(&row[..64], &weights[64 * class..]) + intercepts[class]);
            index % 3 > 0 && scores.iter().all(|&score| score <= scores[usize::from(digit[64])])
        };
        100.0 * DIGITS.iter().enumerate().filter(is_right).count() as f32 / (DIGITS.len() - COUNT) as f32
    };
    let (mut tallies, theta, mut accuracies) = ([Tally::default(); 3], memory.take(650), [0.0_f32; 3]);
    for first in [0.1, 0.3, 1.0] {
        let mut intercepts = [0.0; 10];
        theta.fill(0.0);
        bench.time(&mut tallies[0], || {
            for (done, (row, &label)) in rows.chunks(64).zip(&labels).cycle().take(PASSES * COUNT).enumerate()
            {
                descent_step(
                    &mut theta[..640],
                    &mut intercepts,
                    first * (1.0 - done as f32 / (PASSES * COUNT) as f32),
                    row,
                    label.into(),
                );
            }
        });
        accuracies[0] = accuracies[0].max(accuracy(theta, intercepts));
    }

    let (scratch, mut solver) = (memory.take(Softmax::scratch(COUNT, 64, 10)), memory.solver(650, 0)?);
    let own_accuracy = |softmax: &Softmax<f32>, theta: &[f32]| {
        accuracy(theta, core::array::from_fn(|class| softmax.intercept(theta, class).unwrap_or(f32::NAN)))
    };
    theta.fill(0.0);
    let mut softmax = bench.time(&mut tallies[1], || {
        let softmax = Softmax::new(View::new(rows, COUNT, 64), &labels, 10, scratch)?;
        softmax.warm_up(LAMBDA, theta, PASSES).map(|()| softmax)
    })?;
    accuracies[1] = own_accuracy(&softmax, theta);
    let outcome =
        bench.time(&mut tallies[2], || solver.minimize(&mut softmax, LAMBDA, theta, Stop::relative(1e-4)))?;
    accuracies[2] = own_accuracy(&softmax, theta);
    bench.say(format_args!("a head of ten classes from {COUNT} rows; right on new rows: {accuracies:.1?}%"));
    bench.report("stochastic gradient descent", tallies[0]);
    bench.compare("pastur, warm_up", tallies[1], tallies[0], 2.0)?;
    bench.compare("pastur, from there to a certified 1e-4", tallies[2], tallies[0], 8.0)?;
    ensure(
        outcome.status() == Status::Converged && accuracies.iter().all(|&own| own >= accuracies[0] - 0.5),
        "the head is worse than the descent's",
    )
}
