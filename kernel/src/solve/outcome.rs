//! When a call ends, and what it reports.

use crate::Error;
use crate::error::require;

/// When a solve has converged, and how much one call may do.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Stop {
    relative: f64,
    absolute: f64,
    pub(super) budget: usize,
}

impl Stop {
    /// At a gap bound of `tolerance` times |G|.
    pub const fn relative(tolerance: f64) -> Self {
        Self { relative: tolerance, absolute: 0.0, budget: 10_000 }
    }

    /// At this gap bound. For ‖x − x*‖ ≤ e, give λe²/2.
    pub const fn absolute(gap: f64) -> Self {
        Self { absolute: gap, ..Self::relative(0.0) }
    }

    /// The most products in one call, where a gradient counts as one too. At least 2. Default: 10,000.
    pub const fn budget(self, products: usize) -> Self {
        Self { budget: products, ..self }
    }

    pub(super) fn check(self) -> Result<(), Error> {
        let is_sound = |tolerance: f64| tolerance >= 0.0 && tolerance.is_finite();
        require(
            is_sound(self.relative) && is_sound(self.absolute),
            "the tolerance must be finite and not negative",
        )?;
        require(self.budget >= 2, "the budget must be at least 2 products")
    }

    /// The gap bound to reach where G is `objective`.
    pub(super) fn goal(self, objective: f64) -> f64 {
        self.absolute.max(self.relative * objective.abs())
    }
}

/// How a call ended. Each leaves the best iterate, with a true bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The gap bound has reached its goal.
    Converged,
    /// The same call, with this iterate, goes on where this one stopped.
    BudgetSpent,
    /// Rounding leaves no way to lower the gap bound.
    PrecisionExhausted,
}

/// The result of a call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    pub(super) status: Status,
    pub(super) objective: f64,
    pub(super) gap_bound: f64,
    pub(super) products: usize,
}

impl Outcome {
    /// How it ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// G at the iterate. For a linear system G(x) = ½xᵀ(H + λI)x − bᵀx.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// An upper bound on G − G*, and so on λ‖x − x*‖²/2, whatever the status. It is infinite where a resumed
    /// linear solve spent its last product on a step that rounding had spoilt.
    pub fn gap_bound(&self) -> f64 {
        self.gap_bound
    }

    /// The products and gradients that this call took.
    pub fn products(&self) -> usize {
        self.products
    }
}
