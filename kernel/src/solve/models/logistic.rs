//! Logistic regression on rows in memory.

use crate::error::{check_length, require};
use crate::linalg::{Matrix, Row, View, check_matrix, norm};
use crate::scalar::least_normal;
use crate::solve::{Evaluation, Objective};
use crate::{Error, Gram, Hessian, Scalar};

/// F(θ) = (1/n) Σ ln(1 + e^(−yᵢ·xᵢ·θ)), where y is 1 for `true` and −1 for `false`.
///
/// Its gradient comes with a strict bound on its rounding. For an intercept, add a constant column; it is
/// penalised as the others are.
#[derive(Debug)]
pub struct Logistic<'a, T, M = View<'a, T>> {
    rows: M,
    labels: &'a [bool],
    curvatures: &'a mut [T],
}

impl<'a, T: Scalar> Logistic<'a, T> {
    /// Borrows X, row after row with `dim` entries each, one label a row, and one scalar of `scratch` a row.
    ///
    /// # Errors
    /// Without a row or a column, for a wrong length, or for a value that is not finite.
    pub fn new(rows: &'a [T], dim: usize, labels: &'a [bool], scratch: &'a mut [T]) -> Result<Self, Error> {
        require(dim > 0 && !labels.is_empty(), "a regression needs at least one row and one column")?;
        check_length("the matrix of rows", labels.len().saturating_mul(dim), rows.len())?;
        Self::of(View::new(rows, labels.len(), dim), labels, scratch)
    }
}

impl<'a, T: Scalar, M: Matrix<T>> Logistic<'a, T, M> {
    /// Uses X where it lies, with any strides.
    ///
    /// # Errors
    /// As for [`Logistic::new`].
    pub fn of(rows: M, labels: &'a [bool], scratch: &'a mut [T]) -> Result<Self, Error> {
        require(
            rows.shape().1 > 0 && !labels.is_empty(),
            "a regression needs at least one row and one column",
        )?;
        check_length("the labels", rows.shape().0, labels.len())?;
        check_length("the scratch", labels.len(), scratch.len())?;
        check_matrix("the matrix of rows", &rows)?;
        Ok(Self { rows, labels, curvatures: scratch })
    }
}

/// e^(−|z|), which cannot overflow, and the probabilities of the rarer and the likelier label.
fn odds(score: f64) -> [f64; 3] {
    let decay = libm::exp(-score.abs());
    [decay, decay / (1.0 + decay), 1.0 / (1.0 + decay)]
}

impl<T: Scalar, M: Matrix<T>> Objective<T> for Logistic<'_, T, M> {
    fn dim(&self) -> usize {
        self.rows.shape().1
    }

    fn evaluate(&mut self, theta: &[T], gradient: &mut [T]) -> Evaluation {
        let (dim, share) = (self.dim(), 1.0 / self.labels.len() as f64);
        let score_error = Row::of(&self.rows, 0).roundings() as f64 * 0.51 * T::EPSILON * norm(theta);
        let (mut value, mut error) = (0.0, 0.0);
        gradient.fill(T::ZERO);
        for (index, &label) in self.labels.iter().enumerate() {
            let row = Row::of(&self.rows, index);
            let (sign, length) = (if label { 1.0 } else { -1.0 }, row.norm());
            let margin = sign * row.dot(theta).to_f64();
            let [decay, rarer, likelier] = odds(margin);
            let wrong = if margin >= 0.0 { rarer } else { likelier };
            value += share * (libm::log1p(decay) + (-margin).max(0.0));
            row.add_to(T::from_f64(-sign * share * wrong), gradient);
            // The curvature is at most 1/4, and grows at most e^(1/2) times over half a unit of score.
            let moved = score_error * length;
            let slope_error =
                moved * (if moved < 0.5 { 2.0 * rarer } else { 0.25 }).min(0.25) + 4.0 * T::EPSILON * wrong;
            // Each sum errs by at most half a unit in the last place of its result.
            error += share * slope_error * length + 0.5 * T::EPSILON * norm(gradient);
            error += least_normal::<T>() * (length + dim as f64);
        }
        Evaluation { value, error }
    }

    fn hessian(&mut self, theta: &[T]) -> impl Hessian<T> {
        let share = 1.0 / self.labels.len() as f64;
        for (index, curvature) in self.curvatures.iter_mut().enumerate() {
            let [_, rarer, likelier] = odds(Row::of(&self.rows, index).dot(theta).to_f64());
            *curvature = T::from_f64(share * rarer * likelier);
        }
        Gram { rows: &self.rows, weights: self.curvatures }
    }
}
