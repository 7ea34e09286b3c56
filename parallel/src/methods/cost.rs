//! What each way to a direction costs, from the shape of the problem alone.
//!
//! The unit is a nanosecond on a nominal machine. No clock is read and no thread counted, so that the
//! choices, and with them the model, are the same everywhere.

use crate::problems::linear::{Data, Shape};
use crate::{Group, Method};

/// For an entry of the design in a fused pass.
const DENSE_ENTRY: f64 = 0.3;
const ROUNDED_ENTRY: f64 = 0.1;
const SPARSE_ENTRY: f64 = 1.0;
/// For a row or a column in a pass.
const LINE: f64 = 5.0;
/// For an operation in a matrix product.
const DOUBLE_FLOP: f64 = 0.018;
const SINGLE_FLOP: f64 = 0.008;
/// For a pair of entries in a sparse row, when the Hessian is formed.
const SPARSE_PAIR: f64 = 0.3;
/// Data with fewer entries lie in the cache, where a smaller copy gains nothing.
const CACHED_ENTRIES: f64 = 1e6;
/// Nor do sparse data whose vectors do.
const CACHED_COLUMNS: f64 = 5e4;
/// A wider block is no faster for each of its outputs.
const WIDEST: f64 = 48.0;
/// A smaller sketch is not worth having for one class alone.
const LEAST_OWN_SKETCH: usize = 256;
/// The largest tr H/λ at the start for a Gram matrix in `f32`.
const SINGLE_TRACE: f64 = 1e9;
/// The hardness of a problem on which coordinate ascent has given up.
const HARD: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    rows: f64,
    dim: f64,
    stored: f64,
    shards: f64,
    /// For sparse data, Σᵢ (entries in row i)².
    pairs: Option<f64>,
    is_quadratic: bool,
    outputs: f64,
    /// The classes of a multinomial model, and else 1.
    classes: f64,
    rounds: bool,
    suits_single: bool,
    is_alone: bool,
    /// How many times the passes of a typical problem it takes.
    hardness: f64,
}

impl Cost {
    pub(crate) fn of(data: &Data, group: Group) -> Self {
        let Shape { rows, stored, pairs, shards } = data.sample.shape;
        let (dim, pairs) = (data.dim() as f64, (pairs > 0.0).then_some(pairs));
        let least_dim = if pairs.is_some() { CACHED_COLUMNS } else { 16.0 };
        let rounds = stored >= CACHED_ENTRIES && dim >= least_dim && data.tolerates_rounding();
        Self {
            rows,
            dim,
            stored,
            shards,
            pairs,
            is_quadratic: data.is_quadratic(),
            outputs: data.model.outputs() as f64,
            classes: data.model.scores() as f64,
            rounds,
            suits_single: rows < dim
                && data.tolerates_rounding()
                && data.most_curvature() * data.mean_square() <= SINGLE_TRACE * data.lambda,
            is_alone: group.is_alone(),
            hardness: 1.0,
        }
    }

    /// Whether the rounded copy is worth making, and safe to use.
    pub(crate) fn rounds(&self) -> bool {
        self.rounds
    }

    /// The same, where the rounded copy would not repay.
    pub(super) fn unrounded(self) -> Self {
        Self { rounds: false, ..self }
    }

    /// The same, for a problem that has proved ill-conditioned.
    pub(super) fn hard(self) -> Self {
        Self { hardness: HARD, ..self }
    }

    pub(crate) fn is_sparse(&self) -> bool {
        self.pairs.is_some()
    }

    /// Whether `exact` works on the n×n matrix.
    pub(crate) fn is_wide(&self) -> bool {
        self.rows < self.dim && self.is_alone
    }

    /// Whether that matrix is worth forming in `f32`, and λ is likely to stand out from its rounding.
    pub(super) fn has_single_gram(&self) -> bool {
        self.is_wide() && !self.is_sparse() && self.classes == 1.0 && self.rows >= 500.0 && self.suits_single
    }

    /// One Hessian product, where `active` rows have curvature.
    pub(crate) fn pass(&self, active: usize) -> f64 {
        let entry = match self.pairs {
            Some(_) => SPARSE_ENTRY,
            None if self.rounds => ROUNDED_ENTRY,
            None => DENSE_ENTRY,
        };
        (self.stored * entry / self.rows + LINE) * active as f64 + LINE * self.dim
    }

    /// The share of [`Self::pass`] that each of a block of vectors costs.
    pub(super) fn share(&self, vectors: usize) -> f64 {
        (1.0 / vectors as f64).max(if self.is_sparse() { 0.4 } else { 0.25 })
    }

    /// The single passes that a product costs for all the outputs that share one sketch.
    pub(super) fn sharers(&self) -> f64 {
        if self.is_quadratic { self.outputs * self.share(self.outputs as usize) } else { 1.0 }
    }

    /// Forming and factoring the Gram matrix of a sketch, without the pass that draws it.
    pub(crate) fn factor(&self, size: usize, is_single: bool) -> f64 {
        let (short, long) = (self.dim.min(size as f64), self.dim.max(size as f64));
        short * long
            + short * short * (long + short / 2.0) * if is_single { SINGLE_FLOP } else { DOUBLE_FLOP }
    }

    /// Whether a sketch is small beside one process's data, or small outright, where `kept` are held at once.
    pub(super) fn has_room_for(&self, size: usize, is_single: bool, kept: usize) -> bool {
        let entries = size as f64 * self.dim + 2.0 * self.dim.min(size as f64).powi(2);
        // Shards send it as a copy in `f64`.
        let entry = if is_single { 4.0 } else { 8.0 } + if self.is_alone { 0.0 } else { 8.0 };
        let fits_beside_others =
            kept == 1 || kept as f64 * self.kept_bytes(size, is_single) <= self.shared_room();
        entries * entry <= (0.35 * 8.0 * self.stored / self.shards).max(1e8) && fits_beside_others
    }

    /// What a preconditioner keeps of a sketch.
    fn kept_bytes(&self, size: usize, is_single: bool) -> f64 {
        let entries = if (size as f64) < self.dim {
            size as f64 * (self.dim + size as f64)
        } else {
            self.dim * self.dim
        };
        entries * if is_single { 4.0 } else { 8.0 }
    }

    /// For all that the outputs of a block, or the classes, keep for themselves.
    fn shared_room(&self) -> f64 {
        (0.15 * 8.0 * self.stored / self.shards).max(5e7)
    }

    /// The outputs to solve together.
    pub(super) fn width(&self, method: Method) -> usize {
        let own = match method {
            _ if self.is_quadratic => 0.0,
            // Its workers share no pass.
            Method::Averaged => return 1,
            Method::Exact => 8.0 * self.short().powi(2),
            _ if self.is_sparse() => 0.0,
            _ => self.kept_bytes(4 * LEAST_OWN_SKETCH, true),
        };
        let most = (self.shared_room() / (own + 96.0 * self.dim)).floor().clamp(1.0, WIDEST);
        (self.outputs / (self.outputs / most).ceil()).ceil() as usize
    }

    /// The preconditioners that the classes of a multinomial model can have. Sparse data fall back on
    /// diagonals, which are small.
    pub(super) fn class_groups(&self) -> usize {
        let most = if self.is_sparse() {
            self.classes
        } else {
            self.shared_room() / self.kept_bytes(LEAST_OWN_SKETCH, false)
        };
        most.clamp(1.0, self.classes) as usize
    }

    /// What a block keeps of each row.
    pub(super) fn score_bytes(&self, width: usize) -> f64 {
        if self.is_quadratic { 0.0 } else { 32.0 * width as f64 * self.rows / self.shards }
    }

    /// The smaller side of the design, where `exact` can use that.
    fn short(&self) -> f64 {
        if self.is_wide() { self.rows } else { self.dim }
    }

    pub(super) fn exact_bytes(&self) -> f64 {
        24.0 * (self.classes * self.short()).powi(2)
    }

    pub(super) fn faster_method(&self, group: Group) -> Method {
        // The products of a whole preconditioned solve, as typical problems take them.
        let (products, [exact, product]) =
            (if self.is_quadratic { 35.0 } else { 80.0 }, self.exact_and_product());
        let is_faster = exact <= self.hardness * products * product || self.is_slight();
        if is_faster && group.ensure("", self.exact_bytes()).is_ok() {
            Method::Exact
        } else {
            Method::Preconditioned
        }
    }

    /// Whether `exact` takes a few milliseconds at most. The method that needs no luck is then the better one.
    pub(super) fn is_slight(&self) -> bool {
        self.exact_and_product()[0] <= 3e6 * self.classes
    }

    /// The products that cost half of a whole exact solve, for wide data beside which its matrices are small.
    pub(super) fn allowance(&self) -> Option<usize> {
        let [exact, product] = self.exact_and_product();
        (self.is_wide() && self.exact_bytes() <= 2.0 * self.shared_room())
            .then_some((0.5 * exact / product) as usize)
    }

    /// A whole exact solve, and one product of a preconditioned one.
    fn exact_and_product(&self) -> [f64; 2] {
        let steps = if self.is_quadratic { 1.0 } else { 7.0 };
        // A quadratic's outputs share their factor, and the classes are one problem. Other outputs each
        // cost what one does.
        let vectors = if self.is_quadratic { self.outputs } else { self.classes };
        let pass = self.pass(self.rows as usize) * vectors * self.share(vectors as usize);
        let exact_pass =
            if self.rounds && !self.is_sparse() { pass * DENSE_ENTRY / ROUNDED_ENTRY } else { pass };
        let order = self.classes * self.short();
        let cholesky = order * order * (2.0 + order / 2.0 * DOUBLE_FLOP);
        let (once, mut each_step) = match (self.pairs, self.is_wide()) {
            (Some(pairs), false) => (0.0, pairs * SPARSE_PAIR),
            (Some(_), true) => (self.rows * self.stored / 4.0 * SPARSE_ENTRY, 2.0 * exact_pass),
            (None, false) => (0.0, self.stored * (1.0 + self.dim * DOUBLE_FLOP)),
            (None, true) if self.has_single_gram() => {
                (self.stored * (1.0 + self.rows * SINGLE_FLOP), 4.0 * exact_pass)
            }
            (None, true) => (self.stored * (1.0 + self.rows * DOUBLE_FLOP), 2.0 * exact_pass),
        };
        if self.classes > 1.0 {
            each_step = self.rows * order * (1.0 + order * DOUBLE_FLOP);
        }
        [once + steps * (each_step + cholesky + 2.0 * exact_pass), pass]
    }
}

/// What a path costs at one λ.
impl Cost {
    /// The different Hessians of one score.
    fn hessians(&self) -> f64 {
        if self.is_quadratic { 1.0 } else { self.outputs * self.classes }
    }

    /// Forming and factoring one of them.
    pub(crate) fn hessian(&self) -> f64 {
        let formed =
            self.pairs.map_or(self.stored * (1.0 + self.dim * DOUBLE_FLOP), |pairs| pairs * SPARSE_PAIR);
        formed + self.dim * self.dim * (2.0 + self.dim / 2.0 * DOUBLE_FLOP)
    }

    /// A pass with this many probes.
    fn probes(&self, count: f64, flop: f64) -> f64 {
        count * (self.rows + self.stored * if self.is_sparse() { 0.2 * SPARSE_ENTRY } else { 2.0 * flop })
    }

    /// Exact leverages.
    pub(crate) fn leverages(&self) -> f64 {
        self.hessians()
            * (self.hessian() + self.dim.powi(3) * DOUBLE_FLOP + self.probes(self.dim, DOUBLE_FLOP))
    }

    /// The same, on an n×n design.
    pub(crate) fn leverages_by_rows(&self) -> f64 {
        Self { dim: self.rows, stored: self.rows * self.rows, pairs: None, ..*self }.leverages()
    }

    /// Sketched ones, where d_H is small.
    pub(crate) fn sketched_leverages(&self) -> f64 {
        let probes = self.probes(64.0, if self.rounds { SINGLE_FLOP } else { DOUBLE_FLOP });
        self.hessians() * (probes + self.hessian().min(6.0 * self.pass(self.rows as usize)))
    }

    /// Rough, warm fits on so many folds.
    pub(crate) fn folds(&self, count: usize) -> f64 {
        let vectors = self.outputs * self.classes;
        count as f64 * 30.0 * self.pass(self.rows as usize) * vectors * self.share(vectors as usize)
    }

    /// Whether one Hessian's sketch or factor, of this cost and these bytes, is a better buy than folds.
    pub(crate) fn affords_leverages(&self, cost: f64, bytes: f64) -> bool {
        // That of a quadratic serves several λ.
        let most =
            (3.0 * self.folds(5)).max(1e9) * if self.is_quadratic { 2.0 } else { 1.0 / self.hessians() };
        cost <= most && bytes <= self.leverage_room()
    }

    pub(crate) fn has_room_for_leverages(&self) -> bool {
        8.0 * (3.0 + self.classes) * self.dim * self.dim <= 2.0 * self.leverage_room()
    }

    /// The outputs whose inverse is kept for the next fit, where d_H is about `dimension`.
    pub(crate) fn inherited(&self, dimension: f64) -> usize {
        let bytes = self.kept_bytes((4.0 * dimension).max(self.dim.min(1000.0)) as usize, false);
        (0.25 * self.leverage_room() / bytes).clamp(1.0, self.outputs) as usize
    }

    fn leverage_room(&self) -> f64 {
        (4.0 * self.stored / self.shards).max(4e8)
    }
}
