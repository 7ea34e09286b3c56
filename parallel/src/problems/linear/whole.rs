//! The Hessian A of G over weights and intercepts together, for those who need its inverse and not only a step.
//!
//! Its variables are θ of each score, and then each b + cᵀθ: the score at a centre c, so that a column far from zero costs
//! no digits.

use super::scores::Lists;
use super::{Curvature, Linear};
use crate::Error;
use crate::algebra::{InverseRoot, Symmetric, Systems, Vectors, axpy, dot, slices};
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

    /// How each vector moves each score of this process's rows.
    pub(crate) fn moves(&self, vectors: &[&[f64]]) -> Lists {
        let (data, weights) = (&self.problem.data, self.weights());
        let thetas = Vec::from_iter(vectors.iter().flat_map(|vector| vector[..weights].chunks(data.dim())));
        let mut lists = data.source.dots(&data.sample.rows, &thetas);
        let intercepts = vectors.iter().flat_map(|vector| &vector[weights..]);
        for ((list, theta), intercept) in lists.iter_mut().zip(thetas).zip(intercepts) {
            let change = intercept - dot(&self.centre, theta);
            list.iter_mut().for_each(|entry| *entry += change);
        }
        lists
    }

    /// The transpose of that, over all processes: the gradients that these slopes of the rows give.
    pub(crate) fn gradients(&self, slopes: &Lists) -> Vec<Vec<f64>> {
        let (Linear { data, group }, count) = (self.problem, self.lists.len());
        let sums = data.source.combine(&data.sample.rows, &slices(slopes));
        let of_vector = |(sums, slopes): (&[Vec<f64>], &[Vec<f64>])| {
            let mut gradient = sums.concat();
            gradient
                .extend(slopes.iter().map(|list| list.iter().sum::<f64>() * f64::from(data.model.intercept)));
            self.centre_gradient(&mut gradient);
            gradient
        };
        let mut gradients = Vec::from_iter(sums.chunks(count).zip(slopes.chunks(count)).map(of_vector));
        group.sum(&mut Vec::from_iter(gradients.iter_mut().map(Vec::as_mut_slice)));
        gradients
    }

    /// The rows' changes in wℓ′ that go with these moves.
    pub(crate) fn curve(&self, moves: &Lists) -> Lists {
        let (weights, count) = (&self.problem.data.sample.weights, self.lists.len());
        if count == 1 || weights.is_empty() {
            return moves
                .iter()
                .map(|list| list.iter().zip(&self.lists[0]).map(|(u, d)| u * d).collect())
                .collect();
        }
        let of_vector = |moves: &[Vec<f64>]| {
            let (mut out, mut means) = (vec![0.0; count * weights.len()], vec![0.0; weights.len()]);
            multinomial::curve(|k| &self.lists[k], weights, &moves.concat(), &mut out, &mut means);
            Vec::from_iter(out.chunks(weights.len()).map(<[f64]>::to_vec))
        };
        moves.chunks(count).flat_map(of_vector).collect()
    }

    pub(crate) fn apply(&self, vectors: &[&[f64]]) -> Vec<Vec<f64>> {
        // Fewer at a time where each has several scores.
        let blocks = vectors.chunks(vectors.len().div_ceil(self.lists.len()).max(1));
        let mut products =
            Vec::from_iter(blocks.flat_map(|block| self.gradients(&self.curve(&self.moves(block)))));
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

impl Systems for &WholeHessian<'_> {
    fn multiply(&mut self, _: &[usize], vectors: &[&[f64]]) -> Result<Vec<Vec<f64>>, Error> {
        Ok(self.apply(vectors))
    }
}
