//! The time and memory that each way to a direction takes, estimated from the facts.

use super::numbers::Costs;
use super::{Facts, LevelFacts, POLICY};
use crate::Method;

pub(super) const COST: Costs = POLICY.cost;

pub(super) fn flop(is_single: bool) -> f64 {
    if is_single { COST.single_flop } else { COST.double_flop }
}

pub(super) fn cholesky(order: f64) -> f64 {
    order * order * (2.0 + order / 2.0 * COST.double_flop)
}

impl Facts {
    /// One Hessian product, where `active` rows have curvature.
    pub(crate) fn pass(&self, active: usize) -> f64 {
        let dense = if self.quantizes() { COST.quantized_entry } else { COST.dense_entry };
        let entry = if self.is_sparse() {
            if 8.0 * self.dim <= POLICY.blocks.cached_bytes as f64 {
                COST.cached_entry
            } else {
                COST.scattered_entry
            }
        } else {
            dense * self.streams_in.map_or(1.0, |_| POLICY.disk.slowdown)
        };
        (self.stored * entry / self.rows + COST.line) * active as f64 + COST.line * self.dim
    }

    /// An ascent's visit to each row. It has no work for a column, but meets the rows in a random order.
    pub(super) fn epoch(&self) -> f64 {
        let entry = if self.is_sparse() { COST.visited_entry } else { COST.quantized_entry };
        let classes = self.classes * self.share(self.classes);
        (self.stored * entry / self.rows + COST.visit) * self.weighted_rows * classes
    }

    /// The share of [`Self::pass`] that each of a block of vectors costs.
    pub(crate) fn share(&self, vectors: f64) -> f64 {
        (1.0 / vectors).max(if self.is_sparse() { COST.sparse_share } else { COST.dense_share })
    }

    /// A pass over all rows with a block of vectors.
    pub(super) fn block_pass(&self, vectors: f64) -> f64 {
        self.pass(self.rows as usize) * vectors * self.share(vectors)
    }

    /// One product of a preconditioned solve. A quadratic's outputs share their factor, and the classes are one
    /// problem. Other outputs each cost what one does.
    pub(super) fn product(&self) -> f64 {
        self.block_pass(if self.is_quadratic { self.outputs } else { self.classes })
    }

    /// Forming and factoring the Gram matrix of a sketch, without the pass that draws it.
    pub(crate) fn factor(&self, size: usize, is_single: bool) -> f64 {
        let (short, long) = (self.dim.min(size as f64), self.dim.max(size as f64));
        short * long + short * short * (long + short / 2.0) * flop(is_single)
    }

    /// So many products of one output, with a sketch of this size as their preconditioner.
    pub(crate) fn direction(&self, products: usize, size: Option<usize>) -> f64 {
        products as f64
            * (self.product()
                + size.map_or(0.0, |size| self.classes * self.kept_bytes(size, true) * COST.kept_byte))
    }

    /// Forming and factoring the d×d Hessian of one score.
    pub(crate) fn hessian(&self) -> f64 {
        let dense = self.stored * (COST.weighted_entry + self.dim * COST.double_flop);
        cholesky(self.dim) + if self.is_sparse() { self.pairs * COST.sparse_pair } else { dense }
    }

    /// The same with the levels of a category eliminated, where that is the cheaper.
    pub(crate) fn elimination(&self) -> Option<f64> {
        let cost = |own: LevelFacts| cholesky(own.others) + (self.pairs + own.pairs) * COST.sparse_pair;
        self.levels.map(cost).filter(|&cost| cost < self.hessian())
    }

    /// Whether so many fits of a sparse path take less time from the Gram matrix of a quadratic than from the rows.
    pub(crate) fn repays_reduction(&self, fits: usize) -> bool {
        let (policy, is_dense) = (POLICY.proximal, !self.is_sparse());
        let copies = policy.copy_passes * Self { may_quantize: false, ..*self }.pass(self.rows as usize);
        let saved = copies + fits as f64 * policy.path_passes * self.pass(self.rows as usize);
        self.is_quadratic
            && is_dense
            && self.weighted_rows >= policy.reduced_rows * self.dim
            && self.hessian() <= saved
    }

    /// A multinomial fit in a basis of its dense rows, if that saves more in the passes than forming it takes.
    pub(super) fn in_row_basis(&self) -> Option<f64> {
        let (policy, share) = (POLICY.plan, self.rows / self.dim);
        let form = self.row_products(false) + cholesky(self.rows);
        let products = policy.class_products * self.product();
        let suits = self.classes > 1.0
            && !self.is_sparse()
            && self.streams_in.is_none()
            && share <= policy.basis_share;
        (suits && form <= (1.0 - share) * products).then(|| form + share * policy.products * self.product())
    }

    /// Forming the n×n matrix.
    pub(super) fn row_products(&self, is_single: bool) -> f64 {
        match self.is_sparse() {
            true => self.rows * self.stored * COST.sparse_product,
            false => self.stored * (1.0 + self.rows * flop(is_single)),
        }
    }

    /// The factor of one step of `exact`.
    fn exact_factor(&self) -> f64 {
        let order = self.order();
        match self.is_wide() {
            _ if self.classes > 1.0 => self.rows * order * (1.0 + order * COST.double_flop) + cholesky(order),
            true => cholesky(order),
            false if self.has_single_gram() => {
                self.hessian() - self.stored * self.dim * (COST.double_flop - COST.single_flop)
            }
            false => self.elimination().unwrap_or_else(|| self.hessian()),
        }
    }

    /// The same, in products that it preconditions.
    pub(super) fn factor_in_products(&self) -> f64 {
        let pass = Self { may_quantize: false, ..*self }.block_pass(self.classes);
        let solve = 8.0 * self.order().powi(2) * COST.kept_byte;
        self.exact_factor() / (pass * if self.is_wide() { COST.wide_passes } else { 1.0 } + solve)
    }

    /// A whole exact solve.
    pub(super) fn exact(&self) -> f64 {
        let (is_single, pass) = (self.has_single_gram(), Self { may_quantize: false, ..*self }.product());
        let refining = if is_single { COST.single_passes } else { COST.wide_passes };
        let step = self.exact_factor() + f64::from(self.is_wide() && self.classes == 1.0) * refining * pass;
        let steps = match self.is_all_margin() {
            _ if self.is_quadratic => 1.0,
            true => POLICY.plan.margin_steps,
            false => POLICY.plan.steps,
        };
        f64::from(self.is_wide()) * self.row_products(is_single) + steps * (step + 2.0 * pass)
    }

    /// That of the matrix which `exact` factors.
    pub(super) fn order(&self) -> f64 {
        let columns = self.elimination().and(self.levels).map_or(self.dim, |own| own.others);
        self.classes * if self.is_wide() { self.rows } else { columns }
    }

    pub(crate) fn exact_bytes(&self) -> f64 {
        24.0 * self.order().powi(2) + self.elimination().map_or(0.0, |_| 24.0 * (self.stored + self.rows))
    }

    /// What a block of so many outputs keeps of the rows.
    pub(crate) fn score_bytes(&self, width: usize) -> f64 {
        if self.is_quadratic { 0.0 } else { 32.0 * width as f64 * self.rows / self.shards }
    }

    /// What a preconditioner keeps of a sketch.
    pub(super) fn kept_bytes(&self, size: usize, is_single: bool) -> f64 {
        let size = size as f64;
        let entries = if size < self.dim { size * (self.dim + size) } else { self.dim * self.dim };
        entries * if is_single { 4.0 } else { 8.0 }
    }

    /// A share of one process's data, or so many bytes if that is more. Beside a file, the memory limits it.
    pub(super) fn room(&self, share: f64, bytes: f64) -> f64 {
        let usual = (share * 8.0 * self.stored / self.shards).max(bytes);
        self.streams_in.map_or(usual, |memory| usual.min(share * POLICY.disk.data_share * memory))
    }

    /// For all that the outputs of a block, or the classes, keep for themselves.
    pub(super) fn block_room(&self) -> f64 {
        self.room(POLICY.plan.block_share, POLICY.plan.block_bytes)
    }

    /// The outputs to solve together.
    pub(super) fn width(&self, method: Method) -> usize {
        let own = match method {
            _ if self.is_quadratic => 0.0,
            // Its workers share no pass.
            Method::Averaged => return 1,
            Method::Exact => self.exact_bytes() / 3.0,
            _ if self.is_sparse() => 0.0,
            _ => self.kept_bytes(4 * POLICY.plan.least_own_sketch, true),
        };
        // An output has a dozen vectors besides.
        let most = (self.block_room() / (own + 96.0 * self.dim)).floor();
        let blocks = (self.outputs / most.clamp(1.0, POLICY.plan.widest_block as f64)).ceil();
        (self.outputs / blocks).ceil() as usize
    }

    /// The preconditioners that the classes can have. Sparse data fall back on diagonals, which are small.
    pub(crate) fn class_groups(&self) -> usize {
        let dense = self.block_room() / self.kept_bytes(POLICY.plan.least_own_sketch, false);
        if self.is_sparse() { self.classes as usize } else { dense.clamp(1.0, self.classes) as usize }
    }
}
