//! A map of the sources of a field, from a grid of sensors at a distance above them.
//!
//! A reading is y = Ax + noise, where every sensor sees every source. Sensors near saturation get less weight W, so
//! H = AᵀWA is dense and new in each frame. Its factor would take 665 KB.

use core::cell::RefCell;

use pastur_kernel::solve::Layout;
use pastur_kernel::{Error, Oracle, Seed, Sizing};

use crate::bench::{Bench, Memory, STOP, TOLERANCE, Tally, agree, noise};
use crate::direct::{Factor, conjugate_gradients, dot};

const SIDE: usize = 24;
const DIM: usize = SIDE * SIDE;
const SPAN: usize = 2 * SIDE - 1;
/// In units of the grid.
const HEIGHT: f32 = 12.0;
const LAMBDA: f64 = 2e-4;
const SIZE: usize = 36;
const FRAMES: usize = 4;

// The solver and the job's four vectors leave 12 KiB of 128 for the stack.
const _: () = assert!(Layout::<f32>::new(DIM, SIZE).bytes() + 4 * 4 * DIM <= 116 * 1024);

/// Av, which is Aᵀv too. `field` has the field of one source at each offset.
fn spread(field: &[f32], sources: &[f32], out: &mut [f32]) {
    for (at, out) in out.iter_mut().enumerate() {
        let seen = field[(SIDE - 1 - at / SIDE) * SPAN + SIDE - 1 - at % SIDE..].chunks(SPAN);
        *out = sources.as_chunks::<SIDE>().0.iter().zip(seen).map(|(line, field)| dot(line, field)).sum();
    }
}

pub fn run(bench: &mut Bench, mut memory: Memory) -> Result<(), Error> {
    let (field, [weights, between, right, rival, x]) =
        (memory.take(SPAN * SPAN), [DIM; 5].map(|dim| memory.take(dim)));
    for (at, out) in field.iter_mut().enumerate() {
        let square = [at / SPAN, at % SPAN].map(|place| place.abs_diff(SIDE - 1).pow(2)).iter().sum::<usize>()
            as f32
            + HEIGHT * HEIGHT;
        *out = 0.6 * HEIGHT / (square * libm::sqrtf(square));
    }
    let (field, between) = (&*field, RefCell::new(between));
    let multiply = |weights: &[f32], vector: &[f32], out: &mut [f32]| {
        let between = &mut **between.borrow_mut();
        spread(field, vector, between);
        between.iter_mut().zip(weights).for_each(|(entry, weight)| *entry *= weight);
        spread(field, between, out);
    };
    let (mut solver, mut vectors, mut tallies) =
        (memory.solver(DIM, SIZE)?, [DIM; 3].map(|dim| memory.take(dim)), [Tally::default(); 4]);
    for frame in 0..=FRAMES {
        // Two blobs move across the map.
        let blob = |at: usize, row: usize, column: usize| {
            f32::from((at / SIDE).abs_diff(row).pow(2) + (at % SIDE).abs_diff(column).pow(2) < 16)
        };
        right
            .iter_mut()
            .enumerate()
            .for_each(|(at, out)| *out = 9.0 * blob(at, 6 + frame, 6) - 6.0 * blob(at, 17, 19 - 2 * frame));
        spread(field, right, vectors[0]);
        for (at, (reading, weight)) in vectors[0].iter_mut().zip(&mut *weights).enumerate() {
            *weight = 1.0 / (1.0 + *reading * *reading);
            *reading = *weight * (*reading + 0.01 * noise(frame, at));
        }
        spread(field, vectors[0], right);
        let product = |v: &[f32], out: &mut [f32]| multiply(weights, v, out);
        if frame == 0 {
            let hessian = Oracle::new(DIM, product);
            bench.time(&mut tallies[2], || {
                solver.prepare(&hessian, Sizing::Largest, Seed::new(1)).map(drop)
            })?;
        }
        bench.time(&mut tallies[0], || {
            conjugate_gradients(product, (LAMBDA as f32, TOLERANCE as f32), right, rival, &mut vectors)
        });
        agree(
            bench
                .time(&mut tallies[1], || solver.solve(&Oracle::new(DIM, product), LAMBDA, right, x, STOP))?,
            LAMBDA,
            x,
            rival,
        )?;
        if frame == 0 {
            tallies[..2].fill(Tally::default());
        }
    }
    // The work of a factor does not depend on the entries, so any matrix shows it. Forming H is not counted.
    let mut usual = Factor { rows: memory.take(DIM * DIM), width: DIM - 1 };
    bench.time(&mut tallies[3], || usual.set(|i, j| field[j - i], 1.0));
    bench.say(format_args!("a map of 24 x 24 sources with new weights, a frame"));
    bench.report("conjugate gradients", tallies[0]);
    bench.report("Cholesky, if it fitted", tallies[3]);
    bench.compare("pastur, sketch", tallies[1], tallies[0], 0.4)?;
    bench.report("making the sketch, once", tallies[2]);
    Ok(())
}
