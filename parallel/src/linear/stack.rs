//! The sketches of all shards, one above the other.
//!
//! Where m ≥ d only BᵀB matters, and that of a stack is the sum of the shards' own. So p shards get
//! p·m rows for the work of m on each, and send half a d×d matrix in place of an m×d one.

use pastur_kernel::linalg::View;
use pastur_kernel::{Scalar, Seed};

use super::curvature::Curvature;
use super::problem::Linear;
use super::row_sketch::{Placing, RowSketch};
use crate::algebra::{Factor, Moments, SketchInverse, Symmetric, padded};

impl Linear<'_> {
    /// This shard's term of the sum: the lower triangle of BᵀB, formed in `T`, and then the rows of B.
    /// A shard with no more than `size` rows mixes none.
    pub(super) fn stack<T: Scalar>(&self, curvature: &Curvature, size: usize, seed: Seed) -> Vec<f64> {
        let (dim, own, unit) = (self.dim(), curvature.rows.len(), self.unit(curvature));
        let (size, mut gram) = (size.min(own), Symmetric::zeros(dim));
        if size > 0 {
            let placing = if size < own { Placing::Random(seed) } else { Placing::From(0) };
            let rows = self.draw::<T>(curvature, size, placing, unit.sqrt());
            gram.add_gram(View::with_stride(&rows, size, dim, padded(dim)).transpose(), T::ONE);
        }
        let mut term = Vec::with_capacity(dim * (dim + 1) / 2 + 1);
        (0..dim).for_each(|i| term.extend(gram.row(i).iter().map(|entry| entry.to_f64() * unit)));
        term.push(size as f64);
        term
    }

    /// The preconditioner from the sum of those terms, unless rounding has left it indefinite.
    pub(super) fn stacked_sketch(&self, mut sum: Vec<f64>, curvature: &Curvature) -> Option<RowSketch> {
        let (dim, stacked) = (self.dim(), sum.pop()? as usize);
        let gram = Symmetric::from_rows(dim, |i, row| row.copy_from_slice(&sum[i * (i + 1) / 2..][..=i]));
        drop(sum);
        let factor = Factor::new(&gram, self.lambda)?;
        let (moments, is_whole) = (Moments::of(&factor, stacked.max(dim)), stacked >= curvature.active);
        let mut sketch = RowSketch::new(SketchInverse::of_factor(factor), 1.0, &moments, is_whole, dim);
        let error = if is_whole { 0.0 } else { (sketch.effective_dimension / sketch.size as f64).sqrt() };
        sketch.stacked_error = sketch.passed.then_some(error);
        Some(sketch)
    }
}
