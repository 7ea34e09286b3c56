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

    /// Adds a second closure, which gives the same product but works in `f64`, and rounds only at the end. It lets a
    /// solver in `f32` prove more; see [`Hessian::apply_wide`].
    pub fn with_wide<T: Scalar, W: Fn(&[T], &mut [T])>(self, wide: W) -> WideOracle<F, W> {
        WideOracle { oracle: self, wide }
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

/// From [`Oracle::with_wide`].
#[derive(Clone, Copy, Debug)]
pub struct WideOracle<F, W> {
    oracle: Oracle<F>,
    wide: W,
}

impl<T: Scalar, F: Fn(&[T], &mut [T]), W: Fn(&[T], &mut [T])> Hessian<T> for WideOracle<F, W> {
    fn dim(&self) -> usize {
        self.oracle.dim
    }

    fn apply(&self, vectors: &[T], products: &mut [T]) {
        self.oracle.apply(vectors, products);
    }

    fn apply_wide(&self, vector: &[T], product: &mut [T], _: &mut [T]) -> bool {
        (self.wide)(vector, product);
        true
    }
}
