//! Fewer rows than columns: the same rows in an orthonormal basis of their own.
//!
//! The penalty does not change under a rotation. So an n×n design with the same products of rows has the same fits,
//! scores and leverages, at every λ and in every fold.

use crate::Design;
use crate::algebra::{Factor, Symmetric, padded};
use crate::data::RowProducts;
use crate::memory::Pages;
use crate::policy::Facts;
use crate::problems::linear::Linear;

/// Beside the trace of H, a smaller λ is lost in the rounding of the products.
pub(crate) const LEAST_LAMBDA: f64 = 1e-11;

/// That design, if exact leverages on it cost at most `most` for all the lists. One that `is_rough` may have the products of
/// its rows to only some six digits.
pub(crate) fn of_rows(
    problem @ Linear { data, group }: &Linear,
    most: f64,
    is_rough: bool,
) -> Option<Design<'static>> {
    let (facts, sample, rows) = (problem.facts(), &*data.sample, data.design().rows());
    let square =
        Facts { dim: facts.rows, stored: facts.rows * facts.rows, pairs: 0.0, levels: None, ..facts };
    (facts.is_wide() && square.leverages() <= most).then_some(())?;
    group.ensure("", 40.0 * (rows * padded(rows)) as f64).ok()?;
    let mean =
        data.model.intercept.then(|| data.source.combine(&sample.rows, &[&sample.weights]).swap_remove(0));
    let (design, mean) = (data.design(), mean.unwrap_or_default());
    // Whether the scales suit `f32` is not to depend on the problem's own λ.
    let is_single = is_rough && problem.with_lambda(sample.mean_square).facts().has_single_gram();
    let single = is_single.then(|| with_clear_root(design.row_products::<f32>(&mean))).flatten();
    let (products, root) = single.or_else(|| {
        let gram = design.row_products::<f64>(&mean);
        gram.root().map(|root| (gram.products, root))
    })?;
    let mut entries = Pages::zeroed(rows * rows);
    entries.chunks_mut(rows).enumerate().for_each(|(row, out)| out[..=row].copy_from_slice(root.row(row)));
    let mut reduced = Design::from_pages(entries, rows).ok()?;
    reduced.known_products = Some(RowProducts { products, centre: Vec::new() });
    Some(reduced)
}

/// Products in `f32` with their root, if the rows are so far from dependent that their rounding does not show.
fn with_clear_root(
    RowProducts { mut products, centre }: RowProducts,
) -> Option<(Symmetric<f64>, Symmetric<f64>)> {
    if !centre.is_empty() {
        // Centred rows sum to zero. A constant column ends that, and beside an intercept changes no fit.
        let square = products.diagonal().sum::<f64>() / (products.size as f64).powi(2);
        products.rows_mut().into_iter().flatten().for_each(|entry| *entry += square);
    }
    let factor = Factor::new(&products, 0.0).filter(|own| own.is_clear(&products))?;
    Some((products, factor.lower))
}
