//! What every solve can be given: its goal, bounds, and a preconditioner.

use core::ffi::c_void;

use pastur_kernel::solve::{Bounds, Objective, Outcome, Solver, Stop};
use pastur_kernel::{Cholesky, Preconditioner};

use super::Real;
use super::factors::Reduced;
use super::hessian::Operator;
use crate::code::Code;
use crate::pointers::{Arrays, shared, unique};

/// Replaces the dim values of `v` by M^-1 v, for a symmetric positive definite M near H + lambda I.
pub type Precondition = Option<unsafe extern "C" fn(context: *mut c_void, v: *mut Real)>;

/// Leave zero what you do not need. At most one of `factor`, `reduced` and `precondition` takes the place of the sketch.
#[repr(C)]
pub struct Options {
    /// Positive.
    pub lambda: f64,
    /// The solve ends once the gap is proven to be at most `tolerance` |G|.
    pub tolerance: f64,
    /// In place of that, once it is at most this.
    pub gap: f64,
    /// The most products and gradients in this call: at least 2, or 0 for 10,000.
    pub budget: usize,
    /// dim values, which may be -INFINITY. Give both bounds or neither.
    pub lower: *const Real,
    /// dim values, which may be INFINITY.
    pub upper: *const Real,
    /// From pastur_factor. It may lie in flash.
    pub factor: *const Real,
    /// Its values.
    pub factor_length: usize,
    /// From pastur_reduced_init.
    pub reduced: *mut Reduced,
    /// Your own.
    pub precondition: Precondition,
    /// For that.
    pub context: *mut c_void,
}

struct Callback<F>(usize, F);

impl<F: FnMut(&mut [Real])> Preconditioner<Real> for Callback<F> {
    fn dim(&self) -> usize {
        self.0
    }

    fn apply(&mut self, vector: &mut [Real]) {
        self.1(vector);
    }
}

/// The options, checked.
pub struct Call<'a> {
    pub lambda: f64,
    stop: Stop,
    bounds: Option<Bounds<'a, Real>>,
    preconditioner: Option<&'a mut dyn Preconditioner<Real>>,
}

/// Checks the options for a problem of `dim` unknowns, and runs the `body` with them.
pub unsafe fn with_options(
    options: *const Options,
    dim: usize,
    arrays: &mut Arrays,
    body: impl FnOnce(Call) -> Result<Outcome, Code>,
) -> Result<Outcome, Code> {
    // SAFETY: the caller's contract.
    unsafe {
        let &Options {
            lambda,
            tolerance,
            gap,
            budget,
            lower,
            upper,
            factor,
            factor_length,
            reduced,
            precondition,
            context,
        } = shared(options)?;
        let bounds = if lower.is_null() && upper.is_null() {
            None
        } else {
            Some(Bounds::new(arrays.read(lower, dim)?, arrays.read(upper, dim)?)?)
        };
        let (mut own_factor, mut callback);
        let preconditioner: Option<&mut dyn Preconditioner<Real>> =
            match (factor.is_null(), reduced.is_null(), precondition) {
                (true, true, None) => None,
                (false, true, None) => {
                    own_factor = Cholesky::from_slice(arrays.read(factor, factor_length)?)?;
                    Some(&mut own_factor)
                }
                (true, false, None) => Some(&mut unique(reduced)?.0),
                (true, true, Some(precondition)) => {
                    callback =
                        Callback(dim, move |vector: &mut [Real]| precondition(context, vector.as_mut_ptr()));
                    Some(&mut callback)
                }
                _ => return Err(Code::PasturBadArgument),
            };
        let stop = match (tolerance, gap) {
            (_, 0.0) => Stop::relative(tolerance),
            (0.0, _) => Stop::absolute(gap),
            _ => return Err(Code::PasturBadArgument),
        };
        body(Call {
            lambda,
            stop: if budget > 0 { stop.budget(budget) } else { stop },
            bounds,
            preconditioner,
        })
    }
}

impl Call<'_> {
    pub fn solve(
        self,
        solver: &mut Solver<Real>,
        hessian: &Operator,
        b: &[Real],
        x: &mut [Real],
    ) -> Result<Outcome, Code> {
        let Self { lambda, stop, bounds, preconditioner } = self;
        Ok(match (bounds, preconditioner) {
            (None, None) => solver.solve(hessian, lambda, b, x, stop),
            (None, Some(own)) => solver.with(own).solve(hessian, lambda, b, x, stop),
            (Some(bounds), None) => solver.within(bounds).solve(hessian, lambda, b, x, stop),
            (Some(bounds), Some(own)) => solver.within(bounds).with(own).solve(hessian, lambda, b, x, stop),
        }?)
    }

    pub fn minimize(
        self,
        solver: &mut Solver<Real>,
        objective: &mut impl Objective<Real>,
        theta: &mut [Real],
    ) -> Result<Outcome, Code> {
        let Self { lambda, stop, bounds, preconditioner } = self;
        Ok(match (bounds, preconditioner) {
            (None, None) => solver.minimize(objective, lambda, theta, stop),
            (None, Some(own)) => solver.with(own).minimize(objective, lambda, theta, stop),
            (Some(bounds), None) => solver.within(bounds).minimize(objective, lambda, theta, stop),
            (Some(bounds), Some(own)) => {
                solver.within(bounds).with(own).minimize(objective, lambda, theta, stop)
            }
        }?)
    }
}
