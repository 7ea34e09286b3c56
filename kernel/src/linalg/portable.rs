//! Products and factors as plain loops, which never allocate.

use super::{Product, View, axpy, dot};
use crate::Scalar;

pub(super) fn add_product<T: Scalar>(product: Product<T>, out: &mut [T], stride: usize) {
    let Product { left, right, scale, lower } = product;
    for i in 0..left.rows() {
        let row = &mut out[i * stride..][..if lower { i + 1 } else { right.columns() }];
        if !right.is_transposed() {
            for k in 0..left.columns() {
                axpy(row, scale * left.at(i, k), right.line(k));
            }
            continue;
        }
        for (j, entry) in row.iter_mut().enumerate() {
            let sum = if left.is_transposed() {
                (0..left.columns()).fold(T::ZERO, |sum, k| sum + left.at(i, k) * right.at(k, j))
            } else {
                dot(left.line(i), right.line(j))
            };
            *entry += scale * sum;
        }
    }
}

pub(super) fn cholesky<T: Scalar>(matrix: &mut [T], n: usize, stride: usize) -> Option<()> {
    for i in 0..n {
        let (above, row) = matrix.split_at_mut(i * stride);
        solve_triangular(View::with_stride(above, i, i, stride), row, 1, stride);
        let pivot = (row[i] - dot(&row[..i], &row[..i])).to_f64();
        (pivot > 0.0).then_some(())?;
        row[i] = T::from_f64(libm::sqrt(pivot));
    }
    Some(())
}

pub(super) fn solve_triangular<T: Scalar>(factor: View<T>, vectors: &mut [T], count: usize, stride: usize) {
    let n = factor.rows();
    for index in 0..count {
        let v = &mut vectors[index * stride..][..n];
        for step in 0..n {
            let i = if factor.is_transposed() { n - 1 - step } else { step };
            let (row, (head, rest)) = (factor.line(i), v.split_at_mut(i));
            if factor.is_transposed() {
                rest[0] = rest[0] / row[i];
                axpy(head, -rest[0], row);
            } else {
                rest[0] = (rest[0] - dot(head, row)) / row[i];
            }
        }
    }
}
