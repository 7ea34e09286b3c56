//! A model whose Hessian is never formed: for many columns of which most pairs meet.

use rayon::prelude::*;

use super::conjugate::conjugate_gradients;
use super::rows::Curvature;
use super::subproblem::Model;
use super::working_set::{Variable, add_lists, add_scores};
use crate::algebra::axpy;
use crate::problems::linear::scores::Lists;

pub(super) struct Implicit<'a> {
    variables: &'a [Variable],
    curvature: &'a Curvature,
    /// Of the Hessian, and the floor that it includes.
    diagonal: Vec<[f64; 2]>,
    /// Those of the last solve.
    pub(super) products: usize,
}

/// A move v, by what it adds to the scores.
pub(super) struct Image {
    steps: Vec<f64>,
    /// Each times the row's own curvature.
    scores: Lists,
    /// With several scores, the mean of their moves under the probabilities.
    means: Vec<f64>,
}

impl<'a> Implicit<'a> {
    pub(super) fn new(variables: &'a [Variable], curvature: &'a Curvature, floors: &[f64]) -> Self {
        let diagonal = |(own, &floor): (&Variable, &f64)| {
            let (list, probabilities, mut sum) =
                (&curvature.own[own.score], curvature.probabilities.get(own.score), floor);
            own.column.for_each(|place, x| {
                sum += x * x * list[place] * probabilities.map_or(1.0, |p| 1.0 - p[place])
            });
            [sum, floor]
        };
        Self {
            variables,
            curvature,
            diagonal: variables.par_iter().zip(floors).map(diagonal).collect(),
            products: 0,
        }
    }

    /// Of these steps of some variables.
    fn image(&self, moved: &[usize], steps: &[f64]) -> Image {
        let (mut image, Curvature { own, probabilities }) = (self.zero(), self.curvature);
        moved.iter().zip(steps).for_each(|(&j, &step)| image.steps[j] = step);
        add_scores(self.variables.iter().zip(image.steps.iter().copied()), &mut image.scores);
        for (scores, probabilities) in image.scores.iter().zip(probabilities) {
            image
                .means
                .iter_mut()
                .zip(scores.iter().zip(probabilities))
                .for_each(|(mean, (z, p))| *mean += z * p);
        }
        for (scores, own) in image.scores.iter_mut().zip(own) {
            scores.iter_mut().zip(own).for_each(|(z, c)| *z *= c);
        }
        image
    }
}

impl Model for Implicit<'_> {
    type Image = Image;

    fn zero(&self) -> Image {
        let Curvature { own, probabilities } = self.curvature;
        let means = vec![0.0; probabilities.first().map_or(0, Vec::len)];
        Image {
            steps: vec![0.0; self.variables.len()],
            scores: vec![vec![0.0; own[0].len()]; own.len()],
            means,
        }
    }

    fn entry(&self, image: &Image, j: usize) -> f64 {
        let Variable { score, column, .. } = &self.variables[j];
        let mut sum = column.dot(&image.scores[*score]) + self.diagonal[j][1] * image.steps[j];
        if !image.means.is_empty() {
            let own = &self.curvature.own[*score];
            column.for_each(|place, x| sum -= x * own[place] * image.means[place]);
        }
        sum
    }

    fn add(&self, image: &mut Image, j: usize, step: f64) {
        let Variable { score, column, .. } = &self.variables[j];
        let (own, scores) = (&self.curvature.own[*score][..], &mut image.scores[*score][..]);
        image.steps[j] += step;
        column.for_each(|place, x| scores[place] += step * x * own[place]);
        if let Some(probabilities) = self.curvature.probabilities.get(*score) {
            column.for_each(|place, x| image.means[place] += step * x * probabilities[place]);
        }
    }

    fn add_image(&self, image: &mut Image, scale: f64, other: &Image) {
        axpy(&mut image.steps, scale, &other.steps);
        axpy(&mut image.means, scale, &other.means);
        add_lists(&mut image.scores, scale, &other.scores);
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.diagonal[j][0]
    }

    /// By conjugate gradients, with the diagonal as their preconditioner.
    fn solve(&mut self, face: &[usize], right: &[f64]) -> (Vec<f64>, Image) {
        let ridge = |j: usize| self.variables[j].term.l2;
        let precondition = |residual: &[f64]| {
            face.iter().zip(residual).map(|(&j, r)| r / (self.diagonal(j) + ridge(j))).collect()
        };
        let mut products = 0;
        let multiply = |search: &[f64]| {
            products += 1;
            let image = self.image(face, search);
            face.par_iter().zip(search).map(|(&j, step)| self.entry(&image, j) + ridge(j) * step).collect()
        };
        let image = self.image(
            face,
            &conjugate_gradients(face.iter().map(|&j| right[j]).collect(), precondition, multiply),
        );
        self.products = products;
        (image.steps.clone(), image)
    }
}
