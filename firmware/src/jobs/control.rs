//! Model predictive control of six masses on springs, with forces on two of them.
//!
//! The forces u over the horizon minimise ½Σ‖state‖² + (λ/2)‖u‖². The loop is closed, with noise, and every 15 steps
//! something hits the masses.

use pastur_kernel::solve::Bounds;
use pastur_kernel::{Band, Cholesky, Error, ReducedCholesky, Symmetric};

use crate::bench::{Bench, Memory, STOP, TOLERANCE, Tally, agree, ensure, noise};
use crate::direct::{Factor, admm_step, dot, multiply};

const LAMBDA: f64 = 0.1;
const LIMIT: f32 = 0.5;
const STEPS: usize = 45;

/// Positions, and then speeds.
type State = [f32; 12];

fn advance(mut state: State, forces: [f32; 2]) -> State {
    let (old, tick) = (state, 0.25);
    for k in 0..6 {
        let springs =
            if k > 0 { old[k - 1] } else { 0.0 } + if k < 5 { old[k + 1] } else { 0.0 } - 2.0 * old[k];
        state[6 + k] += tick * (springs - 0.1 * old[6 + k] + if k % 3 == 0 { forces[k / 3] } else { 0.0 });
        state[k] += tick * state[6 + k];
    }
    state
}

struct Plant<'a> {
    /// The states that follow a unit of each force.
    responses: [&'a mut [f32]; 2],
    unforced: &'a mut [f32],
    state: State,
}

fn simulate(first: State, out: &mut [f32]) {
    out.as_chunks_mut().0.iter_mut().fold(first, |state, out: &mut State| {
        *out = state;
        advance(state, [0.0; 2])
    });
}

impl<'a> Plant<'a> {
    fn new(horizon: usize, memory: &mut Memory<'a>) -> Self {
        let responses = [[1.0, 0.0], [0.0, 1.0]].map(|forces| {
            let response = memory.take(12 * horizon);
            simulate(advance([0.0; 12], forces), response);
            response
        });
        Self { responses, unforced: memory.take(12 * horizon), state: [0.0; 12] }
    }

    /// Of H, for i ≤ j.
    fn entry(&self, i: usize, j: usize) -> f32 {
        let length = self.unforced.len() - 12 * (j / 2);
        dot(&self.responses[j % 2][..length], &self.responses[i % 2][12 * (j / 2 - i / 2)..])
    }

    /// Applies the first forces, and gives the next right side.
    fn step(&mut self, step: usize, forces: &[f32], right: &mut [f32]) {
        self.state = advance(self.state, [forces[0], forces[1]]);
        let size = if step.is_multiple_of(15) { 1.0 } else { 0.03 };
        self.state.iter_mut().enumerate().for_each(|(k, entry)| *entry += size * noise(step, k));
        simulate(advance(self.state, [0.0; 2]), self.unforced);
        right
            .iter_mut()
            .enumerate()
            .for_each(|(i, out)| *out = -dot(&self.unforced[12 * (i / 2)..], self.responses[i % 2]));
    }
}

pub fn free<const HORIZON: usize>(bench: &mut Bench, mut memory: Memory) -> Result<(), Error> {
    let (dim, mut plant) = (2 * HORIZON, Plant::new(HORIZON, &mut memory));
    let (band, inverse, [right, rival, x]) =
        (Band::dense(dim), memory.take(dim * dim), [dim; 3].map(|dim| memory.take(dim)));
    let matrix = Symmetric::from_fn(memory.take(band.entries()), band, |i, j| plant.entry(i, j))?;
    let mut usual = Factor { rows: memory.take(dim * dim), width: dim - 1 };
    usual.set(|i, j| plant.entry(i, j), LAMBDA as f32);
    usual.invert(inverse, right);
    let (mut factor, mut solver) =
        (Cholesky::new(memory.take(band.factor_scalars()), &matrix, LAMBDA)?, memory.solver(dim, 0)?);
    let mut tallies = [Tally::default(); 3];
    for step in 0..=15 {
        plant.step(step, x, right);
        bench.time(&mut tallies[1], || multiply(inverse, right, rival));
        bench.time(&mut tallies[0], || usual.solve(right, rival));
        agree(
            bench
                .time(&mut tallies[2], || solver.with(&mut factor).solve(&matrix, LAMBDA, right, x, STOP))?,
            LAMBDA,
            x,
            rival,
        )?;
        if step == 0 {
            tallies = Default::default();
        }
    }
    bench.say(format_args!("control, d = {dim}, a step"));
    bench.report("Cholesky", tallies[0]);
    bench.report("a stored inverse", tallies[1]);
    bench.compare("pastur, Cholesky", tallies[2], tallies[0], 2.5)
}

/// The last plan, one step later.
fn shift(plan: &mut [f32]) {
    plan.copy_within(2.., 0);
}

/// ADMM gets the best of six values of ρ, and is told for nothing when it is within the tolerance.
pub fn limited(bench: &mut Bench, mut memory: Memory) -> Result<(), Error> {
    const DIM: usize = 50;
    let (band, mut plant) = (Band::dense(DIM), Plant::new(DIM / 2, &mut memory));
    let matrix = Symmetric::from_fn(memory.take(band.entries()), band, |i, j| plant.entry(i, j))?;
    let (mut factor, mut solver) =
        (ReducedCholesky::new(memory.take(band.reduced_scalars()), &matrix, LAMBDA)?, memory.solver(DIM, 0)?);
    let (bounds, mut own, mut x, mut held) =
        (Bounds::new(&[-LIMIT; DIM], &[LIMIT; DIM])?, Tally::default(), [0.0; DIM], 0);
    let problems = [(); STEPS].map(|()| [DIM; 2].map(|dim| memory.take(dim)));
    let mut solved = [(&[][..], &[][..], 0.0); STEPS];
    for (step, [right, best]) in problems.into_iter().enumerate() {
        plant.step(step, &x, right);
        shift(&mut x);
        let outcome = bench.time(&mut own, || {
            solver.within(bounds).with(&mut factor).solve(&matrix, LAMBDA, right, &mut x, STOP)
        })?;
        agree(outcome, LAMBDA, &x, &x)?;
        best.copy_from_slice(&x);
        (solved[step], held) = (
            (&*right, &*best, outcome.objective().abs()),
            held + x.iter().filter(|x| x.abs() == LIMIT).count(),
        );
    }

    let (full, inverse, mut usual) = (
        memory.take(DIM * DIM),
        memory.take(DIM * DIM),
        Factor { rows: memory.take(DIM * DIM), width: DIM - 1 },
    );
    full.iter_mut()
        .enumerate()
        .for_each(|(at, out)| *out = plant.entry((at / DIM).min(at % DIM), (at / DIM).max(at % DIM)));
    let (mut fastest, mut vectors) = (None::<Tally>, [DIM; 4].map(|dim| memory.take(dim)));
    for rho in [0.1, 0.2, 0.4, 0.8, 1.6, 3.2] {
        usual.set(|i, j| full[i * DIM + j], LAMBDA as f32 + rho);
        usual.invert(inverse, vectors[2]);
        vectors.iter_mut().for_each(|vector| vector.fill(0.0));
        let mut tally = Tally::default();
        for (right, best, size) in solved {
            // G(z) − G(best) is the mean of the two gradients times the difference.
            let gap = |z: &[f32]| {
                let (middle, mut slope): ([f32; DIM], _) =
                    (core::array::from_fn(|k| 0.5 * (z[k] + best[k])), [0.0; DIM]);
                multiply(full, &middle, &mut slope);
                f64::from(
                    (0..DIM)
                        .map(|k| (slope[k] + LAMBDA as f32 * middle[k] - right[k]) * (z[k] - best[k]))
                        .sum::<f32>(),
                )
            };
            vectors[..2].iter_mut().for_each(|vector| shift(vector));
            let mut steps = Tally::default();
            while gap(vectors[0]) > TOLERANCE * size {
                bench.time(&mut steps, || admm_step(inverse, rho, LIMIT, right, &mut vectors));
            }
            tally.add(steps);
            ensure(
                gap(vectors[0]) >= -TOLERANCE * size,
                "ADMM found a better point than the certificate allows",
            )?;
        }
        fastest = fastest.filter(|fastest| fastest.mean() < tally.mean()).or(Some(tally));
    }
    let fastest = fastest.unwrap_or_default();
    bench.say(format_args!("control with limits, d = {DIM} with {} at a limit, a step", held / STEPS));
    bench.report("ADMM, told when to stop", fastest);
    bench.compare("pastur, ReducedCholesky", own, fastest, 1.9)?;
    bench.report("ADMM, the longest step", fastest.worst());
    bench.compare("pastur, the longest step", own.worst(), fastest.worst(), 2.9)
}
