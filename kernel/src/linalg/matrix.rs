//! A matrix of the caller's, used where it lies.

use super::{View, axpy, dot, dot_roundings, norm};
use crate::error::{check_finite, require};
use crate::{Error, Scalar};

/// A matrix that can be read entry by entry. A [`View`] is one, and [`Entries`] makes one of any other type.
pub trait Matrix<T> {
    /// The rows and the columns.
    fn shape(&self) -> (usize, usize);

    /// One entry, within the shape.
    fn entry(&self, row: usize, column: usize) -> T;

    /// The same entries, if they lie in one slice. Products are faster with it.
    fn view(&self) -> Option<View<'_, T>> {
        None
    }
}

impl<T: Copy> Matrix<T> for View<'_, T> {
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.columns())
    }

    #[inline(always)]
    fn entry(&self, row: usize, column: usize) -> T {
        self.at(row, column)
    }

    #[inline(always)]
    fn view(&self) -> Option<View<'_, T>> {
        Some(*self)
    }
}

impl<T, M: Matrix<T> + ?Sized> Matrix<T> for &M {
    fn shape(&self) -> (usize, usize) {
        M::shape(self)
    }

    #[inline(always)]
    fn entry(&self, row: usize, column: usize) -> T {
        M::entry(self, row, column)
    }

    #[inline(always)]
    fn view(&self) -> Option<View<'_, T>> {
        M::view(self)
    }
}

/// A matrix as a closure `|row, column|`, such as `|i, j| matrix[(i, j)]` for one of faer or nalgebra with any
/// strides, or one that widens bytes in flash.
#[derive(Clone, Copy, Debug)]
pub struct Entries<F> {
    shape: (usize, usize),
    entry: F,
}

impl<F> Entries<F> {
    /// The closure must give the same entries at every call.
    pub fn new<T>(rows: usize, columns: usize, entry: F) -> Self
    where
        F: Fn(usize, usize) -> T,
    {
        Self { shape: (rows, columns), entry }
    }
}

impl<T, F: Fn(usize, usize) -> T> Matrix<T> for Entries<F> {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    #[inline(always)]
    fn entry(&self, row: usize, column: usize) -> T {
        (self.entry)(row, column)
    }
}

/// Fails unless every entry is there and finite.
pub(crate) fn check_matrix<T: Scalar>(what: &'static str, matrix: &impl Matrix<T>) -> Result<(), Error> {
    let is_sound = matrix.view().is_none_or(|view| view.is_sound() && view.shape() == matrix.shape());
    require(is_sound, "the lines of a view must not overlap, and must lie within its slice")?;
    (0..matrix.shape().0).try_for_each(|index| {
        let row = Row::of(matrix, index);
        match row.slice {
            Some(slice) => check_finite(what, slice),
            None => row.entries().all(T::is_finite).then_some(()).ok_or(Error::NotFinite(what)),
        }
    })
}

/// One row, with the faster loops where it is contiguous.
pub(crate) struct Row<'a, T, M> {
    matrix: &'a M,
    index: usize,
    slice: Option<&'a [T]>,
}

impl<'a, T: Scalar, M: Matrix<T>> Row<'a, T, M> {
    #[inline(always)]
    pub(crate) fn of(matrix: &'a M, index: usize) -> Self {
        let slice = matrix.view().filter(|view| !view.is_transposed()).map(|view| view.line(index));
        Self { matrix, index, slice }
    }

    #[inline(always)]
    pub(crate) fn entries(&self) -> impl Iterator<Item = T> {
        (0..self.matrix.shape().1).map(|column| self.matrix.entry(self.index, column))
    }

    #[inline(always)]
    pub(crate) fn dot(&self, vector: &[T]) -> T {
        match self.slice {
            Some(slice) => dot(slice, vector),
            None => self.entries().zip(vector).fold(T::ZERO, |sum, (x, &y)| sum + x * y),
        }
    }

    /// The longest chain of roundings in [`Self::dot`].
    pub(crate) fn roundings(&self) -> usize {
        self.slice.map_or(self.matrix.shape().1 + 1, |slice| dot_roundings(slice.len()))
    }

    /// `out` += `scale` · row.
    #[inline(always)]
    pub(crate) fn add_to(&self, scale: T, out: &mut [T]) {
        match self.slice {
            Some(slice) => axpy(out, scale, slice),
            None => out.iter_mut().zip(self.entries()).for_each(|(out, x)| *out += scale * x),
        }
    }

    /// `out` = row − `centre`.
    pub(crate) fn subtract(&self, centre: &[T], out: &mut [T]) {
        let places = out.iter_mut().zip(centre);
        match self.slice {
            Some(slice) => places.zip(slice).for_each(|((out, &centre), &x)| *out = x - centre),
            None => places.zip(self.entries()).for_each(|((out, &centre), x)| *out = x - centre),
        }
    }

    /// An upper bound on its length.
    pub(crate) fn norm(&self) -> f64 {
        let by_entries = || {
            let length = self.entries().fold(0.0, |length, x| libm::hypot(length, x.to_f64()));
            length * (1.0 + self.roundings() as f64 * f64::EPSILON)
        };
        self.slice.map_or_else(by_entries, norm)
    }
}
