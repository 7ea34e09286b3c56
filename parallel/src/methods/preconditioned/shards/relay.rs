//! Two ways for a single output to save rounds: its next stack travels with its gradient, and the last
//! product of conjugate gradients is foreseen.

use pastur_kernel::Seed;

use super::courier::Courier;
use super::stack;
use crate::algebra::Foresight;
use crate::driver::Point;
use crate::methods::preconditioned::row_sketch::RowSketch;
use crate::problems::linear::Data;
use crate::problems::linear::separable::{Separable, State, Step};

/// Rounding leaves about this error in a sketch that is otherwise exact.
const LEAST_ERROR: f64 = 0.01;

pub(crate) struct Relay<'a> {
    courier: &'a Courier<'a>,
    /// Where the last step from a stack ends, if the line search takes it whole.
    expected: Option<Vec<f64>>,
    /// Whether every step from a stack has gone as foreseen.
    is_trusted: bool,
}

impl<'a> Relay<'a> {
    pub(crate) fn new(courier: &'a Courier<'a>) -> Self {
        Self { courier, expected: None, is_trusted: true }
    }

    /// The posted stack, if it was drawn for this point and passes the test.
    pub(crate) fn collect(&mut self, data: &Data, point: &Point<State>) -> Option<RowSketch> {
        let is_expected = self.expected.take().map(|position| position == point.position);
        self.is_trusted &= is_expected != Some(false);
        let sum = self.courier.collect().filter(|_| is_expected == Some(true))?;
        stack::of_sum(data, sum, point.state.extent()).filter(|sketch| sketch.passed)
    }

    /// For a stack with this error, since whose drawing this share of the curvature has moved.
    pub(crate) fn foresight(&self, error: f64, moved: f64) -> Foresight {
        match self.is_trusted {
            false => Foresight::None,
            // However little has moved, it may be all the curvature of a rare feature.
            true if moved == 0.0 => Foresight::Expected(error.max(LEAST_ERROR)),
            true => Foresight::Measured,
        }
    }

    /// Notes a step from a stack. A long one leaves the stack stale, so with a `renewal` (size, whether in
    /// `f32`, seed) the next is drawn now, for the curvature where the step ends.
    pub(crate) fn follow(
        &mut self,
        problem: &Separable,
        point: &Point<State>,
        step: &Step,
        renewal: Option<(usize, bool, Seed)>,
    ) {
        self.expected = Some(point.position.iter().zip(&step.direction).map(|(x, p)| x - p).collect());
        let Some(((size, is_single, seed), moves)) = renewal.zip(step.moves.as_ref()) else { return };
        let term = if is_single { stack::term::<f32> } else { stack::term::<f64> };
        let seed = seed.child(problem.group.index() as u64);
        self.courier.post(term(&problem.data, &problem.curvature_after(point, moves), size, seed));
    }

    pub(crate) fn distrust(&mut self) {
        (self.expected, self.is_trusted) = (None, false);
    }
}
