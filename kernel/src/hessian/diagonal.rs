//! A diagonal Hessian.

use crate::error::{check_nonnegative, require};
use crate::{Error, Hessian, Scalar};

/// H = diag(h).
#[derive(Clone, Copy, Debug)]
pub struct Diagonal<'a, T> {
    entries: &'a [T],
}

impl<'a, T: Scalar> Diagonal<'a, T> {
    /// Borrows h.
    ///
    /// # Errors
    /// If h is empty, or an entry is negative or not finite.
    pub fn new(entries: &'a [T]) -> Result<Self, Error> {
        require(!entries.is_empty(), "the Hessian must have a dimension of at least 1")?;
        check_nonnegative("the diagonal", entries)?;
        Ok(Self { entries })
    }
}

impl<T: Scalar> Hessian<T> for Diagonal<'_, T> {
    fn dim(&self) -> usize {
        self.entries.len()
    }

    fn apply(&self, vectors: &[T], products: &mut [T]) {
        for (vector, product) in vectors.chunks(self.dim()).zip(products.chunks_mut(self.dim())) {
            for ((out, &v), &h) in product.iter_mut().zip(vector).zip(self.entries) {
                *out = h * v;
            }
        }
    }

    /// Each entry is one product, which is rounded once as it is.
    fn apply_wide(&self, vector: &[T], product: &mut [T], _: &mut [T]) -> bool {
        self.apply(vector, product);
        true
    }
}
