//! d_H from a few solves with the smaller of AᵀA and AAᵀ, which have the same eigenvalues but for zeros.
//!
//! For that matrix M, of order m, and random signs z, it is the mean of m − λzᵀ(M + λI)⁻¹z. A solve's error in that is at most its
//! residual's squared norm.

use pastur_kernel::Seed;

use crate::Error;
use crate::algebra::{Equation, Preconditioner, StopRule, Systems, axpy, conjugate_gradients, dot, slices};
use crate::policy::POLICY;
use crate::problems::linear::scores::Lists;
use crate::problems::linear::{Curvature, Linear};

/// M + λI.
struct Shifted<'a> {
    problem: &'a Linear<'a>,
    curvature: &'a Curvature,
    /// √D.
    roots: Vec<f64>,
    is_wide: bool,
}

impl Shifted<'_> {
    /// Av for each.
    fn to_rows(&self, vectors: &[&[f64]]) -> Lists {
        let mut lists = self.problem.data.source.dots(&self.curvature.rows, vectors);
        for (list, vector) in lists.iter_mut().zip(vectors) {
            let offset = dot(&self.curvature.mean, vector);
            list.iter_mut().zip(&self.roots).for_each(|(own, root)| *own = root * (*own - offset));
        }
        lists
    }

    /// Aᵀu for each.
    fn to_columns(&self, lists: &[&[f64]]) -> Lists {
        let weigh =
            |list: &&[f64]| Vec::from_iter(list.iter().zip(&self.roots).map(|(own, root)| own * root));
        let weights = Vec::from_iter(lists.iter().map(weigh));
        let mut sums = self.problem.data.source.combine(&self.curvature.rows, &slices(&weights));
        for (sum, weights) in sums.iter_mut().zip(&weights) {
            axpy(sum, -weights.iter().sum::<f64>(), &self.curvature.mean);
        }
        self.problem.group.sum(&mut Vec::from_iter(sums.iter_mut().map(Vec::as_mut_slice)));
        sums
    }

    /// That of M.
    fn diagonal(&self) -> Vec<f64> {
        let (data, Curvature { rows, weights, mean, .. }) = (&self.problem.data, self.curvature);
        if !self.is_wide {
            return self.curvature.diagonal(self.problem);
        }
        let mut squares = Vec::from_iter(rows.iter().map(|&row| data.design().squared_norms[row as usize]));
        if !mean.is_empty() {
            let (products, square) = (data.source.dots(rows, &[mean]).swap_remove(0), dot(mean, mean));
            for (own, product) in squares.iter_mut().zip(products) {
                *own = (*own - 2.0 * product + square).max(f64::EPSILON * *own);
            }
        }
        squares.iter().zip(weights).map(|(square, weight)| square * weight).collect()
    }
}

impl Systems for Shifted<'_> {
    fn multiply(&mut self, _: &[usize], vectors: &[&[f64]]) -> Result<Lists, Error> {
        let mut products = match self.is_wide {
            true => self.to_rows(&slices(&self.to_columns(vectors))),
            false => self.to_columns(&slices(&self.to_rows(vectors))),
        };
        products.iter_mut().zip(vectors).for_each(|(out, own)| axpy(out, self.problem.data.lambda(), own));
        Ok(products)
    }
}

/// From at most so many probes. `None` if conjugate gradients are slow.
pub(super) fn solved(
    problem: &Linear,
    curvature: &Curvature,
    count: usize,
    seed: Seed,
) -> Result<Option<f64>, Error> {
    let (policy, lambda) = (POLICY.inverse, problem.data.lambda());
    let is_wide = problem.group.is_alone() && curvature.rows.len() < problem.data.dim();
    let roots = curvature.weights.iter().map(|weight| weight.sqrt()).collect();
    let mut system = Shifted { problem, curvature, roots, is_wide };
    let diagonal = system.diagonal();
    // That of the diagonal alone is an upper bound.
    let (order, most) = (diagonal.len(), diagonal.iter().map(|entry| entry / (entry + lambda)).sum::<f64>());
    let stop = StopRule {
        enough: policy.solved_share * most,
        max_steps: problem.facts().trace_products(),
        ..StopRule::REFINEMENT
    };
    let signs = |k: usize| {
        let seed = seed.child(k as u64);
        Vec::from_iter((0..order).map(|j| f64::from(seed.child(j as u64).value() as u32 & 2) - 1.0))
    };
    // Only the entries of λ(M + λI)⁻¹ off its diagonal make a probe noisy. What a solve has beyond the diagonal's own shows their size.
    let shares = Vec::from_iter(diagonal.iter().map(|entry| lambda / (entry + lambda)));
    let preconditioner = Preconditioner::diagonal(diagonal, 1.0, lambda);
    let (mut dimension, mut done, mut needed, [mut rest, mut squares]) = (most, 0, 1, [0.0; 2]);
    while done < needed {
        let probes = Vec::from_iter((done..needed).map(signs));
        let equations = Vec::from_iter(probes.iter().map(|own| Equation {
            gradient: own,
            preconditioner: preconditioner.clone(),
            stop,
        }));
        let found = conjugate_gradients(&mut system, &equations)?;
        if found.iter().any(|own| own.products >= stop.max_steps) {
            return Ok(None);
        }
        for (probe, own) in probes.iter().zip(&found) {
            rest += lambda * dot(probe, &own.solution);
            let terms = probe.iter().zip(&own.solution).zip(&shares);
            squares +=
                terms.map(|((sign, solved), share)| (lambda * solved * sign - share).powi(2)).sum::<f64>();
        }
        done = needed;
        dimension = (order as f64 - rest / done as f64).clamp(0.0, most);
        let seen = 2.0 * squares / done as f64 / (policy.trace_error * dimension).powi(2);
        needed = seen.min(probes_for(dimension, order as f64)).min(count as f64).ceil() as usize;
    }
    Ok(Some(dimension))
}

/// The probes that give such a d_H closely enough, from a matrix of this `order`. One has a variance of at most twice d_H, and twice
/// what that leaves of the order.
pub(super) fn probes_for(dimension: f64, order: f64) -> f64 {
    2.0 * dimension.min(order - dimension).max(1.0) / (POLICY.inverse.trace_error * dimension).powi(2)
}
