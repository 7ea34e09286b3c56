//! A = QTQᵀ with T tridiagonal. After it, a trace of the resolvent costs O(m) and a solve O(m²), at
//! any shift and with no eigenvectors.

use super::{axpy, dot, vectorised};
use crate::{Scalar, root};

/// The reduction of a symmetric matrix whose entries are at most about 1 in size.
#[derive(Debug)]
pub(crate) struct Tridiagonal<'a, T> {
    /// Row i holds T's diagonal entry at i, and before it the v of a reflection I − vvᵀ.
    rows: &'a [T],
    /// Entry i couples i and i − 1. Entry 0 is zero.
    couplings: &'a [T],
}

impl<'a, T: Scalar> Tridiagonal<'a, T> {
    /// Reduces the lower triangle of `matrix` in place. `couplings` and `work` have m entries each.
    pub(crate) fn reduce(matrix: &'a mut [T], couplings: &'a mut [T], work: &mut [T]) -> Self {
        let m = couplings.len();
        couplings[0] = T::ZERO;
        vectorised(
            #[inline(always)]
            || {
                for i in (1..m).rev() {
                    let (leading, row) = matrix.split_at_mut(i * m);
                    let v = &mut row[..i];
                    couplings[i] = make_reflection(v);
                    reflect_both_sides(leading, m, v, &mut work[..i]);
                }
            },
        );
        Self { rows: matrix, couplings }
    }

    pub(crate) fn size(&self) -> usize {
        self.couplings.len()
    }

    /// (Tᵢᵢ, Tᵢ,ᵢ₋₁) for each i.
    fn entries(&self) -> impl Iterator<Item = (f64, f64)> {
        let diagonal = self.rows.iter().step_by(self.size() + 1);
        diagonal.zip(self.couplings).map(|(a, b)| (a.to_f64(), b.to_f64()))
    }

    /// The Frobenius norm, which bounds every eigenvalue.
    pub(crate) fn norm(&self) -> f64 {
        libm::sqrt(self.entries().map(|(a, b)| a * a + 2.0 * b * b).sum())
    }

    /// The number of eigenvalues at or below `x`, by Sylvester's law of inertia.
    pub(crate) fn count_below(&self, x: f64) -> usize {
        let mut pivot = 1.0;
        let is_negative = |&(a, b): &(f64, f64)| {
            pivot = a - x - b * (b / pivot);
            if pivot == 0.0 {
                pivot = -f64::MIN_POSITIVE;
            }
            pivot < 0.0
        };
        self.entries().filter(is_negative).count()
    }

    /// The eigenvalue that has `rank` others below it.
    pub(crate) fn eigenvalue(&self, rank: usize) -> f64 {
        let bound = 2.0 * self.norm();
        let side = |x| (if self.count_below(x) > rank { 1.0 } else { -1.0 }, f64::NAN);
        root::increasing(-bound, bound, 0.0, side)
    }

    /// tr t(A + tI)⁻¹ and tr t²(A + tI)⁻², for a shift t that makes the matrix positive definite.
    ///
    /// They are derivatives of log det(T + tI), the sum of the logs of the pivots.
    pub(crate) fn resolvent_traces(&self, t: f64) -> (f64, f64) {
        // For the last pivot q: t·q′/q and −t²·q″/q.
        let (mut pivot, mut first, mut second) = (1.0, 0.0, 0.0);
        let mut traces = (0.0, 0.0);
        for (a, b) in self.entries() {
            let carried = b * (b / pivot);
            pivot = a + t - carried;
            second = carried * (second + 2.0 * first * first) / pivot;
            first = (t + carried * first) / pivot;
            traces = (traces.0 + first, traces.1 + second + first * first);
        }
        traces
    }

    /// Replaces `x` by t(A + tI)⁻¹x. `pivots` is scratch of the same length.
    pub(crate) fn solve(&self, t: f64, x: &mut [T], pivots: &mut [T]) {
        let m = self.size();
        let reflect = |x: &mut [T], i: usize| {
            let v = &self.rows[i * m..][..i];
            let overlap = dot(v, x);
            axpy(x, -overlap, v);
        };
        (1..m).rev().for_each(|i| reflect(x, i));
        let (mut pivot, mut value) = (1.0, 0.0);
        for (i, (a, b)) in self.entries().enumerate() {
            value = x[i].to_f64() - b / pivot * value;
            pivot = a + t - b * (b / pivot);
            (x[i], pivots[i]) = (T::from_f64(value), T::from_f64(pivot));
        }
        let mut coupled = 0.0;
        for i in (0..m).rev() {
            let value = (t * x[i].to_f64() - coupled) / pivots[i].to_f64();
            x[i] = T::from_f64(value);
            coupled = self.couplings[i].to_f64() * value;
        }
        (1..m).for_each(|i| reflect(x, i));
    }
}

/// Replaces x by the v for which I − vvᵀ maps x onto its last axis, and returns that coordinate.
#[inline(always)]
fn make_reflection<T: Scalar>(x: &mut [T]) -> T {
    let last = x.len() - 1;
    let norm = libm::sqrt(dot(x, x).to_f64());
    // Beside entries of size 1 such a row is far below rounding, and its squares lose digits.
    if norm <= T::EPSILON * T::EPSILON {
        x.fill(T::ZERO);
        return T::ZERO;
    }
    let signed_norm = libm::copysign(norm, x[last].to_f64());
    x[last] += T::from_f64(signed_norm);
    let scale = T::from_f64(1.0 / libm::sqrt(signed_norm * x[last].to_f64()));
    x.iter_mut().for_each(|entry| *entry *= scale);
    T::from_f64(-signed_norm)
}

/// A ← (I − vvᵀ)A(I − vvᵀ) = A − vwᵀ − wvᵀ on a lower triangle, with w = Av − ½(vᵀAv)v.
#[inline(always)]
fn reflect_both_sides<T: Scalar>(matrix: &mut [T], stride: usize, v: &[T], w: &mut [T]) {
    for (j, row) in matrix.chunks_exact(stride).enumerate() {
        w[j] = dot(&row[..=j], v);
        axpy(&mut w[..j], v[j], row);
    }
    let half_curvature = T::from_f64(0.5) * dot(v, w);
    axpy(w, -half_curvature, v);
    for (j, row) in matrix.chunks_exact_mut(stride).enumerate() {
        let (vj, wj) = (v[j], w[j]);
        for ((entry, &vk), &wk) in row[..=j].iter_mut().zip(v).zip(&*w) {
            *entry -= vj * wk + wj * vk;
        }
    }
}
