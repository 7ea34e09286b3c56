//! How large the sketch of `preconditioned` may be.
//!
//! The first may cost a few passes, since a smaller one saves nothing. A later one may cost what
//! conjugate gradients have cost so far, so neither can waste more than a small multiple of the other.

use super::{Facts, HessianSize, POLICY};

#[derive(Clone)]
pub(crate) struct Budget {
    pub(crate) facts: Facts,
    lambda: f64,
    /// The sketches that are held at once.
    pub(crate) kept: usize,
    pub(crate) allows_single: bool,
    /// The cost of all products so far.
    pub(crate) spent: f64,
}

impl Budget {
    pub(crate) fn new(facts: Facts, lambda: f64, kept: usize) -> Self {
        Self { facts, lambda, kept, allows_single: true, spent: 0.0 }
    }

    /// Whether `f32` saves time, and resolves λ beside H.
    pub(crate) fn is_single(&self, extent: HessianSize, size: usize) -> bool {
        let policy = POLICY.precision;
        let limit = if (size as f64) < self.facts.dim { policy.woodbury_trace } else { policy.sketch_trace };
        let is_worthwhile = self.facts.factor(size, false) > policy.single_cost;
        is_worthwhile && self.allows_single && extent.trace <= limit * self.lambda
    }

    /// The cost of a sketch, with the pass that draws it.
    pub(crate) fn sketch(&self, extent: HessianSize, size: usize) -> f64 {
        self.facts.pass(extent.active) + self.facts.factor(size, self.is_single(extent, size))
    }

    /// Where Algorithm 1 starts.
    pub(crate) fn first_size(&self, extent: HessianSize) -> usize {
        self.affordable(extent, self.first_cost(extent))
    }

    /// The largest size that needs no products to pay for it.
    pub(crate) fn free_size(&self, extent: HessianSize) -> usize {
        self.affordable(extent, 2.0 * self.first_cost(extent))
    }

    pub(crate) fn largest_size(&self, extent: HessianSize) -> usize {
        self.free_size(extent).max(self.affordable(extent, self.spent))
    }

    /// Whether a sparse Hessian's `diagonal` shows a d_H that no sketch of this size can pass. Rows of k entries have H ⪯ k·diag H,
    /// so d_H is at least Σ h/(k·h + λ). That takes all their columns to be alike, and √k is nearer the truth.
    pub(crate) fn has_too_many_columns(&self, diagonal: &[f64], size: usize) -> bool {
        let alike = (self.facts.pairs / self.facts.stored).sqrt();
        let dimension: f64 = diagonal.iter().map(|own| own / (alike * own + self.lambda)).sum();
        (size as f64)
            < self.facts.dim.min(POLICY.sketch.passing_size * dimension.min(self.facts.rows / alike))
    }

    /// How far a diagonal preconditioner scales sparse columns. Where `rows` are few, most eigenvalues are λ, and scaling would part them.
    pub(crate) fn diagonal_share(&self, rows: f64) -> f64 {
        let policy = POLICY.sketch;
        let has_narrow_margin = self.facts.is_hinge && self.facts.coupling() > policy.scaled_hinge_coupling;
        let tallness = if has_narrow_margin { 0.0 } else { rows / self.facts.dim };
        (policy.square_share * tallness * tallness).clamp(policy.least_share, policy.most_share)
    }

    /// The outputs of a quadratic share one sketch, and all gain from it.
    fn first_cost(&self, extent: HessianSize) -> f64 {
        let (facts, policy) = (&self.facts, POLICY.sketch);
        let sharers = if facts.is_quadratic { facts.outputs * facts.share(facts.outputs) } else { 1.0 };
        sharers
            * if facts.is_alone { policy.first_passes } else { policy.sharded_passes }
            * facts.pass(extent.active)
    }

    /// The largest useful size that fits in memory, and costs at most `most` or little.
    fn affordable(&self, extent: HessianSize, most: f64) -> usize {
        let fits = |size: usize| {
            let (facts, is_single) = (&self.facts, self.is_single(extent, size));
            let entries = size as f64 * facts.dim + 2.0 * facts.dim.min(size as f64).powi(2);
            // Shards send it as a copy in `f64`.
            let entry = if is_single { 4.0 } else { 8.0 } + if facts.is_alone { 0.0 } else { 8.0 };
            entries * entry <= facts.room(POLICY.plan.sketch_share, POLICY.plan.sketch_bytes)
                && (self.kept == 1
                    || self.kept as f64 * facts.kept_bytes(size, is_single) <= facts.block_room())
                && facts.factor(size, is_single)
                    <= most.max(POLICY.sketch.slight * f64::from(!facts.is_sparse()))
        };
        let useful = extent.active.min(POLICY.sketch.rows_a_column * self.facts.dim as usize);
        let (mut low, mut high) = (0, useful.max(1) + 1);
        while high - low > 1 {
            let middle = usize::midpoint(low, high);
            *(if fits(middle) { &mut low } else { &mut high }) = middle;
        }
        low
    }
}
