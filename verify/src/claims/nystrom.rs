//! The kernel's Nyström preconditioner, and the solver that it serves.
//!
//! - It is t(Ĥ + tI)⁻¹ for Ĥ = HSᵀ(SHSᵀ)⁻¹SH in each draw, and its size and d_H are those of Algorithms 1 and 2.
//! - With m = 2⌈1.5·d_H⌉ + 1 the mean condition number κ is below 28 (Frangella, Tropp and Udell, "Randomized Nyström
//!   Preconditioning").
//! - k steps of conjugate gradients leave at most 4((√κ − 1)/(√κ + 1))^2k of the gap, and the bound on the gap is at
//!   most ‖H + λI‖/λ times the gap. That limits the products of a solve.

use faer::Mat;
use pastur_kernel::solve::{Layout, Solver, Status, Stop};
use pastur_kernel::{Dense, Nystrom, Scalar, Seed, Sizing};

use crate::check::{Estimate, trials};
use crate::dense::{condition, dot, shifted, solve_vector, times};
use crate::plain::{self, Plain};
use crate::population::{Population, cast, effective_dimension, lambda_for, power_law, widened};
use crate::sketches::{SKETCHES, normals};
use crate::{Check, Result};

const DIM: usize = 90;

/// What a sketch says of itself, and (Ĥ + tI)⁻¹.
struct Built {
    size: usize,
    products: usize,
    dimension: Option<f64>,
    inverse: Mat<f64>,
}

fn build<T: Scalar>(
    population: &Population,
    lambda: f64,
    sizing: (Sizing, usize),
    seed: Seed,
) -> Result<Built> {
    let (most, entries) = (sizing.1.min(DIM), cast::<T>(&population.entries));
    let (mut out, mut scratch) =
        (vec![T::ONE; Nystrom::<T>::scalars(DIM, most)], vec![T::ONE; most * most + 7 * DIM]);
    let built = Nystrom::build(&mut out, &mut scratch, &Dense::new(&entries, DIM)?, sizing, seed)?;
    let sketch = Nystrom::from_slice(built.as_slice())?;
    let (factor, small) = scratch.split_at_mut(sketch.size().pow(2));
    let (shift, mut inverse) = (sketch.factor(lambda, factor)?, Mat::zeros(DIM, DIM));
    for j in 0..DIM {
        let mut column: Vec<T> = (0..DIM).map(|i| T::from_f64(f64::from(i == j) / shift)).collect();
        sketch.apply(factor, &mut column, small);
        inverse.col_as_slice_mut(j).copy_from_slice(&widened(&column));
    }
    Ok(Built {
        size: sketch.size(),
        products: sketch.products(),
        dimension: sketch.effective_dimension(),
        inverse,
    })
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let population = Population::new(power_law(DIM, 1.5), seed)?;
    let mut checks = Vec::new();
    for dimension in [3.0, 15.0, 30.0, 70.0] {
        checks.extend(identities::<f64>(&population, lambda_for(&population.spectrum, dimension), seed)?);
    }
    checks.extend(identities::<f32>(&population, lambda_for(&population.spectrum, 15.0), seed)?);
    checks.extend(solves(seed)?);
    Ok(checks)
}

fn identities<T: Scalar>(population: &Population, lambda: f64, seed: Seed) -> Result<Vec<Check>> {
    let (hessian, truth) = (population.function(|h| h), effective_dimension(&population.spectrum, lambda));
    let (plain, vector) =
        (|size| Plain::new(&hessian, SKETCHES[1], size, seed), normals(DIM, seed.child(u64::MAX)));
    let (mut chosen, rounding) = (10, 0.0..=(1e4 * T::EPSILON).max(1e-9));
    while chosen < DIM && plain::threshold(&plain(chosen)?.eigenvalues) > lambda {
        chosen = DIM.min(2 * chosen);
    }
    let (case, mut checks) = (format!("d_H = {truth:.0}, {}", std::any::type_name::<T>()), Vec::new());
    let tested = build::<T>(population, lambda, (Sizing::Tested { lambda, first: 10 }, 200), seed)?;
    for (built, size) in
        [(&build::<T>(population, lambda, (Sizing::Largest, 35), seed)?, 35), (&tested, chosen)]
    {
        let (low_rank, shift) =
            if size < DIM { plain(size)?.nystrom_and_shift(lambda)? } else { (hessian.clone(), lambda) };
        let check = |scale: f64| -> Result<Check> {
            let (found, expected) = (
                times(built.inverse.as_ref(), &vector),
                solve_vector(&shifted(&low_rank, scale * shift), &vector)?,
            );
            Ok(Estimate::distance(&found, &expected).within(
                rounding.clone(),
                "error of (Ĥ + tI)⁻¹v",
                format!("m = {size}, {case}"),
            ))
        };
        checks.extend([check(1.0)?, check(1.01)?.control("a shift 1% off")]);
    }
    // At d the sketch begins again.
    let (products, dimension) = match chosen {
        DIM => (80 + DIM, truth),
        _ => (chosen, plain::secant_dimension(&plain(chosen)?.eigenvalues, lambda)),
    };
    let found = [tested.size as f64, tested.products as f64, tested.dimension.unwrap_or(f64::NAN)];
    let told = |scale: f64| {
        let errors = found
            .iter()
            .zip([chosen as f64, products as f64, scale * dimension])
            .map(|(a, b)| (a / b - 1.0).abs());
        Estimate::largest(errors).within(rounding.clone(), "error of m, the products and d_H", case.clone())
    };
    checks.extend([told(1.0), told(1.01).control("a d_H 1% off")]);
    Ok(checks)
}

fn solves(seed: Seed) -> Result<Vec<Check>> {
    const TOLERANCE: f64 = 1e-10;
    let population = Population::new(power_law(DIM, 3.0), seed)?;
    let (lambda, hessian) = (lambda_for(&population.spectrum, 16.0), population.hessian()?);
    let (regularized, layout) = (population.function(|h| h + lambda), Layout::<f64>::new(DIM, 49));
    let run = |is_sketched: bool| -> Result<[Check; 2]> {
        let samples = trials(12, seed, |seed| {
            let (mut memory, mut solution) = (vec![0; layout.bytes()], vec![0.0; DIM]);
            let mut solver = Solver::lend(layout, &mut memory)?;
            let kappa = condition(
                &regularized,
                &build::<f64>(&population, lambda, (Sizing::Largest, 49), seed)?.inverse,
            )?;
            if is_sketched {
                solver.prepare(&hessian, Sizing::Largest, seed)?;
            }
            let right = normals(DIM, seed.child(u64::MAX));
            let outcome = solver.solve(&hessian, lambda, &right, &mut solution, Stop::relative(TOLERANCE))?;
            let least = -0.5 * dot(&right, &solve_vector(&regularized, &right)?);
            if outcome.status() != Status::Converged || (outcome.objective() / least - 1.0).abs() > TOLERANCE
            {
                return Err("the kernel's solver missed the solution".into());
            }
            let fall = ((kappa.sqrt() + 1.0) / (kappa.sqrt() - 1.0)).powi(2);
            // One more product certifies.
            let most = (4.0 * (1.0 + lambda) / lambda / TOLERANCE).log(fall).ceil() + 1.0;
            let own = if is_sketched { kappa } else { condition(&regularized, &Mat::identity(DIM, DIM))? };
            Ok([own, outcome.products() as f64 / most])
        })?;
        let (case, kappas) =
            (|| "d_H = 16, m = 49".to_string(), samples.iter().map(|sample| sample[0]).collect::<Vec<_>>());
        Ok([
            Estimate::mean(&kappas)?.within(1.0..=28.0, "condition number with the sketch", case()),
            Estimate::largest(samples.iter().map(|sample| sample[1])).within(
                0.0..=1.0,
                "products of a solve over their bound",
                case(),
            ),
        ])
    };
    Ok([run(true)?, run(false)?.map(|check| check.control("no sketch"))].concat())
}
