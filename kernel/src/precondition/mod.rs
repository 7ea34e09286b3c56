//! Preconditioners that a caller brings to a solver.

mod cholesky;
mod reduced;

pub use cholesky::Cholesky;
pub use reduced::ReducedCholesky;

use crate::Scalar;

/// A symmetric positive definite M that is near H + λI, and cheap to solve with. Give it to
/// [`Solver::with`](crate::solve::Solver::with).
///
/// The certificate does not rest on M: a poor one only costs products.
pub trait Preconditioner<T: Scalar> {
    /// d.
    fn dim(&self) -> usize;

    /// Replaces v by M⁻¹v.
    fn apply(&mut self, vector: &mut [T]);

    /// Whether M is H + λI itself, but for rounding. The solver then tries M⁻¹b first.
    fn is_exact(&self, lambda: f64) -> bool {
        let _ = lambda;
        false
    }

    /// The trace of H, for an M that follows a changing H. When it moves, the solver estimates the norm of H anew.
    fn trace(&self) -> f64 {
        0.0
    }

    /// Under bounds, some variables are held and their entries of v are zero. An M that can drop their rows and columns
    /// until the next such call does so here, and returns `true`.
    fn restrict(&mut self, is_held: &dyn Fn(usize) -> bool) -> bool {
        let _ = is_held;
        false
    }
}
