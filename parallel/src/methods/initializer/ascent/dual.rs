//! What an ascent asks of the dual variables of a loss, and what all losses share.

use super::common::Common;
use super::row::Row;
use crate::data::{OnlineWeights, Quantization};
use crate::policy::POLICY;
use crate::problems::linear::Data;

/// What tells when an ascent has gone as far as it should, or can.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    /// About G, since near the optimum λ‖θ‖² is −Σwa·xᵀθ.
    pub(super) value: f64,
    /// Σ wℓ″·(xᵀθ)² for the θ that the weights hold.
    pub(super) squares: f64,
    /// For one score, the gap that the quantized copy leaves, through the scores and through θ = −Xᵀwa/λ.
    pub(super) distortion: f64,
}

pub(super) trait Dual {
    /// One for each row of the design.
    fn rows(&mut self) -> &mut [Row];
    /// Visits the rows in `order`, and estimates the gap from what they meet. Their mean `coupling` is known, and so is the `momentum`.
    fn epoch(&mut self, weights: &mut OnlineWeights, order: &[u32], coupling: f64, momentum: f64) -> f64;
    /// Moves on as [`OnlineWeights::extrapolate`] does.
    fn extrapolate(&mut self, momentum: f64);
    /// It takes a pass over the rows' states.
    fn sizes(&self, quantization: Quantization) -> Sizes;
    /// Keeps θ and the scores as the exact rows give them, and clears the weights. Only one score does.
    fn refine(&mut self, _: &mut OnlineWeights) {}
    /// Puts the last iterate in the place of the mean, and returns its a for each row of the sample. Only one score does.
    fn take_last(&mut self) -> Option<Vec<f64>> {
        None
    }
    /// θ and b, as their means over the last epoch.
    fn into_mean(self: Box<Self>, weights: OnlineWeights) -> Vec<f64>;
}

/// The square of the intercept's constant column.
pub(super) fn constant(data: &Data, common: &Common) -> f64 {
    let policy = POLICY.ascent;
    // It must outweigh what is left of the mean row, which the weights could use in its place.
    let shared = common.leading.overlap + 1.0 / data.sample.rows.len() as f64;
    let share = policy.constant_share.min(policy.constant_lead * shared);
    let square = (share * data.sample.mean_square).max(common.slight_square);
    if data.model.intercept { square } else { 0.0 }
}

/// The rows of the design, with these `targets` for those of the sample. They have no scores yet.
pub(super) fn rows(data: &Data, common: &Common, targets: &[f64]) -> Vec<Row> {
    let (sample, norms, constant) = (&*data.sample, &data.design().squared_norms, constant(data, common));
    let mut rows = vec![Row::default(); norms.len()];
    for ((&index, weight), &target) in sample.rows.iter().zip(&sample.weights).zip(targets) {
        let (index, scale) = (index as usize, weight / data.lambda());
        let row = &mut rows[index];
        (row.target, row.scale) = (target as f32, scale as f32);
        let square = (norms[index] - common.lagging_square(index as u32)).max(1e-3 * norms[index]);
        row.stiffness = (scale * (square + constant)) as f32;
    }
    rows
}
