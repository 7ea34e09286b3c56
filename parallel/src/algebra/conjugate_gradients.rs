//! The kernel's conjugate gradients on several systems in step, so that their products form a block, and
//! the rules for when each stops.

use pastur_kernel::solve::ConjugateGradients;

use super::{Preconditioner, axpy, dot};
use crate::Error;
use crate::memory::Recycling;
use crate::policy::POLICY;

/// The matrices H + λI of a list of equations.
pub(crate) trait Systems {
    /// The product of each of `vectors` with the matrix whose place is in `which`.
    fn multiply(&mut self, which: &[usize], vectors: &[&[f64]]) -> Result<Vec<Vec<f64>>, Error>;

    /// Told that `step` times the last vector of a system joined its solution.
    fn advance(&mut self, _system: usize, _step: f64) {}
}

/// (H + λI)x = `gradient`.
pub(crate) struct Equation<'a> {
    pub(crate) gradient: &'a [f64],
    pub(crate) preconditioner: Preconditioner<'a>,
    pub(crate) stop: StopRule,
}

/// When a direction is good enough.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StopRule {
    /// |G|, beside which the Newton decrement tells how near the optimum is. It is infinite for a system that is no Newton step.
    pub(crate) objective: f64,
    /// The largest share of the residual that may remain, and one that is always small enough.
    pub(crate) most_forcing: f64,
    pub(crate) least_forcing: f64,
    /// The residual is the next gradient, so a squared norm of this size ends the whole solve, at that G. It falls as G does.
    pub(crate) enough: f64,
    pub(crate) max_steps: usize,
    pub(crate) prediction: Prediction,
}

/// How the gain of a step is known beforehand. If that gain would end the solve, the step is taken
/// without its product, and the [`Systems`] are not told of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Prediction {
    None,
    /// From the steps so far.
    Measured,
    /// As `Measured`, and the first step leaves this share of the error.
    Expected(f64),
}

impl StopRule {
    /// For a factor of the Hessian itself, where further steps only repair rounding.
    pub(crate) const REFINEMENT: Self = Self {
        objective: f64::INFINITY,
        most_forcing: 0.0,
        least_forcing: POLICY.newton.least_forcing,
        enough: 0.0,
        max_steps: POLICY.newton.refinements,
        prediction: Prediction::None,
    };

    /// The share of the residual that may remain.
    fn forcing(&self, decrement: f64) -> f64 {
        ConjugateGradients::forcing(decrement, self.objective).min(self.most_forcing).max(self.least_forcing)
    }

    /// The share of the energy that the next step will leave, once `steps` have left `share` of it.
    fn predict(&self, share: f64, steps: usize) -> Option<f64> {
        let rate = match self.prediction {
            Prediction::Expected(error) if steps == 0 => error * error,
            Prediction::Expected(_) | Prediction::Measured if steps > 0 => {
                libm::pow(share, 1.0 / steps as f64)
            }
            _ => return None,
        };
        (rate <= POLICY.newton.steady_rate).then_some(rate)
    }
}

pub(crate) struct Solved {
    pub(crate) solution: Vec<f64>,
    pub(crate) products: usize,
}

/// Solves each equation from x = 0. Every iterate is a direction of descent.
pub(crate) fn conjugate_gradients(
    systems: &mut dyn Systems,
    equations: &[Equation],
) -> Result<Vec<Solved>, Error> {
    let precondition = |which: &[usize], vector: &[&[f64]]| {
        let pairs = which.iter().zip(vector).map(|(&k, &vector)| (&equations[k].preconditioner, vector));
        Preconditioner::apply_each(&pairs.collect::<Vec<_>>())
    };
    let _recycling = Recycling::begin();
    let mut live: Vec<usize> = (0..equations.len()).collect();
    let searches =
        precondition(&live, &equations.iter().map(|equation| equation.gradient).collect::<Vec<_>>());
    let mut runs: Vec<Run> = equations.iter().zip(searches).map(Run::new).collect();
    loop {
        live.retain(|&k| runs[k].needs_product());
        if live.is_empty() {
            return Ok(runs
                .into_iter()
                .map(|run| Solved { solution: run.solution, products: run.steps })
                .collect());
        }
        let products =
            systems.multiply(&live, &live.iter().map(|&k| &*runs[k].search).collect::<Vec<_>>())?;
        let goes_on =
            |(k, product): &(usize, Vec<f64>)| runs[*k].advance(product, |step| systems.advance(*k, step));
        let products: Vec<_> = live.drain(..).zip(products).filter(goes_on).collect();
        live.extend(products.iter().map(|(k, _)| k));
        let searches = precondition(&live, &live.iter().map(|&k| &*runs[k].residual).collect::<Vec<_>>());
        for ((k, product), preconditioned) in products.iter().zip(searches) {
            let Run { recurrence, residual, search, .. } = &mut runs[*k];
            recurrence.turn(product, residual, &preconditioned, search);
        }
    }
}

/// The state of one equation.
struct Run {
    stop: StopRule,
    solution: Vec<f64>,
    residual: Vec<f64>,
    search: Vec<f64>,
    recurrence: ConjugateGradients,
    /// rᵀM⁻¹r at the start, and where it is small enough.
    first_energy: f64,
    wanted: f64,
    /// By how much the steps have lowered the model of G.
    gain: f64,
    step: f64,
    steps: usize,
}

impl Run {
    fn new((&Equation { gradient, stop, .. }, search): (&Equation, Vec<f64>)) -> Self {
        let recurrence = ConjugateGradients::start(gradient, &search);
        let energy = recurrence.energy();
        let most = POLICY.newton.refinements + POLICY.newton.products_a_column * gradient.len();
        Self {
            stop: StopRule { max_steps: stop.max_steps.min(most), ..stop },
            solution: vec![0.0; gradient.len()],
            residual: gradient.to_vec(),
            search,
            recurrence,
            first_energy: energy,
            wanted: energy * stop.forcing(energy).powi(2),
            gain: 0.0,
            // Under Marchenko and Pastur's law the first step has this length, and later ones barely differ.
            step: stop.predict(1.0, 0).map_or(1.0, |rate| (1.0 - rate).powi(2)),
            steps: 0,
        }
    }

    fn enough(&self) -> f64 {
        self.stop.enough * (1.0 - self.gain / self.stop.objective).max(0.0)
    }

    fn needs_product(&mut self) -> bool {
        let energy = self.recurrence.energy();
        if !(energy > 0.0 && self.steps < self.stop.max_steps) {
            return false;
        }
        let would_end = |rate: f64| {
            rate * energy <= self.wanted || rate * dot(&self.residual, &self.residual) <= self.enough()
        };
        if self.stop.predict(energy / self.first_energy, self.steps).is_some_and(would_end) {
            axpy(&mut self.solution, self.step, &self.search);
            return false;
        }
        energy > self.wanted
    }

    /// Moves along the search direction, and tells whether a residual is left to work on.
    fn advance(&mut self, product: &[f64], tell: impl FnOnce(f64)) -> bool {
        self.steps += 1;
        let Some(step) =
            self.recurrence.advance(&self.search, product, &mut self.solution, &mut self.residual)
        else {
            return false;
        };
        (self.step, self.gain) = (step, self.gain + 0.5 * step * self.recurrence.energy());
        tell(step);
        dot(&self.residual, &self.residual) > self.enough()
    }
}
