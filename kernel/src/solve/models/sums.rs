//! The value of an objective and the error of its gradient, summed over the rows.

use crate::Scalar;
use crate::linalg::{dot, norm};
use crate::scalar::{least_normal, sqrt};
use crate::solve::Evaluation;

/// The rows that are summed in the type's own arithmetic, before the sums go to `f64`, which a chip may lack.
const BLOCK: usize = 16;

pub(super) struct Sums<T> {
    total: Evaluation,
    /// Of this block: the values, the errors of the gradient's terms, and their lengths.
    block: [T; 3],
    rows: usize,
    /// The length of the gradient before this block.
    before: f64,
}

impl<T: Scalar> Sums<T> {
    pub(super) fn new() -> Self {
        Self { total: Evaluation { value: 0.0, error: 0.0 }, block: [T::ZERO; 3], rows: 0, before: 0.0 }
    }

    /// After a term of at most this `length` and `error` was added to the `gradient`.
    pub(super) fn add(&mut self, value: T, error: T, length: T, gradient: &[T]) {
        self.block.iter_mut().zip([value, error, length]).for_each(|(sum, term)| *sum += term);
        self.rows += 1;
        if self.rows == BLOCK {
            self.close();
            self.before = norm(gradient);
        }
    }

    /// Each sum errs by at most half a unit in the last place of its result.
    fn close(&mut self) {
        let [value, error, length] = core::mem::replace(&mut self.block, [T::ZERO; 3]).map(T::to_f64);
        self.total.value += value;
        self.total.error +=
            error + core::mem::take(&mut self.rows) as f64 * 0.5 * T::EPSILON * (self.before + length);
    }

    /// Divides all by the number of rows. No row is longer than `longest`.
    pub(super) fn finish(mut self, count: usize, longest: f64, gradient: &mut [T]) -> Evaluation {
        self.close();
        let share = T::from_f64(1.0 / count as f64);
        gradient.iter_mut().for_each(|entry| *entry *= share);
        // The bound's own terms are rounded too, and any product may underflow.
        let underflow = least_normal::<T>() * gradient.len() as f64 * (2.0 + longest * (1.0 + longest));
        let error = 1.05 * self.total.error / count as f64 + 2.0 * T::EPSILON * norm(gradient) + underflow;
        Evaluation {
            value: self.total.value / count as f64,
            error: if error.is_nan() { f64::INFINITY } else { error },
        }
    }
}

/// The length of x with one `more` entry, to rounding. It is found in the type's own arithmetic unless the squares leave its range.
pub(super) fn length<T: Scalar>(x: &[T], more: T) -> T {
    let square = dot(x, x) + more * more;
    if square >= T::from_f64(1e-24) && square.is_finite() {
        sqrt(square)
    } else {
        T::from_f64(libm::hypot(norm(x), more.to_f64()))
    }
}
