//! Cholesky's factor without square roots, A = LDLᵀ, in the storage of a [`Band`].
//!
//! Row i holds 1/Dᵢ and then column i of L, so a solve does not divide. A variable whose row and column are zero is
//! left out: a solve gives it zero.

use super::{Band, axpy, vectorised};
use crate::Scalar;

/// The rows are short, so these loops are inlined and have few lanes.
const LANES: usize = 4;

#[inline(always)]
fn subtract<T: Scalar>(y: &mut [T], a: T, x: &[T]) {
    y.iter_mut().zip(x).for_each(|(y, &x)| *y -= a * x);
}

#[inline(always)]
fn short_dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    let ((x_lanes, x_tail), (y_lanes, y_tail)) = (x.as_chunks::<LANES>(), y[..x.len()].as_chunks::<LANES>());
    let mut sums = [T::ZERO; LANES];
    for (x, y) in x_lanes.iter().zip(y_lanes) {
        (0..LANES).for_each(|lane| sums[lane] += x[lane] * y[lane]);
    }
    x_tail.iter().zip(y_tail).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (&x, &y)| sum + x * y)
}

/// No pivot of H + λI is below λ, so a smaller one is rounding and is raised. `None` if rounding cannot explain it.
fn inverse_pivot<T: Scalar>(pivot: T, diagonal: T, lambda: T) -> Option<T> {
    let noise = T::from_f64(8.0 * T::EPSILON) * diagonal;
    let least = if noise > lambda { noise } else { lambda };
    let is_possible = pivot >= lambda || pivot >= T::from_f64(-1e3) * noise;
    is_possible.then(|| T::ONE / if pivot > least { pivot } else { least })
}

/// Replaces H by the factor of H + λI, without the variables that are `left_out`. `None` if H is not semi-definite.
pub(crate) fn factor<T: Scalar>(
    band: Band,
    entries: &mut [T],
    lambda: T,
    left_out: impl Fn(usize) -> bool,
) -> Option<()> {
    for i in 0..band.dim() {
        let (above, row) = entries.split_at_mut(band.row(i).start);
        let row = &mut row[..band.length(i)];
        if left_out(i) {
            row.fill(T::ZERO);
            continue;
        }
        let diagonal = row[0] + lambda;
        row[0] = diagonal;
        vectorised(
            #[inline(always)]
            || {
                for k in band.above(i) {
                    let earlier = &above[band.row(k)];
                    if earlier[i - k] != T::ZERO {
                        subtract(row, earlier[i - k] / earlier[0], &earlier[i - k..]);
                    }
                }
            },
        );
        let inverse = inverse_pivot(row[0], diagonal, lambda)?;
        row.iter_mut()
            .zip(i..)
            .for_each(|(entry, j)| *entry = if left_out(j) { T::ZERO } else { *entry * inverse });
        row[0] = inverse;
    }
    Some(())
}

/// Replaces v by D⁻¹L⁻¹v, and returns vᵀA⁻¹v.
pub(crate) fn forward<T: Scalar>(band: Band, entries: &[T], vector: &mut [T]) -> T {
    let (mut form, mut rest) = (T::ZERO, vector);
    vectorised(
        #[inline(always)]
        || {
            for row in band.rows(entries) {
                let (Some(own), Some((&inverse, column))) = (rest.split_off_first_mut(), row.split_first())
                else {
                    break;
                };
                let solved = core::mem::replace(own, *own * inverse);
                if *own != T::ZERO {
                    form += solved * *own;
                    subtract(rest, solved, column);
                }
            }
        },
    );
    form
}

/// Replaces v by A⁻¹v.
pub(crate) fn solve<T: Scalar>(band: Band, mut entries: &[T], vector: &mut [T]) {
    forward(band, entries, vector);
    vectorised(
        #[inline(always)]
        || {
            for i in (0..band.dim()).rev() {
                let row;
                (entries, row) = entries.split_at(entries.len() - band.length(i));
                if row[0] != T::ZERO {
                    let known = short_dot(&row[1..], &vector[i + 1..]);
                    vector[i] -= known;
                }
            }
        },
    );
}

/// To the factor of A + `weight`·vvᵀ, by Gentleman's recurrence, which uses v up. The nonzeros of v must fit in the
/// band. `None`, and no factor, unless that matrix is positive definite.
pub(crate) fn update<T: Scalar>(
    band: Band,
    entries: &mut [T],
    mut weight: T,
    vector: &mut [T],
) -> Option<()> {
    let mut rest = vector;
    vectorised(
        #[inline(always)]
        || {
            for row in band.rows_mut(entries) {
                let (&mut own, (inverse, column)) = (rest.split_off_first_mut()?, row.split_first_mut()?);
                if own == T::ZERO {
                    continue;
                }
                let growth = T::ONE + weight * own * (own * *inverse);
                let kept = (growth > T::ZERO && growth.is_finite()).then(|| T::ONE / growth)?;
                *inverse *= kept;
                let gained = weight * own * *inverse;
                weight *= kept;
                for (entry, left) in column.iter_mut().zip(rest.iter_mut()) {
                    (*entry, *left) = (kept * *entry + gained * *left, *left - own * *entry);
                }
            }
            Some(())
        },
    )
}

/// Leaves out a variable, by a rank-one update of the rows after it.
pub(crate) fn remove<T: Scalar>(
    band: Band,
    entries: &mut [T],
    index: usize,
    scratch: &mut [T],
) -> Option<()> {
    band.above(index).for_each(|k| entries[band.row(k).start + index - k] = T::ZERO);
    let row = &mut entries[band.row(index)];
    let pivot = T::ONE / row[0];
    scratch.fill(T::ZERO);
    scratch[index + 1..][..row.len() - 1].copy_from_slice(&row[1..]);
    row.fill(T::ZERO);
    update(band, entries, pivot, scratch)
}

/// Takes in a variable that was left out, with its row and column of `matrix` + λI.
pub(crate) fn insert<T: Scalar>(
    band: Band,
    entries: &mut [T],
    (matrix, lambda): (&[T], T),
    index: usize,
    scratch: &mut [T],
) -> Option<()> {
    let (own, length) = (band.row(index), band.length(index));
    scratch.fill(T::ZERO);
    band.above(index).for_each(|k| scratch[k] = matrix[band.row(k).start + index - k]);
    axpy(&mut scratch[index..], T::ONE, &matrix[own.clone()]);
    scratch[index] += lambda;
    let diagonal = scratch[index];
    for k in band.above(index) {
        let (row, solved) = (&mut entries[band.row(k)], core::mem::replace(&mut scratch[k], T::ZERO));
        if row[0] != T::ZERO {
            row[index - k] = solved * row[0];
            subtract(&mut scratch[k + 1..], solved, &row[1..]);
        }
    }
    let inverse = inverse_pivot(core::mem::replace(&mut scratch[index], T::ZERO), diagonal, lambda)?;
    for j in index + 1..index + length {
        scratch[j] = if entries[band.row(j).start] == T::ZERO { T::ZERO } else { scratch[j] * inverse };
    }
    entries[own.clone()].copy_from_slice(&scratch[index..][..length]);
    entries[own.start] = inverse;
    update(band, entries, -T::ONE / inverse, scratch)
}
