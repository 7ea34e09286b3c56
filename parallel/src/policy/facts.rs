//! What the choices go by. Every process of a group has the same facts.

use super::POLICY;
use crate::Method;

/// The shape of a linear problem, over all shards.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Facts {
    pub(crate) rows: f64,
    /// Those that have weight.
    pub(crate) weighted_rows: f64,
    pub(crate) dim: f64,
    /// The entries that are stored.
    pub(crate) stored: f64,
    /// Σᵢ (entries in row i)², over the sparse rows.
    pub(crate) pairs: f64,
    pub(crate) shards: f64,
    /// Where any process streams its rows from a file, the least bytes of memory that such a one has.
    pub(crate) streams_in: Option<f64>,
    pub(crate) is_alone: bool,
    pub(crate) outputs: f64,
    /// The classes of a multinomial model, and else 1.
    pub(crate) classes: f64,
    pub(crate) is_quadratic: bool,
    pub(crate) is_classifier: bool,
    pub(crate) is_hinge: bool,
    /// Whether the curvature changes with the scores, and without jumps.
    pub(crate) is_smooth: bool,
    /// About the largest tr H/λ that a solve meets.
    pub(crate) trace: f64,
    /// Whether the quantized copy is near enough to the design, and the scales suit `f32`.
    pub(crate) may_quantize: bool,
    /// Whether the design is square, and has the products of its rows.
    pub(crate) knows_products: bool,
    /// For one score on one process, where many columns are the levels of one category.
    pub(crate) levels: Option<LevelFacts>,
}

/// What is left once those levels are eliminated from a Hessian.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LevelFacts {
    /// The other columns, with the intercept's.
    pub(crate) others: f64,
    /// About Σ (other columns that a level meets)².
    pub(crate) pairs: f64,
}

/// What is asked of one fit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Task {
    pub(crate) method: Method,
    pub(crate) tolerance: f64,
    pub(crate) may_step: bool,
    pub(crate) has_start: bool,
    /// Whether it is one of a path's, for which the optimum of the quantized copy will do.
    pub(crate) is_rough: bool,
    /// The outputs that have a preconditioner from a fit at a neighbouring λ.
    pub(crate) inherited: usize,
    /// Assumed until the memory has been refused.
    pub(crate) exact_fits: bool,
    /// Whether it begins with an ascent, where the spectrum, an earlier try or a benchmark decides that. It then takes no sample.
    pub(crate) ascends: Option<bool>,
    /// Whether the spectrum has been seen to suit plain products.
    pub(crate) is_even: bool,
}

/// The size of the Hessian of one score.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HessianSize {
    /// ΣD, for the rows' weighted curvatures D.
    pub(crate) total: f64,
    /// At least tr H.
    pub(crate) trace: f64,
    /// The rows with D > 0.
    pub(crate) active: usize,
}

impl Task {
    pub(crate) fn without_ascent(&self) -> Self {
        Self { ascends: Some(false), ..*self }
    }
}

impl Facts {
    pub(crate) fn is_sparse(&self) -> bool {
        self.pairs > 0.0
    }

    /// A row's mean part of tr H/λ.
    pub(super) fn coupling(&self) -> f64 {
        self.trace / self.rows
    }

    /// Whether `exact` works on the n×n matrix.
    pub(crate) fn is_wide(&self) -> bool {
        self.rows < self.dim && self.is_alone
    }

    /// Whether these are least squares whose dual is the smaller system, and whose products take two passes in memory.
    pub(crate) fn has_dual_system(&self) -> bool {
        self.is_quadratic && self.is_sparse() && self.weighted_rows <= self.dim && self.streams_in.is_none()
    }

    /// Whether the rows are so few that nearly all stay within the hinge's margin, where it is a quadratic.
    pub(crate) fn is_all_margin(&self) -> bool {
        self.is_hinge && self.rows <= POLICY.plan.margin_rows * self.dim
    }

    /// Whether rows end so near the hinge's kink that a rough step leaves many on its wrong side.
    pub(crate) fn ends_near_kink(&self) -> bool {
        self.is_hinge && self.is_wide_and_stiff()
    }

    /// Whether there are fewer rows than columns, and λ is tiny beside each.
    pub(super) fn is_wide_and_stiff(&self) -> bool {
        self.is_wide() && self.coupling() >= POLICY.ascent.strong_coupling
    }

    /// Whether the quantized copy is worth making, and safe to use.
    pub(crate) fn quantizes(&self) -> bool {
        let policy = POLICY.precision;
        let is_large = self.stored >= policy.cached_entries && self.dim >= policy.dense_columns;
        self.may_quantize && is_large && !self.is_sparse()
    }

    /// Whether the matrix that `exact` factors is worth forming in `f32`, and λ is likely to stand out from its rounding.
    pub(crate) fn has_single_gram(&self) -> bool {
        let policy = POLICY.precision;
        let is_large = match self.is_wide() {
            true => self.rows >= policy.gram_rows,
            false => self.dim >= policy.gram_columns && self.rows >= policy.gram_tallness * self.dim,
        };
        !self.is_sparse()
            && self.classes == 1.0
            && is_large
            && self.may_quantize
            && self.trace <= policy.gram_trace
    }
}
