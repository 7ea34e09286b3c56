//! How new an input is, from the debiased sketch.

use core::ffi::c_void;

use pastur_kernel::{DefaultGenerator, Estimator, Layout, Rademacher, Seed, Sketched, Storage, Workspace};

use super::Real;
use super::hessian::{Hessian, Operator};
use crate::code::{Code, done};
use crate::pointers::{Arrays, check, hand_out, report, unique};

/// A debiased sketch of H. It lives in the memory that it was lent.
pub struct Novelty(Sketched<'static, Real, Rademacher, DefaultGenerator>, usize);

/// Sketches H with `size` rows, in as many products and PASTUR_NOVELTY_BYTES of `memory`, at any alignment. H is not
/// needed after. Returns PASTUR_BAD_ARGUMENT if the size is too small to remove the bias, or lambda too small for the
/// type. On an error `*novelty` is null.
#[unsafe(export_name = symbol!(pastur_novelty_init))]
pub unsafe extern "C" fn pastur_novelty_init(
    novelty: *mut *mut Novelty,
    memory: *mut c_void,
    bytes: usize,
    hessian: *const Hessian,
    dim: usize,
    size: usize,
    lambda: f64,
) -> Code {
    let (layout, mut arrays) = (Layout::<Real>::new(dim, size, Storage::Regenerated), Arrays::default());
    // SAFETY: the caller's contract.
    unsafe {
        hand_out(novelty, || {
            let operator = Operator::new(hessian, dim, &mut arrays)?;
            let (mut overhead, rest) = arrays.lend(memory.cast(), bytes, layout.bytes())?;
            let (estimator, workspace) = (
                overhead.keep(Estimator::new(lambda, Rademacher)?)?,
                overhead.keep(Workspace::lend(layout, rest)?)?,
            );
            let sketched = estimator.sketch(workspace, &operator, size, Seed::new(0))?;
            if sketched.shift().fallback().is_some() {
                Err(Code::PasturBadArgument)
            } else {
                overhead.keep(Novelty(sketched, dim))
            }
        })
    }
}

/// Sets `*form` to an estimate of x'(H + lambda I)^-1 x, for the dim values of `x`.
#[unsafe(export_name = symbol!(pastur_novelty_form))]
pub unsafe extern "C" fn pastur_novelty_form(novelty: *mut Novelty, x: *const Real, form: *mut f64) -> Code {
    // SAFETY: the caller's contract.
    done(|| unsafe {
        let (Novelty(sketched, dim), _) = (unique(novelty)?, check(form, 1)?);
        report(form, sketched.quadratic_form(Arrays::default().read(x, *dim)?)?)
    })
}
