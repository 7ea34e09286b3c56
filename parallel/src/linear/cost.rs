//! What each way to a direction costs, from the shape of the problem alone.
//!
//! The unit is a nanosecond on a nominal machine. No clock is read and no thread counted, so that the
//! choices, and with them the model, are the same everywhere.

use super::problem::Linear;
use super::sample::Shape;
use crate::shards::Group;
use crate::{Loss, Method};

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

#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    rows: f64,
    dim: f64,
    stored: f64,
    shards: f64,
    /// For sparse data, Σᵢ (entries in row i)².
    pairs: Option<f64>,
    loss: Loss,
    rounds: bool,
    is_alone: bool,
}

impl Cost {
    pub(super) fn of(problem: &Linear) -> Self {
        let Shape { rows, stored, pairs, shards } = problem.sample.shape;
        let (dim, pairs) = (problem.dim() as f64, (pairs > 0.0).then_some(pairs));
        let least_dim = if pairs.is_some() { CACHED_COLUMNS } else { 16.0 };
        let rounds = stored >= CACHED_ENTRIES && dim >= least_dim && problem.tolerates_rounding();
        Self {
            rows,
            dim,
            stored,
            shards,
            pairs,
            loss: problem.loss,
            rounds,
            is_alone: problem.group.is_alone(),
        }
    }

    /// Whether the rounded copy is worth making, and safe to use.
    pub(super) fn rounds(&self) -> bool {
        self.rounds
    }

    pub(super) fn is_sparse(&self) -> bool {
        self.pairs.is_some()
    }

    /// Whether `exact` works on the n×n matrix.
    pub(super) fn is_wide(&self) -> bool {
        self.rows < self.dim && self.is_alone
    }

    /// One Hessian product, where `active` rows have curvature.
    pub(super) fn pass(&self, active: usize) -> f64 {
        let entry = match self.pairs {
            Some(_) => SPARSE_ENTRY,
            None if self.rounds => ROUNDED_ENTRY,
            None => DENSE_ENTRY,
        };
        (self.stored * entry / self.rows + LINE) * active as f64 + LINE * self.dim
    }

    /// Forming and factoring the Gram matrix of a sketch, without the pass that draws it.
    pub(super) fn factor(&self, size: usize, is_single: bool) -> f64 {
        let (short, long) = (self.dim.min(size as f64), self.dim.max(size as f64));
        short * long
            + short * short * (long + short / 2.0) * if is_single { SINGLE_FLOP } else { DOUBLE_FLOP }
    }

    /// Whether a sketch is small beside one process's data, or small outright.
    pub(super) fn has_room_for(&self, size: usize, is_single: bool) -> bool {
        let entries = size as f64 * self.dim + 2.0 * self.dim.min(size as f64).powi(2);
        // Shards send it as a copy in `f64`.
        let entry = if is_single { 4.0 } else { 8.0 } + if self.is_alone { 0.0 } else { 8.0 };
        entries * entry <= (0.35 * 8.0 * self.stored / self.shards).max(1e8)
    }

    pub(super) fn exact_bytes(&self) -> f64 {
        if self.is_wide() { 24.0 * self.rows * self.rows } else { 24.0 * self.dim * self.dim }
    }

    pub(super) fn faster_method(&self, group: Group) -> Method {
        // Newton steps, and passes for a whole preconditioned solve, as typical problems take them.
        let (steps, passes) = if self.loss == Loss::Squared { (1.0, 35.0) } else { (7.0, 80.0) };
        let (short, pass) =
            (if self.is_wide() { self.rows } else { self.dim }, self.pass(self.rows as usize));
        let exact_pass =
            if self.rounds && !self.is_sparse() { pass * DENSE_ENTRY / ROUNDED_ENTRY } else { pass };
        let cholesky = short * short * (2.0 + short / 2.0 * DOUBLE_FLOP);
        let (once, each_step) = match (self.pairs, self.is_wide()) {
            (Some(pairs), false) => (0.0, pairs * SPARSE_PAIR),
            (Some(_), true) => (self.rows * self.stored / 4.0 * SPARSE_ENTRY, 2.0 * exact_pass),
            (None, false) => (0.0, self.stored * (1.0 + self.dim * DOUBLE_FLOP)),
            (None, true) => (self.stored * (1.0 + self.rows * DOUBLE_FLOP), 2.0 * exact_pass),
        };
        let exact = once + steps * (each_step + cholesky + 2.0 * exact_pass);
        // Below a few milliseconds, the method that needs no luck is the better one.
        let is_faster = exact <= (passes * pass).max(3e6);
        if is_faster && group.ensure("", self.exact_bytes()).is_ok() {
            Method::Exact
        } else {
            Method::Preconditioned
        }
    }
}
