//! Band matrices and their Cholesky factors.

use core::ffi::c_void;

use pastur_kernel::{Band, Cholesky, ReducedCholesky, Symmetric};

use super::Real;
use super::hessian::{Hessian, Operator};
use crate::code::{Code, done};
use crate::pointers::{Arrays, check, hand_out, report};

/// A factor that follows the unknowns that are not at a bound. It lives in the memory that it was lent.
pub struct Reduced(pub ReducedCholesky<'static, Real>);

/// Adds `weight` v v' to the band in `entries`. The nonzeros of v must be no further apart than the bandwidth.
#[unsafe(export_name = symbol!(pastur_band_update))]
pub unsafe extern "C" fn pastur_band_update(
    entries: *mut Real,
    dim: usize,
    bandwidth: usize,
    weight: Real,
    v: *const Real,
) -> Code {
    let (band, mut arrays) = (Band::new(dim, bandwidth), Arrays::default());
    // SAFETY: the caller's contract.
    done(|| unsafe {
        Ok(Symmetric::new(arrays.write(entries, band.entries())?, band)?
            .update(weight, arrays.read(v, dim)?)?)
    })
}

/// Writes the Cholesky factor of the band of H + lambda I to the PASTUR_FACTOR_LENGTH values of `factor`. They can be
/// copied, as from a host to flash. Unless H is that very band, it takes dim products, and 2 dim values of `scratch`.
#[unsafe(export_name = symbol!(pastur_factor))]
pub unsafe extern "C" fn pastur_factor(
    factor: *mut Real,
    dim: usize,
    bandwidth: usize,
    hessian: *const Hessian,
    lambda: f64,
    scratch: *mut Real,
) -> Code {
    let (band, mut arrays) = (Band::new(dim, bandwidth), Arrays::default());
    // SAFETY: the caller's contract.
    done(|| unsafe {
        let (operator, memory) =
            (Operator::new(hessian, dim, &mut arrays)?, arrays.zeroed(factor, band.factor_scalars())?);
        match operator {
            Operator::Band(matrix) if matrix.band() == band => Cholesky::new(memory, &matrix, lambda),
            _ => Cholesky::from_products(
                memory,
                band,
                &operator,
                lambda,
                arrays.zeroed(scratch, dim.saturating_mul(2))?,
            ),
        }?;
        Ok(())
    })
}

/// Follows pastur_band_update in the `length` values of `factor`. `scratch` has dim values. After an error the factor is unchanged.
#[unsafe(export_name = symbol!(pastur_factor_update))]
pub unsafe extern "C" fn pastur_factor_update(
    factor: *mut Real,
    length: usize,
    weight: Real,
    v: *const Real,
    scratch: *mut Real,
) -> Code {
    let mut arrays = Arrays::default();
    // SAFETY: the caller's contract.
    done(|| unsafe {
        let mut factor = Cholesky::from_slice(arrays.write(factor, length)?)?;
        let dim = factor.band().dim();
        Ok(factor.update(weight, arrays.read(v, dim)?, arrays.zeroed(scratch, dim)?)?)
    })
}

/// Sets `*form` to x'(H + lambda I)^-1 x. `scratch` has dim values.
#[unsafe(export_name = symbol!(pastur_factor_form))]
pub unsafe extern "C" fn pastur_factor_form(
    factor: *const Real,
    length: usize,
    x: *const Real,
    scratch: *mut Real,
    form: *mut f64,
) -> Code {
    let mut arrays = Arrays::default();
    // SAFETY: the caller's contract.
    done(|| unsafe {
        let factor = Cholesky::from_slice(arrays.read(factor, length)?)?;
        let (dim, _) = (factor.band().dim(), check(form, 1)?);
        report(form, factor.quadratic_form(arrays.read(x, dim)?, arrays.zeroed(scratch, dim)?)?)
    })
}

/// Makes the factor for solves under bounds, in PASTUR_REDUCED_BYTES of `memory`, at any alignment. The band in
/// `entries` is not copied, and must not change. On an error `*reduced` is null.
#[unsafe(export_name = symbol!(pastur_reduced_init))]
pub unsafe extern "C" fn pastur_reduced_init(
    reduced: *mut *mut Reduced,
    memory: *mut c_void,
    bytes: usize,
    entries: *const Real,
    dim: usize,
    bandwidth: usize,
    lambda: f64,
) -> Code {
    let (band, mut arrays) = (Band::new(dim, bandwidth), Arrays::default());
    let needed = band.reduced_scalars().saturating_add(1).saturating_mul(size_of::<Real>());
    // SAFETY: the caller's contract; and zeroed bytes are valid numbers.
    unsafe {
        hand_out(reduced, || {
            let matrix = Symmetric::new(arrays.read(entries, band.entries())?, band)?;
            let (mut overhead, rest) = arrays.lend(memory.cast(), bytes, needed)?;
            let scalars =
                rest.align_to_mut().1.get_mut(..band.reduced_scalars()).ok_or(Code::PasturNoMemory)?;
            let factor = ReducedCholesky::new(scalars, overhead.keep(matrix)?, lambda)?;
            overhead.keep(Reduced(factor))
        })
    }
}
