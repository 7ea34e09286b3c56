//! The inner loops on dense rows. They take four rows at a time, so that the other vector is loaded
//! a quarter as often and four streams from memory are in flight.

use pastur_kernel::Scalar;
use pastur_kernel::linalg::vectorised;

use super::Rows;

const LANES: usize = 8;

/// Rows of `E`, back to back.
pub(super) struct Dense<'a, E> {
    entries: &'a [E],
    columns: usize,
}

impl<'a, E: Copy> Dense<'a, E> {
    pub(super) fn new(entries: &'a [E], columns: usize) -> Self {
        Self { entries, columns }
    }

    #[inline(always)]
    fn row(&self, row: usize) -> &'a [E] {
        &self.entries[row * self.columns..][..self.columns]
    }

    /// Sets the squared norms of the rows from `first` on, and raises `reach` to their magnitudes.
    pub(super) fn measure(&self, first: usize, norms: &mut [f64], reach: &mut [f64])
    where
        f64: From<E>,
    {
        vectorised(
            #[inline(always)]
            || {
                for (offset, norm) in norms.iter_mut().enumerate() {
                    let row = self.row(first + offset);
                    let (lanes, tail) = row.as_chunks::<16>();
                    let mut sums = [0.0; 16];
                    for values in lanes {
                        for lane in 0..16 {
                            sums[lane] += f64::from(values[lane]) * f64::from(values[lane]);
                        }
                    }
                    *norm = tail.iter().map(|&value| f64::from(value).powi(2)).chain(sums).sum();
                    for (reach, &value) in reach.iter_mut().zip(row) {
                        let magnitude = f64::from(value).abs();
                        *reach = if magnitude > *reach { magnitude } else { *reach };
                    }
                }
            },
        );
    }
}

impl<E: Copy + Sync, T: Scalar + From<E>> Rows<T> for Dense<'_, E> {
    fn dots(&self, rows: &[u32], vector: &[T], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (rows, out) in rows.chunks(4).zip(out.chunks_mut(4)) {
                    // A short group repeats its last row, so a row's sum does not depend on its place.
                    let row = |k: usize| self.row(rows[k.min(rows.len() - 1)] as usize);
                    let sums = dot_four([row(0), row(1), row(2), row(3)], vector);
                    out.iter_mut().zip(sums).for_each(|(out, sum)| *out = sum.to_f64());
                }
            },
        );
    }

    fn add(&self, rows: &[u32], weights: &[f64], out: &mut [T]) {
        let ((fours, rest), (weights, rest_weights)) = (rows.as_chunks::<4>(), weights.as_chunks::<4>());
        vectorised(
            #[inline(always)]
            || {
                for (rows, weights) in fours.iter().zip(weights) {
                    let row = |k: usize| self.row(rows[k] as usize);
                    add_four([row(0), row(1), row(2), row(3)], weights.map(T::from_f64), out);
                }
                for (&row, &weight) in rest.iter().zip(rest_weights) {
                    let weight = T::from_f64(weight);
                    out.iter_mut()
                        .zip(self.row(row as usize))
                        .for_each(|(out, &x)| *out += weight * T::from(x));
                }
            },
        );
    }
}

#[inline(always)]
fn dot_four<E: Copy, T: Scalar + From<E>>(rows: [&[E]; 4], vector: &[T]) -> [T; 4] {
    let (lanes, tail) = vector.as_chunks::<LANES>();
    let chunks = |k: usize| &rows[k].as_chunks::<LANES>().0[..lanes.len()];
    let (a, b, c, d) = (chunks(0), chunks(1), chunks(2), chunks(3));
    let mut sums = [[T::ZERO; LANES]; 4];
    for (index, v) in lanes.iter().enumerate() {
        for (sums, x) in sums.iter_mut().zip([&a[index], &b[index], &c[index], &d[index]]) {
            for lane in 0..LANES {
                sums[lane] += T::from(x[lane]) * v[lane];
            }
        }
    }
    // Without this barrier the compiler vectorises across the four rows, to suit the sums below.
    let sums = std::hint::black_box(sums);
    std::array::from_fn(|k| {
        let rest = rows[k][lanes.len() * LANES..].iter().zip(tail);
        let s = sums[k];
        let lanes = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
        rest.fold(lanes, |sum, (&x, &v)| sum + T::from(x) * v)
    })
}

#[inline(always)]
fn add_four<E: Copy, T: Scalar + From<E>>([a, b, c, d]: [&[E]; 4], w: [T; 4], out: &mut [T]) {
    for ((((out, &a), &b), &c), &d) in out.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        *out += (w[0] * T::from(a) + w[1] * T::from(b)) + (w[2] * T::from(c) + w[3] * T::from(d));
    }
}
