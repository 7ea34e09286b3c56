//! Logistic regression on rows in memory.

use super::{Evaluation, Objective};
use crate::error::{check_finite, check_length, require};
use crate::linalg::{View, axpy, dot, norm};
use crate::scalar::least_normal;
use crate::{Error, Gram, Hessian, Scalar};

/// F(θ) = (1/n) Σ ln(1 + e^(−yᵢ·xᵢ·θ)), where y is 1 for `true` and −1 for `false`.
///
/// Its gradient comes with a strict bound on its rounding. For an intercept, add a constant column; it is
/// penalised as the others are.
#[derive(Debug)]
pub struct Logistic<'a, T> {
    rows: View<'a, T>,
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
        check_length("the scratch", labels.len(), scratch.len())?;
        check_finite("the matrix of rows", rows)?;
        Ok(Self { rows: View::new(rows, labels.len(), dim), labels, curvatures: scratch })
    }
}

/// e^(−|z|), which cannot overflow, and the probabilities of the rarer and the likelier label.
fn odds(score: f64) -> [f64; 3] {
    let decay = libm::exp(-score.abs());
    [decay, decay / (1.0 + decay), 1.0 / (1.0 + decay)]
}

impl<T: Scalar> Objective<T> for Logistic<'_, T> {
    fn dim(&self) -> usize {
        self.rows.columns()
    }

    fn evaluate(&mut self, theta: &[T], gradient: &mut [T]) -> Evaluation {
        let (dim, share) = (self.rows.columns(), 1.0 / self.labels.len() as f64);
        // The longest chain of roundings in a dot product, which sums in sixteen lanes.
        let score_error = (dim + 1).min(dim / 16 + 33) as f64 * 0.51 * T::EPSILON * norm(theta);
        let (mut value, mut error) = (0.0, 0.0);
        gradient.fill(T::ZERO);
        for (row, &label) in self.rows.data().chunks(dim).zip(self.labels) {
            let (sign, length) = (if label { 1.0 } else { -1.0 }, norm(row));
            let margin = sign * dot(row, theta).to_f64();
            let [decay, rarer, likelier] = odds(margin);
            let wrong = if margin >= 0.0 { rarer } else { likelier };
            value += share * (libm::log1p(decay) + (-margin).max(0.0));
            axpy(gradient, T::from_f64(-sign * share * wrong), row);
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
        for (curvature, row) in self.curvatures.iter_mut().zip(self.rows.data().chunks(self.rows.columns())) {
            let [_, rarer, likelier] = odds(dot(row, theta).to_f64());
            *curvature = T::from_f64(share * rarer * likelier);
        }
        Gram { rows: self.rows, weights: self.curvatures }
    }
}
