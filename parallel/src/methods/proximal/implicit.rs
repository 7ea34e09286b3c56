//! A model whose Hessian is never formed: for sparse columns, and for very many.

use rayon::prelude::*;

use super::rows::Curvature;
use super::subproblem::Model;
use super::working_set::{Variable, add_lists};
use crate::algebra::axpy;
use crate::policy::POLICY;
use crate::problems::linear::scores::Lists;

pub(super) struct Implicit<'a> {
    variables: &'a [Variable],
    curvature: &'a Curvature,
    /// Of the Hessian, and the floor that it includes.
    diagonal: Vec<[f64; 2]>,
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
        Self { variables, curvature, diagonal: variables.par_iter().zip(floors).map(diagonal).collect() }
    }
}

impl Model for Implicit<'_> {
    type Image = Image;
    const IS_FACTORED: bool = false;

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
        let (ridge, policy) = (|j: usize| self.variables[j].term.l2, POLICY.proximal);
        let (mut solution, mut residual) = (self.zero(), Vec::from_iter(face.iter().map(|&j| right[j])));
        let (mut search, mut last, mut total) = (vec![0.0; face.len()], f64::INFINITY, 0.0);
        for _ in 0..policy.most_products as usize {
            let scaled =
                Vec::from_iter(face.iter().zip(&residual).map(|(&j, r)| r / (self.diagonal(j) + ridge(j))));
            let energy: f64 = scaled.iter().zip(&residual).map(|(z, r)| z * r).sum();
            search.iter_mut().zip(&scaled).for_each(|(search, z)| *search = z + energy / last * *search);
            let mut image = self.zero();
            face.iter().zip(&search).for_each(|(&j, &step)| self.add(&mut image, j, step));
            let product: Vec<f64> = face
                .par_iter()
                .zip(&search)
                .map(|(&j, step)| self.entry(&image, j) + ridge(j) * step)
                .collect();
            let step = energy / search.iter().zip(&product).map(|(p, q)| p * q).sum::<f64>();
            if !(step > 0.0 && step.is_finite()) {
                break;
            }
            self.add_image(&mut solution, step, &image);
            axpy(&mut residual, -step, &product);
            (total, last) = (total + step * energy, energy);
            if step * energy <= policy.forcing * total {
                break;
            }
        }
        (solution.steps.clone(), solution)
    }
}
