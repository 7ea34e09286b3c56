//! Approximate leave-one-out, with the Hessian of the nonzero weights alone (Rad and Maleki, arXiv 1801.10243).

use pastur_kernel::Seed;
use pastur_kernel::linalg::{Product, View};
use rayon::prelude::*;

use super::fit::Fit;
use super::formed::Matrix;
use super::step::State;
use super::working_set::Variable;
use crate::algebra::{UpdatedFactor, Vectors, dot, padded};
use crate::policy::{POLICY, leverage_probes};

/// What leave-one-out makes of a fit.
pub(crate) struct LeftOut {
    /// Each row's score in the fit without it.
    pub(crate) scores: Vec<f64>,
    /// The degrees of freedom.
    pub(crate) dimension: f64,
    pub(crate) is_sketched: bool,
}

/// The share of a move that keeps a variable within its piece. A row that alone supports a weight has a leverage of 1, and
/// without it the formula would send that weight to infinity, where in truth it stops at zero.
fn reach(variable: &Variable, step: f64) -> f64 {
    let end =
        variable.term.piece(variable.value).map_or(variable.value, |ends| ends[usize::from(step > 0.0)]);
    ((end - variable.value) / step).abs()
}

/// What the score of a row gains without that row, by exact arithmetic, with its quadratic form. `entries` are its own.
fn exact_move(
    face: &[&Variable],
    factor: &UpdatedFactor,
    entries: &[f64],
    [slope, curvature]: [f64; 2],
) -> [f64; 2] {
    let mut direction = entries.to_vec();
    factor.solve(&mut direction);
    let form = dot(&direction, entries);
    let step = slope / (1.0 - form * curvature).max(1e-6);
    let is_alone = form * curvature > POLICY.proximal.lone_leverage;
    let is_leading =
        |&j: &usize| is_alone && (entries[j] * direction[j]).abs() >= POLICY.proximal.leading_share * form;
    let share =
        (0..face.len()).filter(is_leading).map(|j| reach(face[j], step * direction[j])).fold(1.0, f64::min);
    [share * step * form, form]
}

/// Vectors v with Σ vvᵀ = H⁻¹: exactly, or in expectation from so many probes.
fn inverse_root(factor: &UpdatedFactor, probes: Option<usize>, seed: Seed) -> Vectors {
    let size = factor.members.len();
    let mut vectors = probes
        .map_or_else(|| Vectors::units(&Vec::from_iter(0..size), size), |count| Vectors::zeros(count, size));
    if let Some(entry) = probes.map(|count| (count as f64).sqrt().recip()) {
        for (out, index) in vectors.iter_mut().flatten().zip(0..) {
            *out = if seed.child(index).value() & 1 == 0 { entry } else { -entry };
        }
    }
    vectors.solve(factor.lower().view().transpose());
    vectors
}

impl Fit<'_> {
    /// `None` where that is dear, or cannot be trusted.
    pub(crate) fn leave_one_out(&mut self, seed: Seed) -> Option<LeftOut> {
        let (rows, state, policy) = (&self.rows, &mut self.state, POLICY.proximal);
        let (count, size) = (rows.count(), state.gather_moving());
        let is_affordable = !rows.data.design().is_sparse() || state.costs(size, rows).affords_leverages();
        (rows.scores() == 1 && is_affordable && State::may_form(rows, size)).then_some(())?;

        // The Hessian at this point goes on to serve the next λ.
        state.gram.take_if(|_| !rows.data.is_quadratic());
        state.form(size, rows, true, 0.0);
        let State { variables, point, gram, .. } = state;
        let places =
            Vec::from_iter((0..size).filter(|&j| variables[j].term.piece(variables[j].value).is_some()));
        let Matrix::Dense(matrix) = &mut gram.as_mut()?.matrix else { return None };
        let (factor, probes) = (matrix.factor(&places), leverage_probes(count, places.len()));
        let face = Vec::from_iter(factor.members.iter().map(|&j| &variables[j]));
        let root = inverse_root(factor, probes, seed);
        let (mut scores, height) = (point.scores[0].clone(), POLICY.blocks.rows);
        let (stride, width) = (padded(height), padded(root.count()));
        let of_block = |(panel, images): &mut (Vec<f64>, Vec<f64>), (index, scores): (usize, &mut [f64])| {
            let first = index * height;
            panel.fill(0.0);
            images.fill(0.0);
            panel
                .chunks_mut(stride)
                .zip(&face)
                .for_each(|(out, own)| own.column.add_to(1.0, first, &mut out[..scores.len()]));
            let block = View::with_stride(panel, face.len(), scores.len(), stride).transpose();
            Product::new(block, root.view().transpose()).add_to(images, width);
            let mut total = 0.0;
            for (k, (score, image)) in scores.iter_mut().zip(images.chunks(width)).enumerate() {
                let (slope, curvature, form) =
                    (point.slopes[0][first + k], point.curvature.own[0][first + k], dot(image, image));
                let [gain, form] = if form * curvature > policy.exact_leverage {
                    exact_move(
                        &face,
                        factor,
                        &Vec::from_iter(panel[k..].iter().step_by(stride).copied()),
                        [slope, curvature],
                    )
                } else {
                    [slope * form / (1.0 - form * curvature), form]
                };
                (*score, total) = (*score + gain, total + form * curvature);
            }
            total
        };
        let room = || (vec![0.0; face.len() * stride], vec![0.0; height * width]);
        let blocks = scores.par_chunks_mut(height).enumerate().filter(|_| !face.is_empty());
        let total: f64 = blocks.map_init(room, of_block).collect::<Vec<_>>().iter().sum();

        // A robust loss's next model needs its damping.
        gram.take_if(|_| rows.data.model.loss.kind().is_robust());
        let dimension = (total - f64::from(rows.data.model.intercept)).max(0.0);
        (dimension <= policy.trusted_share * count as f64).then_some(LeftOut {
            scores,
            dimension,
            is_sketched: probes.is_some(),
        })
    }
}
