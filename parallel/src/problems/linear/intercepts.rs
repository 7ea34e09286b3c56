//! Newton's step in the intercepts alone.
//!
//! With several, their Hessian Σ w(diag p − ppᵀ) is the Laplacian of a graph on the classes. So its diagonal is formed
//! from the other entries, which cancels no digits, and holding one class still removes its null direction.

use pastur_kernel::linalg::{Product, View};

use super::Data;
use super::certificate::Sums;
use crate::algebra::{Factor, Symmetric};
use crate::loss::{Domain, Smoothness, multinomial};
use crate::policy::POLICY;

/// The Hessian of several intercepts.
pub(super) struct Intercepts {
    factor: Factor<f64>,
    /// The class that is held still.
    anchor: usize,
}

pub(super) struct InterceptStep {
    pub(super) hessian: Option<Intercepts>,
    /// δ.
    pub(super) step: Vec<f64>,
    /// Whether it is Newton's own, to rounding, and gives a dual point as far as its size can tell.
    pub(super) is_feasible: bool,
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

impl Intercepts {
    /// Adds Σ w·pₖ·pₗ below the diagonal of the K×K matrix `pairs`, unless that is empty.
    pub(super) fn add_pairs(probabilities: &[f64], weights: &[f64], scratch: &mut [f64], pairs: &mut [f64]) {
        let (height, classes) = (weights.len(), probabilities.len() / weights.len());
        if !pairs.is_empty() {
            for (masses, list) in scratch.chunks_mut(height).zip(probabilities.chunks(height)) {
                masses.iter_mut().zip(list).zip(weights).for_each(|((mass, p), w)| *mass = w * p);
            }
            let [masses, probabilities] =
                [scratch, probabilities].map(|lists| View::new(lists, classes, height));
            Product::new(masses, probabilities.transpose()).lower().add_to(pairs, classes);
        }
    }

    /// From their `gradient`. Where curvature has vanished Newton's step is endless, and a shorter one takes its place.
    pub(super) fn step(
        data: &Data,
        position: &[f64],
        gradient: &[f64],
        pairs: &[f64],
        sums: &Sums,
    ) -> Option<InterceptStep> {
        let size = largest(&position[position.len() - gradient.len()..]);
        if !pairs.is_empty() {
            let (rounding, limit) =
                (4.0 * f64::EPSILON * sums.absolute_slope, POLICY.newton.class_intercept_step + size);
            return Self::of_classes(pairs, gradient, rounding, limit);
        }
        let (loss, newton) =
            (data.model.loss.marginal(), gradient[0] / sums.curvature.max(f64::MIN_POSITIVE));
        let limit = match loss.kind().smoothness {
            Smoothness::Exponential { .. } => POLICY.newton.intercept_step + size,
            _ if sums.curvature == 0.0 => data.sample.largest_target + data.sample.largest_offset + size,
            _ => f64::MAX,
        };
        let is_refused = matches!(loss.domain(), Domain::Steps(steps) if !steps.contains(&newton));
        let step = vec![newton.min(limit).max(-limit); gradient.len()];
        Some(InterceptStep { hessian: None, step, is_feasible: !is_refused && newton.abs() <= limit })
    }

    /// `rounding` is that of the gradient. The Hessian is raised to keep the step near the `limit`.
    fn of_classes(pairs: &[f64], gradient: &[f64], rounding: f64, limit: f64) -> Option<InterceptStep> {
        let classes = gradient.len();
        let mut degrees = vec![0.0; classes];
        for (k, row) in pairs.chunks(classes).enumerate() {
            for (l, pair) in row[..k].iter().enumerate() {
                (degrees[k], degrees[l]) = (degrees[k] + pair, degrees[l] + pair);
            }
        }
        let anchor = (0..classes).max_by(|&k, &l| degrees[k].total_cmp(&degrees[l]))?;
        let laplacian = Symmetric::from_rows(classes, |k, row| {
            if k != anchor {
                row.iter_mut().zip(&pairs[k * classes..]).for_each(|(out, pair)| *out = -pair);
                row.get_mut(anchor).into_iter().for_each(|entry| *entry = 0.0);
            }
            row[k] = if k == anchor { 1.0 } else { degrees[k] };
        });
        let with_shift = |shift: f64, is_newton: bool| {
            let hessian = Self { factor: Factor::new(&laplacian, shift.max(1e-280))?, anchor };
            let mut step = gradient.to_vec();
            hessian.solve(&mut step);
            Some(InterceptStep {
                hessian: Some(hessian),
                is_feasible: is_newton && multinomial::admits(&step),
                step,
            })
        };
        let newton = with_shift(rounding, true).filter(|found| largest(&found.step) <= limit);
        newton.or_else(|| with_shift(largest(gradient) / limit, false))
    }

    /// Replaces a vector that sums to zero by a solution of the Newton equations for it.
    pub(super) fn solve(&self, vector: &mut [f64]) {
        vector[self.anchor] = 0.0;
        self.factor.solve(vector);
    }
}
