//! Inverses of shifted Gram matrices, for use as preconditioners.

use std::sync::Arc;

use pastur_kernel::linalg::{Product, View, axpy, dot, solve_triangular, vectorised};
use pastur_kernel::{DefaultGenerator, Rademacher, Scalar, Seed, Sketch};
use rayon::prelude::*;

use super::{Moments, Preconditioner, Symmetric, padded};
use crate::memory::Pages;
use crate::policy::POLICY;

/// L with LLᵀ = A + tI, for a positive semi-definite A.
pub(crate) struct Factor<T> {
    pub(crate) lower: Symmetric<T>,
    /// t.
    pub(crate) shift: f64,
}

impl<T: Scalar> Factor<T> {
    /// Where rounding has left A + tI indefinite, each diagonal entry is raised by a small share of
    /// itself, which does not depend on how the variables are scaled. `None` if that fails too.
    pub(crate) fn new(matrix: &Symmetric<T>, shift: f64) -> Option<Self> {
        [0.0, 16.0, 1e3, 1e5].into_iter().find_map(|roundings| {
            let shifted = Symmetric::from_rows(matrix.size, |i, row| {
                row.copy_from_slice(matrix.row(i));
                row[i] = T::from_f64(row[i].to_f64() * (1.0 + roundings * T::EPSILON) + shift);
            });
            Some(Self { lower: shifted.cholesky()?, shift })
        })
    }

    /// Whether each pivot stands out from what products in `f32` leave wrong in this `matrix`, which is A.
    pub(crate) fn is_clear(&self, matrix: &Symmetric<T>) -> bool {
        let is_clear = |(pivot, entry): (f64, f64)| pivot * pivot >= POLICY.precision.least_pivot * entry;
        self.lower.diagonal().zip(matrix.diagonal()).all(is_clear)
    }

    /// Replaces x by (A + tI)⁻¹x.
    pub(crate) fn solve(&self, x: &mut [T]) {
        substitute(|i| self.lower.row(i), x);
    }

    /// For each column of L⁻¹, the sum of its squares below the diagonal. That takes as much work as L did.
    pub(crate) fn inverse_squares(&self) -> Vec<f64> {
        let (size, width) = (self.lower.size, POLICY.blocks.inverse_columns);
        let mut sums = vec![0.0; size];
        sums.par_chunks_mut(width).enumerate().with_max_len(1).for_each(|(index, sums)| {
            let (rest, stride) = (index * width..size, padded(size - index * width));
            let mut columns = vec![T::ZERO; sums.len() * stride];
            columns.iter_mut().step_by(stride + 1).for_each(|entry| *entry = T::ONE);
            solve_triangular(self.lower.view().block(rest.clone(), rest), &mut columns, sums.len(), stride);
            for (k, (sum, column)) in sums.iter_mut().zip(columns.chunks(stride)).enumerate() {
                *sum = super::dot(&column[k + 1..], &column[k + 1..]).to_f64();
            }
        });
        sums
    }

    /// As [`Self::solve`], on vectors that lie `stride` apart.
    fn solve_block(&self, vectors: &mut [T], stride: usize) {
        let count = vectors.len() / stride;
        solve_triangular(self.lower.view(), vectors, count, stride);
        solve_triangular(self.lower.view().transpose(), vectors, count, stride);
    }

    pub(crate) fn into_preconditioner(self) -> Preconditioner<'static> {
        SketchInverse { rows: None, factor: self }.into_preconditioner(1.0)
    }
}

/// Replaces x by (LLᵀ)⁻¹x, from each `row` of L up to its diagonal.
pub(super) fn substitute<'a, T: Scalar>(row: impl Fn(usize) -> &'a [T], x: &mut [T]) {
    vectorised(
        #[inline(always)]
        || {
            for i in 0..x.len() {
                x[i] = (x[i] - dot(&x[..i], row(i))) / row(i)[i];
            }
            for i in (0..x.len()).rev() {
                let solved = x[i] / row(i)[i];
                x[i] = solved;
                axpy(&mut x[..i], -solved, row(i));
            }
        },
    );
}

/// (BᵀB + tI)⁻¹ for an m×d matrix B, through the smaller of BᵀB and BBᵀ.
pub(crate) struct SketchInverse<T> {
    /// B, with its rows `padded(dim)` apart, where m < d.
    pub(crate) rows: Option<Arc<Pages<T>>>,
    /// Of BBᵀ + tI then, and else of BᵀB + tI.
    pub(crate) factor: Factor<T>,
}

impl<T: Scalar> SketchInverse<T> {
    /// Factors at `shift`, and lets `revise` ask for another after seeing the moments there.
    pub(crate) fn new(
        rows: Pages<T>,
        dim: usize,
        shift: f64,
        revise: impl FnOnce(&dyn Fn() -> Moments) -> Option<f64>,
    ) -> Option<Self> {
        let (size, gram) = (rows.len() / padded(dim), Self::gram(&rows, dim));
        let rows = (size < dim).then(|| Arc::new(rows));
        // Woodbury's identity subtracts nearly equal vectors, and stays definite only above this.
        let floor = if size < dim { 8.0 * T::EPSILON * gram.diagonal().sum::<f64>() } else { 0.0 };
        let mut factor = Factor::new(&gram, shift.max(floor))?;
        if let Some(revised) = revise(&|| Moments::of(&factor, size)) {
            drop(factor);
            factor = Factor::new(&gram, revised.max(floor))?;
        }
        Some(Self { rows, factor })
    }

    /// The smaller of BᵀB and BBᵀ.
    pub(crate) fn gram(rows: &[T], dim: usize) -> Symmetric<T> {
        let size = rows.len() / padded(dim);
        let (b, mut gram) =
            (View::with_stride(rows, size, dim, padded(dim)), Symmetric::zeros(size.min(dim)));
        gram.add_gram(if size < dim { b } else { b.transpose() }, T::ONE);
        gram
    }

    /// So many random vectors whose covariance is this inverse. Without a `count`, which needs m ≥ d, they are the d
    /// whose outer products sum to it.
    pub(crate) fn probes(&self, dim: usize, count: Option<usize>, seed: Seed) -> Vec<Vec<f64>> {
        let (stride, lower) = (padded(dim), &self.factor.lower);
        let signs = |seed: Seed, out: &mut [T]| {
            Rademacher.fill_row(&mut seed.generator::<DefaultGenerator>(), 1, out)
        };
        let mut block = vec![T::ZERO; count.unwrap_or(dim) * stride];
        let share = 2 * POLICY.blocks.vectors;
        block.par_chunks_mut(share * stride).enumerate().for_each(|(index, block)| {
            let (first, height) = (share * index, block.len() / stride);
            for (probe, k) in block.chunks_mut(stride).zip(first..) {
                match count {
                    Some(_) => signs(seed.child(k as u64), &mut probe[..dim]),
                    None => probe[k] = T::ONE,
                }
            }
            let Some(rows) = &self.rows else {
                return solve_triangular(lower.view().transpose(), block, height, stride);
            };
            // v = ξ/√t + Bᵀ(BBᵀ + tI)⁻¹(η − Bξ/√t) is the inverse times Bᵀη + √t·ξ.
            let (size, root) = (lower.size, T::from_f64(1.0 / self.factor.shift.sqrt()));
            let (b, mut small) = (View::with_stride(rows, size, dim, stride), vec![T::ZERO; height * size]);
            block.iter_mut().for_each(|entry| *entry *= root);
            signs(seed.child(u64::MAX - index as u64), &mut small);
            Product::new(View::with_stride(block, height, dim, stride), b.transpose())
                .scale(-T::ONE)
                .add_to(&mut small, size);
            self.factor.solve_block(&mut small, size);
            Product::new(View::new(&small, height, size), b).add_to(block, stride);
        });
        block.chunks(stride).map(|probe| probe[..dim].iter().map(|entry| entry.to_f64()).collect()).collect()
    }

    /// The inverse times `scale`.
    pub(crate) fn into_preconditioner(self, scale: f64) -> Preconditioner<'static> {
        let scale = if self.rows.is_some() { scale / self.factor.shift } else { scale };
        Preconditioner::of_blocks(move |vectors| {
            if vectors.len() <= POLICY.blocks.vectors {
                return self.apply(vectors, scale);
            }
            vectors
                .par_chunks(POLICY.blocks.vectors)
                .flat_map_iter(|vectors| self.apply(vectors, scale))
                .collect()
        })
    }

    fn apply(&self, vectors: &[&[f64]], scale: f64) -> Vec<Vec<f64>> {
        let (dim, stride) = (vectors[0].len(), padded(vectors[0].len()));
        let mut block = vec![T::ZERO; vectors.len() * stride];
        // At unit size, a vector is in the range of `f32` however small the residual has become.
        let to_unit = |(out, vector): (&mut [T], &&[f64])| {
            let largest = vector.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
            out.iter_mut().zip(*vector).for_each(|(out, value)| *out = T::from_f64(value / largest));
            largest
        };
        let sizes: Vec<f64> = block.chunks_mut(stride).zip(vectors).map(to_unit).collect();
        match (&self.rows, vectors.len() >= POLICY.blocks.least_factor_block) {
            (None, true) => self.factor.solve_block(&mut block, stride),
            (None, false) => block.chunks_mut(stride).for_each(|x| self.factor.solve(&mut x[..dim])),
            (Some(rows), true) => self.subtract_projections(rows, &mut block, dim),
            (Some(rows), false) => {
                block.chunks_mut(stride).for_each(|x| self.subtract_projection(rows, &mut x[..dim]));
            }
        }
        let restore = |(x, size): (&[T], f64)| x[..dim].iter().map(|x| x.to_f64() * size * scale).collect();
        block.chunks(stride).zip(sizes).map(restore).collect()
    }

    /// As [`Self::subtract_projection`], on a block.
    fn subtract_projections(&self, rows: &[T], block: &mut [T], dim: usize) {
        let (size, count, stride) = (self.factor.lower.size, block.len() / padded(dim), padded(dim));
        let (b, mut small) = (View::with_stride(rows, size, dim, stride), vec![T::ZERO; count * size]);
        Product::new(View::with_stride(block, count, dim, stride), b.transpose()).add_to(&mut small, size);
        self.factor.solve_block(&mut small, size.max(1));
        Product::new(View::new(&small, count, size), b).scale(-T::ONE).add_to(block, stride);
    }

    /// x −= Bᵀ(BBᵀ + tI)⁻¹Bx.
    fn subtract_projection(&self, rows: &[T], x: &mut [T]) {
        let (stride, width) = (padded(x.len()), POLICY.blocks.columns);
        let overlap = |row: &[T]| super::dot(row, x);
        let mut small: Vec<T> =
            rows.par_chunks(stride).with_min_len(4 * POLICY.blocks.task / stride + 1).map(overlap).collect();
        self.factor.solve(&mut small);
        x.par_chunks_mut(width).enumerate().for_each(|(index, part)| {
            for (row, &weight) in rows.chunks(stride).zip(&small) {
                super::axpy(part, -weight, &row[index * width..]);
            }
        });
    }
}
