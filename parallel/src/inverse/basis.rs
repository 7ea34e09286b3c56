//! Fewer rows than columns: the same rows in an orthonormal basis of their own.
//!
//! The penalty does not change under a rotation. So an n×n design with the same products of rows has the same fits,
//! scores and leverages, at every λ and in every fold.

use crate::Design;
use crate::algebra::padded;
use crate::memory::Pages;
use crate::policy::Facts;
use crate::problems::linear::Linear;

/// Beside the trace of H, a smaller λ is lost in the rounding of the products.
pub(crate) const LEAST_LAMBDA: f64 = 1e-11;

/// That design, if exact leverages on it cost at most `most` for all the lists.
pub(crate) fn of_rows(problem @ Linear { data, group }: &Linear, most: f64) -> Option<Design<'static>> {
    let (facts, sample, rows) = (problem.facts(), &*data.sample, data.design().rows());
    let square =
        Facts { dim: facts.rows, stored: facts.rows * facts.rows, pairs: 0.0, levels: None, ..facts };
    (facts.is_wide() && square.leverages() <= most).then_some(())?;
    group.ensure("", 40.0 * (rows * padded(rows)) as f64).ok()?;
    let mean =
        data.model.intercept.then(|| data.source.combine(&sample.rows, &[&sample.weights]).swap_remove(0));
    let (root, mut entries) =
        (data.design().row_products::<f64>(&mean.unwrap_or_default()).root()?, Pages::zeroed(rows * rows));
    entries.chunks_mut(rows).enumerate().for_each(|(row, out)| out[..=row].copy_from_slice(root.row(row)));
    Design::from_pages(entries, rows).ok()
}
