//! A formed Hessian, which is kept from step to step and from one λ to the next.

use super::curvature::Curvature;
use super::gram::Gram;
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
    /// Whether it comes from a warm start, which may be of other data.
    pub(super) is_inherited: bool,
}

impl Formed {
    pub(super) fn new(matrix: Matrix) -> Self {
        Self { matrix, curvature: Curvature::default(), steps: 0, extra_steps: 0, is_inherited: false }
    }

    /// Leaves it without variables, to be formed anew.
    pub(super) fn clear(&mut self) {
        match &mut self.matrix {
            Matrix::Dense(gram) => gram.clear(),
            Matrix::Sparse(gram) => *gram = SparseGram::default(),
        }
        (self.steps, self.extra_steps, self.is_inherited) = (0, 0, false);
    }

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
            Matrix::Sparse(gram) => gram.follow(variables, &self.curvature, floors)?,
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
