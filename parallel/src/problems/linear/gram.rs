//! The two Gram matrices of a linear model: AᵀA, which is d×d, and XXᵀ, which is n×n.

use pastur_kernel::Scalar;
use pastur_kernel::linalg::View;
use rayon::prelude::*;

use super::curvature::Curvature;
use crate::algebra::{Symmetric, axpy, padded};
use crate::design::{Rows, Sparse, chunk_length};
use crate::work::Work;
use crate::{Design, Group};

/// Rows that are gathered for one product.
const BLOCK: usize = 256;
/// Partial Hessians take at most this many entries together.
const PARTIAL_ENTRIES: usize = 1 << 22;

/// H = AᵀA.
pub(crate) fn hessian(design: &Design, curvature: &Curvature, group: Group) -> Symmetric<f64> {
    let (dim, count) = (design.columns(), curvature.rows.len());
    Work::Gram.add(count);
    let work = design.as_sparse().map_or(count * dim * dim / 8, |sparse| sparse.pairs() as usize);
    let most_parts = 1 << (PARTIAL_ENTRIES / (dim * dim)).max(1).ilog2();
    let length = chunk_length(count, work, 16 * dim * dim).max(count.div_ceil(most_parts));
    let of_chunk = |first: usize| {
        let (mut part, range) = (Symmetric::zeros(dim), first..count.min(first + length));
        match design.as_sparse() {
            Some(sparse) => {
                add_sparse(&mut part, sparse, &curvature.rows[range.clone()], &curvature.weights[range])
            }
            None => {
                let mut block = vec![0.0; BLOCK.min(range.len()) * padded(dim)];
                for start in range.clone().step_by(BLOCK) {
                    let rows = BLOCK.min(range.end - start);
                    curvature.copy_rows(design, start, &mut block[..rows * padded(dim)], padded(dim));
                    part.add_gram(View::with_stride(&block, rows, dim, padded(dim)).transpose(), 1.0);
                }
            }
        }
        part
    };
    let mut parts: Vec<_> = (0..count).into_par_iter().step_by(length).map(of_chunk).collect();
    let mut hessian = parts.pop().unwrap_or_else(|| Symmetric::zeros(dim));
    parts.iter().for_each(|part| hessian.add(part));

    if design.as_sparse().is_some() && !curvature.mean.is_empty() {
        centre(&mut hessian, design, curvature);
    }
    group.sum(&mut hessian.rows_mut());
    hessian
}

fn add_sparse(hessian: &mut Symmetric<f64>, sparse: &Sparse, rows: &[u32], weights: &[f64]) {
    let (stride, entries, sparse) = (hessian.stride, &mut *hessian.entries, sparse.compressed());
    for (&row, weight) in rows.iter().zip(weights) {
        let (indices, values) = sparse.row(row as usize);
        // Two rows of H at a time, which halves the short loops. The one entry that this adds above the
        // diagonal is never read.
        let odd = indices.len() % 2;
        if odd == 1 {
            entries[indices[0] as usize * (stride + 1)] += weight * values[0] * values[0];
        }
        for k in (odd..indices.len()).step_by(2) {
            let (above, below) = entries.split_at_mut(indices[k + 1] as usize * stride);
            let (first, second) =
                (&mut above[indices[k] as usize * stride..][..stride], &mut below[..stride]);
            let (a, b) = (weight * values[k], weight * values[k + 1]);
            for (&j, y) in indices[..k + 2].iter().zip(values) {
                first[j as usize] += a * y;
                second[j as usize] += b * y;
            }
        }
    }
}

/// From XᵀDX to AᵀA, for this process's rows, whose own mean need not be μ.
fn centre(hessian: &mut Symmetric<f64>, design: &Design, curvature: &Curvature) {
    let mean = &curvature.mean;
    let mut half = vec![0.0; mean.len()];
    design.with_rows(|rows| rows.add(&curvature.rows, &curvature.weights, &mut half, &[]));
    axpy(&mut half, -0.5 * curvature.weights.iter().sum::<f64>(), mean);
    for (i, row) in hessian.entries.chunks_mut(hessian.stride).enumerate() {
        // What cancels here leaves its rounding behind, so the diagonal is kept above that.
        let rounding = 4.0 * f64::EPSILON * row[i];
        axpy(&mut row[..=i], -half[i], mean);
        axpy(&mut row[..=i], -mean[i], &half);
        row[i] = row[i].max(0.0) + rounding;
    }
}

/// (X − 1cᵀ)(X − 1cᵀ)ᵀ over all rows of the design. `centre` is empty for c = 0, as sparse data need.
/// Dense rows are multiplied in `T`.
pub(crate) fn row_products<T: Scalar>(design: &Design, centre: &[f64]) -> Symmetric<f64> {
    let (count, dim) = (design.rows(), design.columns());
    Work::Gram.add(count);
    if let Some(sparse) = design.as_sparse().map(Sparse::compressed) {
        let mut products = Symmetric::zeros(count);
        let all: Vec<u32> = (0..count as u32).collect();
        let rows = products.entries.par_chunks_mut(products.stride).with_min_len(64).enumerate();
        rows.for_each_init(
            || vec![0.0; dim],
            |scattered, (i, out)| {
                sparse.add(&all[i..=i], &[1.0], scattered, &[]);
                sparse.dots(&all[..=i], scattered, out, &[]);
                sparse.add(&all[i..=i], &[-1.0], scattered, &[]);
            },
        );
        return products;
    }
    let width = BLOCK * size_of::<f64>() / size_of::<T>();
    let (mut products, mut block) = (Symmetric::<T>::zeros(count), vec![T::ZERO; count * padded(width)]);
    for start in (0..dim).step_by(width) {
        let columns = start..dim.min(start + width);
        block.par_chunks_mut(padded(width)).with_min_len(256).enumerate().for_each(|(row, out)| {
            let mut entries = [0.0; 2 * BLOCK];
            design.copy_dense(row, columns.clone(), &mut entries);
            axpy(&mut entries, -1.0, centre.get(columns.clone()).unwrap_or_default());
            // In `f32` the products of smaller entries would be subnormal, and slow.
            let least = if T::EPSILON > f64::EPSILON { 1e-18 } else { 0.0 };
            out.iter_mut()
                .zip(entries)
                .for_each(|(out, x)| *out = T::from_f64(if x.abs() < least { 0.0 } else { x }));
        });
        products.add_gram(View::with_stride(&block, count, columns.len(), padded(width)), T::ONE);
    }
    Symmetric::from_rows(count, |i, out| {
        out.iter_mut().zip(products.row(i)).for_each(|(out, x)| *out = x.to_f64())
    })
}
