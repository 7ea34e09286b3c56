//! Minimises an objective of 20,000 variables that is known only through its value, its gradient and
//! products with its Hessian: the recovery of a signal from blurred counts.
//!
//!     cargo run --release --example deblur
//!
//! With the blur A and counts y, the Poisson likelihood of the log-rate Aθ gives
//! F(θ) = mean(exp(Aθ) − y·Aθ). Its Hessian would take 3.2 GB, and is never formed.

use pastur_parallel::kernel::{Hessian, Oracle};
use pastur_parallel::{Error, Objective, Solver, Status};

const DIM: usize = 20_000;
/// The share of its neighbour that each value of the blurred signal keeps.
const MEMORY: f64 = 0.995;

struct Counts(Vec<f64>);

/// Applies A, which is symmetric: an exponential smoothing forwards, and then backwards.
fn blur(signal: &[f64]) -> Vec<f64> {
    let smooth = |level: &mut f64, value: &mut f64| {
        *level = MEMORY * *level + (1.0 - MEMORY) * *value;
        *value = *level;
    };
    let (mut blurred, mut forward, mut backward) = (signal.to_vec(), 0.0, 0.0);
    blurred.iter_mut().for_each(|value| smooth(&mut forward, value));
    blurred.iter_mut().rev().for_each(|value| smooth(&mut backward, value));
    blurred
}

impl Objective for Counts {
    fn dim(&self) -> usize {
        DIM
    }

    fn value(&self, theta: &[f64]) -> f64 {
        blur(theta).iter().zip(&self.0).map(|(score, count)| score.exp() - count * score).sum::<f64>()
            / DIM as f64
    }

    fn gradient(&self, theta: &[f64], gradient: &mut [f64]) {
        let residuals =
            blur(theta).into_iter().zip(&self.0).map(|(score, count)| (score.exp() - count) / DIM as f64);
        gradient.copy_from_slice(&blur(&residuals.collect::<Vec<_>>()));
    }

    fn hessian(&self, theta: &[f64]) -> Box<dyn Hessian<f64> + Sync + '_> {
        let rates: Vec<f64> = blur(theta).iter().map(|score| score.exp() / DIM as f64).collect();
        Box::new(Oracle::new(DIM, move |vector: &[f64], product: &mut [f64]| {
            let weighted: Vec<f64> =
                blur(vector).iter().zip(&rates).map(|(score, rate)| score * rate).collect();
            product.copy_from_slice(&blur(&weighted));
        }))
    }
}

fn main() -> Result<(), Error> {
    let signal: Vec<f64> =
        (0..DIM).map(|k| 2.0 + (k as f64 / 700.0).sin() + f64::from(k % 5000 < 1500)).collect();
    let counts = Counts(blur(&signal).iter().map(|score| score.exp().round()).collect());

    let solution = Solver::new(1e-6).minimize(&counts)?;

    println!("{:?} by {:?} in {} steps", solution.status(), solution.method(), solution.iterations());
    println!("objective {:.10}, at most {:.1e} above the least", solution.objective(), solution.gap_bound());
    if let Some((size, dimension)) = solution.sketch_size().zip(solution.effective_dimension()) {
        println!("sketch of {size} rows for an effective dimension of {dimension:.0}");
    }
    assert_eq!(solution.status(), Status::Converged);
    Ok(())
}
