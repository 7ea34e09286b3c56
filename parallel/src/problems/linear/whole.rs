//! The Hessian A of G over weights and intercepts together, for those who need its inverse and not only a step.
//!
//! Its variables are θ of each score, and then each b + cᵀθ: the score at a centre c, so that a column far from zero costs
//! no digits.

use std::ops::Range;

use super::scores::Lists;
use super::{Curvature, Linear};
use crate::Error;
use crate::algebra::{InverseRoot, Symmetric, Systems, Vectors, axpy, dot};
use crate::data::{Swept, Tile};
use crate::loss::multinomial;

pub(crate) struct WholeHessian<'a> {
    pub(crate) problem: &'a Linear<'a>,
    /// As in [`LinearHessian`](super::LinearHessian).
    pub(crate) lists: Lists,
    /// c; empty without an intercept.
    pub(crate) centre: Vec<f64>,
    /// For one score, its part in θ. The centre leaves the intercept apart from that.
    pub(crate) curvature: Option<Curvature>,
}

/// Some rows' part in one of the gradients of a pass.
pub(crate) struct RowSlopes<'a> {
    /// That of the gradient.
    pub(crate) index: usize,
    /// In the sample.
    pub(crate) places: Range<usize>,
    /// A list for each score: how any vector moves it, and its slopes, which are to be set.
    pub(crate) moves: &'a [f64],
    pub(crate) out: &'a mut [f64],
    /// One list.
    pub(crate) scratch: &'a mut [f64],
}

impl<'a> WholeHessian<'a> {
    pub(crate) fn new(problem: &'a Linear<'a>, lists: Lists) -> Self {
        let curvature = (lists.len() == 1).then(|| Curvature::of_weights(problem, &lists[0]));
        let centre = curvature.as_ref().map_or(&problem.data.sample.centre, |own| &own.mean).clone();
        Self { problem, lists, centre, curvature }
    }

    /// The variables that are weights.
    pub(crate) fn weights(&self) -> usize {
        self.lists.len() * self.problem.data.dim()
    }

    pub(crate) fn length(&self) -> usize {
        self.weights() + self.lists.len()
    }

    /// Turns its variables into θ and b, or with a `sign` of −1 back.
    pub(crate) fn uncentre(&self, vector: &mut [f64], sign: f64) {
        let (theta, intercepts) = vector.split_at_mut(self.weights());
        let parts = theta.chunks(self.problem.data.dim());
        intercepts.iter_mut().zip(parts).for_each(|(b, theta)| *b -= sign * dot(&self.centre, theta));
    }

    /// Turns a gradient in θ and b into one in its variables.
    pub(crate) fn centre_gradient(&self, gradient: &mut [f64]) {
        let (theta, intercepts) = gradient.split_at_mut(self.weights());
        let parts = theta.chunks_mut(self.problem.data.dim());
        parts.zip(intercepts).for_each(|(part, slope)| axpy(part, -*slope, &self.centre));
    }

    /// Where there are several scores, makes their parts sum to zero.
    pub(crate) fn project(&self, vector: &mut [f64]) {
        let (theta, intercepts) = vector.split_at_mut(self.weights());
        [theta, intercepts].into_iter().for_each(|part| self.problem.data.project(part));
    }

    /// θ of each score of each vector, and what that score has besides.
    fn parts<'v>(&self, vectors: &[&'v [f64]]) -> (Vec<&'v [f64]>, Vec<f64>) {
        let (dim, weights) = (self.problem.data.dim(), self.weights());
        let parts = vectors.iter().flat_map(|vector| vector[..weights].chunks(dim).zip(&vector[weights..]));
        parts.map(|(theta, intercept)| (theta, intercept - dot(&self.centre, theta))).unzip()
    }

    /// How each vector moves each score of the rows in these places of this process's sample.
    pub(crate) fn moves(&self, places: Range<usize>, vectors: &[&[f64]]) -> Lists {
        let (data, (thetas, constants)) = (&self.problem.data, self.parts(vectors));
        let mut lists = data.source.dots(&data.sample.rows[places], &thetas);
        lists
            .iter_mut()
            .zip(constants)
            .for_each(|(list, constant)| list.iter_mut().for_each(|entry| *entry += constant));
        lists
    }

    /// The transpose of that, over all processes: `count` gradients, from slopes of the rows that `each` gives in one pass.
    /// There is one of the `vectors` for each, or none at all.
    pub(crate) fn gradients(
        &self,
        vectors: &[&[f64]],
        count: usize,
        each: impl Fn(RowSlopes) + Sync,
    ) -> Vec<Vec<f64>> {
        let (Linear { data, group }, scores, (thetas, constants)) =
            (self.problem, self.lists.len(), self.parts(vectors));
        let of_tile = |Tile { places, products, weights, totals, scratch: [scratch, ..], .. }: Tile| {
            let height = places.len();
            for (list, constant) in products.chunks_mut(height).zip(&constants) {
                list.iter_mut().for_each(|entry| *entry += constant);
            }
            for (index, out) in weights.chunks_mut(scores * height).enumerate() {
                let moves = products.get(index * out.len()..(index + 1) * out.len()).unwrap_or_default();
                each(RowSlopes { index, places: places.clone(), moves, out, scratch });
            }
            totals
                .iter_mut()
                .zip(weights.chunks(height))
                .for_each(|(total, list)| *total += list.iter().sum::<f64>());
        };
        let pass = data.pass(&thetas, count * scores, count * scores * usize::from(data.model.intercept));
        let Swept { sums, mut totals } = data.source.sweep::<f64>(pass, Vec::new(), of_tile);
        totals.resize(count * scores, 0.0);
        let of_vector = |(mut gradient, totals): (Vec<f64>, &[f64])| {
            gradient.extend(totals);
            self.centre_gradient(&mut gradient);
            gradient
        };
        let mut gradients = Vec::from_iter(sums.into_iter().zip(totals.chunks(scores)).map(of_vector));
        group.sum(&mut Vec::from_iter(gradients.iter_mut().map(Vec::as_mut_slice)));
        gradients
    }

    /// uᵀwJu, summed over this process's rows, for the `moves` u of one vector.
    pub(crate) fn energy(&self, moves: &Lists) -> f64 {
        let (weights, moves) = (&self.problem.data.sample.weights, moves.concat());
        let (mut out, scratch) = (vec![0.0; moves.len()], &mut vec![0.0; weights.len()]);
        let rows = RowSlopes { index: 0, places: 0..weights.len(), moves: &moves, out: &mut out, scratch };
        curve(&self.lists, weights, rows);
        dot(&moves, &out)
    }

    /// The products with the loss's part of A.
    pub(crate) fn apply_loss(&self, vectors: &[&[f64]]) -> Vec<Vec<f64>> {
        let (lists, weights) = (&self.lists, &self.problem.data.sample.weights);
        // Fewer at a time where each has several scores.
        let blocks = vectors.chunks(vectors.len().div_ceil(self.lists.len()).max(1));
        blocks
            .flat_map(|block| self.gradients(block, block.len(), |rows| curve(lists, weights, rows)))
            .collect()
    }

    pub(crate) fn apply(&self, vectors: &[&[f64]]) -> Vec<Vec<f64>> {
        let mut products = self.apply_loss(vectors);
        for (product, vector) in products.iter_mut().zip(vectors) {
            axpy(product, self.problem.data.lambda(), &vector[..self.weights()]);
        }
        products
    }

    /// For each variable, the most that its column's norm can be.
    pub(crate) fn sizes(&self) -> Vec<f64> {
        let (sample, count) = (&*self.problem.data.sample, self.lists.len());
        let root = self.curvature.as_ref().map_or(0.5, |own| own.extent.total.sqrt());
        [sample.magnitudes.repeat(count), vec![1.0; count]].concat().iter().map(|size| root * size).collect()
    }

    /// The root of A⁻¹ over these `columns`, of which the later ones are found redundant first, and any intercepts. The
    /// first of several scores is held still, wherever only their differences are fixed.
    pub(crate) fn inverse_root(&self, columns: &[usize]) -> Result<InverseRoot, Error> {
        let (Linear { data, group }, count, length) = (self.problem, self.lists.len(), self.length());
        group.ensure("the inverse of the Hessian", 32.0 * (length as f64).powi(2))?;
        let matrix = if let Some(curvature) = &self.curvature {
            let part = curvature.matrix(self.problem);
            Symmetric::from_rows(length, |i, row| match i < data.dim() {
                true => {
                    row.copy_from_slice(part.row(i));
                    row[i] += data.lambda();
                }
                false => row[i] = curvature.extent.total,
            })
        } else {
            let all = Vectors::units(&Vec::from_iter(0..length), length).map(|block| self.apply(block));
            let rows = Vec::from_iter(all.iter());
            Symmetric::from_rows(length, |i, row| row.copy_from_slice(&rows[i][..=i]))
        };
        let first = usize::from(count > 1);
        let mut order = Vec::from_iter((self.weights() + first..length).filter(|_| data.model.intercept));
        let scores = if data.lambda() > 0.0 { 0..count } else { first..count };
        order.extend(columns.iter().flat_map(|column| scores.clone().map(move |k| k * data.dim() + column)));
        Ok(InverseRoot::new(matrix, &order, &self.sizes(), |block| self.apply(block)))
    }
}

/// The changes in wℓ′ that go with the moves.
fn curve(lists: &Lists, weights: &[f64], RowSlopes { places, moves, out, scratch, .. }: RowSlopes) {
    if lists.len() > 1 && !places.is_empty() {
        return multinomial::curve(
            |k| &lists[k][places.clone()],
            &weights[places.clone()],
            moves,
            out,
            scratch,
        );
    }
    out.iter_mut().zip(moves).zip(&lists[0][places]).for_each(|((out, u), d)| *out = u * d);
}

impl Systems for &WholeHessian<'_> {
    fn multiply(&mut self, _: &[usize], vectors: &[&[f64]]) -> Result<Vec<Vec<f64>>, Error> {
        Ok(self.apply(vectors))
    }
}
