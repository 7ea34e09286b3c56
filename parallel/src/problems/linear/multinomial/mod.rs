//! The multinomial model: K scores a row, and one objective.
//!
//! A position is θ of each class, back to back, and then their intercepts. The loss does not change when
//! one vector is added to every class, so both parts are kept where they sum to zero over the classes.

mod evaluate;
mod hessian;
mod intercepts;
mod step;

use std::sync::Arc;

pub(crate) use hessian::Hessian;

use super::{Data, Extent};
use crate::algebra::{Preconditioner, axpy, dot};
use crate::error::require;
use crate::{Error, Group};

pub(crate) struct Multinomial<'a, 'g> {
    pub(crate) data: Data<'a>,
    pub(crate) group: Group<'g>,
    /// c, the mean of the rows; empty without intercepts. Scores are taken about it, so that a column far
    /// from zero costs no digits.
    centre: Arc<[f64]>,
}

/// What a point keeps.
pub(crate) struct State {
    pub(crate) hessian: Arc<Hessian>,
    /// The gradient in θ once the intercepts are eliminated.
    pub(crate) reduced_gradient: Vec<f64>,
    /// The Newton step in the intercepts alone.
    intercept_step: Vec<f64>,
    /// For each class, the extent of its own block of the Hessian.
    pub(crate) extents: Vec<Extent>,
    /// For each class, the curvature that moved between rows in the step to this point.
    pub(crate) moved: Vec<f64>,
    /// Whether it comes from the rounded copy.
    is_rounded: bool,
}

impl<'a, 'g> Multinomial<'a, 'g> {
    pub(crate) fn new(data: Data<'a>, group: Group<'g>) -> Result<Self, Error> {
        let (sample, classes) = (&*data.sample, data.model.scores() as f64);
        let mut centre = Vec::new();
        if data.model.intercept {
            let rule = "a multinomial model with intercepts needs weight in every class";
            require(sample.means.iter().all(|&[share, _]| share > 0.0), rule)?;
            group.ensure("the intercepts of this many classes", 48.0 * classes * classes)?;
            centre = data.source.combine(&sample.rows, &[&sample.weights]).swap_remove(0);
            group.sum(&mut [&mut centre]);
        }
        group.ensure(
            "the probabilities of these classes",
            24.0 * classes * sample.shape.rows / sample.shape.shards,
        )?;
        Ok(Self { data, group, centre: centre.into() })
    }

    pub(crate) fn rounded(&self) -> Option<Self> {
        Some(Self { data: self.data.rounded(self.group)?, group: self.group, centre: self.centre.clone() })
    }

    /// K.
    pub(crate) fn classes(&self) -> usize {
        self.data.model.scores()
    }

    /// The share of the weight that each class has.
    pub(crate) fn shares(&self) -> impl Iterator<Item = f64> {
        self.data.sample.means.iter().map(|means| means[0])
    }

    pub(crate) fn start(&self, warm: Option<Vec<f64>>) -> Vec<f64> {
        let (dim, classes, is_warm) = (self.data.dim(), self.classes(), warm.is_some());
        let mut position = warm.unwrap_or_else(|| vec![0.0; classes * (dim + 1)]);
        let (theta, intercepts) = position.split_at_mut(classes * dim);
        if !self.data.model.intercept {
            intercepts.fill(0.0);
        } else if !is_warm {
            intercepts.iter_mut().zip(self.shares()).for_each(|(b, share)| *b = libm::log(share));
        }
        for (part, dim) in [(theta, dim), (intercepts, 1)] {
            // An iterate of an earlier solve keeps its bits.
            let mean = mean_over_classes(part, dim);
            if dot(&mean, &mean) > 1e-26 * dot(part, part) {
                project(part, dim);
            }
        }
        position
    }
}

fn mean_over_classes(vectors: &[f64], dim: usize) -> Vec<f64> {
    let (mut mean, classes) = (vec![0.0; dim], (vectors.len() / dim) as f64);
    vectors.chunks(dim).for_each(|vector| axpy(&mut mean, 1.0, vector));
    mean.iter_mut().for_each(|sum| *sum /= classes);
    mean
}

/// Makes the classes' vectors of `dim` entries sum to zero.
pub(crate) fn project(vectors: &mut [f64], dim: usize) {
    let mean = mean_over_classes(vectors, dim);
    vectors.chunks_mut(dim).for_each(|vector| axpy(vector, -1.0, &mean));
}

/// From a preconditioner for each class to one for all, which keeps vectors where they sum to zero.
pub(crate) fn by_classes(
    inverses: Vec<(usize, Preconditioner<'static>)>,
    dim: usize,
) -> Preconditioner<'static> {
    Preconditioner::of_vectors(move |vector| {
        let mut vector = vector.to_vec();
        project(&mut vector, dim);
        let pairs: Vec<_> =
            inverses.iter().map(|(class, inverse)| (inverse, &vector[class * dim..][..dim])).collect();
        for (solved, (class, _)) in Preconditioner::apply_each(&pairs).into_iter().zip(&inverses) {
            vector[class * dim..][..dim].copy_from_slice(&solved);
        }
        project(&mut vector, dim);
        vector
    })
}
