//! d_H at a fit that needed no sketch.

use super::basis;
use super::scores::{self, Derivatives};
use crate::algebra::{Factor, Moments};
use crate::methods::Cost;
use crate::problems::linear::{Curvature, Data, gram};
use crate::{Error, Group};

/// What it may cost, in the unit of [`Cost`].
const MOST_COST: f64 = 3e7;

/// The mean over the lists, from the factor of each one's own Hessian. `None` where that is not cheap.
pub(crate) fn at(data: &Data, group: Group, positions: &[Vec<f64>]) -> Result<Option<f64>, Error> {
    let reduced = basis::of_rows(data, group, MOST_COST);
    let small = match &reduced {
        Some(design) => Data::new(&data.model.on(design), data.lambda, group)?,
        None => data.clone(),
    };
    let (lists, classes) =
        (if data.is_quadratic() { 1 } else { data.model.lists() }, data.model.scores() as f64);
    if Cost::of(&small, group).hessian() * lists as f64 > MOST_COST {
        return Ok(None);
    }
    let derivatives = Derivatives::new(data, scores::at(data, &data.sample.rows, positions));
    let of_list = |list: usize| {
        let curvature = Curvature::of_weights(&small, group, &derivatives.of(list)[1]);
        let factor = Factor::new(&gram::hessian(small.design(), &curvature, group), data.lambda);
        factor.map_or(small.dim() as f64, |factor| Moments::of(&factor, small.dim()).own_dimension())
    };
    let share = if classes > 1.0 { 1.0 - 1.0 / classes } else { 1.0 };
    Ok(Some(share * (0..lists).map(of_list).sum::<f64>() / lists as f64))
}
