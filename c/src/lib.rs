//! The kernel's linear solver in `f32`, for C. `include/pastur.h` is generated from this.
//!
//! Every function asks the same of its caller: a pointer that is not null points to as much as its comment
//! says, and nothing else touches that memory during the call, the callback included. The solver's memory,
//! and any loaded sketch, stay in place for as long as the solver is used.

#![no_std]
// The one contract is stated above, and in the manual.
#![allow(clippy::missing_safety_doc)]

mod code;

use core::ffi::c_void;
use core::slice;

pub use code::{Code, Outcome};
use pastur_kernel::solve::{Layout, Solver, Stop};
use pastur_kernel::{Hessian, Nystrom, Oracle, Seed, Sizing};

/// The bytes of the lent memory that hold the solver's own state.
pub const PASTUR_OVERHEAD: usize = 320;
const _: () = assert!(size_of::<Handle>() + align_of::<Handle>() <= PASTUR_OVERHEAD);

/// A solver. It lives in the memory that it was lent, so there is nothing to free.
pub struct Handle(Solver<'static, f32>);

/// Overwrites the dim floats of `out` with H v. H is symmetric and positive semi-definite, and leaves out
/// lambda I. To give up, write a NaN.
pub type Product = Option<unsafe extern "C" fn(context: *mut c_void, v: *const f32, out: *mut f32)>;

/// The bytes to lend for `dim` unknowns and a sketch of up to `size` rows, or SIZE_MAX if they are too many.
#[unsafe(no_mangle)]
pub extern "C" fn pastur_bytes(dim: usize, size: usize) -> usize {
    Layout::<f32>::new(dim, size).bytes().saturating_add(PASTUR_OVERHEAD)
}

/// Makes a solver in `bytes` of `memory`, at any alignment. It has no sketch yet, and so runs plain conjugate
/// gradients. On an error `*solver` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pastur_init(
    solver: *mut *mut Handle,
    memory: *mut c_void,
    bytes: usize,
    dim: usize,
    size: usize,
) -> Code {
    // SAFETY: the caller's contract is passed on.
    code(unsafe { init(solver, memory, bytes, Ok((Layout::new(dim, size), None))) })
}

/// As pastur_init, with the `length` floats of a sketch from pastur_prepare, perhaps made on a host. They
/// are not copied, and may lie in flash.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pastur_init_loaded(
    solver: *mut *mut Handle,
    memory: *mut c_void,
    bytes: usize,
    sketch: *const f32,
    length: usize,
) -> Code {
    let plan = check(sketch, length).and_then(|()| {
        // SAFETY: the pointer is checked, and the caller keeps `length` floats there while the solver is used.
        let floats = unsafe { slice::from_raw_parts(sketch, length) };
        check_apart((sketch.addr(), size_of_val(floats)), (memory.addr(), bytes))?;
        let sketch = Nystrom::from_slice(floats)?;
        Ok((Layout::new(sketch.dim(), sketch.size()).for_loading(), Some(sketch)))
    });
    // SAFETY: the caller's contract is passed on.
    code(unsafe { init(solver, memory, bytes, plan) })
}

/// Sketches H, for all later solves at any lambda. With a `lambda` of 0 the sketch has the solver's full size.
/// Otherwise it is only as large as that lambda needs. `sketch` and `length` may be null, or get its floats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pastur_prepare(
    solver: *mut Handle,
    product: Product,
    context: *mut c_void,
    lambda: f64,
    sketch: *mut *const f32,
    length: *mut usize,
) -> Code {
    code((|| {
        check(solver, 1)?;
        // SAFETY: the pointer is checked, and comes from `init`.
        let Handle(solver) = unsafe { &mut *solver };
        let sizing = if lambda == 0.0 { Sizing::Largest } else { Sizing::Tested { lambda, first: 10 } };
        let floats =
            solver.prepare(&operator(solver.dim(), product, context)?, sizing, Seed::new(0))?.as_slice();
        // SAFETY: each is null, or has room for one value.
        unsafe { report(sketch, floats.as_ptr()).and(report(length, floats.len())) }
    })())
}

/// Says that a product is within `error` |v| of H v. The default allows for plain loops in float.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pastur_set_product_error(solver: *mut Handle, error: f64) -> Code {
    // SAFETY: the pointer is checked, and comes from `init`.
    code(check(solver, 1).and_then(|()| Ok(unsafe { &mut *solver }.0.set_product_error(error)?)))
}

/// Improves the dim floats of `x` towards the solution, until the gap is proven to be at most `tolerance`
/// |G(x)|, in at most `budget` products, which must be at least 2. `outcome` may be null.
#[unsafe(no_mangle)]
#[allow(clippy::too_many_arguments)]
pub unsafe extern "C" fn pastur_solve(
    solver: *mut Handle,
    product: Product,
    context: *mut c_void,
    lambda: f64,
    b: *const f32,
    x: *mut f32,
    tolerance: f64,
    budget: usize,
    outcome: *mut Outcome,
) -> Code {
    let solve = || {
        check(solver, 1)?;
        // SAFETY: the pointer is checked, and comes from `init`.
        let Handle(solver) = unsafe { &mut *solver };
        let (dim, bytes) = (solver.dim(), solver.dim() * size_of::<f32>());
        check(b, dim).and(check(x, dim)).and(check_apart((b.addr(), bytes), (x.addr(), bytes)))?;
        // SAFETY: both are checked, lie apart, and hold `dim` floats by the caller's contract.
        let (b, x) = unsafe { (slice::from_raw_parts(b, dim), slice::from_raw_parts_mut(x, dim)) };
        let found = solver.solve(
            &operator(dim, product, context)?,
            lambda,
            b,
            x,
            Stop::relative(tolerance).budget(budget),
        )?;
        let proven = Outcome {
            objective: found.objective(),
            gap_bound: found.gap_bound(),
            products: found.products(),
        };
        // SAFETY: it is null, or has room for one value.
        unsafe { report(outcome, proven) }.map(|()| found.status().into())
    };
    solve().unwrap_or_else(|code| code)
}

fn code(result: Result<(), Code>) -> Code {
    result.err().unwrap_or(Code::PasturOk)
}

/// What can be told of a pointer to `count` values without following it.
fn check<T>(pointer: *const T, count: usize) -> Result<(), Code> {
    let fits = count.checked_mul(size_of::<T>()).is_some_and(|bytes| isize::try_from(bytes).is_ok());
    if !pointer.is_null() && pointer.is_aligned() && fits { Ok(()) } else { Err(Code::PasturBadPointer) }
}

/// Each is an address and a length in bytes.
fn check_apart(one: (usize, usize), other: (usize, usize)) -> Result<(), Code> {
    let is_apart = one.0.saturating_add(one.1) <= other.0 || other.0.saturating_add(other.1) <= one.0;
    if is_apart { Ok(()) } else { Err(Code::PasturBadPointer) }
}

/// Writes a result that the caller may not want. `place` is null, or has room for it.
unsafe fn report<T>(place: *mut T, value: T) -> Result<(), Code> {
    if !place.is_null() {
        check(place, 1)?;
        // SAFETY: it is aligned, and has room.
        unsafe { place.write(value) };
    }
    Ok(())
}

fn operator(dim: usize, product: Product, context: *mut c_void) -> Result<impl Hessian<f32>, Code> {
    let product = product.ok_or(Code::PasturBadPointer)?;
    // SAFETY: the oracle passes two slices of `dim` floats, which is what a `Product` takes.
    Ok(Oracle::new(dim, move |v: &[f32], out: &mut [f32]| unsafe {
        product(context, v.as_ptr(), out.as_mut_ptr())
    }))
}

/// A layout, and any sketch to load.
type Plan = (Layout<f32>, Option<Nystrom<'static, f32>>);

/// `solver` has room for a pointer, and `memory` for `bytes`, unless they are null.
unsafe fn init(
    solver: *mut *mut Handle,
    memory: *mut c_void,
    bytes: usize,
    plan: Result<Plan, Code>,
) -> Result<(), Code> {
    check(solver, 1)?;
    // SAFETY: it is checked, and has room.
    unsafe { solver.write(core::ptr::null_mut()) };
    let ((layout, sketch), memory) = (plan?, memory.cast::<u8>());
    check(memory, bytes)?;
    if bytes < layout.bytes().saturating_add(PASTUR_OVERHEAD) {
        return Err(Code::PasturNoMemory);
    }
    // SAFETY: the caller lends `bytes` for as long as the solver is used, and they are enough. They are
    // zeroed before they become a slice, and the handle lies aligned in the overhead before that slice.
    unsafe {
        let rest = memory.add(PASTUR_OVERHEAD);
        rest.write_bytes(0, layout.bytes());
        let mut made = Solver::lend(layout, slice::from_raw_parts_mut(rest, layout.bytes()))?;
        sketch.map_or(Ok(()), |sketch| made.load(sketch))?;
        let handle = memory.add(memory.addr().wrapping_neg() % align_of::<Handle>()).cast::<Handle>();
        handle.write(Handle(made));
        solver.write(handle);
    }
    Ok(())
}

/// No input leads here. If a fault in the library does, it traps, which a debugger or a watchdog sees.
#[panic_handler]
fn trap(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: an undefined instruction touches no memory, and does not return.
    #[cfg(target_arch = "arm")]
    unsafe {
        core::arch::asm!("udf #0", options(noreturn))
    }
    #[cfg(not(target_arch = "arm"))]
    {
        unsafe extern "C" {
            safe fn abort() -> !;
        }
        abort()
    }
}
