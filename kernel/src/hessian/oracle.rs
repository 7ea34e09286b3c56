//! A Hessian known only through its products.

use crate::{Hessian, Scalar};

/// H as a closure `|v, out|` that overwrites `out` with Hv, such as automatic differentiation gives.
#[derive(Clone, Copy, Debug)]
pub struct Oracle<F> {
    dim: usize,
    product: F,
}

impl<F> Oracle<F> {
    /// The operator on vectors of `dim` entries.
    pub fn new<T: Scalar>(dim: usize, product: F) -> Self
    where
        F: Fn(&[T], &mut [T]),
    {
        Self { dim, product }
    }
}

impl<T: Scalar, F: Fn(&[T], &mut [T])> Hessian<T> for Oracle<F> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, vectors: &[T], products: &mut [T]) {
        let dim = self.dim.max(1);
        for (vector, product) in vectors.chunks_exact(dim).zip(products.chunks_exact_mut(dim)) {
            (self.product)(vector, product);
        }
    }
}
