//! Deblurs a stream of frames twice: with one sketch for all, and with plain conjugate gradients.

use core::cell::Cell;

use pastur_kernel::solve::{Layout, Solver, Status, Stop};
use pastur_kernel::{Error, Hessian, Oracle, Seed, Sizing};

use crate::sensor::{LAMBDA, Lens, PIXELS};

pub const FRAMES: usize = 32;
pub const SKETCHED: Layout<f32> = Layout::new(PIXELS, 40);
pub const PLAIN: Layout<f32> = Layout::new(PIXELS, 0);
const STOP: Stop = Stop::relative(1e-6);

/// With the sketch, its making included; and plain.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub products: [usize; 2],
    pub ticks: [u64; 2],
    /// Of the bits of every scene.
    pub checksum: u64,
}

/// `lap` gives the ticks since it was last called.
pub fn run(sketched: &mut [u8], plain: &mut [u8], mut lap: impl FnMut() -> u64) -> Result<Tally, Error> {
    let (lens, calls, mut tally) = (Lens::new(), Cell::new(0), Tally::default());
    let hessian = Oracle::new(PIXELS, |vector: &[f32], product: &mut [f32]| {
        calls.set(calls.get() + 1);
        lens.apply(vector, product);
    });
    lap();
    let mut solvers = [Solver::lend(SKETCHED, sketched)?, Solver::lend(PLAIN, plain)?];
    solvers[0].prepare(&hessian, Sizing::Largest, Seed::new(2024))?;
    (tally.products[0], tally.ticks[0]) = (calls.take(), lap());

    let mut last = [0.0; PIXELS];
    for frame in 0..FRAMES {
        // Both start from the same scene, that of the last frame.
        let (right, mut scenes, mut radius) = (lens.right_side(frame), [last; 2], 0.0);
        for (k, (solver, scene)) in solvers.iter_mut().zip(&mut scenes).enumerate() {
            lap();
            let outcome = solver.solve(&hessian, LAMBDA, &right, scene, STOP)?;
            (tally.ticks[k], tally.products[k]) = (tally.ticks[k] + lap(), tally.products[k] + calls.take());
            if outcome.status() != Status::Converged {
                return Err(Error::OutOfRange("a frame did not converge"));
            }
            radius += libm::sqrt(2.0 * outcome.gap_bound() / LAMBDA);
        }
        // Each certificate puts its scene within a distance of the one true scene.
        let square: f32 = scenes[0].iter().zip(&scenes[1]).map(|(a, b)| (a - b) * (a - b)).sum();
        if f64::from(square) > radius * radius {
            return Err(Error::OutOfRange("the two scenes are further apart than their certificates allow"));
        }
        let mix = |sum: u64, value: &f32| Seed::new(sum).child(value.to_bits().into()).value();
        (tally.checksum, last) = (scenes.as_flattened().iter().fold(tally.checksum, mix), scenes[0]);
    }
    Ok(tally)
}
