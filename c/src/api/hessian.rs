//! H as C gives it.

use core::ffi::c_void;

use pastur_kernel::linalg::dot;
use pastur_kernel::{self as kernel, Band, Hessian as _, Oracle, Symmetric};

use super::Real;
use crate::code::Code;
use crate::pointers::{Arrays, shared};

/// Overwrites the dim values of `out` with H v. H is symmetric and positive semi-definite, and leaves out
/// lambda I. To give up, write a NaN.
pub type Product = Option<unsafe extern "C" fn(context: *mut c_void, v: *const Real, out: *mut Real)>;

/// H, by either `product` or `entries`. Leave the other fields zero.
#[repr(C)]
pub struct Hessian {
    /// H v.
    pub product: Product,
    /// Optional. The same, worked out in a wider type and rounded only at the end, which proves more.
    pub wide_product: Product,
    /// For those two.
    pub context: *mut c_void,
    /// H itself, which is not copied. Without a stride it is a band: each row from its diagonal on, back to back.
    pub entries: *const Real,
    /// Of that band. It is dim - 1 for a dense one.
    pub bandwidth: usize,
    /// For an H that is stored in full, with its rows or columns so many values apart.
    pub stride: usize,
}

pub enum Operator<'a> {
    Callbacks(usize, &'a Hessian),
    Band(Symmetric<&'a [Real]>),
    Full(usize, &'a [Real], usize),
}

/// `product` takes two arrays of `dim` values, and this context.
pub unsafe fn oracle(
    dim: usize,
    product: Product,
    context: *mut c_void,
) -> Result<impl kernel::Hessian<Real>, Code> {
    let product = product.ok_or(Code::PasturBadPointer)?;
    // SAFETY: the oracle passes two slices of `dim` values.
    Ok(Oracle::new(dim, move |v: &[Real], out: &mut [Real]| unsafe {
        product(context, v.as_ptr(), out.as_mut_ptr())
    }))
}

impl Operator<'_> {
    pub unsafe fn new(hessian: *const Hessian, dim: usize, arrays: &mut Arrays) -> Result<Self, Code> {
        // SAFETY: the caller's contract.
        let given = unsafe { shared(hessian) }?;
        if given.product.is_some() {
            return given
                .entries
                .is_null()
                .then_some(Self::Callbacks(dim, given))
                .ok_or(Code::PasturBadArgument);
        }
        let band = Band::new(dim, given.bandwidth);
        let length = if given.stride == 0 {
            band.entries()
        } else {
            given.stride.saturating_mul(dim.saturating_sub(1)).saturating_add(dim)
        };
        // SAFETY: the caller's contract.
        let entries = unsafe { arrays.read(given.entries, length) }?;
        match given.stride {
            0 => Ok(Self::Band(Symmetric::new(entries, band)?)),
            stride if stride >= dim => Ok(Self::Full(dim, entries, stride)),
            _ => Err(Code::PasturBadArgument),
        }
    }

    fn call(&self, product: Product, context: *mut c_void, vectors: &[Real], products: &mut [Real]) -> bool {
        // SAFETY: it is a callback of this operator, with its context.
        unsafe { oracle(self.dim(), product, context) }.map(|oracle| oracle.apply(vectors, products)).is_ok()
    }
}

impl kernel::Hessian<Real> for Operator<'_> {
    fn dim(&self) -> usize {
        match *self {
            Self::Callbacks(dim, _) | Self::Full(dim, ..) => dim,
            Self::Band(matrix) => matrix.dim(),
        }
    }

    fn apply(&self, vectors: &[Real], products: &mut [Real]) {
        match *self {
            Self::Callbacks(_, given) => _ = self.call(given.product, given.context, vectors, products),
            Self::Band(matrix) => matrix.apply(vectors, products),
            Self::Full(dim, entries, stride) => {
                for (vector, product) in vectors.chunks(dim).zip(products.chunks_mut(dim)) {
                    product
                        .iter_mut()
                        .zip(entries.chunks(stride))
                        .for_each(|(out, row)| *out = dot(row, vector));
                }
            }
        }
    }

    fn apply_wide(&self, vector: &[Real], product: &mut [Real], scratch: &mut [Real]) -> bool {
        use kernel::Scalar;
        match *self {
            Self::Callbacks(_, given) => self.call(given.wide_product, given.context, vector, product),
            Self::Band(matrix) => matrix.apply_wide(vector, product, scratch),
            Self::Full(_, entries, stride) => {
                for (out, row) in product.iter_mut().zip(entries.chunks(stride)) {
                    *out = Real::from_f64(row.iter().zip(vector).map(|(h, v)| h.to_f64() * v.to_f64()).sum());
                }
                true
            }
        }
    }
}
