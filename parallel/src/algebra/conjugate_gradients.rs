//! Preconditioned conjugate gradients.

use super::{axpy, dot};
use crate::Error;

/// An approximation of r ↦ (H + λI)⁻¹r.
pub(crate) type Preconditioner<'a> = Box<dyn Fn(&[f64]) -> Vec<f64> + 'a>;

/// The matrix H + λI.
pub(crate) trait System {
    fn multiply(&mut self, vector: &[f64]) -> Result<Vec<f64>, Error>;

    /// Told that `step` times the last vector joined the solution.
    fn advance(&mut self, _step: f64) {}
}

/// When a direction is good enough.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    /// |G|, beside which the Newton decrement tells how near the optimum is. `None` for a quadratic,
    /// whose Newton model is right at any distance.
    pub(crate) objective: Option<f64>,
    /// The largest share of the residual that may remain.
    pub(crate) most_forcing: f64,
    /// The residual is the next gradient, so a squared norm of this size ends the whole solve.
    pub(crate) enough: f64,
    pub(crate) max_steps: usize,
    pub(crate) foresight: Foresight,
}

/// How the gain of a step is known beforehand. If that gain would end the solve, the step is taken
/// without its product, and the [`System`] is not told of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Foresight {
    None,
    /// From the steps so far.
    Measured,
    /// As `Measured`, and the first step leaves this share of the error.
    Expected(f64),
}

impl Stop {
    /// For a factor of the Hessian itself, where further steps only repair rounding.
    pub(crate) const REFINEMENT: Self =
        Self { objective: None, most_forcing: 0.0, enough: 0.0, max_steps: 50, foresight: Foresight::None };

    /// Rough directions suit the first steps. A solve that goes on is zigzagging, as the hinge does on
    /// separable data, and only accurate directions end that.
    pub(crate) fn most_forcing(iteration: usize) -> f64 {
        (10..iteration.min(50)).fold(0.3, |forcing, _| 0.7 * forcing)
    }

    /// The `enough` for a gap bound of `goal`, with a margin for what the quadratic model misses.
    pub(crate) fn residual_for(goal: f64, lambda: f64) -> f64 {
        0.5 * goal * 2.0 * lambda
    }

    /// The share of the residual that may remain. Solving beyond the error of Newton's quadratic
    /// model is wasted, and that error falls with the decrement.
    fn forcing(&self, decrement: f64) -> f64 {
        let model_error = self.objective.map_or(0.0, |objective| (decrement / objective).sqrt().sqrt());
        (0.5 * model_error).min(self.most_forcing).max(1e-5)
    }

    /// The share of the energy that the next step will leave, once `steps` have left `share` of it.
    /// Only a fast rate is steady enough to go by.
    fn foresee(&self, share: f64, steps: usize) -> Option<f64> {
        let rate = match self.foresight {
            Foresight::Expected(error) if steps == 0 => error * error,
            Foresight::Expected(_) | Foresight::Measured if steps > 0 => libm::pow(share, 1.0 / steps as f64),
            _ => return None,
        };
        (rate <= 0.25).then_some(rate)
    }
}

/// Solves (H + λI)x = `gradient` from x = 0, and counts the products. Every iterate is a direction
/// of descent.
pub(crate) fn conjugate_gradients(
    system: &mut dyn System,
    precondition: &dyn Fn(&[f64]) -> Vec<f64>,
    gradient: &[f64],
    stop: Stop,
) -> Result<(Vec<f64>, usize), Error> {
    let mut solution = vec![0.0; gradient.len()];
    let mut residual = gradient.to_vec();
    let mut search = precondition(&residual);
    let mut energy = dot(&residual, &search);
    let wanted = energy * stop.forcing(energy).powi(2);
    // Under Marchenko and Pastur's law the first step has this length, and later ones barely differ.
    let mut step = stop.foresee(1.0, 0).map_or(1.0, |rate| (1.0 - rate).powi(2));
    let (first_energy, mut steps) = (energy, 0);
    while energy > 0.0 && steps < stop.max_steps {
        let would_end =
            |rate: f64| rate * energy <= wanted || rate * dot(&residual, &residual) <= stop.enough;
        if stop.foresee(energy / first_energy, steps).is_some_and(would_end) {
            axpy(&mut solution, step, &search);
            break;
        } else if energy <= wanted {
            break;
        }
        let product = system.multiply(&search)?;
        steps += 1;
        step = energy / dot(&search, &product);
        if !(step > 0.0 && step.is_finite()) {
            break;
        }
        system.advance(step);
        axpy(&mut solution, step, &search);
        axpy(&mut residual, -step, &product);
        if dot(&residual, &residual) <= stop.enough {
            break;
        }
        // Polak and Ribière's form keeps its pace under a preconditioner that rounds in `f32`.
        let mut next = precondition(&residual);
        let carried = -step * dot(&next, &product) / energy;
        energy = dot(&residual, &next);
        axpy(&mut next, carried, &search);
        search = next;
    }
    Ok((solution, steps))
}
