//! A square root of the inverse of a matrix that may be singular, or too ill-conditioned for its own Cholesky factor.
//!
//! Forming A = BᵀB squares the condition number, but a product Bᵀ(Bv) does not. So only the variables that stand well
//! apart from those before them are factored. The rest are made A-orthogonal to those through true products. What is
//! then left of them is either rounding, or is factored in its turn.

use super::{Symmetric, Vectors, axpy, dot};
use crate::policy::POLICY;

/// A combination of columns counts as zero if it is this share of its terms.
const ROUNDING: f64 = 1e-13;

pub(crate) struct InverseRoot {
    /// Their outer products sum to the inverse of A on the variables that are kept.
    pub(crate) vectors: Vectors,
    /// Each variable that is redundant, with a v that has Av = 0, a 1 there, and a 0 at the others.
    pub(crate) null: Vec<(usize, Vec<f64>)>,
}

impl InverseRoot {
    /// Over the variables in `order`, of which the later ones are found redundant first. `sizes` bound the norms of the
    /// columns of B before any centring, and `multiply` gives products with A.
    pub(crate) fn new(
        matrix: Symmetric<f64>,
        order: &[usize],
        sizes: &[f64],
        mut multiply: impl FnMut(&[&[f64]]) -> Vec<Vec<f64>>,
    ) -> Self {
        let (length, policy, mut variables) = (matrix.size, POLICY.inference, order.to_vec());
        let mut gram = Symmetric::from_rows(order.len(), |i, row| {
            row.iter_mut()
                .zip(order)
                .for_each(|(out, &j)| *out = matrix.row(order[i].max(j))[order[i].min(j)]);
        });
        drop(matrix);
        let least = |(entry, &j): (f64, &usize)| entry.max(policy.least_spread * sizes[j] * sizes[j]);
        let mut scales: Vec<f64> = gram.diagonal().zip(order).map(least).collect();
        let (mut root, mut pending) =
            (Self { vectors: Vectors::zeros(0, length), null: Vec::new() }, None::<Vectors>);
        loop {
            let mut skipped = vec![true; variables.len()];
            let floors = Vec::from_iter(scales.iter().map(|scale| policy.least_pivot * scale));
            let lower = gram.cholesky_skipping(&floors, &mut skipped);
            let mut shares =
                Vectors::units(&Vec::from_iter((0..skipped.len()).filter(|&k| !skipped[k])), skipped.len());
            lower.inspect(|lower| shares.solve(lower.view().transpose()));
            match &pending {
                Some(pending) => Vectors::product(shares.view(), pending.view())
                    .iter()
                    .for_each(|own| root.vectors.push(own)),
                None => {
                    root.vectors = Vectors::zeros(shares.count(), length);
                    for (out, shares) in root.vectors.iter_mut().zip(shares.iter()) {
                        order.iter().zip(shares).for_each(|(&j, &share)| out[j] = share);
                    }
                }
            }
            variables = variables.iter().zip(&skipped).filter(|pair| *pair.1).map(|pair| *pair.0).collect();
            if variables.is_empty() {
                return root;
            }

            let mut rest = pending
                .map_or_else(|| Vectors::units(&variables, length), |all| all.filtered(|k| skipped[k]));
            for _ in 0..policy.projections {
                let parts = root.solve_all(&rest.map(&mut multiply));
                rest.iter_mut().zip(parts.iter()).for_each(|(vector, part)| axpy(vector, -1.0, part));
            }
            let products = rest.map(&mut multiply);
            let stands_out = |(vector, product): (&[f64], &[f64])| {
                let terms: f64 = vector.iter().zip(sizes).map(|(entry, size)| entry.abs() * size).sum();
                dot(vector, product).is_normal() && dot(vector, product) > (ROUNDING * terms).powi(2)
            };
            let is_left = Vec::from_iter(rest.iter().zip(products.iter()).map(stands_out));
            for ((variable, vector), &is_left) in
                std::mem::take(&mut variables).into_iter().zip(rest.iter()).zip(&is_left)
            {
                if is_left { variables.push(variable) } else { root.null.push((variable, vector.to_vec())) }
            }
            // The first that is left is always taken, so each turn has fewer.
            pending = Some(rest.filtered(|k| is_left[k]));
            let Some(rest) = &pending else { return root };
            gram = rest.pairs(&products.filtered(|k| is_left[k]));
            scales = gram.diagonal().collect();
            if scales.first().is_some_and(|&first| first <= 0.0) {
                root.null.extend(variables.drain(..).zip(rest.iter().map(<[f64]>::to_vec)));
            }
            if variables.is_empty() {
                return root;
            }
        }
    }

    /// The inverse times each.
    pub(crate) fn solve_all(&self, right: &Vectors) -> Vectors {
        Vectors::product(
            Vectors::product(right.view(), self.vectors.view().transpose()).view(),
            self.vectors.view(),
        )
    }

    /// Of the inverse.
    pub(crate) fn diagonal(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.vectors.length];
        for vector in self.vectors.iter() {
            sums.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += entry * entry);
        }
        sums
    }
}
