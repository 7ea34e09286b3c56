//! Rows less their mean. That parts the intercept from the weights, and takes the largest eigenvalue out of H.

use core::cell::RefCell;
use core::iter::successors;

use crate::error::{check_finite, require};
use crate::linalg::{Matrix, Row, check_matrix};
use crate::{Error, Scalar, Seed};

#[derive(Debug)]
pub(super) struct Centred<'a, T, M> {
    matrix: M,
    /// Rounded to the type.
    pub(super) mean: &'a [T],
    row: RefCell<&'a mut [T]>,
}

impl<'a, T: Scalar, M: Matrix<T>> Centred<'a, T, M> {
    /// `scratch` has 2d entries.
    pub(super) fn new(matrix: M, scratch: &'a mut [T]) -> Result<Self, Error> {
        let (count, dim) = matrix.shape();
        require(count > 0 && dim > 0, "a regression needs at least one row and one column")?;
        check_matrix("the matrix of rows", &matrix)?;
        let (mean, row) = scratch.split_at_mut(dim);
        // The second pass finds what the rounding of the first has left.
        mean.fill(T::ZERO);
        (0..count).for_each(|index| Row::of(&matrix, index).add_to(T::from_f64(1.0 / count as f64), mean));
        row.fill(T::ZERO);
        for index in 0..count {
            row.iter_mut()
                .zip(Row::of(&matrix, index).entries())
                .zip(&*mean)
                .for_each(|((sum, x), &mean)| *sum += x - mean);
        }
        mean.iter_mut().zip(&*row).for_each(|(mean, &sum)| *mean += sum / T::from_f64(count as f64));
        check_finite("the mean of the rows", mean)?;
        Ok(Self { matrix, mean, row: RefCell::new(row) })
    }

    pub(super) fn count(&self) -> usize {
        self.matrix.shape().0
    }

    /// Visits each row, whose entries are rounded once.
    pub(super) fn for_each(&self, visit: impl FnMut(usize, &[T])) {
        self.walk(0, 1, visit);
    }

    /// The same in an order that mixes sorted rows, and differs between passes. It strides by about 0.62 of the rows.
    pub(super) fn for_each_shuffled(&self, pass: usize, visit: impl FnMut(usize, &[T])) {
        let (count, draw) = (self.count(), Seed::new(0).child(pass as u64).value() as u32 as usize);
        let is_coprime = |&stride: &usize| {
            successors(Some((count, stride)), |&(a, b)| (b > 0).then(|| (b, a % b))).any(|pair| pair.0 == 1)
        };
        let stride = (count / 2 + count / 8 + draw % (count / 64 + 1)..count).find(is_coprime);
        self.walk(draw % count, stride.unwrap_or(1), visit);
    }

    fn walk(&self, mut index: usize, stride: usize, mut visit: impl FnMut(usize, &[T])) {
        let row = &mut *self.row.borrow_mut();
        for _ in 0..self.count() {
            Row::of(&self.matrix, index).subtract(self.mean, row);
            visit(index, row);
            index = (index + stride) % self.count();
        }
    }
}
