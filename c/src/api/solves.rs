//! Linear systems, and Newton's method on the caller's function.

use core::ffi::c_void;

use pastur_kernel::solve::{self, Evaluation, Stop};
use pastur_kernel::{self as kernel, Oracle};

use super::Real;
use super::hessian::{Hessian, Operator, Product, oracle};
use super::options::{Options, with_options};
use super::solver::Handle;
use crate::code::{Code, Outcome, solved};
use crate::pointers::{Arrays, unique};

/// Returns a convex F at `theta`, or INFINITY outside its domain. Overwrites the dim values of `gradient`, and sets
/// `*error` to a bound on their distance from the true gradient.
pub type Evaluate = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        theta: *const Real,
        gradient: *mut Real,
        error: *mut f64,
    ) -> f64,
>;

/// Overwrites the dim values of `out` with the Hessian of F at `theta`, times v.
pub type Curvature =
    Option<unsafe extern "C" fn(context: *mut c_void, theta: *const Real, v: *const Real, out: *mut Real)>;

/// Improves the dim values of `x` towards the solution, until the gap is proven to be at most `tolerance`
/// |G(x)|, in at most `budget` products, which must be at least 2. `outcome` may be null.
#[allow(clippy::too_many_arguments)]
#[unsafe(export_name = symbol!(pastur_solve))]
pub unsafe extern "C" fn pastur_solve(
    solver: *mut Handle,
    product: Product,
    context: *mut c_void,
    lambda: f64,
    b: *const Real,
    x: *mut Real,
    tolerance: f64,
    budget: usize,
    outcome: *mut Outcome,
) -> Code {
    // SAFETY: the caller's contract.
    unsafe {
        solved(outcome, || {
            let (Handle(solver), mut arrays) = (unique(solver)?, Arrays::default());
            let (dim, stop) = (solver.dim(), Stop::relative(tolerance).budget(budget));
            Ok(solver.solve(
                &oracle(dim, product, context)?,
                lambda,
                arrays.read(b, dim)?,
                arrays.write(x, dim)?,
                stop,
            )?)
        })
    }
}

/// As pastur_solve, for any form of H, and with any bounds and preconditioner.
#[unsafe(export_name = symbol!(pastur_solve_with))]
pub unsafe extern "C" fn pastur_solve_with(
    solver: *mut Handle,
    hessian: *const Hessian,
    b: *const Real,
    x: *mut Real,
    options: *const Options,
    outcome: *mut Outcome,
) -> Code {
    // SAFETY: the caller's contract.
    unsafe {
        solved(outcome, || {
            let (Handle(solver), mut arrays) = (unique(solver)?, Arrays::default());
            let dim = solver.dim();
            let (operator, b, x) =
                (Operator::new(hessian, dim, &mut arrays)?, arrays.read(b, dim)?, arrays.write(x, dim)?);
            with_options(options, dim, &mut arrays, |call| call.solve(solver, &operator, b, x))
        })
    }
}

/// Improves the dim values of `theta` towards the minimum of F + lambda |theta|^2 / 2, by Newton's method. Both
/// callbacks get the `context`.
#[unsafe(export_name = symbol!(pastur_minimize))]
pub unsafe extern "C" fn pastur_minimize(
    solver: *mut Handle,
    evaluate: Evaluate,
    curvature: Curvature,
    context: *mut c_void,
    theta: *mut Real,
    options: *const Options,
    outcome: *mut Outcome,
) -> Code {
    // SAFETY: the caller's contract; and the solver passes slices of `dim` values.
    unsafe {
        solved(outcome, || {
            let ((evaluate, curvature), mut arrays) =
                (evaluate.zip(curvature).ok_or(Code::PasturBadPointer)?, Arrays::default());
            let Handle(solver) = unique(solver)?;
            let (dim, theta) = (solver.dim(), arrays.write(theta, solver.dim())?);
            let evaluate = |theta: &[Real], gradient: &mut [Real]| {
                // A callback that leaves it unset is refused.
                let mut error = f64::NAN;
                let value = evaluate(context, theta.as_ptr(), gradient.as_mut_ptr(), &mut error);
                Evaluation { value, error }
            };
            let curvature = |theta: &[Real], v: &[Real], out: &mut [Real]| {
                curvature(context, theta.as_ptr(), v.as_ptr(), out.as_mut_ptr())
            };
            with_options(options, dim, &mut arrays, |call| {
                call.minimize(solver, &mut Callbacks(dim, evaluate, curvature), theta)
            })
        })
    }
}

struct Callbacks<E, C>(usize, E, C);

impl<E, C> solve::Objective<Real> for Callbacks<E, C>
where
    E: Fn(&[Real], &mut [Real]) -> Evaluation,
    C: Fn(&[Real], &[Real], &mut [Real]),
{
    fn dim(&self) -> usize {
        self.0
    }

    fn evaluate(&mut self, theta: &[Real], gradient: &mut [Real]) -> Evaluation {
        self.1(theta, gradient)
    }

    fn hessian(&mut self, theta: &[Real]) -> impl kernel::Hessian<Real> {
        Oracle::new(self.0, |v: &[Real], out: &mut [Real]| self.2(theta, v, out))
    }
}
