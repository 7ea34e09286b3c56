//! The ready-made objectives.

use core::slice;

use pastur_kernel::linalg::View;
use pastur_kernel::solve::{LeastSquares, Logistic, Softmax};

use super::Real;
use super::options::{Options, with_options};
use super::solver::Handle;
use crate::code::{Code, Outcome, solved};
use crate::pointers::{Arrays, shared, unique};

/// The rows to learn from, which are used where they lie.
#[repr(C)]
pub struct Rows {
    /// Row after row, or column after column.
    pub entries: *const Real,
    /// The rows.
    pub count: usize,
    /// The entries of a row.
    pub columns: usize,
    /// The values from one row, or column, to the next; 0 if they lie back to back.
    pub stride: usize,
    /// Not 0 if they lie column after column.
    pub by_columns: u8,
}

unsafe fn view<'a>(rows: *const Rows, arrays: &mut Arrays) -> Result<View<'a, Real>, Code> {
    // SAFETY: the caller's contract.
    let &Rows { entries, count, columns, stride, by_columns } = unsafe { shared(rows) }?;
    let (lines, length) = if by_columns != 0 { (columns, count) } else { (count, columns) };
    let stride = if stride > 0 { stride } else { length };
    // SAFETY: the caller's contract.
    let entries = unsafe {
        arrays.read(entries, lines.saturating_sub(1).saturating_mul(stride).saturating_add(length))
    }?;
    let view = View::with_stride(entries, lines, length, stride);
    Ok(if by_columns != 0 { view.transpose() } else { view })
}

/// Minimises the mean squared error + lambda |weights|^2 / 2, with an intercept that is not penalised. The solver's dim
/// is the columns. `targets` has a value a row, and `scratch` 2 columns. `weights` is the warm start too.
#[allow(clippy::too_many_arguments)]
#[unsafe(export_name = symbol!(pastur_fit_least_squares))]
pub unsafe extern "C" fn pastur_fit_least_squares(
    solver: *mut Handle,
    rows: *const Rows,
    targets: *const Real,
    scratch: *mut Real,
    weights: *mut Real,
    intercept: *mut Real,
    options: *const Options,
    outcome: *mut Outcome,
) -> Code {
    // SAFETY: the caller's contract.
    unsafe {
        solved(outcome, || {
            let (Handle(solver), mut arrays) = (unique(solver)?, Arrays::default());
            let (rows, weights, intercept) = (
                view(rows, &mut arrays)?,
                arrays.write(weights, solver.dim())?,
                arrays.zeroed(intercept, 1)?,
            );
            let mut objective = LeastSquares::new(
                rows,
                arrays.read(targets, rows.rows())?,
                arrays.zeroed(scratch, rows.columns().saturating_mul(2))?,
            )?;
            let found = with_options(options, weights.len(), &mut arrays, |call| {
                call.minimize(solver, &mut objective, weights)
            })?;
            intercept[0] = objective.intercept(weights)?;
            Ok(found)
        })
    }
}

/// Minimises the mean logistic loss + lambda |weights|^2 / 2, with no intercept. The solver's dim is the columns.
/// `labels` has 0 or 1 for each row, and `scratch` a value a row.
#[unsafe(export_name = symbol!(pastur_fit_logistic))]
pub unsafe extern "C" fn pastur_fit_logistic(
    solver: *mut Handle,
    rows: *const Rows,
    labels: *const u8,
    scratch: *mut Real,
    weights: *mut Real,
    options: *const Options,
    outcome: *mut Outcome,
) -> Code {
    // SAFETY: the caller's contract; and bytes that are 0 or 1 are valid as `bool`.
    unsafe {
        solved(outcome, || {
            let (Handle(solver), mut arrays) = (unique(solver)?, Arrays::default());
            let (rows, weights) = (view(rows, &mut arrays)?, arrays.write(weights, solver.dim())?);
            let labels = Some(arrays.read(labels, rows.rows())?)
                .filter(|labels| labels.iter().all(|&label| label <= 1))
                .ok_or(Code::PasturBadArgument)?;
            let mut objective = Logistic::of(
                rows,
                slice::from_raw_parts(labels.as_ptr().cast(), labels.len()),
                arrays.zeroed(scratch, labels.len())?,
            )?;
            with_options(options, weights.len(), &mut arrays, |call| {
                call.minimize(solver, &mut objective, weights)
            })
        })
    }
}

/// Minimises the mean loss of a softmax + lambda |theta|^2 / 2, after so many `passes` of stochastic gradient descent.
/// Five make a good cold start; give 0 to go on from `theta`. The solver's dim is classes (columns + 1), and `theta`
/// begins with the weights, class after class. `labels` has a class for each row, `scratch` PASTUR_SOFTMAX_SCRATCH
/// values, and `intercepts` gets one a class.
#[allow(clippy::too_many_arguments)]
#[unsafe(export_name = symbol!(pastur_fit_softmax))]
pub unsafe extern "C" fn pastur_fit_softmax(
    solver: *mut Handle,
    rows: *const Rows,
    labels: *const u8,
    classes: usize,
    passes: usize,
    scratch: *mut Real,
    theta: *mut Real,
    intercepts: *mut Real,
    options: *const Options,
    outcome: *mut Outcome,
) -> Code {
    // SAFETY: the caller's contract.
    unsafe {
        solved(outcome, || {
            let (Handle(solver), mut arrays) = (unique(solver)?, Arrays::default());
            let (rows, theta) = (view(rows, &mut arrays)?, arrays.write(theta, solver.dim())?);
            // The sizes must agree before any array is written by them.
            if classes.checked_mul(rows.columns().saturating_add(1)) != Some(theta.len()) {
                return Err(Code::PasturBadArgument);
            }
            let (scratch, intercepts) = (
                arrays.zeroed(scratch, Softmax::scratch(rows.rows(), rows.columns(), classes))?,
                arrays.zeroed(intercepts, classes)?,
            );
            let mut objective = Softmax::new(rows, arrays.read(labels, rows.rows())?, classes, scratch)?;
            let found = with_options(options, theta.len(), &mut arrays, |call| {
                objective.warm_up(call.lambda, theta, passes)?;
                call.minimize(solver, &mut objective, theta)
            })?;
            for (class, intercept) in intercepts.iter_mut().enumerate() {
                *intercept = objective.intercept(theta, class)?;
            }
            Ok(found)
        })
    }
}
