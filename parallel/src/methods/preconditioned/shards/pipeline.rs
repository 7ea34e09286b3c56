//! Two ways for a single output to save rounds: its next stack travels with its gradient, and the last
//! product of conjugate gradients is predicted.

use super::{DeferredSums, stack};
use crate::algebra::Prediction;
use crate::driver::Point;
use crate::methods::preconditioned::draw::Draw;
use crate::methods::preconditioned::row_sketch::SketchedInverse;
use crate::methods::preconditioned::sketcher::Accuracy;
use crate::policy::POLICY;
use crate::problems::linear::{Data, Linear, State, Step};

pub(crate) struct Pipeline<'a> {
    sums: &'a DeferredSums<'a>,
    /// Where the last step from a stack ends, if the line search takes it whole.
    expected: Option<Vec<f64>>,
    /// Whether every step from a stack has gone as predicted.
    is_trusted: bool,
}

impl<'a> Pipeline<'a> {
    pub(crate) fn new(sums: &'a DeferredSums<'a>) -> Self {
        Self { sums, expected: None, is_trusted: true }
    }

    /// The posted stack, if it was drawn for this point and passes the test.
    pub(crate) fn collect(&mut self, data: &Data, point: &Point<State>) -> Option<SketchedInverse> {
        let is_expected = self.expected.take().map(|position| position == point.position);
        self.is_trusted &= is_expected != Some(false);
        let sum = self.sums.collect().filter(|_| is_expected == Some(true))?;
        stack::of_sum(data, sum, point.state.hessian.size(&[0])).filter(|sketch| sketch.passed)
    }

    pub(crate) fn prediction(&self, Accuracy { error, moved }: Accuracy) -> Prediction {
        match self.is_trusted {
            false => Prediction::None,
            // However little has moved, it may be all the curvature of a rare feature.
            true if moved == 0.0 => Prediction::Expected(error.max(POLICY.sketch.least_error)),
            true => Prediction::Measured,
        }
    }

    /// Notes a step from a stack. A long one leaves the stack stale, so its `renewal` is drawn now, for the curvature
    /// where the step ends.
    pub(crate) fn follow(
        &mut self,
        problem: &Linear,
        Step { point, direction, moves, .. }: &Step,
        renewal: Option<Draw>,
    ) {
        self.expected = Some(point.position.iter().zip(direction).map(|(x, p)| x - p).collect());
        if let Some((draw, moves)) = renewal.zip(moves.first()) {
            self.sums.post(stack::term(problem, &problem.curvature_after(point, moves), draw));
        }
    }

    pub(crate) fn distrust(&mut self) {
        (self.expected, self.is_trusted) = (None, false);
    }
}
