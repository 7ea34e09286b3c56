//! The choice among exact leverages, sketched ones and folds.

use super::cost::{COST, cholesky, flop};
use super::{Facts, HessianSize, POLICY};

/// What to invert for the leverages of one Hessian.
pub(crate) enum Leverages {
    Hessian,
    /// A sketch of `size` rows, which serves down to `least_lambda`.
    Sketch {
        size: usize,
        is_single: bool,
        least_lambda: f64,
    },
}

impl Facts {
    /// The different Hessians of one score.
    fn hessians(&self) -> f64 {
        if self.is_quadratic { 1.0 } else { self.outputs * self.classes }
    }

    /// The cost of a pass with this many probes.
    fn probes(&self, count: f64, is_single: bool) -> f64 {
        count
            * (self.rows
                + self.stored * if self.is_sparse() { COST.sparse_probe } else { 2.0 * flop(is_single) })
    }

    /// The cost of exact leverages at one λ. Where the products of the rows are known, it is a quarter of this.
    pub(crate) fn leverages(&self) -> f64 {
        let whole = || self.hessian() + self.dim.powi(3) * COST.double_flop + self.probes(self.dim, false);
        self.hessians()
            * self
                .elimination()
                .map_or_else(whole, |cost| 2.0 * (cost + self.order().powi(3) * COST.double_flop))
    }

    /// That of a quadratic's eigenvectors, with the rows' coordinates.
    fn eigenvectors(&self) -> f64 {
        self.dim.powi(3) * COST.eigen + self.leverages()
    }

    /// The same rows in a basis of their own.
    pub(crate) fn squared(&self) -> Self {
        Self { dim: self.rows, stored: self.rows * self.rows, pairs: 0.0, levels: None, ..*self }
    }

    /// Whether so many values of λ get a quadratic's exact leverages sooner from its eigenvectors than from a factor each.
    pub(crate) fn repays_eigenvectors(&self, values: usize, allowance: f64) -> bool {
        let has_room = 40.0 * self.dim * self.dim <= 2.0 * self.leverage_room();
        let in_turn = values as f64 * self.leverages().min(allowance);
        self.is_quadratic && self.is_alone && has_room && self.eigenvectors() <= in_turn
    }

    /// Whether they get them sooner still from the products of the rows, with a factor and its inverse for each.
    pub(crate) fn repays_row_factors(&self, values: usize, allowance: f64) -> bool {
        let (count, each) = (values as f64, 2.0 * cholesky(self.rows));
        let other = match self.is_wide() {
            true => self.squared().eigenvectors(),
            false => self.eigenvectors().min(count * self.leverages()) - self.row_products(false),
        };
        let has_room = 24.0 * self.rows * self.rows <= 2.0 * self.leverage_room();
        self.is_quadratic && self.is_alone && has_room && each <= allowance && count * each <= other
    }

    /// The cost of d_H from a factor of the smaller Gram matrix: once, and for each list.
    pub(crate) fn whole_trace(&self) -> (f64, f64) {
        if self.is_wide() { (self.row_products(false), cholesky(self.rows)) } else { (0.0, self.hessian()) }
    }

    /// Whether the Hessian is formed in `f32` for that. No solve follows, which its rounding would slow.
    pub(crate) fn has_single_trace(&self) -> bool {
        Self { rows: self.rows.max(POLICY.precision.gram_tallness * self.dim), classes: 1.0, ..*self }
            .has_single_gram()
    }

    /// Whether two traces are worth a try before that factor, or the solves that take its place.
    pub(crate) fn repays_spectrum(&self) -> bool {
        let (once, each) = self.whole_trace();
        let solves = POLICY.inverse.solved_passes * self.pass(self.rows as usize);
        let has_slight_solves = self.repays_trace_solves() && solves <= POLICY.inverse.slight_solves;
        self.is_alone && once + each > POLICY.plan.slight_exact && !has_slight_solves
    }

    /// Whether a few solves give d_H sooner than a factor does.
    pub(crate) fn repays_trace_solves(&self) -> bool {
        let (policy, (once, each)) = (POLICY.inverse, self.whole_trace());
        let is_small = once + each <= policy.slight_trace && self.rows.min(self.dim) < policy.probed_order;
        self.is_sparse() && !is_small && once + each > policy.solved_passes * self.pass(self.rows as usize)
    }

    /// Whether a probe is worth a try before that factor. The ascents of these problems are long beside a probe's.
    pub(crate) fn repays_trace_probes(&self) -> bool {
        let (once, each) = self.whole_trace();
        self.is_wide()
            && !self.is_sparse()
            && !self.is_smooth
            && once + each >= POLICY.ascent.least_epochs * self.epoch()
    }

    /// The most products of those solves.
    pub(crate) fn trace_products(&self) -> usize {
        let (policy, (once, each)) = (POLICY.inverse, self.whole_trace());
        let product = self.block_pass(policy.solved_probes as f64);
        ((policy.solved_cost * (once + each) / product) as usize).max(policy.solved_products)
    }

    /// The cost of sketched leverages, where d_H is small.
    pub(crate) fn sketched_leverages(&self) -> f64 {
        let sketch = self.hessian().min(POLICY.inverse.sketch_passes * self.pass(self.rows as usize));
        self.hessians() * (self.probes(POLICY.validation.probes as f64, self.quantizes()) + sketch)
    }

    /// That of the folds which would stand in for them.
    pub(crate) fn folds(&self) -> f64 {
        POLICY.validation.folds as f64
            * POLICY.validation.fold_passes
            * self.block_pass(self.outputs * self.classes)
    }

    /// Whether a search whose fits are ascents takes folds from the start. Sketched leverages would need a sketch for each λ and Newton's
    /// method for its slopes, and often fail before the best.
    pub(crate) fn prefers_ascending_folds(&self) -> bool {
        let policy = POLICY.validation;
        let folds = policy.folds as f64 * policy.fold_epochs * self.outputs * self.epoch();
        !self.is_quadratic && self.weighted_rows >= policy.few_rows && folds < self.leverages()
    }

    pub(crate) fn affords_exact(&self, allowance: f64) -> bool {
        let order = self.elimination().map_or(self.dim, |_| self.order());
        self.leverages() <= allowance
            && 8.0 * (3.0 + self.classes) * order * order <= 2.0 * self.leverage_room()
    }

    /// Whether any way to leverages can be afforded, where d_H is about `expected`.
    pub(crate) fn affords_leverages(
        &self,
        extent: HessianSize,
        lambda: f64,
        expected: f64,
        allowance: f64,
    ) -> bool {
        self.affords_exact(allowance) || self.inverse_for(extent, lambda, expected, 1).is_some()
    }

    /// The probes of each way to try in turn, where d_H is about `expected`. `None` stands for exact leverages, which
    /// may cost the `allowance`.
    pub(crate) fn ways_to_leverages(
        &self,
        expected: f64,
        allowance: f64,
        trusts_sketches: bool,
    ) -> Vec<Option<usize>> {
        let (policy, exact, affords_exact) =
            (POLICY.validation, self.leverages(), self.affords_exact(allowance));
        let is_cheap = (self.rows < policy.few_rows && exact <= policy.slight_leverages)
            || exact <= self.sketched_leverages()
            || (self.knows_products
                && POLICY.inverse.oversampling * expected >= POLICY.inverse.unmixed_share * self.rows);
        let probes = match self.hessians() as usize {
            ..=2 if self.rows < policy.small_leverages * expected => policy.probes,
            lists if lists <= policy.many_lists => policy.probes / 2,
            _ => policy.probes / 4,
        };
        let sketches = !affords_exact || (trusts_sketches && !is_cheap);
        sketches.then_some(Some(probes)).into_iter().chain(affords_exact.then_some(None)).collect()
    }

    /// The cheapest that serves a d_H of `expected`, if it is a better buy than folds and `kept` of them fit.
    pub(crate) fn inverse_for(
        &self,
        extent: HessianSize,
        lambda: f64,
        expected: f64,
        kept: usize,
    ) -> Option<Leverages> {
        let (policy, dim, pass) = (POLICY.inverse, self.dim as usize, self.pass(extent.active));
        let mut size = (policy.oversampling * expected).max(policy.least_size) as usize;
        while size < POLICY.sketch.rows_a_column * dim
            && self.factor(size + size / 2, true) <= policy.free_passes * pass
        {
            size += size / 2;
        }
        size = if size as f64 >= policy.unmixed_share * extent.active as f64 {
            extent.active.max(1)
        } else {
            size
        };
        let least = extent.trace
            / if size < dim { POLICY.precision.woodbury_trace } else { POLICY.precision.leverage_trace };
        let is_single = lambda >= least;
        let (sketch, whole) = (self.factor(size, is_single) + 2.0 * pass, self.hessian());
        let (choice, bytes) = if whole <= sketch {
            (Leverages::Hessian, 16 * dim * dim * kept)
        } else {
            let entries = size * dim * if size < dim { kept } else { 1 } + 2 * size.min(dim).pow(2) * kept;
            let least_lambda = if is_single { least } else { 0.0 };
            (Leverages::Sketch { size, is_single, least_lambda }, entries * if is_single { 4 } else { 8 })
        };
        let most = (POLICY.validation.search_allowance * self.folds()).max(POLICY.validation.slight_sketch);
        // That of a quadratic serves several λ.
        let most = most * if self.is_quadratic { 2.0 } else { 1.0 / self.hessians() };
        (whole.min(sketch) <= most && bytes as f64 <= self.leverage_room()).then_some(choice)
    }

    /// The outputs whose inverse is kept for the next fit, where d_H is about `dimension`.
    pub(crate) fn inherited(&self, dimension: f64) -> usize {
        let size = (POLICY.inverse.inherited_rows as f64 * dimension)
            .max(self.dim.min(POLICY.inverse.inherited_size));
        let bytes = self.kept_bytes(size as usize, false);
        let most = if self.is_quadratic { 1.0 } else { self.outputs };
        (POLICY.inverse.inherited_share * self.leverage_room() / bytes).clamp(1.0, most) as usize
    }

    fn leverage_room(&self) -> f64 {
        self.room(POLICY.inverse.share, POLICY.inverse.bytes)
    }
}
