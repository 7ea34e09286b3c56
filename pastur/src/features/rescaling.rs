//! Columns that lie far from zero, such as milliseconds since 1970.
//!
//! The certificate divides the gradient's rounding by λ, and that rounding grows with a column's values. A free intercept
//! takes up a column's centre exactly. A spread that is still too wide is divided by a power of two, down to about 2²³.
//! That raises the penalty on the column, but only to that of a weight that is some 2²³ times smaller than those of
//! columns near 1.

use pastur_parallel::Group;

use super::Scaling;
use crate::Error;
use crate::data::Matrix;
use crate::gather::gather;

/// Larger values endanger the certificate at an ordinary λ.
const LARGE: f64 = (1 << 26) as f64;
/// What a wider spread is brought down to.
const WIDEST: f64 = (1 << 23) as f64;
/// Smaller values do no harm however little they differ, and a spread below this is felt by the penalty.
const SMALL: f64 = 1e3;
/// A spread below this share of its values is dwarfed: sums about zero lose 12 digits of its square.
const DWARFED: f64 = 1e-6;

/// The columns that the first and the last row show may be far from zero. That costs ordinary data nothing.
pub(crate) fn suspects(matrix: &Matrix) -> Vec<usize> {
    let large = |row: usize| {
        let mut entries = Vec::new();
        matrix.for_each_in(row, |column, value| {
            entries.extend((value.abs() > SMALL).then_some((column, value)))
        });
        entries
    };
    let Some(last) = matrix.rows.checked_sub(1).map(large) else { return Vec::new() };
    let is_suspect = |&(column, value): &(usize, f64)| {
        let other = last.binary_search_by_key(&column, |entry| entry.0).map(|place| last[place].1);
        other.is_ok_and(|other| {
            4.0 * value.abs() > LARGE || (other - value).abs() <= 4.0 * DWARFED * value.abs()
        })
    };
    large(0).into_iter().filter(is_suspect).map(|entry| entry.0).collect()
}

/// The scaling for the columns whose values all lie within a factor of four, and are large or barely differ; and those
/// columns. `None` if there are none.
pub(crate) fn learn(
    matrix: &Matrix,
    has_intercept: bool,
    group: Group,
) -> Result<Option<(Scaling, Vec<usize>)>, Error> {
    let mut columns = gather(group, suspects(matrix))?.concat();
    columns.sort_unstable();
    columns.dedup();
    // For each: less the least value, the largest, and the rows that lack it.
    let mut facts = vec![[f64::MIN, f64::MIN, matrix.rows as f64]; columns.len()];
    matrix.for_each_entry(|_, column, value| {
        if let Ok(place) = columns.binary_search(&column) {
            let [low, high, lacking] = facts[place];
            facts[place] = [low.max(-value), high.max(value), lacking - 1.0];
        }
    })?;
    group.max(facts.as_flattened_mut());

    let change = |(column, [low, high, lacking]): (usize, [f64; 3])| {
        let (reach, half, middle) = (low.max(high), f64::midpoint(high, low), f64::midpoint(high, -low));
        let is_far = lacking == 0.0
            && 4.0 * (middle.abs() - half) >= reach
            && (reach > LARGE || (half > 0.0 && half < DWARFED * reach));
        let (centre, extent) = if has_intercept { (middle, half) } else { (0.0, reach) };
        let scale = libm::exp2(libm::ceil(libm::log2(extent / WIDEST)).max(0.0));
        (is_far && (has_intercept || (scale > 1.0 && half / scale >= SMALL)))
            .then_some((column, centre, scale))
    };
    let changes: Vec<_> = columns.into_iter().zip(facts).filter_map(change).collect();
    if changes.is_empty() {
        return Ok(None);
    }
    let mut scaling = Scaling { centres: vec![0.0; matrix.columns], scales: vec![1.0; matrix.columns] };
    for &(column, centre, scale) in &changes {
        (scaling.centres[column], scaling.scales[column]) = (centre, scale);
    }
    Ok(Some((scaling, changes.into_iter().map(|change| change.0).collect())))
}

/// Whether centres must stay apart from an intercept, whose digits they would take from the scores.
pub(crate) fn swamp(centres: &[f64], weights: &[Vec<f64>], intercepts: &[f64]) -> bool {
    let of_output = |(weights, intercept): (&Vec<f64>, &f64)| {
        let shift: f64 = weights.iter().zip(centres).map(|(weight, centre)| (weight * centre).abs()).sum();
        DWARFED * shift > intercept.abs().max(1.0)
    };
    weights.iter().zip(intercepts).any(of_output)
}
