//! The Hessian of the loss in some variables.

use rayon::prelude::*;

use super::by_rows::ByRows;
use super::curvature::Curvature;
use super::working_set::{Variable, costs};
use crate::algebra::Symmetric;
use crate::data::{Stored, weighted_products};
use crate::policy::POLICY;

/// A weight below this share of the largest counts as zero in `f32`, where its products would be subnormal and slow.
const NEGLIGIBLE: f64 = 1e-18;

/// Its lower triangle, with products in `f64`.
pub(super) fn hessian(variables: &[Variable], curvature: &Curvature) -> Symmetric<f64> {
    let mut matrix = Symmetric::zeros(variables.len());
    add_rows(variables, curvature, false, &mut matrix.rows_mut());
    matrix
}

/// Adds its last rows to `out`, up to the diagonal. With `is_single`, products of dense columns are in `f32`.
pub(super) fn add_rows(
    variables: &[Variable],
    curvature: &Curvature,
    is_single: bool,
    out: &mut [&mut [f64]],
) {
    if variables.iter().all(|own| own.feature.is_none()) {
        // Every certificate asks for that of the intercepts.
        let first = variables.len() - out.len();
        out.par_iter_mut().enumerate().for_each(|(i, row)| {
            let terms = row.iter_mut().zip(&variables[..=first + i]);
            terms.for_each(|(out, other)| *out += curvature.total(variables[first + i].score, other.score));
        });
    } else if !costs(variables, curvature.own[0].len(), is_single).is_dense {
        add_by_rows(variables, curvature, out);
    } else if is_single {
        add_by_columns::<f32>(variables, curvature, out);
    } else {
        add_by_columns::<f64>(variables, curvature, out);
    }
}

fn add_by_rows(variables: &[Variable], curvature: &Curvature, out: &mut [&mut [f64]]) {
    let (first, height) = (variables.len() - out.len(), out.len());
    let (rows, mut sums) = (ByRows::new(variables, first, curvature), Vec::new());
    for start in (0..variables.len()).step_by(POLICY.blocks.rows) {
        sums.clear();
        sums.resize(POLICY.blocks.rows.min(variables.len() - start) * height, 0.0);
        let add =
            |(k, sums): (usize, &mut [f64])| rows.for_each_term(start + k, |i, term| sums[i - first] += term);
        sums.par_chunks_mut(height).enumerate().with_max_len(4).for_each(add);
        for (i, row) in out.iter_mut().enumerate().filter(|(i, _)| first + i >= start) {
            row[start..=first + i]
                .iter_mut()
                .zip(sums.chunks(height))
                .for_each(|(out, sums)| *out += sums[i]);
        }
    }
}

fn add_by_columns<T: Stored>(variables: &[Variable], curvature: &Curvature, out: &mut [&mut [f64]]) {
    let (Curvature { own, probabilities }, policy) = (curvature, POLICY.proximal);
    let (first, is_single) = (variables.len() - out.len(), T::EPSILON > f64::EPSILON);
    let scale = if is_single {
        own.iter().flatten().fold(f64::MIN_POSITIVE, |most, &c| if c > most { c } else { most })
    } else {
        1.0
    };
    let narrow = |weight: f64| {
        T::from_f64(if is_single && weight.abs() < NEGLIGIBLE * scale { 0.0 } else { weight * scale.recip() })
    };
    for score in 0..own.len() {
        // The rows' curvature between each score and this one.
        let between = |(other, own): (usize, &Vec<f64>)| match probabilities.get(score) {
            Some(p) => own.iter().zip(p).map(|(c, p)| narrow(c * (f64::from(other == score) - p))).collect(),
            None => own.iter().map(|&c| narrow(c)).collect(),
        };
        let weights: Vec<Vec<T>> = own.iter().enumerate().map(between).collect();
        let places = Vec::from_iter((0..variables.len()).filter(|&place| variables[place].score == score));
        let width = (places.len() * out.len().div_ceil(policy.product_rows) / policy.parts)
            .clamp(policy.product_rows, policy.product_columns)
            .next_multiple_of(4);
        let blocks =
            out.par_chunks_mut(policy.product_rows).zip(variables[first..].par_chunks(policy.product_rows));
        blocks.enumerate().with_max_len(1).for_each(|(index, (out, new))| {
            let left = Vec::from_iter(new.iter().map(|own| (&*own.column, &weights[own.score][..])));
            let start = first + index * policy.product_rows;
            let places = &places[..places.partition_point(|&place| place < start + new.len())];
            let of_part = |places: &[usize]| {
                weighted_products(
                    &left,
                    &Vec::from_iter(places.iter().map(|&place| &*variables[place].column)),
                )
            };
            let parts: Vec<_> = places.par_chunks(width).map(of_part).collect();
            for (part, places) in parts.iter().zip(places.chunks(width)) {
                for ((row, products), diagonal) in out.iter_mut().zip(part.chunks(places.len())).zip(start..)
                {
                    let lower = places.iter().zip(products).take_while(|pair| *pair.0 <= diagonal);
                    lower.for_each(|(&place, product)| row[place] += scale * product);
                }
            }
        });
    }
}
