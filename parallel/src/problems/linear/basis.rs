//! Fewer rows than columns: the same rows in an orthonormal basis of their own.
//!
//! The penalty does not change under a rotation. So an n×n design with the same products of rows has the same fits,
//! scores and leverages, at every λ and in every fold.

use pastur_kernel::linalg::solve_triangular;

use super::{Data, Linear};
use crate::Design;
use crate::algebra::{Factor, Symmetric, axpy, dot, padded};
use crate::data::RowProducts;
use crate::memory::Pages;

/// Beside the trace of H, a smaller λ is lost in the rounding of the products.
pub(crate) const LEAST_LAMBDA: f64 = 1e-11;

/// That design, if exact leverages on it cost at most `most` for all the lists. One that `is_rough` may have the products of
/// its rows to only some six digits.
pub(crate) fn of_rows(problem: &Linear, most: f64, is_rough: bool) -> Option<Design<'static>> {
    let facts = problem.facts();
    (facts.is_wide() && facts.squared().leverages() <= most).then_some(())?;
    let (RowBasis { mut design, .. }, products) = RowBasis::with_products(problem, is_rough)?;
    design.known_products = Some(RowProducts { products, centre: Vec::new() });
    Some(design)
}

/// X − 1cᵀ = RQᵀ.
pub(crate) struct RowBasis {
    /// R.
    pub(crate) design: Design<'static>,
    root: Symmetric<f64>,
    centre: Vec<f64>,
}

impl RowBasis {
    /// Of one process's rows, if there is room.
    pub(crate) fn of(problem: &Linear) -> Option<Self> {
        Some(Self::with_products(problem, false)?.0)
    }

    /// With RRᵀ.
    fn with_products(
        problem @ Linear { data, group }: &Linear,
        is_rough: bool,
    ) -> Option<(Self, Symmetric<f64>)> {
        let (sample, design, rows) = (&*data.sample, data.design(), data.design().rows());
        group.ensure("", 40.0 * (rows * padded(rows)) as f64).ok()?;
        let mean = data
            .model
            .intercept
            .then(|| data.source.combine(&sample.rows, &[&sample.weights]).swap_remove(0));
        let mean = mean.unwrap_or_default();
        // Whether the scales suit `f32` is not to depend on the problem's own λ.
        let is_single = is_rough && problem.with_lambda(sample.mean_square).facts().has_single_gram();
        let single = is_single.then(|| with_clear_root(design.row_products::<f32>(&mean))).flatten();
        let (RowProducts { products, centre }, root) = single.or_else(|| {
            let gram = design.row_products::<f64>(&mean);
            gram.root().map(|root| (gram, root))
        })?;
        let mut entries = Pages::zeroed(rows * rows);
        entries
            .chunks_mut(rows)
            .enumerate()
            .for_each(|(row, out)| out[..=row].copy_from_slice(root.row(row)));
        Some((Self { design: Design::from_pages(entries, rows).ok()?, root, centre }, products))
    }

    /// The position on the problem's own design that has the scores of one in this basis.
    pub(crate) fn restore(&self, Linear { data, .. }: &Linear, mut position: Vec<f64>) -> Vec<f64> {
        let mut intercepts = position.split_off(data.model.scores() * self.root.size);
        let mut theta = to_columns(data, &self.root, &self.centre, position);
        intercepts.iter_mut().zip(theta.chunks(data.dim())).for_each(|(b, own)| *b -= dot(own, &self.centre));
        theta.extend(intercepts);
        theta
    }
}

/// Qw = (X − 1cᵀ)ᵀR⁻ᵀw for each of the `lists` w, which lie back to back.
pub(crate) fn to_columns(
    data: &Data,
    root: &Symmetric<f64>,
    centre: &[f64],
    mut lists: Vec<f64>,
) -> Vec<f64> {
    let (rows, count) = (root.size, lists.len() / root.size);
    solve_triangular(root.view().transpose(), &mut lists, count, rows);
    let multiples = Vec::from_iter(lists.chunks(rows));
    let mut out = data.source.combine(&Vec::from_iter(0..rows as u32), &multiples).concat();
    for (out, multiples) in out.chunks_mut(data.dim()).zip(multiples) {
        axpy(out, -multiples.iter().sum::<f64>(), centre);
    }
    out
}

/// Products in `f32` with their root, if the rows are so far from dependent that their rounding does not show.
fn with_clear_root(
    RowProducts { mut products, centre }: RowProducts,
) -> Option<(RowProducts, Symmetric<f64>)> {
    if !centre.is_empty() {
        // Centred rows sum to zero. A constant column ends that, and beside an intercept changes no fit.
        let square = products.diagonal().sum::<f64>() / (products.size as f64).powi(2);
        products.rows_mut().into_iter().flatten().for_each(|entry| *entry += square);
    }
    let factor = Factor::new(&products, 0.0).filter(|own| own.is_clear(&products))?;
    Some((RowProducts { products, centre }, factor.lower))
}
