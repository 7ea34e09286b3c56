//! One sketch from the rows of all shards.
//!
//! Where m < d the shards' sketches are added. Otherwise they are stacked: only BᵀB matters then, and that
//! of a stack is the sum of the shards' own. So p shards get p·m rows for the work of m on each, and send
//! half a d×d matrix in place of an m×d one.

use pastur_kernel::linalg::View;
use pastur_kernel::{Scalar, Seed};

use crate::algebra::{Factor, Moments, Symmetric, padded};
use crate::memory::Pages;
use crate::methods::preconditioned::draw::{Draw, Placing, draw, unit};
use crate::methods::preconditioned::row_sketch::SketchedInverse;
use crate::policy::HessianSize;
use crate::problems::linear::{Curvature, Data, Linear};

/// `None` if rounding leaves it indefinite.
pub(crate) fn sketch(problem: &Linear, curvature: &Curvature, wanted: Draw) -> Option<SketchedInverse> {
    let (data, Draw { size, is_single, seed }) = (&problem.data, wanted);
    if size >= data.dim() && !problem.group.is_alone() {
        let mut stack = term(problem, curvature, wanted);
        problem.group.sum(&mut [&mut stack]);
        of_sum(data, stack, curvature.extent)
    } else if is_single {
        SketchedInverse::of_rows(data, curvature, draw_whole::<f32>(problem, curvature, size, seed), size)
    } else {
        SketchedInverse::of_rows(data, curvature, draw_whole::<f64>(problem, curvature, size, seed), size)
    }
}

/// B for the rows of all shards.
pub(crate) fn draw_whole<T: Scalar>(
    problem: &Linear,
    curvature: &Curvature,
    size: usize,
    seed: Seed,
) -> Pages<T> {
    let Linear { data, group } = problem;
    let placing = if size >= curvature.extent.active {
        Placing::From(group.count_before(curvature.rows.len(), data.sample.shape.shards as usize))
    } else {
        Placing::Random(seed.child(group.index() as u64))
    };
    let mut rows = draw::<T>(data, curvature, size, placing);
    group.sum(&mut [&mut rows]);
    rows
}

/// This shard's term of a stack: the lower triangle of BᵀB, and then the rows of B. A shard with no more rows than
/// are asked for mixes none.
pub(super) fn term(
    problem: &Linear,
    curvature: &Curvature,
    Draw { size, is_single, seed }: Draw,
) -> Vec<f64> {
    let (own, seed) = (curvature.rows.len(), seed.child(problem.group.index() as u64));
    let placing = if size < own { Placing::Random(seed) } else { Placing::From(0) };
    (if is_single { term_in::<f32> } else { term_in::<f64> })(
        &problem.data,
        curvature,
        size.min(own),
        placing,
    )
}

fn term_in<T: Scalar>(data: &Data, curvature: &Curvature, size: usize, placing: Placing) -> Vec<f64> {
    let (dim, unit, mut gram) = (data.dim(), unit(data.lambda(), curvature), Symmetric::zeros(data.dim()));
    if size > 0 {
        let rows = draw::<T>(data, curvature, size, placing);
        gram.add_gram(View::with_stride(&rows, size, dim, padded(dim)).transpose(), T::ONE);
    }
    let mut term = Vec::with_capacity(dim * (dim + 1) / 2 + 1);
    (0..dim).for_each(|i| term.extend(gram.row(i).iter().map(|entry| entry.to_f64() * unit)));
    term.push(size as f64);
    term
}

/// The preconditioner from the sum of those terms, unless rounding has left it indefinite.
pub(super) fn of_sum(data: &Data, mut sum: Vec<f64>, extent: HessianSize) -> Option<SketchedInverse> {
    let (dim, stacked) = (data.dim(), sum.pop()? as usize);
    let gram = Symmetric::from_rows(dim, |i, row| row.copy_from_slice(&sum[i * (i + 1) / 2..][..=i]));
    drop(sum);
    let factor = Factor::new(&gram, data.lambda())?;
    let (moments, is_whole) = (Moments::of(&factor, stacked.max(dim)), stacked >= extent.active);
    let mut sketch = SketchedInverse::new(factor.into_preconditioner(), &moments, is_whole, dim);
    let error =
        if is_whole { 0.0 } else { (sketch.summary.effective_dimension / sketch.summary.size as f64).sqrt() };
    sketch.error = sketch.passed.then_some(error);
    Some(sketch)
}
