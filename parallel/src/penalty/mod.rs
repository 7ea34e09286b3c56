//! The penalties. Each is one file, and no other knows its formula.

mod absent;
mod elastic_net;
mod ridge;

use std::sync::Arc;

pub use elastic_net::ElasticNet;
pub(crate) use elastic_net::Term;
pub(crate) use ridge::Ridge;

/// The one that this λ stands for.
pub(crate) fn of(lambda: f64) -> Arc<dyn Penalty> {
    if lambda > 0.0 { Arc::new(Ridge(lambda)) } else { Arc::new(absent::Absent) }
}

/// A convex P(θ), never negative, whose Hessian is λI.
pub(crate) trait Penalty: Send + Sync {
    /// That λ, which the methods add to the Hessian of the loss.
    fn curvature(&self) -> f64;

    fn value(&self, theta: &[f64]) -> f64;

    /// Adds ∇P(θ).
    fn add_gradient(&self, theta: &[f64], gradient: &mut [f64]);

    /// ∇P(θ)ᵀp.
    fn slope(&self, theta: &[f64], direction: &[f64]) -> f64;

    /// Its part of a duality gap, P(θ) + P*(−v) + vᵀθ, where v + ∇P(θ) has at most this `norm`.
    fn gap(&self, norm: f64) -> f64;

    /// The square of the `norm` that leaves this gap.
    fn squared_norm_for(&self, gap: f64) -> f64;

    /// The largest ‖θ‖ at which P is at most `value`.
    fn radius(&self, value: f64) -> f64;
}
