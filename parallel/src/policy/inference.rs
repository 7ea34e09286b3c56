//! The choice among the ways to standard errors.

use super::cost::COST;
use super::{Facts, POLICY};
use crate::Method;

/// How to ask the inverse.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct InferencePlan {
    /// Debiased sketches come first, if they need no more rows than this.
    pub(crate) largest_sketch: usize,
    /// Otherwise the whole matrix is inverted, or else probes are solved for.
    pub(crate) is_exact: bool,
}

impl Facts {
    /// The weights and intercepts of an output.
    fn variables(&self) -> f64 {
        self.classes * (self.dim + 1.0)
    }

    /// Of the whole matrix, its factor, and the root of its inverse.
    pub(crate) fn inverse_bytes(&self) -> f64 {
        32.0 * self.variables().powi(2)
    }

    /// The cost of products with so many vectors of weights and intercepts.
    pub(crate) fn products(&self, vectors: f64) -> f64 {
        let entry =
            if self.is_sparse() { COST.sparse_share * COST.sparse_entry } else { 4.0 * COST.double_flop };
        vectors * self.classes * (self.stored * entry + COST.line * (self.rows + self.dim))
    }

    /// `asked` is the fit's method. A sandwich has the inverse twice, which one debiased sketch cannot give.
    pub(crate) fn inference_plan(&self, asked: Method, is_sandwich: bool, exact_fits: bool) -> InferencePlan {
        let (policy, variables) = (POLICY.inference, self.variables());
        let formed = if self.classes > 1.0 { self.products(variables) } else { self.hessian() };
        let inverse = variables.powi(3) * COST.double_flop;
        let exact = formed + inverse + f64::from(is_sandwich) * (self.products(variables) + 4.0 * inverse);
        let probes = self.products(policy.least_probes as f64 * policy.probe_products);
        let is_exact = match asked {
            Method::Exact => true,
            Method::Preconditioned => false,
            _ => exact_fits && exact <= probes.max(policy.slight),
        };
        // With the root of its inverse a sketch costs twice its factor, and there are at least two.
        let rival = if asked == Method::Preconditioned {
            policy.most_cost
        } else if is_exact {
            exact
        } else {
            probes
        };
        let repays = |&size: &usize| {
            4.0 * self.factor(size, true) <= rival && (size as f64) < self.dim.max(policy.most_probes as f64)
        };
        let sizes = (0..).map(|k| policy.first_size * (k + 1));
        let largest_sketch = match () {
            () if is_sandwich
                || self.classes > 1.0
                || (asked != Method::Preconditioned && exact <= policy.slight) =>
            {
                0
            }
            () if asked == Method::Exact => 0,
            () => sizes.take_while(repays).last().unwrap_or(0),
        };
        InferencePlan { largest_sketch, is_exact }
    }
}
