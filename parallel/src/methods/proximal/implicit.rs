//! A model whose Hessian is never formed: for many columns of which most pairs meet.
//!
//! A row's Hessian in its scores has c on the diagonal, and −w·pₖ·pₗ beside it. While only one score moves, what the others have
//! done is a constant for each row. So a sweep takes a score at a time, at the cost that it would have alone.

use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use super::conjugate::conjugate_gradients;
use super::curvature::Curvature;
use super::subproblem::Model;
use super::weighted::Weighted;
use super::working_set::{Variable, add_lists};
use crate::algebra::axpy;
use crate::problems::linear::scores::Lists;

pub(super) struct Implicit<'a, C> {
    variables: &'a [Variable],
    columns: C,
    /// The rows and the scores.
    shape: [usize; 2],
    /// With several scores: w·p/α and p/β, for the factors of [`Weighted`].
    pulls: Lists,
    shares: Lists,
    /// What the Hessian's diagonal is raised by.
    floors: Vec<f64>,
    /// Those of the last solve.
    pub(super) products: usize,
}

/// A move v, by what it adds to the scores.
pub(super) struct Image {
    steps: Vec<f64>,
    /// Each times β.
    scores: Lists,
    /// With several scores, the mean of their moves under the probabilities.
    means: Vec<f64>,
    /// Whether the lists that are used have the other scores' pull in them.
    has_pulls: bool,
}

impl<'a, C: Weighted> Implicit<'a, C> {
    /// `columns` weighs them by the `diagonals`, which take the place of those of the `curvature`.
    pub(super) fn new(
        variables: &'a [Variable],
        (diagonals, curvature): (Lists, &Curvature),
        floors: Vec<f64>,
        columns: impl FnOnce(Lists) -> C,
    ) -> Self {
        let over = |lists: &Lists, side: usize| {
            let divide = |(x, &c): (&f64, &f64)| if c > 0.0 { x / C::factors(c)[side] } else { 0.0 };
            let pairs = lists.par_iter().zip(&diagonals).take(curvature.probabilities.len());
            pairs.map(|(list, diagonal)| list.iter().zip(diagonal).map(divide).collect()).collect()
        };
        let (pulls, shares) = (over(&curvature.own, 0), over(&curvature.probabilities, 1));
        let shape = [diagonals[0].len(), diagonals.len()];
        Self { variables, columns: columns(diagonals), shape, pulls, shares, floors, products: 0 }
    }

    /// Until [`Self::leave`], only this score's variables are asked for or moved.
    pub(super) fn enter(&self, image: &mut Image, score: usize) {
        self.for_each_row(image, score, |own, mean, pull, share| {
            *mean -= share * *own;
            *own -= pull * *mean;
        });
        image.has_pulls = true;
    }

    pub(super) fn leave(&self, image: &mut Image, score: usize) {
        self.for_each_row(image, score, |own, mean, pull, share| {
            *own += pull * *mean;
            *mean += share * *own;
        });
        image.has_pulls = self.pulls.is_empty();
    }

    /// With several scores, visits each row's move of this one, its mean, its pull and its share.
    #[inline(always)]
    fn for_each_row(&self, image: &mut Image, score: usize, each: impl Fn(&mut f64, &mut f64, f64, f64)) {
        let Some((pulls, shares)) = self.pulls.get(score).zip(self.shares.get(score)) else { return };
        let rows = image.scores[score].iter_mut().zip(&mut image.means).zip(pulls.iter().zip(shares));
        vectorised(
            #[inline(always)]
            || {
                for ((own, mean), (&pull, &share)) in rows {
                    each(own, mean, pull, share);
                }
            },
        );
    }

    /// Of these steps of some variables.
    fn image(&self, moved: &[usize], steps: &[f64]) -> Image {
        let mut image = self.zero();
        moved.iter().zip(steps).for_each(|(&j, &step)| image.steps[j] = step);
        self.columns.write(&image.steps, &mut image.scores);
        for score in 0..self.pulls.len() {
            self.for_each_row(&mut image, score, |own, mean, _, share| *mean += share * *own);
        }
        image
    }
}

impl<C: Weighted> Model for Implicit<'_, C> {
    type Image = Image;

    fn zero(&self) -> Image {
        let ([rows, scores], has_pulls) = (self.shape, self.pulls.is_empty());
        let means = vec![0.0; if has_pulls { 0 } else { rows }];
        Image {
            steps: vec![0.0; self.variables.len()],
            scores: vec![vec![0.0; rows]; scores],
            means,
            has_pulls,
        }
    }

    fn entry(&self, image: &Image, j: usize) -> f64 {
        let (score, raised) = (self.variables[j].score, self.floors[j] * image.steps[j]);
        let own = &image.scores[score][..];
        if image.has_pulls {
            return self.columns.dot(j, own) + raised;
        }
        let (pulls, shares) = (&self.pulls[score], &self.shares[score]);
        self.columns.dot_by(j, |i| own[i] - pulls[i] * (image.means[i] - shares[i] * own[i])) + raised
    }

    fn add(&self, image: &mut Image, j: usize, step: f64) {
        let score = self.variables[j].score;
        let own = &mut image.scores[score][..];
        image.steps[j] += step;
        self.columns.for_each_term(j, step, |place, term| own[place] += term);
        if !image.has_pulls {
            self.columns
                .for_each_term(j, step, |place, term| image.means[place] += term * self.shares[score][place]);
        }
    }

    fn add_image(&self, image: &mut Image, scale: f64, other: &Image) {
        axpy(&mut image.steps, scale, &other.steps);
        axpy(&mut image.means, scale, &other.means);
        add_lists(&mut image.scores, scale, &other.scores);
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.columns.diagonal(j) + self.floors[j]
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
            let mut image = Image { has_pulls: true, ..self.image(face, search) };
            for score in 0..self.pulls.len() {
                self.for_each_row(&mut image, score, |own, mean, pull, share| {
                    *own -= pull * (*mean - share * *own)
                });
            }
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
