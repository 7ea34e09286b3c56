//! How large a sketch may be.
//!
//! The first may cost a few passes, since a smaller one saves nothing. A later one may cost what
//! conjugate gradients have cost so far, so neither can waste more than a small multiple of the other.

use super::cost::Cost;
use super::curvature::Curvature;
use super::problem::Linear;

/// The first sketch may cost this many passes. On shards it is twice as many, since each pass that the
/// sketch saves is a round too.
const FIRST_PASSES: f64 = 3.0;
/// Any sketch may cost this much, in the unit of [`Cost`].
pub(super) const SLIGHT: f64 = 1e6;

pub(super) struct Budget {
    pub(super) cost: Cost,
    dim: usize,
    lambda: f64,
    first_passes: f64,
    pub(super) allows_single: bool,
    /// The cost of all products so far.
    pub(super) spent: f64,
}

impl Budget {
    pub(super) fn new(problem: &Linear, cost: Cost) -> Self {
        let first_passes = if problem.group.is_alone() { FIRST_PASSES } else { 2.0 * FIRST_PASSES };
        Self {
            cost,
            dim: problem.dim(),
            lambda: problem.lambda,
            first_passes,
            allows_single: true,
            spent: 0.0,
        }
    }

    /// Whether `f32` saves time, and resolves λ beside H.
    /// Woodbury's identity loses more digits than a direct factor.
    pub(super) fn is_single(&self, curvature: &Curvature, size: usize) -> bool {
        let limit = if size < self.dim { 1e6 } else { 1e8 };
        let is_worthwhile = self.cost.factor(size, false) > 0.5 * SLIGHT;
        is_worthwhile && self.allows_single && curvature.trace <= limit * self.lambda
    }

    /// The cost of a sketch, with the pass that draws it.
    pub(super) fn sketch(&self, curvature: &Curvature, size: usize) -> f64 {
        self.cost.pass(curvature.active) + self.cost.factor(size, self.is_single(curvature, size))
    }

    /// Where Algorithm 1 starts.
    pub(super) fn first_size(&self, curvature: &Curvature) -> usize {
        self.affordable(curvature, self.first_passes * self.cost.pass(curvature.active))
    }

    /// The largest size that needs no products to pay for it.
    pub(super) fn free_size(&self, curvature: &Curvature) -> usize {
        self.affordable(curvature, 2.0 * self.first_passes * self.cost.pass(curvature.active))
    }

    pub(super) fn largest_size(&self, curvature: &Curvature) -> usize {
        self.free_size(curvature).max(self.affordable(curvature, self.spent))
    }

    /// The largest useful size that fits in memory, and costs at most `most` or little.
    fn affordable(&self, curvature: &Curvature, most: f64) -> usize {
        let fits = |size: usize| {
            let is_single = self.is_single(curvature, size);
            self.cost.has_room_for(size, is_single) && self.cost.factor(size, is_single) <= most.max(SLIGHT)
        };
        let (mut low, mut high) = (0, curvature.active.min(32 * self.dim).max(1) + 1);
        while high - low > 1 {
            let middle = usize::midpoint(low, high);
            *(if fits(middle) { &mut low } else { &mut high }) = middle;
        }
        low
    }
}
