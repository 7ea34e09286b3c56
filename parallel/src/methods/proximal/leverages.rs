//! Approximate leave-one-out, with the Hessian of the nonzero weights alone (Rad and Maleki, arXiv 1801.10243).

use pastur_kernel::linalg::{Matrix, View};

use super::Fit;
use super::certificate::factor;
use super::hessian::for_panels;
use super::step::State;
use super::working_set::Variable;
use crate::algebra::{Vectors, axpy, dot};
use crate::policy::POLICY;

/// The share of a move that keeps a variable within its piece. A row that alone supports a weight has a leverage of 1, and
/// without it the formula would send that weight to infinity, where in truth it stops at zero.
fn reach(variable: &Variable, step: f64) -> f64 {
    let end =
        variable.term.piece(variable.value).map_or(variable.value, |ends| ends[usize::from(step > 0.0)]);
    ((end - variable.value) / step).abs()
}

impl Fit<'_> {
    /// Each row's score in the fit without it, and the degrees of freedom. `None` where that is dear, or cannot be trusted.
    pub(crate) fn leave_one_out(&self) -> Option<(Vec<f64>, f64)> {
        let (State { variables, point, .. }, count, policy) =
            (&self.state, self.rows.count(), POLICY.proximal);
        let face =
            Vec::from_iter(variables.iter().filter(|own| own.term.piece(own.value).is_some()).cloned());
        let (size, stored) =
            (face.len() as f64, face.iter().map(|own| own.column.stored()).sum::<usize>() as f64);
        let cost = 2.0 * count as f64 * size * size * POLICY.cost.double_flop;
        let is_affordable = !self.rows.data.design().is_sparse()
            || cost <= policy.slight_leverages.max(300.0 * stored * POLICY.cost.sparse_entry);
        (self.rows.scores() == 1 && is_affordable && State::may_form(&self.rows, face.len())).then_some(())?;

        let (mut scores, mut total) = (point.scores[0].clone(), 0.0);
        if !face.is_empty() {
            let (lower, skipped) = factor(&face, &point.curvature, true)?;
            let kept = Vec::from_iter((0..face.len()).filter(|&j| !skipped[j]));
            let mut inverse = Vectors::units(&kept, face.len());
            inverse.solve(lower.view().transpose());
            for_panels(&face, &[vec![1.0; count]], |first, panel: View<f64>| {
                for (solved, place) in
                    Vectors::product(panel.transpose(), inverse.view().transpose()).iter().zip(first..)
                {
                    let form = dot(solved, solved);
                    let leverage = form * point.curvature.own[0][place];
                    let mut step = point.slopes[0][place] / (1.0 - leverage).max(1e-6);
                    if leverage > policy.lone_leverage {
                        let mut direction = vec![0.0; face.len()];
                        inverse.iter().zip(solved).for_each(|(row, &share)| axpy(&mut direction, share, row));
                        let is_leading =
                            |&j: &usize| (panel.entry(j, place - first) * direction[j]).abs() >= 0.1 * form;
                        step *= (0..face.len())
                            .filter(is_leading)
                            .map(|j| reach(&face[j], step * direction[j]))
                            .fold(1.0, f64::min);
                    }
                    scores[place] += step * form;
                    total += leverage;
                }
            });
        }
        let intercept = f64::from(self.rows.data.model.intercept);
        (total <= intercept + policy.trusted_share * count as f64)
            .then_some((scores, (total - intercept).max(0.0)))
    }
}
