//! A formed Hessian, which is kept from step to step and from one λ to the next.

use super::gram::Gram;
use super::rows::Curvature;
use super::sparse_gram::SparseGram;
use super::subproblem::{Solves, minimize};
use super::working_set::Variable;

pub(super) enum Matrix {
    Dense(Gram),
    Sparse(SparseGram),
}

pub(super) struct Formed {
    pub(super) matrix: Matrix,
    /// As it was when the Hessian was formed. Later columns must have the same.
    pub(super) curvature: Curvature,
    /// The steps that it has served; and those that were not the first at their λ, which a newer one might have saved.
    pub(super) steps: usize,
    pub(super) extra_steps: usize,
}

impl Formed {
    pub(super) fn is_dense(&self) -> bool {
        matches!(self.matrix, Matrix::Dense(_))
    }

    /// It is of so many of the first variables.
    pub(super) fn size(&self) -> usize {
        match &self.matrix {
            Matrix::Dense(gram) => gram.size(),
            Matrix::Sparse(gram) => gram.size(),
        }
    }

    /// Takes in the variables that have joined at the end, unless a sparse matrix would be too full.
    pub(super) fn follow(&mut self, variables: &[Variable], floors: &[f64]) -> Option<()> {
        match &mut self.matrix {
            Matrix::Dense(gram) => gram.follow(variables, &self.curvature, floors),
            Matrix::Sparse(gram) => gram.follow(variables, &self.curvature.own[0], floors)?,
        }
        Some(())
    }

    /// Keeps only some variables.
    pub(super) fn retain(&mut self, keeps: &[bool]) {
        let number =
            |next: &mut usize, &keeps: &bool| Some(keeps.then(|| std::mem::replace(next, *next + 1)));
        let numbers = Vec::from_iter(keeps.iter().scan(0, number));
        match &mut self.matrix {
            Matrix::Dense(gram) => gram.retain(&numbers),
            Matrix::Sparse(gram) => gram.retain(&numbers),
        }
    }

    pub(super) fn minimize(&mut self, variables: &[Variable], tolerance: f64) -> Vec<f64> {
        self.steps += 1;
        match &mut self.matrix {
            Matrix::Dense(gram) => minimize(gram, Solves::Exactly, variables, tolerance),
            Matrix::Sparse(gram) => minimize(gram, Solves::Closely, variables, tolerance),
        }
    }
}
