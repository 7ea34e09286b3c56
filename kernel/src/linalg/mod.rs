//! Dense linear algebra on row-major slices, in either scalar type.
//!
//! It is what the kernel itself runs on, for those who write a [`Hessian`](crate::Hessian) or a
//! preconditioner of their own. A wrong shape is a fault of the program, and panics as indexing does.
//!
//! ```
//! use pastur_kernel::linalg::{Product, View, cholesky, solve_triangular};
//!
//! // Solves (AᵀA + I)x = b.
//! let (a, mut matrix, mut x) = (View::new(&[1.0, 2.0, 0.0, 2.0], 2, 2), [1.0, 0.0, 0.0, 1.0], [4.0, 11.0]);
//! Product::new(a.transpose(), a).lower().add_to(&mut matrix, 2);
//! assert!(cholesky(&mut matrix, 2, 2).is_some());
//! solve_triangular(View::new(&matrix, 2, 2), &mut x, 1, 2);
//! solve_triangular(View::new(&matrix, 2, 2).transpose(), &mut x, 1, 2);
//! assert!(x.iter().all(|x: &f64| (x - 1.0).abs() < 1e-12));
//! ```
//!
//! With the `fast` feature, products and Cholesky factors are faer's. Without it they are plain
//! loops, because faer's products allocate packing buffers and firmware may have no heap.

#[cfg(feature = "fast")]
#[path = "with_faer.rs"]
mod backend;
#[cfg(not(feature = "fast"))]
#[path = "portable.rs"]
mod backend;
mod band;
pub(crate) mod ldl;
mod matrix;
mod nonzeros;
mod tridiagonal;
mod vector;
mod view;

pub use band::Band;
pub use matrix::{Entries, Matrix};
pub(crate) use matrix::{Row, check_matrix};
pub(crate) use nonzeros::Nonzeros;
pub(crate) use tridiagonal::Tridiagonal;
pub use vector::{axpy, dot};
pub(crate) use vector::{dot_roundings, norm, wide_add, wide_dot};
pub use view::View;

use crate::Scalar;
pub use crate::simd::vectorised;

/// Replaces the lower triangle of an n×n matrix, whose rows are `stride` apart, by its Cholesky factor.
/// `None` if it is not positive definite. The strict upper triangle is left alone.
pub fn cholesky<T: Scalar>(matrix: &mut [T], n: usize, stride: usize) -> Option<()> {
    backend::cholesky(matrix, n, stride)
}

/// Replaces each of the `count` vectors v, `stride` apart, by L⁻¹v, or by L⁻ᵀv if `factor` is the
/// transposed view of L.
pub fn solve_triangular<T: Scalar>(factor: View<T>, vectors: &mut [T], count: usize, stride: usize) {
    backend::solve_triangular(factor, vectors, count, stride);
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
            backend::add_product(self, out, stride);
        }
    }
}

/// Copies the lower triangle of an n×n matrix onto the upper.
pub(crate) fn mirror_lower<T: Copy>(matrix: &mut [T], n: usize) {
    for i in 0..n {
        for j in 0..i {
            matrix[j * n + i] = matrix[i * n + j];
        }
    }
}
