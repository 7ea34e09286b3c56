//! How large a sketch may be.
//!
//! The first may cost a few passes, since a smaller one saves nothing. A later one may cost what
//! conjugate gradients have cost so far, so neither can waste more than a small multiple of the other.

use crate::methods::cost::Cost;
use crate::problems::linear::{Data, Extent};

/// The first sketch may cost this many passes.
pub(super) const FIRST_PASSES: f64 = 3.0;
/// Any sketch may cost this much, in the unit of [`Cost`].
pub(super) const SLIGHT: f64 = 1e6;

#[derive(Clone)]
pub(super) struct Budget {
    pub(super) cost: Cost,
    dim: usize,
    lambda: f64,
    first_passes: f64,
    /// The sketches that are held at once.
    kept: usize,
    pub(super) allows_single: bool,
    /// The cost of all products so far.
    pub(super) spent: f64,
}

impl Budget {
    pub(super) fn new(data: &Data, cost: Cost, first_passes: f64, kept: usize) -> Self {
        Self {
            cost,
            dim: data.dim(),
            lambda: data.lambda,
            first_passes,
            kept,
            allows_single: true,
            spent: 0.0,
        }
    }

    /// Whether `f32` saves time, and resolves λ beside H.
    /// Woodbury's identity loses more digits than a direct factor.
    pub(super) fn is_single(&self, extent: Extent, size: usize) -> bool {
        let limit = if size < self.dim { 1e6 } else { 1e8 };
        let is_worthwhile = self.cost.factor(size, false) > 0.5 * SLIGHT;
        is_worthwhile && self.allows_single && extent.trace <= limit * self.lambda
    }

    /// The cost of a sketch, with the pass that draws it.
    pub(super) fn sketch(&self, extent: Extent, size: usize) -> f64 {
        self.cost.pass(extent.active) + self.cost.factor(size, self.is_single(extent, size))
    }

    /// Where Algorithm 1 starts.
    pub(super) fn first_size(&self, extent: Extent) -> usize {
        self.affordable(extent, self.first_passes * self.cost.pass(extent.active))
    }

    /// The largest size that needs no products to pay for it.
    pub(super) fn free_size(&self, extent: Extent) -> usize {
        self.affordable(extent, 2.0 * self.first_passes * self.cost.pass(extent.active))
    }

    pub(super) fn largest_size(&self, extent: Extent) -> usize {
        self.free_size(extent).max(self.affordable(extent, self.spent))
    }

    /// The largest useful size that fits in memory, and costs at most `most` or little.
    fn affordable(&self, extent: Extent, most: f64) -> usize {
        let fits = |size: usize| {
            let is_single = self.is_single(extent, size);
            self.cost.has_room_for(size, is_single, self.kept)
                && self.cost.factor(size, is_single) <= most.max(SLIGHT)
        };
        let (mut low, mut high) = (0, extent.active.min(32 * self.dim).max(1) + 1);
        while high - low > 1 {
            let middle = usize::midpoint(low, high);
            *(if fits(middle) { &mut low } else { &mut high }) = middle;
        }
        low
    }
}
