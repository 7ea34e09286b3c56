//! Where the entries of a symmetric band matrix lie.

use core::ops::Range;

/// The shape of a symmetric matrix whose entry (i, j) is zero unless |i − j| ≤ the bandwidth.
///
/// Row i is stored from its diagonal to the edge of the band or of the matrix, and the rows lie back to back. For a
/// dense matrix that is the packed upper triangle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Band {
    dim: usize,
    bandwidth: usize,
}

impl Band {
    /// A tridiagonal matrix has a `bandwidth` of 1. One of `dim` or more means dense.
    pub const fn new(dim: usize, bandwidth: usize) -> Self {
        Self { dim, bandwidth: if bandwidth < dim { bandwidth } else { dim.saturating_sub(1) } }
    }

    /// With no entry known to be zero.
    pub const fn dense(dim: usize) -> Self {
        Self::new(dim, dim)
    }

    /// d.
    pub const fn dim(&self) -> usize {
        self.dim
    }

    /// The diagonals on each side of the main one.
    pub const fn bandwidth(&self) -> usize {
        self.bandwidth
    }

    /// The stored entries, (b + 1)(2d − b)/2; or `usize::MAX` if they are too many to count.
    pub const fn entries(&self) -> usize {
        match (self.bandwidth + 1).checked_mul(self.dim.saturating_add(self.dim - self.bandwidth)) {
            Some(twice) if twice < usize::MAX => twice / 2,
            _ => usize::MAX,
        }
    }

    /// The entries that are stored of a row.
    #[inline(always)]
    pub(crate) fn length(&self, row: usize) -> usize {
        (self.bandwidth + 1).min(self.dim - row)
    }

    /// Where they lie.
    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> Range<usize> {
        let shortened = (row + self.bandwidth).saturating_sub(self.dim);
        let start = row * (self.bandwidth + 1) - shortened * (shortened + 1) / 2;
        start..start + self.length(row)
    }

    /// The earlier rows that have an entry in this column.
    #[inline(always)]
    pub(crate) fn above(&self, column: usize) -> Range<usize> {
        column.saturating_sub(self.bandwidth)..column
    }

    #[inline(always)]
    pub(crate) fn rows<T>(self, mut entries: &[T]) -> impl Iterator<Item = &[T]> {
        (0..self.dim).map_while(move |row| entries.split_off(..self.length(row)))
    }

    #[inline(always)]
    pub(crate) fn rows_mut<T>(self, mut entries: &mut [T]) -> impl Iterator<Item = &mut [T]> {
        (0..self.dim).map_while(move |row| entries.split_off_mut(..self.length(row)))
    }
}
