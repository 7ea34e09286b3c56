//! The conjugate gradients of a model that has no factor.

use crate::algebra::{axpy, dot};
use crate::policy::POLICY;

/// They end when a step gains only the policy's share of all so far.
pub(super) fn conjugate_gradients(
    mut residual: Vec<f64>,
    mut precondition: impl FnMut(&[f64]) -> Vec<f64>,
    mut multiply: impl FnMut(&[f64]) -> Vec<f64>,
) -> Vec<f64> {
    let ([mut solution, mut search], policy) = ([(); 2].map(|()| vec![0.0; residual.len()]), POLICY.proximal);
    let (mut last, mut total) = (f64::INFINITY, 0.0);
    for _ in 0..policy.most_products {
        let scaled = precondition(&residual);
        let energy = dot(&scaled, &residual);
        search.iter_mut().zip(&scaled).for_each(|(search, z)| *search = z + energy / last * *search);
        let product = multiply(&search);
        let step = energy / dot(&search, &product);
        if !(step > 0.0 && step.is_finite()) {
            break;
        }
        axpy(&mut solution, step, &search);
        axpy(&mut residual, -step, &product);
        (total, last) = (total + step * energy, energy);
        if step * energy <= policy.forcing * total {
            break;
        }
    }
    solution
}
