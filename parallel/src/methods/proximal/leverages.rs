//! Approximate leave-one-out, with the Hessian of the nonzero weights alone (Rad and Maleki, arXiv 1801.10243).

use pastur_kernel::Seed;
use rayon::prelude::*;

use super::fit::Fit;
use super::formed::{Formed, Matrix};
use super::step::State;
use super::working_set::Variable;
use crate::algebra::{UpdatedFactor, Vectors, dot, padded};
use crate::data::{Column, RowImages, Stored};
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

/// Each row's xᵀH⁻¹x, from such a `root`, with products in `T`.
fn quadratic_forms<T: Stored>(columns: &[&Column], root: &Vectors, rows: usize, is_dense: bool) -> Vec<f64> {
    let (width, height) = (padded(root.count()), POLICY.blocks.rows);
    let (mut matrix, mut forms) = (vec![T::ZERO; columns.len() * width], vec![0.0; rows]);
    // Only a column that is as good as zero has larger entries.
    let largest = if T::EPSILON > f64::EPSILON { 1e30 } else { f64::INFINITY };
    for (k, vector) in root.iter().enumerate() {
        let entries = matrix.iter_mut().skip(k).step_by(width).zip(vector);
        entries.for_each(|(out, entry)| *out = T::from_f64(entry.clamp(-largest, largest)));
    }
    let of_block = |images: &mut RowImages<T>, (index, forms): (usize, &mut [f64])| {
        let images = images.of(index * height..index * height + forms.len());
        forms.iter_mut().zip(images).for_each(|(form, image)| *form = dot(image, image).to_f64());
    };
    let blocks = forms.par_chunks_mut(height).enumerate().filter(|_| !columns.is_empty());
    blocks.for_each_init(|| RowImages::new(columns, &matrix, root.count(), is_dense), of_block);
    forms
}

impl Fit<'_> {
    /// `None` where that is dear, or cannot be trusted.
    pub(crate) fn leave_one_out(&mut self, seed: Seed) -> Option<LeftOut> {
        let (rows, state, policy) = (&self.rows, &mut self.state, POLICY.proximal);
        // The Hessian at this point goes on to serve the next λ.
        state.renew(rows);
        let (count, size) = (rows.count(), state.gather_moving());
        let (costs, is_single) = (state.costs(size, rows), state.is_single());
        let is_affordable = !rows.data.design().is_sparse() || costs.affords_leverages();
        (rows.scores() == 1 && is_affordable && State::may_form(rows, size)).then_some(())?;

        state.form(size, rows, true, 0.0);
        let State { variables, point, gram, .. } = state;
        let places =
            Vec::from_iter((0..size).filter(|&j| variables[j].term.piece(variables[j].value).is_some()));
        let Matrix::Dense(matrix) = &mut gram.as_mut()?.matrix else { return None };
        let (factor, probes) = (matrix.factor(&places), leverage_probes(count, places.len()));
        let face = Vec::from_iter(factor.members.iter().map(|&j| &variables[j]));
        let (columns, root) =
            (Vec::from_iter(face.iter().map(|own| &*own.column)), inverse_root(factor, probes, seed));
        let find = if is_single { quadratic_forms::<f32> } else { quadratic_forms::<f64> };
        let (mut forms, mut scores) =
            (find(&columns, &root, count, costs.images_are_dense), point.scores[0].clone());
        let (slopes, curvatures) = (&point.slopes[0], &point.curvature.own[0]);
        let leave_out = |(place, (score, form)): (usize, (&mut f64, &mut f64))| {
            let (slope, curvature) = (slopes[place], curvatures[place]);
            let [gain, found] = if *form * curvature > policy.exact_leverage {
                let entries = Vec::from_iter(columns.iter().map(|column| column.entry(place)));
                exact_move(&face, factor, &entries, [slope, curvature])
            } else {
                [slope * *form / (1.0 - *form * curvature), *form]
            };
            (*score, *form) = (*score + gain, found);
        };
        scores
            .par_iter_mut()
            .zip(&mut forms)
            .enumerate()
            .with_min_len(POLICY.blocks.rows)
            .for_each(leave_out);
        let total = dot(&forms, curvatures);

        // A robust loss's next model needs its damping.
        gram.iter_mut().filter(|_| rows.data.model.loss.kind().is_robust()).for_each(Formed::clear);
        let dimension = (total - f64::from(rows.data.model.intercept)).max(0.0);
        (dimension <= policy.trusted_share * count as f64).then_some(LeftOut {
            scores,
            dimension,
            is_sketched: probes.is_some(),
        })
    }
}
