//! The Cholesky factor of the variables that are not held at a bound.

use core::ops::Deref;

use super::Preconditioner;
use super::cholesky::is_same;
use crate::error::{check_finite, check_lambda_in, check_length};
use crate::linalg::{Band, ldl};
use crate::{Error, Scalar, Symmetric};

/// Rounding builds up over the updates, so the factor is made anew after this many for each variable.
const MOST_UPDATES: usize = 16;

/// The factor of H + λI that follows the active set of a solve under [`Bounds`](crate::solve::Bounds).
///
/// A variable that reaches or leaves a bound costs one rank-one update, and the next solve begins with the last one's
/// factor. It borrows H, which may lie in flash.
#[derive(Debug)]
pub struct ReducedCholesky<'a, T> {
    band: Band,
    matrix: &'a [T],
    entries: &'a mut [T],
    scratch: &'a mut [T],
    lambda: T,
    trace: f64,
    /// Since the factor was made anew.
    updates: usize,
}

impl Band {
    /// The scalars of a [`ReducedCholesky`] factor: the entries, and d more.
    pub const fn reduced_scalars(&self) -> usize {
        self.entries().saturating_add(self.dim())
    }
}

impl<'a, T: Scalar> ReducedCholesky<'a, T> {
    /// Factors `matrix` + λI into `memory`, which has [`Band::reduced_scalars`] entries.
    ///
    /// # Errors
    /// As for [`Cholesky::new`](crate::Cholesky::new).
    pub fn new(
        memory: &'a mut [T],
        matrix: &'a Symmetric<impl Deref<Target = [T]>>,
        lambda: f64,
    ) -> Result<Self, Error> {
        let (band, matrix, lambda) = (matrix.band(), matrix.as_slice(), check_lambda_in(lambda)?);
        check_length("the factor", band.reduced_scalars(), memory.len())?;
        check_finite("the band of the Hessian", matrix)?;
        let ((entries, scratch), trace) =
            (memory.split_at_mut(matrix.len()), band.rows(matrix).map(|row| row[0].to_f64()).sum());
        let mut factor = Self { band, matrix, entries, scratch, lambda, trace, updates: 0 };
        factor.renew(&|_| false).ok_or(Error::NotPositiveSemiDefinite)?;
        check_finite("the factor", factor.entries).map(|()| factor)
    }

    fn renew(&mut self, is_held: &dyn Fn(usize) -> bool) -> Option<()> {
        self.entries.copy_from_slice(self.matrix);
        self.scratch
            .iter_mut()
            .zip(0..)
            .for_each(|(flag, i)| *flag = if is_held(i) { T::ONE } else { T::ZERO });
        self.updates = 0;
        ldl::factor(self.band, self.entries, self.lambda, |i| self.scratch[i] != T::ZERO)
    }

    fn lacks(&self, index: usize) -> bool {
        self.entries[self.band.row(index).start] == T::ZERO
    }

    /// Removals come first, since they make the insertions cheaper.
    fn follow(&mut self, is_held: &dyn Fn(usize) -> bool) -> Option<()> {
        for index in 0..self.band.dim() {
            if !self.lacks(index) && is_held(index) {
                ldl::remove(self.band, self.entries, index, self.scratch)?;
            }
        }
        for index in 0..self.band.dim() {
            if self.lacks(index) && !is_held(index) {
                ldl::insert(self.band, self.entries, (self.matrix, self.lambda), index, self.scratch)?;
            }
        }
        Some(())
    }
}

impl<T: Scalar> Preconditioner<T> for ReducedCholesky<'_, T> {
    fn dim(&self) -> usize {
        self.band.dim()
    }

    fn apply(&mut self, vector: &mut [T]) {
        ldl::solve(self.band, self.entries, vector);
    }

    fn is_exact(&self, lambda: f64) -> bool {
        is_same(self.lambda, lambda)
    }

    fn trace(&self) -> f64 {
        self.trace
    }

    fn restrict(&mut self, is_held: &dyn Fn(usize) -> bool) -> bool {
        let (dim, mut free, mut changes) = (self.band.dim(), 0, 0);
        for (index, row) in self.band.rows(self.entries).enumerate() {
            let is_held = is_held(index);
            (free, changes) =
                (free + usize::from(!is_held), changes + usize::from(is_held != (row[0] == T::ZERO)));
        }
        self.updates += changes;
        // A new factor costs as much as one update for every two free variables in a row of the band.
        let is_cheaper =
            2 * changes <= free * (self.band.bandwidth() + 1) / dim && self.updates <= MOST_UPDATES * dim;
        if changes > 0 && !(is_cheaper && self.follow(is_held).is_some()) && self.renew(is_held).is_none() {
            // Only rounding fails in a part of a matrix that has a factor. The whole one still preconditions.
            self.renew(&|_| false);
            return false;
        }
        true
    }
}
