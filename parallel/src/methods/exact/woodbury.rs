//! No more rows than columns, and one score: (AᵀA + λI)⁻¹ = (I − Aᵀ(AAᵀ + λI)⁻¹A)/λ.

use std::sync::Arc;

use rayon::prelude::*;

use crate::Design;
use crate::algebra::{Factor, Moments, Preconditioner, SketchInverse, Symmetric, axpy, dot, padded, slices};
use crate::data::{RowProducts, Source};
use crate::memory::Pages;
use crate::methods::Inherited;
use crate::problems::linear::scores::Lists;
use crate::problems::linear::{Curvature, Data};

/// The factor of AAᵀ + λI.
pub(crate) struct Woodbury {
    factor: Factor<f64>,
    curvature: Curvature,
    /// √D, and the diagonal of the matrix that was factored, without its shift.
    roots: Vec<f64>,
    diagonal: Vec<f64>,
    /// The square of a constant column that A has gained. Centred rows are dependent, and their rounding would be divided by λ.
    /// Aᵀ takes out all that this changes.
    constant: f64,
    /// ΣD‖x − c‖² about the centre of the products, which sets the size of their rounding.
    trace: f64,
}

impl Woodbury {
    /// From the rows' products about any centre, which were formed in `f32` if it `is_single`.
    pub(crate) fn new(
        data: &Data,
        curvature: Curvature,
        gram: &RowProducts,
        is_single: bool,
    ) -> Option<Self> {
        let Curvature { rows, weights, mean, extent } = &curvature;
        let (products, offsets) = (&gram.products, gram.offsets(data.source, rows, mean));
        let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
        let square = |(&i, weight): (&u32, &f64)| weight * products.row(i as usize)[i as usize];
        let trace: f64 = rows.iter().zip(weights).map(square).sum();
        let constant =
            if mean.is_empty() || rows.is_empty() { 0.0 } else { trace / extent.total / rows.len() as f64 };
        let small = Symmetric::from_rows(rows.len(), |i, out| {
            let products = products.row(rows[i] as usize);
            for (j, out) in out.iter_mut().enumerate() {
                *out =
                    roots[i] * roots[j] * (products[rows[j] as usize] - offsets[i] - offsets[j] + constant);
            }
        });
        // The identity subtracts nearly equal vectors, and stays definite only above the rounding.
        let rounding = if is_single { f32::EPSILON.into() } else { 8.0 * f64::EPSILON };
        let factor = Factor::new(&small, data.lambda().max(rounding * trace))?;
        Some(Self { factor, curvature, roots, diagonal: small.diagonal().collect(), constant, trace })
    }

    /// The λ that was factored, and its d_H. The constant column has one eigenvalue to itself.
    pub(crate) fn dimension(&self) -> [f64; 2] {
        let (shift, added) = (self.factor.shift, self.constant * self.curvature.extent.total);
        [shift, (Moments::dimension_of(&self.factor) - added / (added + shift)).max(0.0)]
    }

    /// x̃ᵀ(H + λI)⁻¹x̃ for each row that has curvature.
    ///
    /// Its leverage is 1 − λ‖L⁻¹e‖². The first term of that norm is taken with the 1, so that a small leverage keeps its digits.
    pub(crate) fn variances(&self) -> Vec<f64> {
        let (Factor { lower, shift }, Curvature { weights, extent, .. }) = (&self.factor, &self.curvature);
        let of_constant = self.constant / (self.constant * extent.total + shift);
        let variance = |(i, below): (usize, f64)| {
            let before = &lower.row(i)[..i];
            let own = (self.diagonal[i] - dot(before, before)).max(0.0);
            ((own / (own + shift) - shift * below) / weights[i] - of_constant).max(0.0)
        };
        self.factor.inverse_squares().into_iter().enumerate().map(variance).collect()
    }

    /// For least squares: what a fit without each row leaves of its target, from what the best constant leaves. `None` unless
    /// rounding moves those by less than this `share`.
    ///
    /// One minus the hat matrix is λ(AAᵀ + λI)⁻¹ but for the intercept's direction, so a leverage near 1 costs no digits.
    pub(crate) fn left_out(&self, lambda: f64, residuals: &[Vec<f64>], share: f64) -> Option<Lists> {
        let (Factor { lower, shift }, Curvature { weights, mean, extent, .. }) =
            (&self.factor, &self.curvature);
        let squares = self.factor.inverse_squares().into_iter().zip(lower.diagonal());
        let diagonal = Vec::from_iter(squares.map(|(below, pivot)| below + pivot.powi(-2)));
        let of_intercept =
            f64::from(!mean.is_empty()) / (self.constant * extent.total + shift) / extent.total;
        let rests = Vec::from_iter(diagonal.iter().zip(weights).map(|(own, d)| own - of_intercept * d));
        // The errors of the entries have random signs, so their norm is about √n times one of them.
        let rounding = 4.0 * f64::EPSILON * self.trace / (lower.size as f64).sqrt();
        let error = f64::EPSILON + rounding * diagonal.iter().sum::<f64>().min(shift.recip());
        let is_clear = diagonal.iter().zip(&rests).all(|(own, rest)| error * own <= share * rest);
        let of_output = |own: &Vec<f64>| {
            let mut own = Vec::from_iter(own.iter().zip(&self.roots).map(|(y, root)| y * root));
            self.factor.solve(&mut own);
            own.iter_mut().zip(&self.roots).zip(&rests).for_each(|((own, root), rest)| *own /= root * rest);
            own
        };
        (is_clear && *shift == lambda).then(|| residuals.par_iter().map(of_output).collect())
    }

    /// The inverse, with a copy of A so that it outlasts the problem.
    pub(crate) fn into_inherited(self, design: &Design) -> Inherited {
        let (size, stride) = (self.roots.len(), padded(design.columns()));
        let mut rows = Pages::zeroed(size * stride);
        self.curvature.copy_rows(design, 0, &mut rows, stride);
        let inverse = SketchInverse { rows: Some(Arc::new(rows)), factor: self.factor };
        Inherited { inverse: inverse.into_preconditioner(1.0), size }
    }

    /// The inverse, which reads the rows where they lie.
    pub(super) fn into_preconditioner(self, source: Source) -> Preconditioner {
        let Self { factor, curvature: Curvature { rows, mean, .. }, roots, .. } = self;
        Preconditioner::of_blocks(move |vectors| {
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
        })
    }
}
