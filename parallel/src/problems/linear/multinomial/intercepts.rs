//! The Hessian in the intercepts, Σ w(diag p − ppᵀ), and Newton's step with it.
//!
//! It is the Laplacian of a graph on the classes. So its diagonal is formed from the other entries, which
//! cancels no digits, and holding one class still removes its null direction.

use crate::algebra::{Factor, Symmetric};

pub(super) struct Intercepts {
    factor: Factor<f64>,
    /// The class that is held still.
    anchor: usize,
}

/// δ, with the Hessian that it came from.
pub(super) struct InterceptStep {
    pub(super) hessian: Intercepts,
    pub(super) step: Vec<f64>,
    /// Whether it is Newton's own, to rounding.
    pub(super) is_newton: bool,
}

impl Intercepts {
    /// `pairs` holds Σ w·pₖ·pₗ below the diagonal of a K×K matrix. `rounding` is that of the gradient.
    /// Where Newton's step would be longer than `limit`, the Hessian is raised to keep it near that.
    pub(super) fn step(pairs: &[f64], gradient: &[f64], rounding: f64, limit: f64) -> Option<InterceptStep> {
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
            Some(InterceptStep { hessian, step, is_newton })
        };
        let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let newton = with_shift(rounding, true).filter(|found| largest(&found.step) <= limit);
        newton.or_else(|| with_shift(largest(gradient) / limit, false))
    }

    /// Replaces a vector that sums to zero by a solution of the Newton equations for it.
    pub(super) fn solve(&self, vector: &mut [f64]) {
        vector[self.anchor] = 0.0;
        self.factor.solve(vector);
    }
}
