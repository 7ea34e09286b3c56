//! Fewer rows than columns, and one score: (AᵀA + λI)⁻¹ = (I − Aᵀ(AAᵀ + λI)⁻¹A)/λ.

use crate::algebra::{Factor, Preconditioner, Symmetric, axpy, dot, slices};
use crate::data::RowProducts;
use crate::problems::linear::{Curvature, Data};

/// From the rows' products about any centre, which were formed in `f32` if it `is_single`.
pub(super) fn inverse<'a>(
    data: &Data<'a>,
    curvature: &Curvature,
    gram: &RowProducts,
    is_single: bool,
) -> Option<Preconditioner<'a>> {
    let (source, rows, mean) = (data.source, curvature.rows.clone(), curvature.mean.clone());
    let (products, offsets) = (&gram.products, gram.offsets(source, &rows, &mean));
    let roots: Vec<f64> = curvature.weights.iter().map(|weight| weight.sqrt()).collect();
    let small = Symmetric::from_rows(rows.len(), |i, out| {
        let products = products.row(rows[i] as usize);
        for (j, out) in out.iter_mut().enumerate() {
            *out = roots[i] * roots[j] * (products[rows[j] as usize] - offsets[i] - offsets[j]);
        }
    });
    // The identity subtracts nearly equal vectors, and stays definite only above the rounding.
    let square = |(&i, weight): (&u32, &f64)| weight * products.row(i as usize)[i as usize];
    let squares = rows.iter().zip(&curvature.weights).map(square);
    let rounding = if is_single { f32::EPSILON.into() } else { 8.0 * f64::EPSILON };
    let factor = Factor::new(&small, data.lambda().max(rounding * squares.sum::<f64>()))?;

    Some(Preconditioner::of_blocks(move |vectors| {
        let mut lists = source.dots(&rows, vectors);
        for (weights, vector) in lists.iter_mut().zip(vectors) {
            let offset = dot(&mean, vector);
            weights.iter_mut().zip(&roots).for_each(|(weight, root)| *weight = root * (*weight - offset));
            factor.solve(weights);
            weights.iter_mut().zip(&roots).for_each(|(weight, root)| *weight *= -root);
        }
        let mut outs = source.combine(&rows, &slices(&lists));
        for ((out, vector), weights) in outs.iter_mut().zip(vectors).zip(&lists) {
            axpy(out, -weights.iter().sum::<f64>(), &mean);
            out.iter_mut().zip(*vector).for_each(|(out, entry)| *out = (*out + entry) / factor.shift);
        }
        outs
    }))
}
