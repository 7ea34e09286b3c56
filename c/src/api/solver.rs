//! A solver, and its sketch.

use core::convert::Infallible;
use core::ffi::c_void;

use pastur_kernel::rand_core::{TryRng, utils};
use pastur_kernel::solve::{Layout, Solver};
use pastur_kernel::{Nystrom, Seed, Sizing};

use super::Real;
use super::hessian::{Hessian, Operator, Product, oracle};
use crate::code::{Code, PASTUR_OVERHEAD, done};
use crate::pointers::{Arrays, hand_out, report, unique};

/// A solver. It lives in the memory that it was lent, so there is nothing to free.
pub struct Handle(pub Solver<'static, Real>);

/// 32 random bits.
pub type Random = Option<unsafe extern "C" fn(context: *mut c_void) -> u32>;

/// The bytes to lend for `dim` unknowns and a sketch of up to `size` rows, or SIZE_MAX if they are too many.
#[unsafe(export_name = symbol!(pastur_bytes))]
pub extern "C" fn pastur_bytes(dim: usize, size: usize) -> usize {
    Layout::<Real>::new(dim, size).bytes().saturating_add(PASTUR_OVERHEAD)
}

/// Makes a solver in `bytes` of `memory`, at any alignment. It has no sketch yet, and so runs plain conjugate
/// gradients. On an error `*solver` is null.
#[unsafe(export_name = symbol!(pastur_init))]
pub unsafe extern "C" fn pastur_init(
    solver: *mut *mut Handle,
    memory: *mut c_void,
    bytes: usize,
    dim: usize,
    size: usize,
) -> Code {
    // SAFETY: the caller's contract.
    unsafe { hand_out(solver, || lend(Arrays::default(), memory, bytes, Layout::new(dim, size))) }
}

/// As pastur_init, with the `length` values of a sketch from pastur_prepare, perhaps made on a host. They
/// are not copied, and may lie in flash.
#[unsafe(export_name = symbol!(pastur_init_loaded))]
pub unsafe extern "C" fn pastur_init_loaded(
    solver: *mut *mut Handle,
    memory: *mut c_void,
    bytes: usize,
    sketch: *const Real,
    length: usize,
) -> Code {
    // SAFETY: the caller's contract.
    unsafe {
        hand_out(solver, || {
            let mut arrays = Arrays::default();
            let sketch = Nystrom::from_slice(arrays.read(sketch, length)?)?;
            let handle = lend(arrays, memory, bytes, Layout::new(sketch.dim(), sketch.size()).for_loading())?;
            handle.0.load(sketch)?;
            Ok(handle)
        })
    }
}

unsafe fn lend(
    mut arrays: Arrays,
    memory: *mut c_void,
    bytes: usize,
    layout: Layout<Real>,
) -> Result<&'static mut Handle, Code> {
    // SAFETY: the caller's contract.
    let (mut overhead, rest) = unsafe { arrays.lend(memory.cast(), bytes, layout.bytes()) }?;
    overhead.keep(Handle(Solver::lend(layout, rest)?))
}

/// Sketches H, for all later solves at any lambda. With a `lambda` of 0 the sketch has the solver's full size.
/// Otherwise it is only as large as that lambda needs. `sketch` and `length` may be null, or get its values.
#[unsafe(export_name = symbol!(pastur_prepare))]
pub unsafe extern "C" fn pastur_prepare(
    solver: *mut Handle,
    product: Product,
    context: *mut c_void,
    lambda: f64,
    sketch: *mut *const Real,
    length: *mut usize,
) -> Code {
    // SAFETY: the caller's contract.
    done(|| unsafe {
        let Handle(solver) = unique(solver)?;
        let values = solver
            .prepare(&oracle(solver.dim(), product, context)?, sizing(lambda), Seed::new(0))?
            .as_slice();
        report(sketch, values.as_ptr()).and(report(length, values.len()))
    })
}

/// As pastur_prepare, for any form of H. The signs of the sketch come from `random` with its `context`, or from a
/// fixed seed if it is null.
#[unsafe(export_name = symbol!(pastur_prepare_from))]
pub unsafe extern "C" fn pastur_prepare_from(
    solver: *mut Handle,
    hessian: *const Hessian,
    lambda: f64,
    random: Random,
    context: *mut c_void,
    sketch: *mut *const Real,
    length: *mut usize,
) -> Code {
    // SAFETY: the caller's contract.
    done(|| unsafe {
        let Handle(solver) = unique(solver)?;
        let operator = Operator::new(hessian, solver.dim(), &mut Arrays::default())?;
        let made = match random {
            Some(random) => {
                solver.prepare_from(&operator, sizing(lambda), &mut Generator(|| random(context)))
            }
            None => solver.prepare(&operator, sizing(lambda), Seed::new(0)),
        }?;
        report(sketch, made.as_slice().as_ptr()).and(report(length, made.as_slice().len()))
    })
}

fn sizing(lambda: f64) -> Sizing {
    if lambda == 0.0 { Sizing::Largest } else { Sizing::Tested { lambda, first: 10 } }
}

struct Generator<F>(F);

impl<F: FnMut() -> u32> TryRng for Generator<F> {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(self.0())
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        utils::next_u64_via_u32(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        utils::fill_bytes_via_next_word(bytes, || self.try_next_u32())
    }
}

/// Says that a product is within `error` |v| of H v. The default allows for plain loops.
#[unsafe(export_name = symbol!(pastur_set_product_error))]
pub unsafe extern "C" fn pastur_set_product_error(solver: *mut Handle, error: f64) -> Code {
    // SAFETY: the caller's contract.
    done(|| Ok(unsafe { unique(solver) }?.0.set_product_error(error)?))
}
