//! Theorem 8, on a log barrier: with η < 1/5, the Newton decrement N obeys
//! N′ ≤ ((1 + η)N² + ηN)/(1 − (1 + η)N)², so it falls quadratically above η and linearly below.
//!
//! The iterates are the solver's own. Each round's η is measured from the same sketches, drawn again
//! from their seeds, and N comes from a dense solve.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use faer::Mat;
use pastur_kernel::{Dense, Estimator, Hessian, Seed};
use pastur_parallel::{Method, Objective, Progress, SketchKind, Solver};

use crate::check::{Estimate, trials};
use crate::dense::{accuracy, dot, entries, orthonormal, shifted, solve_vector, times};
use crate::population::average;
use crate::sketches::{KINDS, normals};
use crate::tasks::Owned;
use crate::{Check, Result};

/// Algorithm 1 returns m = 10 without a test, since that is d.
const DIM: usize = 10;
const LAMBDA: f64 = 1.0;
/// The recursion is for full steps, which the line search is sure to take below this.
const NEAR: f64 = 0.2;

/// Σᵢ −ln(1 − aᵢ·θ) − aᵢ·θ, which is self-concordant and has its minimum at 0.
struct Barrier(Mat<f64>);

impl Objective for Barrier {
    fn dim(&self) -> usize {
        DIM
    }

    fn value(&self, theta: &[f64]) -> f64 {
        1.0 + times(self.0.as_ref(), theta).iter().map(|&z| -(-z).ln_1p() - z).sum::<f64>()
    }

    fn gradient(&self, theta: &[f64], gradient: &mut [f64]) {
        let slopes: Vec<f64> = times(self.0.as_ref(), theta).iter().map(|z| z / (1.0 - z)).collect();
        gradient.copy_from_slice(&times(self.0.transpose(), &slopes));
    }

    fn hessian(&self, theta: &[f64]) -> Box<dyn Hessian<f64> + Sync + '_> {
        Box::new(Owned(self.curvature(theta)))
    }
}

/// One round: N before and after it, and its η.
#[derive(Clone, Copy)]
struct Step {
    before: f64,
    after: f64,
    eta: f64,
}

impl Barrier {
    fn curvature(&self, theta: &[f64]) -> Mat<f64> {
        let scores = times(self.0.as_ref(), theta);
        let weighted = Mat::from_fn(scores.len(), DIM, |i, j| self.0[(i, j)] / (1.0 - scores[i]));
        weighted.transpose() * &weighted
    }

    fn decrement(&self, theta: &[f64]) -> Result<f64> {
        let mut gradient = vec![0.0; DIM];
        self.gradient(theta, &mut gradient);
        gradient.iter_mut().zip(theta).for_each(|(gradient, theta)| *gradient += LAMBDA * theta);
        Ok(dot(&gradient, &solve_vector(&shifted(&self.curvature(theta), LAMBDA), &gradient)?).sqrt())
    }

    /// Six rounds from a point where N is just under [`NEAR`].
    fn steps(&self, kind: SketchKind, workers: usize, seed: Seed) -> Result<Vec<Step>> {
        let mut start = normals(DIM, seed);
        while self.value(&start).is_nan() || self.decrement(&start)? > NEAR {
            start.iter_mut().for_each(|entry| *entry *= 0.98);
        }
        let mut iterates = Vec::new();
        let mut observer = |progress: &Progress| {
            iterates.push(progress.theta().to_vec());
            ControlFlow::Continue(())
        };
        let solver = Solver::new(LAMBDA)
            .method(Method::Averaged)
            .sketch(kind)
            .workers(workers)
            .seed(seed.value())
            .start(&start, 0.0);
        solver.tolerance(0.0).max_iterations(6).observer(&mut observer).minimize(self)?;
        let step = |(pair, round): (&[Vec<f64>], u64)| {
            let (curvature, seeds) =
                (self.curvature(&pair[0]), (0..workers as u64).map(|worker| seed.child(round).child(worker)));
            let mean = average(
                &Estimator::new(LAMBDA, kind)?,
                &Dense::new(&entries(&curvature), DIM)?,
                DIM,
                DIM,
                &seeds.collect::<Vec<_>>(),
            )?;
            Ok(Step {
                before: self.decrement(&pair[0])?,
                after: self.decrement(&pair[1])?,
                eta: accuracy(&shifted(&curvature, LAMBDA), &mean)?,
            })
        };
        iterates.windows(2).zip(0..).map(step).collect()
    }
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    // The singular vectors are cosines. Along the axes, a sparse sketch of ten rows would have one nonzero
    // for each, and a bias that alone comes near 1/5.
    let cosine = |k: usize, j: usize| (PI * k as f64 * (j as f64 + 0.5) / DIM as f64).cos();
    let right = Mat::from_fn(DIM, DIM, |k, j| 0.2 * cosine(k, j) / (1 + k) as f64);
    let barrier = Barrier(orthonormal(20, DIM, seed.child(u64::MAX))? * right);
    let run = |kind, workers| {
        Ok::<_, crate::Failure>(trials(8, seed, |seed| barrier.steps(kind, workers, seed))?.concat())
    };
    let mut checks = Vec::new();
    for kind in KINDS {
        let (coarse, fine) = (run(kind, 700)?, run(kind, 2800)?);
        for (steps, workers) in [(&coarse, 700), (&fine, 2800)] {
            let case = format!("{kind:?}, q = {workers}");
            checks.extend([
                accurate(steps, &case),
                recursion(steps, &case),
                quadratic(steps, &case),
                linear(steps, &case)?,
            ]);
        }
    }
    let steps = run(KINDS[0], 700)?;
    let changed = |change: fn(Step) -> Step| steps.iter().copied().map(change).collect::<Vec<_>>();
    checks.push(accurate(&run(KINDS[0], 20)?, "Gaussian").control("q = 20"));
    checks.push(recursion(&changed(|step| Step { eta: 0.0, ..step }), "Gaussian").control("η taken as 0"));
    checks.push(
        quadratic(&changed(|step| Step { after: 0.9 * step.before, ..step }), "Gaussian")
            .control("a fall of 10% a round"),
    );
    checks.push(
        linear(&changed(|step| Step { eta: step.eta / 8.0, ..step }), "Gaussian")?
            .control("the η of 64 times the workers"),
    );
    Ok(checks)
}

fn accurate(steps: &[Step], case: &str) -> Check {
    Estimate::largest(steps.iter().map(|step| step.eta)).within(0.0..=0.2, "largest η", case.into())
}

fn recursion(steps: &[Step], case: &str) -> Check {
    let bound =
        |Step { before: n, eta, .. }: Step| ((1.0 + eta) * n * n + eta * n) / (1.0 - (1.0 + eta) * n).powi(2);
    Estimate::largest(steps.iter().map(|&step| step.after / bound(step))).within(
        0.0..=1.0,
        "largest N′ over the recursion's bound",
        case.into(),
    )
}

/// With η ≤ N ≤ 1/5 the recursion gives N′/N² ≤ 2.2/0.76².
fn quadratic(steps: &[Step], case: &str) -> Check {
    let above = steps.iter().filter(|step| step.before >= step.eta);
    Estimate::largest(above.map(|step| step.after / step.before.powi(2))).within(
        0.0..=2.2 / 0.5776,
        "largest N′/N² above the noise floor",
        case.into(),
    )
}

/// Far below the floor N′/N = ‖Ēu‖ for a unit u. That is at most η (1.09·η at N = η/20),
/// and for a u that knows nothing of Ē
/// its mean square is at least η²/d.
fn linear(steps: &[Step], case: &str) -> Result<Check> {
    let below = steps.iter().filter(|step| step.before < step.eta / 20.0);
    let squares: Vec<f64> = below.map(|step| (step.after / step.before / step.eta).powi(2)).collect();
    Ok(Estimate::mean(&squares)?.within(
        1.0 / DIM as f64..=1.2,
        "(N′/(ηN))² below the noise floor",
        case.into(),
    ))
}
