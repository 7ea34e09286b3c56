//! In `f32` the kernel's bound is never below the true gap, by any way of solving, down to where rounding is all that is left.
//!
//! The true gap is from a dense solve in `f64`. The control declares that products do not err, and so leaves out the
//! allowance for their rounding.

use faer::Mat;
use pastur_kernel::solve::{Bounds, Layout, Solver, Status, Stop};
use pastur_kernel::{Band, Cholesky, Dense, Hessian, Oracle, ReducedCholesky, Seed, Sizing, Symmetric};

use crate::check::{Estimate, trials};
use crate::dense::{entries, form, moved, shifted, solve_vector};
use crate::population::{Population, cast, power_law, widened};
use crate::sketches::normals;
use crate::{Check, Result};

const WAYS: [&str; 5] =
    ["plain conjugate gradients", "a sketch", "a Cholesky factor", "bounds", "a sketch and wide products"];

/// The largest true gap over its bound in the calls of one solve.
fn share(way: usize, has_allowance: bool, seed: Seed) -> Result<f64> {
    let draw = |index: u64, count: u64| seed.child(index).value() % count;
    let (dim, lambda, budget) =
        ([2, 3, 8, 24][draw(0, 4) as usize], 0.1_f64.powi(2 + draw(1, 4) as i32), 2 + draw(2, 20) as usize);
    let full = cast::<f32>(&entries(&Population::new(power_law(dim, 12.0), seed.child(3))?.function(|h| h)));
    let full = Vec::from_iter((0..dim * dim).map(|at| full[at.min(at % dim * dim + at / dim)]));
    let (regularized, right) = (
        shifted(&Mat::from_fn(dim, dim, |i, j| f64::from(full[i * dim + j])), lambda),
        cast::<f32>(&normals(dim, seed.child(4))),
    );
    let (best, dense, band) =
        (solve_vector(&regularized, &widened(&right))?, Dense::new(&full, dim)?, Band::dense(dim));
    let narrow = Oracle::new(dim, |v: &[f32], out: &mut [f32]| dense.apply(v, out));
    let hessian: &dyn Hessian<f32> = if way == 4 { &dense } else { &narrow };

    let (layout, [mut packed, mut scalars, mut more]) = (
        Layout::new(dim, dim / 2),
        [band.entries(), band.factor_scalars(), band.reduced_scalars()].map(|length| vec![0.0; length]),
    );
    let (matrix, mut memory) =
        (Symmetric::from_fn(&mut packed[..], band, |i, j| full[i * dim + j])?, vec![0; layout.bytes()]);
    let (mut factor, mut reduced) = (
        Cholesky::new(&mut scalars[..], &matrix, lambda)?,
        ReducedCholesky::new(&mut more, &matrix, lambda)?,
    );
    let (mut solver, mut x, mut largest) = (Solver::lend(layout, &mut memory)?, vec![0.0; dim], 0.0_f64);
    // These hold the solution, and cut the first steps short.
    let [lower, upper] = [-1.0, 1.0]
        .map(|side| Vec::from_iter(best.iter().map(|best| (best + side * 0.01 * best.abs()) as f32)));
    if way == 1 || way == 4 {
        solver.prepare(hessian, Sizing::Largest, seed.child(5))?;
    }
    if !has_allowance {
        solver.set_product_error(0.0)?;
    }
    for _ in 0..60 {
        let stop = Stop::relative(0.0).budget(budget);
        let outcome = match way {
            2 => solver.with(&mut factor).solve(hessian, lambda, &right, &mut x, stop),
            3 => solver
                .within(Bounds::new(&lower, &upper)?)
                .with(&mut reduced)
                .solve(hessian, lambda, &right, &mut x, stop),
            _ => solver.solve(hessian, lambda, &right, &mut x, stop),
        }?;
        largest =
            largest.max(0.5 * form(&regularized, &moved(&widened(&x), -1.0, &best)) / outcome.gap_bound());
        if outcome.status() != Status::BudgetSpent {
            break;
        }
    }
    Ok(largest)
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let check = |way: usize, has_allowance: bool| -> Result<Check> {
        let shares = trials(1500, seed, |seed| share(way, has_allowance, seed))?;
        Ok(Estimate::largest(shares).within(
            0.0..=1.0 + 1e-6,
            "largest true gap over its bound",
            WAYS[way].into(),
        ))
    };
    let controls = (0..4).map(|way| Ok(check(way, false)?.control("no allowance for rounding")));
    (0..WAYS.len()).map(|way| check(way, true)).chain(controls).collect()
}
