//! A model whose Hessian is formed, and kept from step to step and from one λ to the next.

use rayon::prelude::*;

use super::hessian::{add_rows, hessian};
use super::rows::Curvature;
use super::subproblem::Model;
use super::working_set::Variable;
use crate::algebra::{UpdatedFactor, axpy, dot};
use crate::policy::POLICY;

/// Each diagonal entry is raised by this share, so that columns which depend on others still have a factor.
const RAISE: f64 = 1e-11;

pub(super) struct Gram {
    /// As it was when the Hessian was formed. Later columns must have the same.
    pub(super) curvature: Curvature,
    rows: Vec<Vec<f64>>,
    /// The penalty's Hessian, which the factor includes.
    ridges: Vec<f64>,
    factor: UpdatedFactor,
    /// The steps that it has served.
    pub(super) age: usize,
}

impl Gram {
    /// `floors` has the least diagonal entry of each variable.
    pub(super) fn new(variables: &[Variable], curvature: Curvature, floors: &[f64]) -> Self {
        let (lower, size) = (hessian(variables, &curvature), variables.len());
        let mut rows = vec![Vec::new(); size];
        rows.par_chunks_mut(8).enumerate().for_each(|(index, rows)| {
            let first = 8 * index;
            rows.iter_mut().zip(first..).for_each(|(row, i)| {
                row.reserve_exact(size);
                row.extend_from_slice(lower.row(i));
            });
            for j in first + 1..size {
                rows.iter_mut().zip(&lower.row(j)[first..j]).for_each(|(row, &entry)| row.push(entry));
            }
        });
        let mut gram = Self { curvature, rows, ridges: Vec::new(), factor: UpdatedFactor::default(), age: 0 };
        gram.raise(0, floors);
        gram
    }

    /// It is of so many of the first variables.
    pub(super) fn size(&self) -> usize {
        self.rows.len()
    }

    fn raise(&mut self, first: usize, floors: &[f64]) {
        (first..self.rows.len())
            .for_each(|i| self.rows[i][i] = self.rows[i][i].max(0.0) * (1.0 + RAISE) + floors[i]);
    }

    /// Takes in the variables that have joined at the end, and the penalty of all.
    pub(super) fn follow(&mut self, variables: &[Variable], floors: &[f64]) {
        let old = self.rows.len();
        if variables.len() > old {
            let mut entries = vec![0.0; (variables.len() - old) * variables.len()];
            add_rows(variables, old, &self.curvature, (&mut entries, variables.len()));
            let mut new = Vec::from_iter(entries.chunks(variables.len()).map(<[f64]>::to_vec));
            (1..new.len()).for_each(|i| (0..i).for_each(|j| new[j][old + i] = new[i][old + j]));
            self.rows
                .iter_mut()
                .enumerate()
                .for_each(|(i, row)| row.extend(new.iter().map(|other| other[i])));
            self.rows.append(&mut new);
            self.raise(old, floors);
        }
        if self.ridges.iter().zip(variables).any(|(&ridge, own)| ridge != own.term.l2) {
            self.factor = UpdatedFactor::default();
        }
        self.ridges = variables.iter().map(|own| own.term.l2).collect();
    }

    /// Keeps only some variables.
    pub(super) fn retain(&mut self, keeps: &[bool]) {
        fn retain<T>(list: &mut Vec<T>, keeps: &[bool]) {
            let mut keeps = keeps.iter();
            list.retain(|_| keeps.next() == Some(&true));
        }
        retain(&mut self.rows, keeps);
        self.rows.par_iter_mut().for_each(|row| retain(row, keeps));
        (self.ridges, self.factor) = Default::default();
    }
}

impl Model for Gram {
    type Image = Vec<f64>;
    const IS_FACTORED: bool = true;

    fn zero(&self) -> Vec<f64> {
        vec![0.0; self.rows.len()]
    }

    fn entry(&self, image: &Vec<f64>, j: usize) -> f64 {
        image[j]
    }

    fn add(&self, image: &mut Vec<f64>, j: usize, step: f64) {
        self.add_image(image, step, &self.rows[j]);
    }

    fn add_image(&self, image: &mut Vec<f64>, scale: f64, other: &Vec<f64>) {
        axpy(image, scale, other);
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.rows[j][j]
    }

    fn solve(&mut self, face: &[usize], right: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let Self { rows, ridges, factor, .. } = self;
        factor.set(
            face,
            rows.len(),
            |i, j| rows[i][j] + if i == j { ridges[i] } else { 0.0 },
            |j| RAISE * rows[j][j] + ridges[j],
        );
        let mut solved = Vec::from_iter(factor.members.iter().map(|&j| right[j]));
        factor.solve(&mut solved);
        let (mut direction, mut image) = (self.zero(), self.zero());
        self.factor.members.iter().zip(solved).for_each(|(&j, step)| direction[j] = step);
        // On the face the image is known from the equation that was solved.
        let (mut is_solved, steps) = (vec![false; image.len()], &direction);
        face.iter().for_each(|&j| is_solved[j] = true);
        image.par_iter_mut().enumerate().with_min_len(POLICY.blocks.rows).for_each(|(j, out)| {
            *out =
                if is_solved[j] { right[j] - self.ridges[j] * steps[j] } else { dot(&self.rows[j], steps) };
        });
        (direction, image)
    }
}
