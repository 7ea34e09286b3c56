//! Leave-one-out for least squares at a few values of λ, from the products of the rows and a factor of them for each.

use rayon::prelude::*;

use crate::data::RowProducts;
use crate::methods::Woodbury;
use crate::policy::POLICY;
use crate::problems::linear::scores::Lists;
use crate::problems::linear::{Curvature, Data, Linear};

pub(super) struct ByRows<'a> {
    problem: &'a Linear<'a>,
    curvature: Curvature,
    products: RowProducts,
    /// For each output, what its best constant leaves of the targets.
    residuals: Lists,
}

impl<'a> ByRows<'a> {
    pub(super) fn new(problem @ Linear { data, .. }: &'a Linear) -> Self {
        let curvatures = Vec::from_iter(data.sample.weights.iter().map(|weight| 2.0 * weight));
        let curvature = Curvature::of_weights(problem, &curvatures).on_all_rows(data);
        let residuals = (0..data.model.outputs()).map(|output| data.centred_targets(output).1).collect();
        Self { problem, products: data.design().row_products::<f64>(&curvature.mean), curvature, residuals }
    }

    /// For each λ, a list for each output. `None` where rounding would show in some row's score.
    pub(super) fn held_out(&self, lambdas: &[f64]) -> Vec<Option<Lists>> {
        let problems = Vec::from_iter(lambdas.iter().map(|&lambda| self.problem.with_lambda(lambda).data));
        let Self { curvature, products, residuals, .. } = self;
        let at = |data: &Data| {
            let inverse = Woodbury::new(data, curvature.clone(), products, false)?;
            let mut lists = inverse.left_out(data.lambda(), residuals, POLICY.validation.score_error)?;
            let mut targets = vec![0.0; curvature.rows.len()];
            for (output, list) in lists.iter_mut().enumerate() {
                data.model.targets(output, &curvature.rows, &mut targets);
                list.iter_mut().zip(&targets).for_each(|(own, target)| *own = target - *own);
            }
            Some(lists)
        };
        // Small factors have little work for a second thread, so those are formed side by side.
        let together = (POLICY.blocks.partial_entries / products.products.size.pow(2)).max(1);
        problems.chunks(together).flat_map(|own| own.par_iter().map(at).collect::<Vec<_>>()).collect()
    }
}
