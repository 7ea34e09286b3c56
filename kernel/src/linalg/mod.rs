//! Dense linear algebra on row-major slices, shared with `pastur-parallel`.
//!
//! **Not part of the public API**: it may change in any release, and it panics on wrong shapes.
//!
//! With the `fast` feature, products and Cholesky factors are faer's. Without it they are plain
//! loops, because faer's products allocate packing buffers and firmware may have no heap.

#[cfg(feature = "fast")]
#[path = "with_faer.rs"]
mod backend;
#[cfg(not(feature = "fast"))]
#[path = "portable.rs"]
mod backend;
mod nonzeros;
mod tridiagonal;
mod vector;
mod view;

pub(crate) use nonzeros::Nonzeros;
pub(crate) use tridiagonal::Tridiagonal;
pub use vector::{axpy, dot, vectorised};
pub use view::View;

use crate::Scalar;

/// The routines that have one implementation per scalar type, compiled once in this crate.
pub trait Backend: Sized {
    /// See [`Product::add_to`].
    fn add_product(product: Product<Self>, out: &mut [Self], stride: usize);
    /// Replaces the lower triangle of an n×n matrix by its Cholesky factor, or returns `None` if
    /// it is not positive definite. The strict upper triangle is left alone.
    fn cholesky(matrix: &mut [Self], n: usize, stride: usize) -> Option<()>;
    /// Replaces each of the `count` vectors v, `stride` apart, by L⁻¹v, or by L⁻ᵀv if `factor` is
    /// the transposed view of L.
    fn solve_triangular(factor: View<Self>, vectors: &mut [Self], count: usize, stride: usize);
}

/// A matrix product, waiting for its destination.
#[derive(Clone, Copy, Debug)]
pub struct Product<'a, T> {
    left: View<'a, T>,
    right: View<'a, T>,
    scale: T,
    lower: bool,
}

impl<'a, T: Scalar> Product<'a, T> {
    /// `left` · `right`.
    pub fn new(left: View<'a, T>, right: View<'a, T>) -> Self {
        Self { left, right, scale: T::ONE, lower: false }
    }

    /// Multiplies the product by `scale`.
    pub fn scale(self, scale: T) -> Self {
        Self { scale, ..self }
    }

    /// Computes only the lower triangle of a square product.
    pub fn lower(self) -> Self {
        Self { lower: true, ..self }
    }

    /// Adds the product to `out`, whose rows are `stride` apart.
    pub fn add_to(self, out: &mut [T], stride: usize) {
        if self.left.rows() > 0 && self.left.columns() > 0 && self.right.columns() > 0 {
            T::add_product(self, out, stride);
        }
    }
}

/// Copies the lower triangle of an n×n matrix onto the upper.
pub fn mirror_lower<T: Copy>(matrix: &mut [T], n: usize) {
    for i in 0..n {
        for j in 0..i {
            matrix[j * n + i] = matrix[i * n + j];
        }
    }
}
