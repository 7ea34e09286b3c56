use pastur_kernel::solve::{Averaging, Evaluation, Logistic, Objective, Status, Stop};
use pastur_kernel::{Error, Estimator, Hessian, Oracle, Rademacher, Scalar, Seed, Sizing, Workspace};
use proptest::prelude::*;

use crate::support::*;

/// Rows that `f32` holds exactly, and noisy labels.
#[derive(Clone, Debug)]
struct Data {
    rows: Vec<Vec<f64>>,
    labels: Vec<bool>,
    lambda: f64,
}

impl Data {
    fn new(count: usize, dim: usize, lambda: f64, seed: u64) -> Self {
        let decayed =
            |row: &[f64]| row.iter().zip(1..).map(|(x, k)| f64::from(3.0 * *x as f32 / k as f32)).collect();
        let rows: Vec<Vec<f64>> = normals(count * dim, seed).chunks(dim).map(decayed).collect();
        let truth = normals(dim, seed ^ 1);
        let labels = rows
            .iter()
            .zip(normals(count, seed ^ 2))
            .map(|(row, noise)| dot(row, &truth) + noise > 0.0)
            .collect();
        Self { rows, labels, lambda }
    }

    fn objective<T: Scalar>(&self) -> Logistic<'_, T> {
        let (rows, scratch) = (rounded(&self.rows.concat()).leak(), vec![T::ZERO; self.rows.len()].leak());
        Logistic::new(rows, self.rows[0].len(), &self.labels, scratch).unwrap()
    }

    /// G, ∇G and ∇²F from their definitions.
    fn expand(&self, theta: &[f64]) -> (f64, Vec<f64>, Vec<Vec<f64>>) {
        let (mut value, mut hessian) =
            (self.lambda / 2.0 * dot(theta, theta), vec![vec![0.0; theta.len()]; theta.len()]);
        let (mut gradient, count) =
            (theta.iter().map(|t| self.lambda * t).collect::<Vec<_>>(), self.rows.len() as f64);
        for (row, &label) in self.rows.iter().zip(&self.labels) {
            let sign = if label { 1.0 } else { -1.0 };
            let (margin, wrong) = (sign * dot(row, theta), 1.0 / (1.0 + (sign * dot(row, theta)).exp()));
            value += (-margin).exp().ln_1p() / count;
            for (i, x) in row.iter().enumerate() {
                gradient[i] -= sign * wrong * x / count;
                hessian[i]
                    .iter_mut()
                    .zip(row)
                    .for_each(|(entry, y)| *entry += wrong * (1.0 - wrong) * x * y / count);
            }
        }
        (value, gradient, hessian)
    }

    /// G*, by plain Newton steps from zero.
    fn optimum(&self) -> f64 {
        let mut theta = vec![0.0; self.rows[0].len()];
        for _ in 0..40 {
            let (_, gradient, hessian) = self.expand(&theta);
            theta
                .iter_mut()
                .zip(solve(&hessian, self.lambda, &gradient))
                .for_each(|(theta, step)| *theta -= step);
        }
        let (value, gradient, _) = self.expand(&theta);
        assert!(dot(&gradient, &gradient) < 1e-24);
        value
    }

    /// Calls until the solve ends, and checks each call. Returns how it ended, where, and its products.
    fn run<T: Scalar>(
        &self,
        size: usize,
        start: f64,
        tolerance: f64,
        budget: usize,
    ) -> (Status, Vec<T>, usize) {
        let (dim, best, mut objective) = (self.rows[0].len(), self.optimum(), self.objective::<T>());
        let (mut solver, mut theta, mut products, mut last) =
            (solver(dim, size), vec![T::from_f64(start); dim], 0, f64::MAX);
        if size > 0 {
            solver.prepare(&objective.hessian(&vec![T::ZERO; dim]), Sizing::Largest, Seed::new(1)).unwrap();
        }
        loop {
            let outcome = solver
                .minimize(&mut objective, self.lambda, &mut theta, Stop::relative(tolerance).budget(budget))
                .unwrap();
            let (value, gradient, _) = self.expand(&widened(&theta));
            assert!(
                value - best <= outcome.gap_bound() + 1e-14 * value
                    && value <= last * (1.0 + 100.0 * T::EPSILON)
            );
            assert!(
                T::EPSILON == f64::EPSILON
                    || dot(&gradient, &gradient) / (2.0 * self.lambda) <= outcome.gap_bound()
            );
            (products, last) = (products + outcome.products(), value);
            assert!(outcome.products() <= budget && products < 50_000);
            if outcome.status() != Status::BudgetSpent {
                return (outcome.status(), theta, products);
            }
        }
    }
}

fn data() -> impl Strategy<Value = Data> {
    (1_usize..80, 1_usize..20, -3.0..1.0, any::<u64>())
        .prop_map(|(count, dim, exponent, seed)| Data::new(count, dim, 10_f64.powf(exponent), seed))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn logistic_regression_reaches_its_optimum_in_either_type(data in data(), size in 0_usize..12, start in -3.0..3.0) {
        prop_assert_eq!(data.run::<f32>(size, start, 1e-6, 10_000).0, Status::Converged);
        prop_assert_eq!(data.run::<f64>(size, start, 1e-16, 10_000).0, Status::Converged);
    }

    /// A tolerance of zero runs on to where the computed gradient is all rounding.
    #[test]
    fn the_bound_in_f32_is_never_too_small(data in data(), size in 0_usize..12, budget in 2_usize..20) {
        prop_assert_eq!(data.run::<f32>(size, 0.0, 0.0, budget).0, Status::PrecisionExhausted);
    }

    #[test]
    fn any_budget_gives_the_bits_of_one_long_call(data in data(), size in 0_usize..12, budget in 2_usize..9) {
        prop_assert_eq!(data.run::<f64>(size, 1.0, 1e-12, budget).1, data.run::<f64>(size, 1.0, 1e-12, 10_000).1);
    }
}

#[test]
fn a_sketch_at_the_start_saves_products() {
    let data = Data::new(600, 60, 1e-4, 1);
    let [with, without] = [60, 0].map(|size| data.run::<f64>(size, 0.0, 1e-10, 10_000).2);
    assert!(2 * with < without, "{with} against {without}");
}

#[test]
fn the_papers_average_reaches_the_optimum_at_any_budget() {
    let data = Data::new(200, 40, 0.05, 1);
    let (estimator, mut objective) =
        (Estimator::new(data.lambda, Rademacher).unwrap(), data.objective::<f32>());
    let workspace = &mut Workspace::lend(
        pastur_kernel::Layout::new(40, 20, pastur_kernel::Storage::Regenerated),
        vec![0; 4000].leak(),
    )
    .unwrap();
    let size =
        estimator.choose_sketch_size(workspace, &objective.hessian(&[0.0; 40]), Seed::new(1)).unwrap().size();
    let mut averaging = Averaging { estimator: &estimator, workspace, size, workers: 8, seed: Seed::new(2) };
    let mut run = |budget: usize| -> Result<_, Error> {
        let (mut solver, mut theta) = (solver(40, 0), [0.0; 40]);
        loop {
            let outcome = solver.minimize_averaged(
                &mut objective,
                &mut averaging,
                &mut theta,
                Stop::relative(1e-6).budget(budget),
            )?;
            assert!(
                outcome.products() <= budget
                    && data.expand(&widened(&theta)).0 - data.optimum() <= outcome.gap_bound()
            );
            if outcome.status() != Status::BudgetSpent {
                return Ok((outcome.status(), theta));
            }
        }
    };
    let whole = run(10_000).unwrap();
    assert_eq!((whole.0, run(3 * size)), (Status::Converged, Ok(whole)));
    assert!(matches!(run(size), Err(Error::OutOfRange(_))));
}

/// Σ f(θₖ), given as f and its two derivatives.
struct Separable<F>(F);

impl<F: Fn(f64) -> [f64; 3]> Objective<f64> for Separable<F> {
    fn dim(&self) -> usize {
        3
    }

    fn evaluate(&mut self, theta: &[f64], gradient: &mut [f64]) -> Evaluation {
        (0..3).for_each(|k| gradient[k] = self.0(theta[k])[1]);
        Evaluation { value: theta.iter().map(|&t| self.0(t)[0]).sum(), error: 1e-13 }
    }

    fn hessian(&mut self, theta: &[f64]) -> impl Hessian<f64> {
        Oracle::new(3, move |v: &[f64], out: &mut [f64]| {
            (0..3).for_each(|k| out[k] = self.0(theta[k])[2] * v[k])
        })
    }
}

fn minimize(f: impl Fn(f64) -> [f64; 3], start: f64) -> Result<[f64; 3], Error> {
    let mut theta = [start, start + 0.5, start + 1.0];
    let outcome = solver(3, 0).minimize(&mut Separable(f), 1.0, &mut theta, Stop::absolute(1e-20))?;
    assert_eq!(outcome.status(), Status::Converged);
    Ok(theta)
}

#[test]
fn a_barrier_reaches_its_closed_form_without_leaving_its_domain() {
    // The minimum of 50θ − ln(1 + θ) + θ²/2 is the larger root of θ² + 51θ + 49.
    let barrier = |t: f64| [50.0 * t - (1.0 + t).ln(), 50.0 - 1.0 / (1.0 + t), (1.0 + t).powi(-2)];
    assert_all_close(&minimize(barrier, 0.0).unwrap(), &[(2405_f64.sqrt() - 51.0) / 2.0; 3], 1e-10);
    assert_eq!(minimize(barrier, -2.0), Err(Error::NotFinite("the objective at the start")));
}

#[test]
fn a_concave_or_broken_objective_is_an_error() {
    assert_eq!(minimize(|t| [t, 1.0, -2.0], 0.0), Err(Error::NotPositiveSemiDefinite));
    assert_eq!(minimize(|t| [t, f64::NAN, 1.0], 0.0), Err(Error::NotFinite("the gradient")));
    assert_eq!(minimize(|t| [t, 1.0, f64::NAN], 0.0), Err(Error::NotFinite("a product with the Hessian")));
    assert!(
        Logistic::new(&[1.0; 5], 2, &[true; 2], &mut [0.0; 2]).is_err()
            && Logistic::new(&[f32::NAN], 1, &[true], &mut [0.0]).is_err()
    );
}

#[test]
fn a_paused_solve_whose_objective_changes_proves_nothing_old() {
    let ([before, after], mut solver, mut theta) =
        ([1, 2].map(|seed| Data::new(50, 5, 0.01, seed)), solver(5, 0), [0.0; 5]);
    solver.minimize(&mut before.objective(), 0.01, &mut theta, Stop::relative(1e-12).budget(20)).unwrap();
    let outcome =
        solver.minimize(&mut after.objective(), 0.01, &mut theta, Stop::relative(1e-12).budget(2)).unwrap();
    assert_close(outcome.objective(), after.expand(&theta).0, 1e-14);
    assert!(outcome.objective() - after.optimum() <= outcome.gap_bound());
}
