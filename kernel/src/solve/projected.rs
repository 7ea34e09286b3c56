//! The directions of projected Newton: Newton's, in the variables that are not held at a bound.
//!
//! Variables leave their bounds only while the gradient pulls harder on them than on the free ones, which is Dostál's
//! proportioning. That keeps a variable from leaving and returning at every step.

use super::Bounds;
use super::directions::{Aim, Directions, Piece, conjugate_step};
use super::state::{ActiveSet, More, SolveState, mix};
use super::work::{FactoredSketch, Free, Work};
use crate::error::check_finite;
use crate::linalg::norm;
use crate::{Error, Hessian, Scalar};

pub(super) struct Projected<'a, T> {
    pub(super) bounds: Bounds<'a, T>,
    /// Whether the Hessian is the one that an exact preconditioner was made from.
    pub(super) is_quadratic: bool,
}

/// The variables that are free at θ.
struct Face<'a, T> {
    bounds: Bounds<'a, T>,
    theta: &'a [T],
    releases: bool,
}

impl<T: Scalar> Face<'_, T> {
    #[inline(always)]
    fn holds(&self, index: usize, slope: T) -> bool {
        let value = self.theta[index];
        if self.releases {
            self.bounds.blocks(index, value, slope)
        } else {
            self.bounds.touches(index, value)
        }
    }
}

impl<T: Scalar> Free<T> for Face<'_, T> {
    fn keep(&self, gradient: &[T], vector: &mut [T]) {
        for (index, (entry, &slope)) in vector.iter_mut().zip(gradient).enumerate() {
            if self.holds(index, slope) {
                *entry = T::ZERO;
            }
        }
    }
}

impl<T: Scalar> Projected<'_, T> {
    /// Whether variables may leave their bounds, and the fingerprint of those that are then held, which is 0 for none.
    fn choose(&self, work: &mut Work<T>, theta: &[T]) -> (bool, u32) {
        let (mut touching, mut blocked) = (0, 0);
        for (index, (&value, &slope)) in theta.iter().zip(&*work.gradient).enumerate() {
            let (mut free, mut pulled) = (slope, T::ZERO);
            if self.bounds.touches(index, value) {
                (free, pulled, touching) = (T::ZERO, slope, mix(touching, index as u32 + 1));
                if self.bounds.blocks(index, value, slope) {
                    (pulled, blocked) = (T::ZERO, mix(blocked, index as u32 + 1));
                }
            }
            (work.search[index], work.product[index]) = (free, pulled);
        }
        let releases = norm(work.product) > norm(work.search);
        (releases, if releases { blocked } else { touching })
    }
}

impl<T: Scalar> Directions<T> for Projected<'_, T> {
    const KIND: u32 = 3;
    const PATIENCE: u32 = 4;

    fn cost(&self) -> usize {
        1
    }

    fn begin(&mut self, work: &mut Work<T>, state: &mut SolveState, theta: &[T]) -> Result<bool, Error> {
        let last = if let More::Bounded(last) = state.more { last } else { ActiveSet::default() };
        let (releases, held) = self.choose(work, theta);
        let is_new = last.fingerprint != Some(held);
        let changes = if state.best.1 < 0.5 * last.bound { 0 } else { last.changes } + u32::from(is_new);
        let bound = if changes <= 1 { state.best.1 } else { last.bound };
        state.more = More::Bounded(ActiveSet { fingerprint: Some(held), changes, bound, releases });
        // A step that only changes the active set may gain too little to see. Each variable may come and go once.
        if is_new && changes as usize <= 2 * theta.len() {
            state.stalls = state.stalls.saturating_sub(1);
        }

        let face = Face { bounds: self.bounds, theta, releases };
        let is_held = |index: usize| face.holds(index, work.gradient[index]);
        if let Some(FactoredSketch { sketch, factor, factored, .. }) = &mut work.sketch
            && core::mem::replace(&mut factored.held, held) != held
            && sketch.factor_free(factored.shift, &is_held, factor).is_none()
        {
            factored.shift = sketch.factor(work.lambda, factor)?;
        }
        let Some(own) = &mut work.brought else { return Ok(false) };
        let is_restricted = own.restrict(&is_held);
        // On the same variables as last time the factor has fallen short, and conjugate gradients do better.
        if !(self.is_quadratic && is_new && own.is_exact(work.lambda) && (is_restricted || held == 0)) {
            return Ok(false);
        }
        work.residual.copy_from_slice(work.gradient);
        face.keep(work.gradient, work.residual);
        loop {
            work.direction.copy_from_slice(work.residual);
            own.apply(work.direction);
            check_finite("the preconditioner's result", work.direction)?;
            // A released variable that Newton's direction pushes outwards is held after all.
            let mut is_changed = false;
            for (index, (slope, step)) in work.residual.iter_mut().zip(&mut *work.direction).enumerate() {
                if *slope == T::ZERO && self.bounds.touches(index, theta[index]) {
                    *step = T::ZERO;
                } else if is_restricted && self.bounds.blocks(index, theta[index], *step) {
                    (*slope, is_changed) = (T::ZERO, true);
                }
            }
            if !(is_changed
                && own.restrict(&|index| {
                    work.residual[index] == T::ZERO && self.bounds.touches(index, theta[index])
                }))
            {
                return Ok(true);
            }
        }
    }

    fn improve(
        &mut self,
        hessian: &impl Hessian<T>,
        work: &mut Work<T>,
        state: &mut SolveState,
        aim: Aim<T>,
    ) -> Result<Piece, Error> {
        let releases = matches!(state.more, More::Bounded(ActiveSet { releases: true, .. }));
        conjugate_step(hessian, &Face { bounds: self.bounds, theta: aim.theta, releases }, work, state, aim)
    }
}
