//! Objectives that a user writes.

use std::sync::atomic::{AtomicUsize, Ordering};

use pastur_parallel::kernel::{Hessian, Oracle};
use pastur_parallel::*;

use crate::support::*;

/// Σ (exp θₖ − 3θₖ)/k², whose curvature decays.
pub struct Decay(pub usize);

/// Σ f(k, θₖ), given as f and its two derivatives.
struct Separable<F>(usize, F);

impl<F: Fn(f64, f64) -> [f64; 3] + Sync> Objective for Separable<F> {
    fn dim(&self) -> usize {
        self.0
    }

    fn value(&self, theta: &[f64]) -> f64 {
        theta.iter().zip(1..).map(|(&t, k)| self.1(f64::from(k), t)[0]).sum()
    }

    fn gradient(&self, theta: &[f64], gradient: &mut [f64]) {
        (0..self.0).for_each(|k| gradient[k] = self.1((k + 1) as f64, theta[k])[1]);
    }

    fn hessian(&self, theta: &[f64]) -> Box<dyn Hessian<f64> + Sync + '_> {
        diagonal(theta.iter().zip(1..).map(|(&t, k)| self.1(f64::from(k), t)[2]).collect())
    }
}

fn diagonal(entries: Vec<f64>) -> Box<dyn Hessian<f64> + Sync> {
    Box::new(Oracle::new(entries.len(), move |v: &[f64], out: &mut [f64]| {
        (0..v.len()).for_each(|k| out[k] = entries[k] * v[k])
    }))
}

fn decay(k: f64, t: f64) -> [f64; 3] {
    [t.exp() - 3.0 * t, t.exp() - 3.0, t.exp()].map(|term| term / (k * k))
}

impl Objective for Decay {
    fn dim(&self) -> usize {
        self.0
    }

    fn value(&self, theta: &[f64]) -> f64 {
        Separable(self.0, decay).value(theta)
    }

    fn gradient(&self, theta: &[f64], gradient: &mut [f64]) {
        Separable(self.0, decay).gradient(theta, gradient);
    }

    fn hessian(&self, theta: &[f64]) -> Box<dyn Hessian<f64> + Sync + '_> {
        diagonal(theta.iter().zip(1..).map(|(&t, k)| decay(f64::from(k), t)[2]).collect())
    }
}

#[test]
fn a_barrier_reaches_its_closed_form_without_leaving_its_domain() {
    // The minimum of 50θ − ln(1 + θ) + θ²/2 is the larger root of θ² + 51θ + 49.
    let barrier =
        Separable(30, |_, t: f64| [50.0 * t - (1.0 + t).ln(), 50.0 - 1.0 / (1.0 + t), (1.0 + t).powi(-2)]);
    for method in METHODS {
        let solution = Solver::new(1.0).method(method).tolerance(1e-20).minimize(&barrier).unwrap();
        assert_eq!(solution.status(), Status::Converged);
        assert!(solution.theta().iter().all(|t| (t - (2405_f64.sqrt() - 51.0) / 2.0).abs() < 1e-8));
    }
    assert!(matches!(Solver::new(1.0).start(&[-2.0; 30], 0.0).minimize(&barrier), Err(Error::NotFinite(_))));
}

#[test]
fn nystrom_needs_few_products_and_a_sketch_near_the_effective_dimension() {
    let solution = Solver::new(1e-3).minimize(&Decay(1200)).unwrap();
    assert_same_optimum(&solution, &Solver::new(1e-3).method(Method::Exact).minimize(&Decay(1200)).unwrap());
    assert_eq!(solution.method(), Method::Preconditioned);
    assert!(
        solution.products() < 40 && solution.sketch_size() <= Some(320),
        "{} products",
        solution.products()
    );
}

#[test]
fn a_minimum_of_zero_converges() {
    let bowl = Separable(20, |k, t: f64| [k * t * t, 2.0 * k * t, 2.0 * k]);
    for method in METHODS {
        let solution = Solver::new(0.1).method(method).start(&[1.0; 20], 0.0).minimize(&bowl).unwrap();
        assert!(solution.status() == Status::Converged && solution.objective() < 1e-23);
    }
}

#[test]
fn a_concave_or_broken_objective_is_an_error() {
    for (method, dim) in METHODS.into_iter().flat_map(|method| [(method, 5), (method, 300)]) {
        let minimize = |derivatives: [f64; 2]| {
            let objective = Separable(dim, move |_, t: f64| [t, derivatives[0], derivatives[1]]);
            Solver::new(0.1).method(method).minimize(&objective).unwrap_err().to_string()
        };
        assert_eq!(minimize([1.0, -2.0]), "the Hessian is not positive semi-definite");
        assert_eq!(minimize([f64::NAN, 1.0]), "the gradient is not finite");
        assert!(minimize([1.0, f64::NAN]).contains("Hessian"));
    }
}

#[test]
fn averaging_asks_for_one_hessian_a_round() {
    struct Counted(Decay, AtomicUsize);
    impl Objective for Counted {
        fn dim(&self) -> usize {
            self.0.dim()
        }

        fn value(&self, theta: &[f64]) -> f64 {
            self.0.value(theta)
        }

        fn gradient(&self, theta: &[f64], gradient: &mut [f64]) {
            self.0.gradient(theta, gradient);
        }

        fn hessian(&self, theta: &[f64]) -> Box<dyn Hessian<f64> + Sync + '_> {
            self.1.fetch_add(1, Ordering::Relaxed);
            self.0.hessian(theta)
        }
    }
    // The first sketch is already larger than d.
    let counted = Counted(Decay(5), AtomicUsize::new(0));
    let solution = Solver::new(1e-2).method(Method::Averaged).minimize(&counted).unwrap();
    assert_eq!(counted.1.into_inner(), solution.iterations());
}
