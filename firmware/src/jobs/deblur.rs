//! The small firmware's deblurring. Its H has a bandwidth of 96.

use pastur_kernel::{Band, Cholesky, Error, Seed, Sizing, Symmetric};

use crate::bench::{Bench, Memory, STOP, Tally, agree};
use crate::direct::Factor;
use crate::sensor::{LAMBDA, Lens, PIXELS};

const BAND: Band = Band::new(PIXELS, 96);
const FRAMES: usize = 8;

/// The band of H, with each row at full length.
fn rows<'a>(
    lens: &Lens,
    memory: &mut Memory<'a>,
) -> Result<impl Fn(usize, usize) -> f32 + Copy + use<'a>, Error> {
    let (matrix, rows) = (
        Symmetric::from_products(memory.take(BAND.entries()), BAND, lens, memory.take(2 * PIXELS))?,
        memory.take(97 * PIXELS),
    );
    let mut entries = matrix.as_slice().iter();
    for (i, row) in rows.chunks_mut(97).enumerate() {
        row.iter_mut().take(PIXELS - i).zip(&mut entries).for_each(|(out, entry)| *out = *entry);
    }
    let rows = &*rows;
    Ok(move |i: usize, j: usize| rows[96 * i + j])
}

pub fn with_one_lambda(bench: &mut Bench, mut memory: Memory) -> Result<(), Error> {
    let (lens, mut usual) = (Lens::new(), Factor { rows: memory.take(97 * PIXELS), width: 96 });
    usual.set(rows(&lens, &mut memory)?, LAMBDA as f32);
    let mut factor = Cholesky::from_products(
        memory.take(BAND.factor_scalars()),
        BAND,
        &lens,
        LAMBDA,
        memory.take(2 * PIXELS),
    )?;
    let (mut plain, mut sketched) = (memory.solver(PIXELS, 0)?, memory.solver(PIXELS, 40)?);
    sketched.prepare(&lens, Sizing::Largest, Seed::new(2024))?;
    let (mut tallies, [mut rival, mut x, mut y]) = ([Tally::default(); 3], [[0.0; PIXELS]; 3]);
    for frame in 0..=FRAMES {
        let right = lens.right_side(frame);
        bench.time(&mut tallies[0], || usual.solve(&right, &mut rival));
        agree(
            bench.time(&mut tallies[1], || {
                plain.with(&mut factor).solve(&lens, LAMBDA, &right, &mut x, STOP)
            })?,
            LAMBDA,
            &x,
            &rival,
        )?;
        agree(
            bench.time(&mut tallies[2], || sketched.solve(&lens, LAMBDA, &right, &mut y, STOP))?,
            LAMBDA,
            &y,
            &rival,
        )?;
        if frame == 0 {
            tallies = Default::default();
        }
    }
    bench.say(format_args!("deblurring, d = {PIXELS}, a frame"));
    bench.report("banded Cholesky", tallies[0]);
    bench.compare("pastur, Cholesky", tallies[1], tallies[0], 2.0)?;
    bench.compare("pastur, sketch", tallies[2], tallies[0], 4.2)
}

pub fn with_a_new_lambda(bench: &mut Bench, mut memory: Memory) -> Result<(), Error> {
    let (lens, mut usual, mut solver) =
        (Lens::new(), Factor { rows: memory.take(97 * PIXELS), width: 96 }, memory.solver(PIXELS, 40)?);
    let (upper, mut tallies, [mut rival, mut x]) =
        (rows(&lens, &mut memory)?, [Tally::default(); 2], [[0.0; PIXELS]; 2]);
    solver.prepare(&lens, Sizing::Largest, Seed::new(2024))?;
    for frame in 0..FRAMES {
        let (right, lambda) = (lens.right_side(frame), LAMBDA * (1.0 + 0.25 * frame as f64));
        bench.time(&mut tallies[0], || {
            usual.set(upper, lambda as f32);
            usual.solve(&right, &mut rival);
        });
        agree(
            bench.time(&mut tallies[1], || solver.solve(&lens, lambda, &right, &mut x, STOP))?,
            lambda,
            &x,
            &rival,
        )?;
    }
    bench.say(format_args!("deblurring with a new lambda, a frame"));
    bench.report("banded Cholesky, made anew", tallies[0]);
    bench.compare("pastur, sketch", tallies[1], tallies[0], 0.25)
}
