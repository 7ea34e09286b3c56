//! Positive semi-definite operators.

mod dense;
mod diagonal;
mod gram;
mod oracle;

pub use dense::Dense;
pub use diagonal::Diagonal;
pub use gram::Gram;
pub use oracle::Oracle;

use crate::{Scalar, SketchMatrix};

/// A symmetric positive semi-definite d×d operator H. It leaves out the λI of the objective.
///
/// The kernel calls these methods, always with slices of the stated lengths, and checks what they
/// return. An operator that cannot answer may write NaN, which becomes an error.
pub trait Hessian<T: Scalar> {
    /// d.
    fn dim(&self) -> usize;

    /// Overwrites `products` with H times each of `vectors`. Both hold k vectors of d entries, back
    /// to back.
    fn apply(&self, vectors: &[T], products: &mut [T]);

    /// Overwrites at least the lower triangle of the row-major m×m matrix `out` with SHSᵀ.
    /// `scratch` has m·d entries of no particular value.
    ///
    /// Override this where the form of H offers a cheaper way than m products.
    fn compress(&self, sketch: &SketchMatrix<T>, scratch: &mut [T], out: &mut [T]) {
        self.apply(sketch.as_slice(), scratch);
        sketch.multiply_transposed(scratch, out);
    }
}
