//! What the jobs share: memory, the count of instructions, and checks.

use core::fmt::Arguments;
use core::hint::black_box;

use pastur_kernel::solve::{Layout, Outcome, Solver, Status, Stop};
use pastur_kernel::{Error, Seed};

pub const TOLERANCE: f64 = 1e-6;
pub const STOP: Stop = Stop::relative(TOLERANCE);

pub struct Memory<'a>(pub &'a mut [f32]);

impl<'a> Memory<'a> {
    /// Zeros.
    pub fn take(&mut self, length: usize) -> &'a mut [f32] {
        let taken = self.0.split_off_mut(..length).expect("the image has memory for every job");
        taken.fill(0.0);
        taken
    }

    pub fn solver(&mut self, dim: usize, size: usize) -> Result<Solver<'a, f32>, Error> {
        let layout = Layout::new(dim, size);
        Solver::lend(layout, bytemuck::cast_slice_mut(self.take(layout.bytes().div_ceil(4))))
    }
}

/// The instructions of one way to do a job.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    instructions: u64,
    solves: u64,
    most: u64,
}

impl Tally {
    pub fn mean(self) -> u64 {
        self.instructions / self.solves.max(1)
    }

    /// The longest solve alone.
    pub fn worst(self) -> Self {
        Self { instructions: self.most, solves: 1, ..self }
    }

    /// Takes in the parts of one more solve.
    pub fn add(&mut self, Self { instructions, .. }: Self) {
        *self = Self {
            instructions: self.instructions + instructions,
            solves: self.solves + 1,
            most: self.most.max(instructions),
        };
    }
}

pub struct Bench<'a> {
    lap: &'a mut dyn FnMut() -> u64,
    print: fn(Arguments),
}

impl<'a> Bench<'a> {
    pub fn new(lap: &'a mut dyn FnMut() -> u64, print: fn(Arguments)) -> Self {
        Self { lap, print }
    }

    #[inline(never)]
    pub fn time<R>(&mut self, tally: &mut Tally, solve: impl FnOnce() -> R) -> R {
        (self.lap)();
        let result = black_box(black_box(solve)());
        tally.add(Tally { instructions: (self.lap)(), ..Tally::default() });
        result
    }

    pub fn say(&self, line: Arguments) {
        (self.print)(line);
    }

    pub fn report(&self, way: &str, tally: Tally) {
        self.say(format_args!("  {way:<46}{:>12}", tally.mean()));
    }

    /// Reports a way of the kernel's, which may take at most `limit` times the `usual` one. The limits guard against
    /// a slower kernel: each is a target, or about a sixth above the figure in the manual.
    pub fn compare(&self, way: &str, tally: Tally, usual: Tally, limit: f64) -> Result<(), Error> {
        let ratio = tally.mean() as f64 / usual.mean() as f64;
        self.say(format_args!("  {way:<46}{:>12}{ratio:>8.2}", tally.mean()));
        ensure(ratio <= limit, "that ratio is above its limit")
    }
}

pub fn ensure(holds: bool, fault: &'static str) -> Result<(), Error> {
    holds.then_some(()).ok_or(Error::OutOfRange(fault))
}

/// The solve has converged, and the rival's answer is as near to `own` as two answers within that tolerance are.
pub fn agree(outcome: Outcome, lambda: f64, own: &[f32], rival: &[f32]) -> Result<(), Error> {
    ensure(outcome.status() == Status::Converged, "a solve did not converge")?;
    let square: f32 = own.iter().zip(rival).map(|(a, b)| (a - b) * (a - b)).sum();
    ensure(
        0.5 * lambda * f64::from(square) <= 4.0 * TOLERANCE * outcome.objective().abs(),
        "two answers are too far apart",
    )
}

/// Between −1 and 1.
pub fn noise(stream: usize, index: usize) -> f32 {
    Seed::new(stream as u64).child(index as u64).value() as i16 as f32 / 32_768.0
}
