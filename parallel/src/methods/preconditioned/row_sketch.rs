//! From a row sketch to a preconditioner, with Algorithm 1's verdict on it.

use pastur_kernel::Scalar;

use super::draw::unit;
use crate::algebra::{Moments, Preconditioner, SketchInverse};
use crate::memory::Pages;
use crate::problems::linear::{Curvature, Data};
use crate::solution::SketchSummary;

/// A sketch, ready to precondition.
pub(crate) struct SketchedInverse {
    pub(super) inverse: Preconditioner<'static>,
    pub(super) summary: SketchSummary,
    /// Whether it passed Algorithm 1's test.
    pub(super) passed: bool,
    /// Where it can be relied on, √(d_H/m): by Marchenko and Pastur's law, the share of the error that each
    /// step of conjugate gradients leaves.
    pub(super) error: Option<f64>,
}

impl SketchedInverse {
    /// (BᵀB + λI)⁻¹, from B in the curvature's unit. A sketch that is too small for λ sees only the top of
    /// the spectrum, and is shifted by the level down to which it does see.
    ///
    /// The debiasing factor is left out: it serves an average, and conjugate gradients are slower with it.
    pub(super) fn of_rows<T: Scalar>(
        data: &Data,
        curvature: &Curvature,
        rows: Pages<T>,
        size: usize,
    ) -> Option<Self> {
        let (dim, unit, is_whole) =
            (data.dim(), unit(data.lambda(), curvature), size >= curvature.extent.active);
        let mut seen = None;
        let inverse =
            SketchInverse::new(rows, dim, data.lambda() / unit, |moments: &dyn Fn() -> Moments| {
                let moments = seen.insert(moments());
                (size < dim && !is_whole && !moments.passes()).then(|| moments.resolution())
            })?;
        Some(Self::new(inverse.into_preconditioner(1.0 / unit), &seen?, is_whole, dim))
    }

    /// `moments` are those of the sketch, which `is_whole` if it mixed no rows.
    pub(super) fn new(
        inverse: Preconditioner<'static>,
        moments: &Moments,
        is_whole: bool,
        dim: usize,
    ) -> Self {
        let dimension = if is_whole { moments.own_dimension() } else { moments.effective_dimension() };
        let summary = SketchSummary { size: moments.size(), effective_dimension: dimension.min(dim as f64) };
        Self { inverse, summary, passed: is_whole || moments.passes(), error: None }
    }
}
