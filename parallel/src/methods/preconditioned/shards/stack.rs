//! One sketch from the rows of all shards.
//!
//! Where m < d the shards' sketches are added. Otherwise they are stacked: only BᵀB matters then, and that
//! of a stack is the sum of the shards' own. So p shards get p·m rows for the work of m on each, and send
//! half a d×d matrix in place of an m×d one.

use pastur_kernel::linalg::View;
use pastur_kernel::{Scalar, Seed};

use crate::Group;
use crate::algebra::{Factor, Moments, Symmetric, padded};
use crate::memory::Pages;
use crate::methods::preconditioned::draw::{Placing, draw, unit};
use crate::methods::preconditioned::row_sketch::RowSketch;
use crate::problems::linear::{Curvature, Data, Extent};

/// A sketch of `size` rows, held in `T`. `None` if rounding leaves it indefinite.
pub(crate) fn sketch<T: Scalar>(
    data: &Data,
    group: Group,
    curvature: &Curvature,
    size: usize,
    seed: Seed,
) -> Option<RowSketch> {
    if size >= data.dim() && !group.is_alone() {
        let mut stack = term::<T>(data, curvature, size, seed.child(group.index() as u64));
        group.sum(&mut [&mut stack]);
        return of_sum(data, stack, curvature.extent);
    }
    RowSketch::of_rows(data, curvature, draw_whole::<T>(data, group, curvature, size, seed), size)
}

/// B for the rows of all shards, in the curvature's unit.
pub(crate) fn draw_whole<T: Scalar>(
    data: &Data,
    group: Group,
    curvature: &Curvature,
    size: usize,
    seed: Seed,
) -> Pages<T> {
    let placing = if size >= curvature.extent.active {
        Placing::From(group.count_before(curvature.rows.len(), data.sample.shape.shards as usize))
    } else {
        Placing::Random(seed.child(group.index() as u64))
    };
    let mut rows = draw::<T>(data, curvature, size, placing, unit(data.lambda, curvature).sqrt());
    group.sum(&mut [&mut rows]);
    rows
}

/// This shard's term of a stack: the lower triangle of BᵀB, formed in `T`, and then the rows of B. A shard
/// with no more than `size` rows mixes none.
pub(super) fn term<T: Scalar>(data: &Data, curvature: &Curvature, size: usize, seed: Seed) -> Vec<f64> {
    let (dim, own, unit) = (data.dim(), curvature.rows.len(), unit(data.lambda, curvature));
    let (size, mut gram) = (size.min(own), Symmetric::zeros(dim));
    if size > 0 {
        let placing = if size < own { Placing::Random(seed) } else { Placing::From(0) };
        let rows = draw::<T>(data, curvature, size, placing, unit.sqrt());
        gram.add_gram(View::with_stride(&rows, size, dim, padded(dim)).transpose(), T::ONE);
    }
    let mut term = Vec::with_capacity(dim * (dim + 1) / 2 + 1);
    (0..dim).for_each(|i| term.extend(gram.row(i).iter().map(|entry| entry.to_f64() * unit)));
    term.push(size as f64);
    term
}

/// The preconditioner from the sum of those terms, unless rounding has left it indefinite.
pub(super) fn of_sum(data: &Data, mut sum: Vec<f64>, extent: Extent) -> Option<RowSketch> {
    let (dim, stacked) = (data.dim(), sum.pop()? as usize);
    let gram = Symmetric::from_rows(dim, |i, row| row.copy_from_slice(&sum[i * (i + 1) / 2..][..=i]));
    drop(sum);
    let factor = Factor::new(&gram, data.lambda)?;
    let (moments, is_whole) = (Moments::of(&factor, stacked.max(dim)), stacked >= extent.active);
    let mut sketch = RowSketch::new(factor.into_preconditioner(), &moments, is_whole, dim);
    let error = if is_whole { 0.0 } else { (sketch.effective_dimension / sketch.size as f64).sqrt() };
    sketch.error = sketch.passed.then_some(error);
    Some(sketch)
}
