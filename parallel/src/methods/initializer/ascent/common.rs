//! How an ascent treats the [leading](Leading) directions, which the rows have in common.
//!
//! Those directions make every row stiff, so an ascent crawls. They also make each row's step change the scores of all others, so
//! no two rows could be taken at once. So a step moves θ only by a small share of its part along them, and the rest [lags](super::lag)
//! and follows slowly. That is the method of multipliers, with a heavier penalty in those directions about a centre that moves.

use std::sync::Arc;

use crate::algebra::dot;
use crate::data::Leading;
use crate::policy::POLICY;
use crate::problems::linear::Linear;

pub(in crate::methods::initializer) struct Common {
    pub(super) leading: Arc<Leading>,
    /// The rows' mean part along each direction if there is an intercept, and else zeros; and the square of that.
    pub(super) centre: Vec<f64>,
    pub(super) centre_square: f64,
    /// For each row of the design, its part along each, less that.
    coordinates: Vec<f32>,
    /// The share of a move along each that lags.
    pub(super) lagging: Vec<f32>,
    /// A square that hardly adds to the coupling of a typical row.
    pub(super) slight_square: f64,
}

impl Common {
    pub(in crate::methods::initializer) fn of(problem @ Linear { data, .. }: &Linear) -> Self {
        let (design, all, policy) = (data.design(), &data.sample.rows, POLICY.ascent);
        let (leading, count) = (design.leading(all), all.len() as f64);
        // Each of many classes has little curvature.
        let kept_coupling = policy.kept_coupling * (data.model.scores() as f64).sqrt();
        let slight_square = kept_coupling * count * data.sample.mean_square / problem.facts().trace;
        let kept =
            (slight_square * count).max(policy.kept_rows.max(policy.kept_share * count) * leading.rest);
        let rank = leading.directions.len();
        let (mut coordinates, mut centre, mut lagging) =
            (vec![0.0; design.rows() * rank], Vec::new(), Vec::new());
        for (k, list) in leading.coordinates.iter().enumerate() {
            let mut list = Vec::from_iter(all.iter().map(|&row| f64::from(list[row as usize])));
            centre.push(if data.model.intercept { dot(&list, &data.sample.weights) } else { 0.0 });
            list.iter_mut().for_each(|own| *own -= centre[k]);
            all.iter().zip(&list).for_each(|(&row, &own)| coordinates[row as usize * rank + k] = own as f32);
            lagging.push(1.0 - (kept / dot(&list, &list)).min(1.0) as f32);
        }
        Self { leading, centre_square: dot(&centre, &centre), centre, coordinates, lagging, slight_square }
    }

    pub(super) fn has_directions(&self) -> bool {
        !self.lagging.is_empty()
    }

    /// A row's coordinates.
    #[inline(always)]
    pub(super) fn of_row(&self, row: u32) -> &[f32] {
        &self.coordinates[row as usize * self.lagging.len()..][..self.lagging.len()]
    }

    /// The part of a row's squared norm that lags, or is the centre's.
    pub(super) fn lagging_square(&self, row: u32) -> f64 {
        let part = |((&own, share), centre): ((&f32, &f32), &f64)| {
            f64::from(share * own * own) + 2.0 * f64::from(own) * centre
        };
        self.centre_square
            + self.of_row(row).iter().zip(&self.lagging).zip(&self.centre).map(part).sum::<f64>()
    }
}
