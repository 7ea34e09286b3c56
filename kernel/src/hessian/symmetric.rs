//! A Hessian stored as one triangle of a band, which can be updated.

use core::ops::{Deref, DerefMut};

use crate::error::{check_finite, check_length, require};
use crate::linalg::{Band, axpy, norm, vectorised, wide_add, wide_dot};
use crate::{Error, Hessian, Scalar};

/// A symmetric matrix in the storage of a [`Band`], dense or not. `S` is `&[T]`, as for one in flash, or `&mut [T]`.
#[derive(Clone, Copy, Debug)]
pub struct Symmetric<S> {
    band: Band,
    entries: S,
}

impl<T: Scalar, S: Deref<Target = [T]>> Symmetric<S> {
    /// Borrows the entries, in the order that [`Band`] describes. It does not read them.
    ///
    /// # Errors
    /// For a dimension of zero, or unless there are [`Band::entries`] of them.
    pub fn new(entries: S, band: Band) -> Result<Self, Error> {
        require(band.dim() > 0, "the Hessian must have a dimension of at least 1")?;
        check_length("the band of the Hessian", band.entries(), entries.len())?;
        Ok(Self { band, entries })
    }

    /// Its shape.
    pub fn band(&self) -> Band {
        self.band
    }

    /// Its entries.
    pub fn as_slice(&self) -> &[T] {
        &self.entries
    }
}

impl<T: Scalar, S: DerefMut<Target = [T]>> Symmetric<S> {
    /// Fills `memory` with `entry(i, j)` for each i ≤ j in the band.
    ///
    /// # Errors
    /// As for [`Self::new`], and for an entry that is not finite.
    pub fn from_fn(memory: S, band: Band, mut entry: impl FnMut(usize, usize) -> T) -> Result<Self, Error> {
        let mut matrix = Self::new(memory, band)?;
        for (i, row) in band.rows_mut(&mut matrix.entries).enumerate() {
            row.iter_mut().zip(i..).for_each(|(out, j)| *out = entry(i, j));
        }
        check_finite("the band of the Hessian", &matrix.entries).map(|()| matrix)
    }

    /// Fills `memory` with the band of any Hessian, by d products. `scratch` has 2d entries.
    ///
    /// # Errors
    /// As for [`Self::from_fn`], and for another wrong length.
    pub fn from_products(
        memory: S,
        band: Band,
        hessian: &(impl Hessian<T> + ?Sized),
        scratch: &mut [T],
    ) -> Result<Self, Error> {
        let mut matrix = Self::new(memory, band)?;
        fill_band(band, &mut matrix.entries, hessian, scratch).map(|()| matrix)
    }

    /// Adds `weight`·vvᵀ, as a new sample does. A negative weight takes one away.
    ///
    /// # Errors
    /// For a wrong length, a value that is not finite or would overflow, or nonzeros of v that are further apart than
    /// the bandwidth. The matrix is then unchanged.
    pub fn update(&mut self, weight: T, vector: &[T]) -> Result<(), Error> {
        let trace = self.band.rows(&self.entries).fold(T::ZERO, |sum, row| sum + row[0]);
        check_update(self.band, trace, weight, vector)?;
        for (i, row) in
            self.band.rows_mut(&mut self.entries).enumerate().filter(|&(i, _)| vector[i] != T::ZERO)
        {
            axpy(row, weight * vector[i], &vector[i..]);
        }
        Ok(())
    }
}

impl<T: Scalar, S: Deref<Target = [T]>> Hessian<T> for Symmetric<S> {
    fn dim(&self) -> usize {
        self.band.dim()
    }

    fn apply(&self, vectors: &[T], products: &mut [T]) {
        for (vector, product) in vectors.chunks(self.dim()).zip(products.chunks_mut(self.dim())) {
            multiply(self.band, &self.entries, vector, product);
        }
    }

    fn apply_wide(&self, vector: &[T], product: &mut [T], scratch: &mut [T]) -> bool {
        product.fill(T::ZERO);
        scratch.fill(T::ZERO);
        for (i, row) in self.band.rows(&self.entries).enumerate() {
            wide_add(&mut product[i], &mut scratch[i], wide_dot(row.iter().copied(), &vector[i..]));
            for ((high, low), entry) in product[i..].iter_mut().zip(&mut scratch[i..]).zip(row).skip(1) {
                wide_add(high, low, entry.to_f64() * vector[i].to_f64());
            }
        }
        true
    }
}

/// Each entry is read once, for its row and its column.
fn multiply<T: Scalar>(band: Band, entries: &[T], vector: &[T], product: &mut [T]) {
    const LANES: usize = 4;
    product.fill(T::ZERO);
    vectorised(
        #[inline(always)]
        || {
            for (i, row) in band.rows(entries).enumerate() {
                let (own, others, mut sums) = (vector[i], i + 1..i + row.len(), [T::ZERO; LANES]);
                let ((entries, entries_tail), (given, given_tail)) =
                    (row[1..].as_chunks::<LANES>(), vector[others.clone()].as_chunks::<LANES>());
                let (out, out_tail) = product[others].as_chunks_mut::<LANES>();
                for ((entries, given), out) in entries.iter().zip(given).zip(out) {
                    (0..LANES).for_each(|lane| sums[lane] += entries[lane] * given[lane]);
                    *out = core::array::from_fn(|lane| out[lane] + own * entries[lane]);
                }
                let mut sum = own * row[0];
                for ((&entry, &given), out) in entries_tail.iter().zip(given_tail).zip(out_tail) {
                    (sum, *out) = (sum + entry * given, *out + own * entry);
                }
                product[i] += sum + (sums[0] + sums[2]) + (sums[1] + sums[3]);
            }
        },
    );
}

/// Overwrites `entries` with the band of a Hessian.
pub(crate) fn fill_band<T: Scalar>(
    band: Band,
    entries: &mut [T],
    hessian: &(impl Hessian<T> + ?Sized),
    scratch: &mut [T],
) -> Result<(), Error> {
    check_length("a row of the Hessian", band.dim(), hessian.dim())?;
    check_length("the scratch", band.dim().saturating_mul(2), scratch.len())?;
    let (unit, product) = scratch.split_at_mut(band.dim());
    for (i, row) in band.rows_mut(entries).enumerate() {
        unit.fill(T::ZERO);
        unit[i] = T::ONE;
        hessian.apply(unit, product);
        row.copy_from_slice(&product[i..][..row.len()]);
    }
    check_finite("a product with the Hessian", entries)
}

/// Whether `weight`·vvᵀ can be added to a matrix of this shape and trace. Returns the new trace.
pub(crate) fn check_update<T: Scalar>(band: Band, trace: T, weight: T, vector: &[T]) -> Result<T, Error> {
    check_length("the vector of an update", band.dim(), vector.len())?;
    let (length, is_nonzero) = (T::from_f64(norm(vector)), |&entry: &T| entry != T::ZERO);
    let trace = trace + weight * length * length;
    check_finite("the update", &[trace + trace])?;
    let ends = vector.iter().position(is_nonzero).zip(vector.iter().rposition(is_nonzero));
    let fits = ends.is_none_or(|(first, last)| last - first <= band.bandwidth());
    require(fits, "the nonzeros of an update must be no further apart than the bandwidth").map(|()| trace)
}
