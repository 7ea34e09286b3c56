//! Least squares with an intercept, on rows in memory.

use super::centred::Centred;
use super::sums::{Sums, length};
use crate::error::{check_finite, check_length};
use crate::linalg::{Matrix, View, axpy, dot, dot_roundings, norm, wide_dot};
use crate::solve::{Evaluation, Objective};
use crate::{Error, Hessian, Oracle, Scalar};

/// F(θ) = the least, over the intercept b, of (1/n) Σ (xᵢ·θ + b − yᵢ)².
///
/// θ has the d weights. The intercept is not penalised, and [`Self::intercept`] gives it.
#[derive(Debug)]
pub struct LeastSquares<'a, T, M = View<'a, T>> {
    rows: Centred<'a, T, M>,
    targets: &'a [T],
    mean_target: T,
    /// The longest centred row.
    longest: f64,
}

impl<'a, T: Scalar, M: Matrix<T>> LeastSquares<'a, T, M> {
    /// Borrows X, one target a row, and 2d scalars of `scratch`.
    ///
    /// # Errors
    /// Without a row or a column, for a wrong length, or for a value that is not finite.
    pub fn new(rows: M, targets: &'a [T], scratch: &'a mut [T]) -> Result<Self, Error> {
        check_length("the targets", rows.shape().0, targets.len())?;
        check_length("the scratch", rows.shape().1.saturating_mul(2), scratch.len())?;
        check_finite("the targets", targets)?;
        let (rows, mut longest) = (Centred::new(rows, scratch)?, T::ZERO);
        rows.for_each(|_, row| {
            longest = Some(length(row, T::ZERO)).filter(|&own| own > longest).unwrap_or(longest)
        });
        let mean_target =
            T::from_f64(targets.iter().map(|target| target.to_f64()).sum::<f64>() / targets.len() as f64);
        Ok(Self { rows, targets, mean_target, longest: longest.to_f64() })
    }

    /// The best intercept for these weights.
    ///
    /// # Errors
    /// For a wrong length.
    pub fn intercept(&self, theta: &[T]) -> Result<T, Error> {
        check_length("the weights", self.dim(), theta.len())?;
        Ok(T::from_f64(self.mean_target.to_f64() - wide_dot(self.rows.mean.iter().copied(), theta)))
    }
}

impl<T: Scalar, M: Matrix<T>> Objective<T> for LeastSquares<'_, T, M> {
    fn dim(&self) -> usize {
        self.rows.mean.len()
    }

    fn evaluate(&mut self, theta: &[T], gradient: &mut [T]) -> Evaluation {
        let (two, epsilon, count) = (T::from_f64(2.0), T::from_f64(T::EPSILON), self.targets.len() as f64);
        let score_error =
            T::from_f64((dot_roundings(theta.len()) + 1) as f64 * 0.5 * T::EPSILON * norm(theta));
        let size = |x: T| if x < T::ZERO { -x } else { x };
        let (mut sums, mut residuals, mut sizes, mut errors) = (Sums::new(), T::ZERO, T::ZERO, T::ZERO);
        gradient.fill(T::ZERO);
        self.rows.for_each(|index, row| {
            let (target, length) = (self.targets[index] - self.mean_target, length(row, T::ZERO));
            let residual = dot(row, theta) - target;
            axpy(gradient, two * residual, row);
            let error = score_error * length + epsilon * (size(target) + two * size(residual));
            sums.add(residual * residual, two * error * length, two * size(residual) * length, gradient);
            (residuals, sizes, errors) =
                (residuals + residual, sizes + size(residuals + residual), errors + error);
        });
        let Evaluation { value, error } = sums.finish(self.targets.len(), self.longest, gradient);
        // The means are rounded. The exact ones would take 2·(the mean residual)·(the mean centred row) off the gradient.
        let residual =
            (residuals.to_f64().abs() + 1.05 * errors.to_f64() + T::EPSILON * sizes.to_f64()) / count;
        let row = T::EPSILON * (norm(self.rows.mean) + (count + 2.0) * self.longest);
        Evaluation {
            value,
            error: Some(error + 2.0 * residual * row)
                .filter(|error| !error.is_nan())
                .unwrap_or(f64::INFINITY),
        }
    }

    fn hessian(&mut self, _: &[T]) -> impl Hessian<T> {
        let share = T::from_f64(2.0 / self.targets.len() as f64);
        Oracle::new(self.dim(), move |vector: &[T], product: &mut [T]| {
            product.fill(T::ZERO);
            self.rows.for_each(|_, row| axpy(product, share * dot(row, vector), row));
        })
    }
}
