//! The factor of a multinomial model's whole Hessian, over the columns or over a basis of the rows.

use std::sync::Arc;

use pastur_kernel::linalg::{View, solve_triangular};
use rayon::prelude::*;

use crate::algebra::{Factor, Preconditioner, Symmetric, axpy, dot, padded};
use crate::data::RowProducts;
use crate::policy::POLICY;
use crate::problems::linear::basis::to_columns;
use crate::problems::linear::{Data, Linear, LinearHessian};
use crate::work::Work;

pub(super) fn by_columns<'a>(problem: &'a Linear, hessian: &LinearHessian) -> Option<Preconditioner<'a>> {
    let data = &problem.data;
    let whole = Whole::new(problem, hessian, data.dim(), |row, out| {
        data.design().copy_row(row, out);
        axpy(out, -1.0, &hessian.centre);
    })?;
    Some(Preconditioner::of_vectors(move |vector| whole.solve(data, vector)))
}

/// Where n < d: X − 1cᵀ = RQᵀ.
pub(super) struct Basis {
    root: Symmetric<f64>,
    centre: Vec<f64>,
}

/// The factor of H + λI, with `dim` weights and any intercept for each class.
struct Whole {
    factor: Factor<f64>,
    dim: usize,
    /// `dim`, and one more with intercepts.
    width: usize,
}

impl Whole {
    /// `row` writes a row of `dim` entries.
    fn new(
        Linear { data, group }: &Linear,
        hessian: &LinearHessian,
        dim: usize,
        row: impl Fn(u32, &mut [f64]) + Sync,
    ) -> Option<Self> {
        let (sample, classes, width) =
            (&*data.sample, hessian.lists.len(), dim + usize::from(data.model.intercept));
        Work::Gram.add(sample.rows.len());
        let (order, stride) = (classes * width, padded(classes * width));
        let (mut matrix, mut block) = (Symmetric::zeros(order), vec![0.0; POLICY.blocks.rows * stride]);
        for first in (0..sample.rows.len()).step_by(POLICY.blocks.rows) {
            let count = POLICY.blocks.rows.min(sample.rows.len() - first);
            let outs = block[..count * stride].par_chunks_mut(stride).zip(first..first + count);
            outs.with_min_len(POLICY.blocks.task / 2 / stride + 1).for_each(|(out, place)| {
                let (mut entries, root) = (vec![1.0; width], sample.weights[place].sqrt());
                row(sample.rows[place], &mut entries[..dim]);
                for (out, list) in out.chunks_mut(width).zip(&hessian.lists) {
                    out.iter_mut().zip(&entries).for_each(|(out, x)| *out = root * list[place] * x);
                }
            });
            matrix.add_gram(View::with_stride(&block, count, order, stride).transpose(), -1.0);
        }
        group.sum(&mut matrix.rows_mut());
        complete(&mut matrix, dim, width, data.lambda());
        Some(Self { factor: Factor::new(&matrix, 0.0)?, dim, width })
    }

    /// The weights' part of the solution for a gradient that is zero in the intercepts.
    fn solve(&self, data: &Data, vector: &[f64]) -> Vec<f64> {
        let mut whole = vec![0.0; self.factor.lower.size];
        for (out, part) in whole.chunks_mut(self.width).zip(vector.chunks(self.dim)) {
            out[..self.dim].copy_from_slice(part);
        }
        self.factor.solve(&mut whole);
        let mut solved: Vec<f64> =
            whole.chunks(self.width).flat_map(|part| &part[..self.dim]).copied().collect();
        data.project(&mut solved);
        solved
    }
}

/// From −Σ w·ppᵀ ⊗ xxᵀ to H + λI. A class's own block is minus the sum of those beside it, which cancels
/// no digits. The directions that all classes share get the mean curvature: no iterate moves in them, and
/// they would make the matrix singular.
fn complete(matrix: &mut Symmetric<f64>, dim: usize, width: usize, lambda: f64) {
    let (classes, stride, entries) = (matrix.size / width, matrix.stride, &mut *matrix.entries);
    let at = |k: usize, i: usize, l: usize, j: usize| (k * width + i) * stride + l * width + j;
    for k in 0..classes {
        for i in 0..width {
            entries[at(k, i, k, 0)..=at(k, i, k, i)].fill(0.0);
            for l in (0..classes).filter(|&l| l != k) {
                (0..=i).for_each(|j| entries[at(k, i, k, j)] -= entries[at(k.max(l), i, k.min(l), j)]);
            }
        }
    }
    for i in 0..width {
        let mean = (0..classes).map(|k| entries[at(k, i, k, i)]).sum::<f64>() / classes as f64;
        for k in 0..classes {
            (0..=k).for_each(|l| entries[at(k, i, l, i)] += mean / classes as f64);
            entries[at(k, i, k, i)] += if i < dim { lambda } else { 1e-12 * mean + 1e-280 };
        }
    }
}

impl Basis {
    pub(super) fn of(products: RowProducts) -> Option<Self> {
        Some(Self { root: products.root()?, centre: products.centre })
    }

    /// Q(H′ + λI)⁻¹Qᵀ + (I − QQᵀ)/λ, where H′ is the Hessian for the rows of R.
    pub(super) fn inverse<'a>(
        self: Arc<Self>,
        problem: &'a Linear,
        hessian: &LinearHessian,
    ) -> Option<Preconditioner<'a>> {
        let (data, count) = (&problem.data, self.root.size);
        let whole = Whole::new(problem, hessian, count, |row, out| {
            out.fill(0.0);
            out[..=row as usize].copy_from_slice(self.root.row(row as usize));
        })?;
        let rows: Vec<u32> = (0..count as u32).collect();
        Some(Preconditioner::of_vectors(move |vector| {
            let lists: Vec<&[f64]> = vector.chunks(data.dim()).collect();
            let mut small = data.source.dots(&rows, &lists).concat();
            for (products, list) in small.chunks_mut(count).zip(&lists) {
                let offset = dot(&self.centre, list);
                products.iter_mut().for_each(|product| *product -= offset);
            }
            solve_triangular(self.root.view(), &mut small, lists.len(), count);
            let mut solved = whole.solve(data, &small);
            axpy(&mut solved, -1.0 / data.lambda(), &small);
            let mut out = to_columns(data, &self.root, &self.centre, solved);
            axpy(&mut out, 1.0 / data.lambda(), vector);
            data.project(&mut out);
            out
        }))
    }
}
