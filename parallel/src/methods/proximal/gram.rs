//! A model whose Hessian is formed as a dense matrix, with a factor that follows the variables.

use rayon::prelude::*;

use super::curvature::Curvature;
use super::hessian::add_rows;
use super::subproblem::Model;
use super::working_set::Variable;
use crate::algebra::{UpdatedFactor, axpy, dot};
use crate::policy::POLICY;

/// Each diagonal entry is raised by this share, so that columns which depend on others still have a factor.
const RAISE: f64 = 1e-11;
/// The same where the products are in `f32`.
const SINGLE_RAISE: f64 = 1e-6;

#[derive(Default)]
pub(super) struct Gram {
    pub(super) is_single: bool,
    rows: Vec<Vec<f64>>,
    /// Empty ones, which keep their memory for the next Hessian.
    spare_rows: Vec<Vec<f64>>,
    /// The penalty's Hessian, which the factor includes.
    ridges: Vec<f64>,
    /// Each variable's distance from the end of its piece, in the Hessian's norm. The nearest come last in the factor.
    distances: Vec<f64>,
    factor: UpdatedFactor,
}

impl Gram {
    /// Of no variables yet.
    pub(super) fn new(is_single: bool) -> Self {
        Self { is_single, ..Self::default() }
    }

    /// From the rows of a lower triangle, as [`Self::lower`] gives them.
    pub(super) fn from_lower(is_single: bool, lower: &[Vec<f64>]) -> Self {
        let row = |(i, own): (usize, &Vec<f64>)| {
            own.iter().copied().chain(lower[i + 1..].iter().map(|other| other[i])).collect()
        };
        Self { rows: lower.par_iter().enumerate().map(row).collect(), ..Self::new(is_single) }
    }

    /// Its part in these variables.
    pub(super) fn lower(&self, chosen: &[usize]) -> Vec<Vec<f64>> {
        let row = |(place, &i): (usize, &usize)| chosen[..=place].iter().map(|&j| self.rows[i][j]).collect();
        chosen.par_iter().enumerate().with_min_len(POLICY.blocks.rows).map(row).collect()
    }

    /// Leaves it without variables, and keeps its memory.
    pub(super) fn clear(&mut self) {
        self.rows.iter_mut().for_each(Vec::clear);
        self.spare_rows.append(&mut self.rows);
        self.ridges.clear();
        self.factor.clear();
    }

    pub(super) fn size(&self) -> usize {
        self.rows.len()
    }

    fn raise(&self) -> f64 {
        if self.is_single { SINGLE_RAISE } else { RAISE }
    }

    /// Takes in the variables that have joined at the end, and the penalty of all. `floors` has each one's least diagonal entry.
    pub(super) fn follow(&mut self, variables: &[Variable], curvature: &Curvature, floors: &[f64]) {
        let (old, size, raise) = (self.rows.len(), variables.len(), self.raise());
        if size > old {
            self.rows.resize_with(size, || self.spare_rows.pop().unwrap_or_default());
            let room = size + (size / POLICY.proximal.spare_share).max(POLICY.proximal.least_growth);
            for row in &mut self.rows {
                if row.capacity() < size {
                    row.reserve_exact(room - row.len());
                }
                row.resize(size, 0.0);
            }
            let (mut lower, mut upper): (Vec<_>, Vec<_>) =
                self.rows.iter_mut().enumerate().map(|(i, row)| row.split_at_mut(old.max(i + 1))).unzip();
            add_rows(variables, curvature, self.is_single, &mut lower[old..]);
            // Eight rows share the lines that they read.
            let least = POLICY.blocks.task / (8 * (size - old)) + 1;
            upper.par_chunks_mut(8).enumerate().with_min_len(least).for_each(|(index, rows)| {
                for (j, source) in lower.iter().enumerate().skip(old.max(8 * index + 1)) {
                    let entries = rows.iter_mut().zip(&source[8 * index..j]);
                    entries.for_each(|(row, &entry)| row[j + row.len() - size] = entry);
                }
            });
            (old..size).for_each(|i| self.rows[i][i] = self.rows[i][i].max(0.0) * (1.0 + raise) + floors[i]);
        }
        if self.ridges.iter().zip(variables).any(|(&ridge, own)| ridge != own.term.l2) {
            self.factor.clear();
        }
        self.ridges = variables.iter().map(|own| own.term.l2).collect();
        let distance = |(j, own): (usize, &Variable)| {
            let [lower, upper] = own.term.piece(own.value).unwrap_or([own.value; 2]);
            (own.value - lower).min(upper - own.value) * self.rows[j][j].sqrt()
        };
        self.distances = variables.iter().enumerate().map(distance).collect();
    }

    /// Keeps only some variables. `numbers` has the new place of each that stays.
    pub(super) fn retain(&mut self, numbers: &[Option<usize>]) {
        fn retain<T>(list: &mut Vec<T>, numbers: &[Option<usize>]) {
            let mut numbers = numbers.iter();
            list.retain(|_| numbers.next().is_some_and(Option::is_some));
        }
        retain(&mut self.rows, numbers);
        self.rows.par_iter_mut().with_min_len(POLICY.blocks.rows).for_each(|row| retain(row, numbers));
        retain(&mut self.ridges, numbers);
        self.factor.retain(numbers);
    }

    /// The factor of some variables, with their ridges.
    pub(super) fn factor(&mut self, face: &[usize]) -> &UpdatedFactor {
        let (raise, Self { rows, ridges, distances, factor, .. }) = (self.raise(), self);
        let mut face = face.to_vec();
        face.sort_by(|&i, &j| distances[j].total_cmp(&distances[i]));
        let entry = |i: usize, j: usize| rows[i][j] + if i == j { ridges[i] } else { 0.0 };
        factor.set(&face, rows.len(), entry, |j| raise * rows[j][j] + ridges[j]);
        factor
    }
}

impl Model for Gram {
    type Image = Vec<f64>;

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
        let factor = self.factor(face);
        let mut solved = Vec::from_iter(factor.members.iter().map(|&j| right[j]));
        factor.solve(&mut solved);
        let (mut direction, mut image) = (self.zero(), self.zero());
        self.factor.members.iter().zip(solved).for_each(|(&j, step)| direction[j] = step);
        // On the face the image is known from the equation that was solved.
        let (mut is_solved, steps) = (vec![false; image.len()], &direction);
        face.iter().for_each(|&j| is_solved[j] = true);
        image.iter_mut().enumerate().for_each(|(j, out)| {
            *out =
                if is_solved[j] { right[j] - self.ridges[j] * steps[j] } else { dot(&self.rows[j], steps) };
        });
        (direction, image)
    }
}
