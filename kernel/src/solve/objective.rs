//! What Newton's method needs of a function.

use crate::{Hessian, Scalar};

/// A convex, twice differentiable F. The solver adds (λ/2)‖θ‖².
///
/// The gap bound holds only if F is convex and its gradient is as accurate as [`Evaluation::error`] says.
/// A Hessian that is only approximate costs steps, not accuracy.
pub trait Objective<T: Scalar> {
    /// d.
    fn dim(&self) -> usize;

    /// Overwrites `gradient` with ∇F(θ). Outside the domain the value is +∞, and `gradient` is not read.
    fn evaluate(&mut self, theta: &[T], gradient: &mut [T]) -> Evaluation;

    /// ∇²F(θ), for example as an [`Oracle`](crate::Oracle). Called only inside the domain, once for each
    /// Newton step and once for each call that goes on with one.
    fn hessian(&mut self, theta: &[T]) -> impl Hessian<T>;
}

/// F at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Evaluation {
    /// F(θ).
    pub value: f64,
    /// A bound on the distance from the computed gradient to the true one. Where each entry passes through
    /// k roundings, it is k·ε/2 times the norm of the sums of the terms' sizes.
    pub error: f64,
}
