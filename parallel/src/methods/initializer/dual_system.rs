//! Conjugate gradients on the dual of least squares, for fewer rows than columns.
//!
//! With θ = Xᵀα the optimum has (XXᵀ + Λ)α + b = y, for Λ = λ/2w; and Σα = 0 if b is free. Those vectors are shorter than θ, and the
//! diagonal of that matrix evens out the rows' lengths and weights, which no scaling of the columns can.

use super::Guess;
use super::ascent::Goal;
use crate::Error;
use crate::algebra::{Equation, Preconditioner, StopRule, Systems, conjugate_gradients, dot};
use crate::policy::POLICY;
use crate::problems::linear::Data;

struct DualSystem<'a> {
    data: &'a Data<'a>,
    /// Λ.
    shifts: Vec<f64>,
    /// Where b is free, the share of each row in it: the inverse of the diagonal, scaled to a sum of 1.
    shares: Vec<f64>,
}

impl DualSystem<'_> {
    /// Takes off what b can. The preconditioned rest sums to zero, and so does α.
    fn centred(&self, mut residual: Vec<f64>) -> Vec<f64> {
        let level = dot(&residual, &self.shares);
        residual.iter_mut().for_each(|own| *own -= level);
        residual
    }

    /// θ and Xθ.
    fn primal(&self, dual: &[f64]) -> [Vec<f64>; 2] {
        let (source, rows) = (self.data.source, &self.data.sample.rows);
        let theta = source.combine(rows, &[dual]).swap_remove(0);
        let products = source.dots(rows, &[&theta]).swap_remove(0);
        [theta, products]
    }
}

impl Systems for DualSystem<'_> {
    fn multiply(&mut self, _: &[usize], vectors: &[&[f64]]) -> Result<Vec<Vec<f64>>, Error> {
        let multiply = |dual: &&[f64]| {
            let [_, mut out] = self.primal(dual);
            out.iter_mut().zip(&self.shifts).zip(*dual).for_each(|((out, shift), own)| *out += shift * own);
            self.centred(out)
        };
        Ok(vectors.iter().map(multiply).collect())
    }
}

/// Takes products until the relative gap should meet the `goal`, but at most so many. `None` if θ = 0 is no worse.
pub(super) fn solve(data: &Data, output: usize, goal: Goal, max_steps: usize) -> Option<Guess> {
    let (sample, is_free, (base, targets)) =
        (&*data.sample, f64::from(data.model.intercept), data.centred_targets(output));
    let shifts = Vec::from_iter(sample.weights.iter().map(|weight| 0.5 * data.lambda() / weight));
    let squares = || sample.rows.iter().map(|&row| data.design().squared_norms[row as usize]).zip(&shifts);
    let diagonal = Vec::from_iter(squares().map(|(square, shift)| square + shift));
    // The certificate is about G times this times the share of the energy that is left.
    let excess = |coupling: f64| (1.0 + coupling) * if goal.takes_dual_point() { 1.0 } else { coupling };
    let excess = squares().map(|(square, shift)| excess(square / shift)).sum::<f64>() / shifts.len() as f64;
    let least_forcing =
        (POLICY.newton.dual_share * goal.tolerance / excess.max(1.0)).sqrt().max(POLICY.newton.dual_forcing);
    let total: f64 = diagonal.iter().map(|own| own.recip()).sum();
    let mut system =
        DualSystem { data, shifts, shares: diagonal.iter().map(|own| is_free / own / total).collect() };
    let equation = Equation {
        gradient: &system.centred(targets.clone()),
        preconditioner: Preconditioner::diagonal(diagonal, 1.0, 0.0),
        stop: StopRule { least_forcing, max_steps, ..StopRule::REFINEMENT },
    };
    let solved = conjugate_gradients(&mut system, &[equation]).ok()?.pop()?;

    let [mut position, products] = system.primal(&solved.solution);
    let change = is_free * (dot(&sample.weights, &targets) - dot(&sample.weights, &products));
    let rows = || sample.weights.iter().zip(&targets).zip(&products);
    let loss: f64 = rows().map(|((weight, y), product)| weight * (product + change - y).powi(2)).sum();
    let is_better =
        loss + data.penalty.value(&position) < rows().map(|((weight, y), _)| weight * y * y).sum();
    position.reserve_exact(1);
    position.push(base + change);
    let is_near = solved.products < max_steps;
    let slopes = solved.solution.iter().zip(&system.shifts).map(|(dual, shift)| -2.0 * shift * dual);
    is_better.then(|| Guess {
        slopes: (is_near && goal.takes_dual_point()).then(|| slopes.collect()),
        ..Guess::new(position, is_near)
    })
}
