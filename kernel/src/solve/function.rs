//! What Newton's method minimises, and over which set.

use super::products::Products;
use super::work::All;
use super::{Backtracking, Evaluation, Objective};
use crate::linalg::{dot, norm};
use crate::{Error, Hessian, Scalar};

/// An [`Objective`], or the quadratic of a linear system.
pub(super) trait Function<T: Scalar> {
    /// As [`Objective::evaluate`], with the products that it took. ‖θ‖ is at most `length`.
    fn evaluate(
        &mut self,
        theta: (&[T], f64),
        gradient: &mut [T],
        scratch: &mut [T],
    ) -> Result<(Evaluation, usize), Error>;

    fn hessian(&mut self, theta: &[T]) -> impl Hessian<T>;

    /// Makes later gradients more accurate, if it has not yet.
    fn widen(&mut self) -> bool {
        false
    }
}

pub(super) struct Given<'a, O>(pub(super) &'a mut O);

impl<T: Scalar, O: Objective<T>> Function<T> for Given<'_, O> {
    fn evaluate(
        &mut self,
        (theta, _): (&[T], f64),
        gradient: &mut [T],
        _: &mut [T],
    ) -> Result<(Evaluation, usize), Error> {
        Ok((self.0.evaluate(theta, gradient), 1))
    }

    fn hessian(&mut self, theta: &[T]) -> impl Hessian<T> {
        self.0.hessian(theta)
    }
}

/// ½xᵀHx − bᵀx.
pub(super) struct Quadratic<'a, T, H: ?Sized> {
    pub(super) products: &'a Products<'a, H>,
    pub(super) right: &'a [T],
}

impl<T: Scalar, H: Hessian<T> + ?Sized> Function<T> for Quadratic<'_, T, H> {
    fn evaluate(
        &mut self,
        x: (&[T], f64),
        gradient: &mut [T],
        scratch: &mut [T],
    ) -> Result<(Evaluation, usize), Error> {
        let error = self.products.gradient(
            x,
            self.right,
            gradient,
            self.products.is_wide.get().then_some(scratch),
        )?;
        let value = 0.5 * (dot(x.0, gradient).to_f64() - dot(x.0, self.right).to_f64());
        Ok((Evaluation { value, error }, usize::from(x.1 > 0.0)))
    }

    fn hessian(&mut self, _: &[T]) -> impl Hessian<T> {
        self.products
    }

    fn widen(&mut self) -> bool {
        crate::scalar::is_single::<T>() && !self.products.is_wide.replace(true)
    }
}

/// The feasible set. The defaults are for all of space.
pub(super) trait Region<T: Scalar>: Copy {
    const IS_BOUNDED: bool = false;

    /// Moves θ to the nearest point of the set, and tells whether it was outside.
    fn project(&self, theta: &mut [T]) -> bool {
        let _ = theta;
        false
    }

    /// The length of the shortest subgradient, which bounds the gap as that of the gradient does without bounds.
    fn slope(&self, gradient: &[T], theta: &[T], scratch: &mut [T]) -> f64 {
        let _ = (theta, scratch);
        norm(gradient)
    }

    /// The search after a refusal.
    fn shorten(&self, search: Backtracking, theta: &[T], direction: &[T]) -> Option<Backtracking> {
        let _ = (theta, direction);
        search.shortened()
    }
}

impl<T: Scalar> Region<T> for All {}
