//! Fewer rows than columns: the same rows in an orthonormal basis of their own.
//!
//! The penalty does not change under a rotation. So an n×n design with the same products of rows has the same fits,
//! scores and leverages, at every λ and in every fold.

use crate::algebra::{Factor, padded};
use crate::memory::Pages;
use crate::methods::Cost;
use crate::problems::linear::{Data, gram};
use crate::{Design, Group};

/// Beside the trace of H, a smaller λ is lost in the rounding of the products.
pub(super) const LEAST_LAMBDA: f64 = 1e-11;

/// That design, if exact leverages on it cost at most `most` for all the lists.
pub(super) fn of_rows(data: &Data, group: Group, most: f64) -> Option<Design<'static>> {
    let (design, rows) = (data.design(), data.design().rows());
    let cost = Cost::of(data, group).leverages_by_rows();
    (group.is_alone() && rows < design.columns() && cost <= most).then_some(())?;
    group.ensure("", 40.0 * (rows * padded(rows)) as f64).ok()?;
    let centre = match data.model.intercept && design.as_sparse().is_none() {
        true => data.source.combine(&data.sample.rows, &[&data.sample.weights]).swap_remove(0),
        false => Vec::new(),
    };
    let products = gram::row_products::<f64>(design, &centre);
    let rounding = 8.0 * f64::EPSILON * products.diagonal().sum::<f64>();
    let (root, mut entries) = (
        Factor::new(&products, Some(rounding).filter(|&shift| shift > 1e-280)?)?.lower,
        Pages::zeroed(rows * rows),
    );
    entries.chunks_mut(rows).enumerate().for_each(|(row, out)| out[..=row].copy_from_slice(root.row(row)));
    Design::from_pages(entries, rows).ok()
}
