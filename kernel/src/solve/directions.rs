//! Ways to the Newton direction, and the usual one: conjugate gradients.

use super::ConjugateGradients;
use super::state::{Phase, SolveState};
use super::work::{All, Free, Work};
use crate::linalg::dot;
use crate::{Error, Hessian, Scalar};

/// The largest share of the residual that a direction may leave.
const MOST_FORCING: f64 = 0.3;

/// A way to the Newton direction.
pub(super) trait Directions<T: Scalar> {
    /// Tells its paused calls from those of another.
    const KIND: u32;
    /// The steps in a row that may gain nothing.
    const PATIENCE: u32;

    /// The products that a piece of work may need.
    fn cost(&self) -> usize;

    /// Begins a direction at θ, where it is zero, and tells whether it is complete already. It takes no product.
    fn begin(&mut self, work: &mut Work<T>, state: &mut SolveState, theta: &[T]) -> Result<bool, Error> {
        let _ = (work, state, theta);
        Ok(false)
    }

    /// Does one piece of work on the direction.
    fn improve(
        &mut self,
        hessian: &impl Hessian<T>,
        work: &mut Work<T>,
        state: &mut SolveState,
        aim: Aim<T>,
    ) -> Result<Piece, Error>;
}

/// Where a direction is wanted, and how well.
#[derive(Clone, Copy)]
pub(super) struct Aim<'a, T> {
    pub(super) theta: &'a [T],
    /// G there.
    pub(super) value: f64,
    /// A gradient of this square would end the solve.
    pub(super) enough: f64,
}

/// What a piece of work took, and whether it completed the direction.
pub(super) struct Piece {
    pub(super) products: usize,
    pub(super) is_last: bool,
}

/// Conjugate gradients, a step at a time.
pub(super) struct Truncated;

impl<T: Scalar> Directions<T> for Truncated {
    const KIND: u32 = 1;
    const PATIENCE: u32 = 4;

    fn cost(&self) -> usize {
        1
    }

    fn improve(
        &mut self,
        hessian: &impl Hessian<T>,
        work: &mut Work<T>,
        state: &mut SolveState,
        aim: Aim<T>,
    ) -> Result<Piece, Error> {
        conjugate_step(hessian, &All, work, state, aim)
    }
}

pub(super) fn conjugate_step<T: Scalar>(
    hessian: &impl Hessian<T>,
    free: &impl Free<T>,
    work: &mut Work<T>,
    state: &mut SolveState,
    aim: Aim<T>,
) -> Result<Piece, Error> {
    let (mut gradients, wanted, steps) = match state.phase {
        Phase::Solving(gradients, wanted, steps) => (gradients, wanted, steps),
        _ => {
            work.residual.copy_from_slice(work.gradient);
            let gradients = work.start(free)?;
            // After a stall, only an accurate direction shows whether anything is left to gain.
            let most = if state.stalls > 0 { 1e-2 } else { MOST_FORCING };
            let forcing =
                ConjugateGradients::forcing(gradients.energy(), aim.value.abs()).min(most).max(1e-4);
            (gradients, gradients.energy() * forcing * forcing, 0)
        }
    };
    let can_step = work.can_step(&gradients);
    let goes_on = can_step
        && work.step(hessian, 0.0, free, &mut gradients)?.is_some()
        && dot(work.residual, work.residual).to_f64() > aim.enough
        && work.turn(free, &mut gradients);
    state.phase = Phase::Solving(gradients, wanted, steps + 1);
    let is_last = !goes_on || gradients.energy() <= wanted || steps >= 20 + 4 * work.gradient.len();
    Ok(Piece { products: can_step.into(), is_last })
}
