//! Positive semi-definite operators.

mod dense;
mod diagonal;
mod gram;
mod oracle;
mod symmetric;

pub use dense::Dense;
pub use diagonal::Diagonal;
pub use gram::Gram;
pub use oracle::{Oracle, WideOracle};
pub use symmetric::Symmetric;
pub(crate) use symmetric::{check_update, fill_band};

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
        compress_by_products(self, sketch, scratch, out);
    }

    /// Overwrites `product` with H times one vector, worked out in `f64` and rounded only at the end, and returns
    /// `true`; or returns `false`, as by default. `scratch` has d entries.
    ///
    /// A solver in `f32` asks for this only where the rounding of [`Self::apply`] would keep it from proving its goal,
    /// which begins near ‖H‖/λ = 1,000.
    fn apply_wide(&self, vector: &[T], product: &mut [T], scratch: &mut [T]) -> bool {
        let _ = (vector, product, scratch);
        false
    }
}

fn compress_by_products<T: Scalar>(
    hessian: &(impl Hessian<T> + ?Sized),
    sketch: &SketchMatrix<T>,
    scratch: &mut [T],
    out: &mut [T],
) {
    hessian.apply(sketch.as_slice(), scratch);
    sketch.multiply_transposed(scratch, out);
}
