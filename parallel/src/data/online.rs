//! The quantized rows one at a time, for a method that changes θ after each.
//!
//! A walk runs on one thread, so its bits depend on the order alone. It asks for the rows ahead, since that
//! order is random.

use bytemuck::Zeroable;
use pulp::{Arch, Simd, WithSimd};

use super::dense::STRIP;
use super::quantized::single;
use super::{Quantized, Source};
use crate::algebra::lanes::{Lanes, prefetch};
use crate::memory::Pages;
use crate::policy::POLICY;
use crate::work::Work;

/// θ = Σ cᵢxᵢ, as the copy takes it. It leaves out the columns that only one row has: their share of that
/// row's product is cᵢ times [`Self::own_square`].
pub(crate) struct OnlineWeights<'a> {
    quantized: &'a Quantized,
    vector: Pages<f32>,
    /// For dense rows, the square of each column's step.
    metric: Vec<f32>,
}

impl<'a> OnlineWeights<'a> {
    /// At θ = 0.
    pub(crate) fn new(quantized: &'a Quantized) -> Self {
        let (length, metric) = match quantized {
            Quantized::Dense { steps, .. } | Quantized::File { steps, .. } => {
                (steps.len(), steps.iter().map(|step| single(step * step)).collect())
            }
            Quantized::Sparse { shared, .. } => (*shared, Vec::new()),
        };
        Self { quantized, vector: Pages::zeroed(length), metric }
    }

    /// The squared norm of a row in the columns that no other has.
    pub(crate) fn own_square(&self, row: usize) -> f64 {
        let Quantized::Sparse { starts, values, lengths, .. } = self.quantized else { return 0.0 };
        let own = &values[starts[row] + lengths[row] as usize..starts[row + 1]];
        own.iter().map(|&x| f64::from(x).powi(2)).sum()
    }

    /// Shows `step` the state of each row in `order` and its product with θ, and adds the multiple of the row
    /// that it returns.
    pub(crate) fn walk<S>(
        &mut self,
        order: &[u32],
        states: &mut [S],
        mut step: impl FnMut(&mut S, f32) -> f32,
    ) {
        Work::Ascent.add(order.len());
        let vector = &mut self.vector[..];
        match self.quantized {
            Quantized::Dense { entries, .. } => {
                let step = |row: u32, product: f32| step(&mut states[row as usize], product);
                Arch::new().dispatch(DenseWalk { entries, metric: &self.metric, vector, order, step });
            }
            // No plan walks a file, whose rows are slow to reach in a random order.
            Quantized::File { .. } => {}
            Quantized::Sparse { starts, indices, values, lengths, .. } => {
                for (place, &row) in order.iter().enumerate() {
                    let ahead = |k: usize| {
                        order[(place + k * POLICY.blocks.rows_ahead).min(order.len() - 1)] as usize
                    };
                    let (near, far) = (ahead(1), ahead(2));
                    prefetch(&starts[far], 1);
                    prefetch(&lengths[far], 1);
                    prefetch(&states[far], 2);
                    // Two lines of the cache at least, and one more for a row that starts inside one.
                    let count = lengths[near].max(17) as usize + 15;
                    prefetch(indices.as_ptr().wrapping_add(starts[near]), count);
                    prefetch(values.as_ptr().wrapping_add(starts[near]), count);

                    let range = starts[row as usize]..starts[row as usize] + lengths[row as usize] as usize;
                    let (indices, values) = (&indices[range.clone()], &values[range]);
                    let weight = step(&mut states[row as usize], sparse_dot(indices, values, vector));
                    if weight != 0.0 {
                        indices.iter().zip(values).for_each(|(&j, x)| vector[j as usize] += weight * x);
                    }
                }
            }
        }
    }

    /// θ + Σ `more[i]`·xᵢ in all columns, where `totals[i]` is cᵢ. Both have an entry for each of `rows`.
    pub(crate) fn finish(mut self, rows: &[u32], totals: &[f64], more: &[f64]) -> Vec<f64> {
        match self.quantized {
            Quantized::Dense { steps, .. } | Quantized::File { steps, .. } => {
                let mut theta = Source::Quantized(self.quantized).combine(rows, &[more]).swap_remove(0);
                for ((out, &entry), step) in theta.iter_mut().zip(&*self.vector).zip(steps) {
                    *out += if entry == 0.0 { 0.0 } else { f64::from(entry) / step };
                }
                theta
            }
            Quantized::Sparse { starts, indices, values, lengths, order, .. } => {
                // The spare entry is for an intercept, which then costs no copy.
                let mut theta = Vec::with_capacity(order.len() + 1);
                theta.resize(order.len(), 0.0);
                for ((&row, total), &more) in rows.iter().zip(totals).zip(more) {
                    let (start, end) = (starts[row as usize], starts[row as usize + 1]);
                    let middle = start + lengths[row as usize] as usize;
                    for (&index, x) in indices[start..middle].iter().zip(&values[start..middle]) {
                        self.vector[index as usize] += more as f32 * x;
                    }
                    for (&index, &x) in indices[middle..end].iter().zip(&values[middle..end]) {
                        theta[order[index as usize] as usize] = (total + more) * f64::from(x);
                    }
                }
                order.iter().zip(&*self.vector).for_each(|(&j, &entry)| theta[j as usize] = entry.into());
                theta
            }
        }
    }
}

/// In four sums, since the step waits for this one.
#[inline(always)]
fn sparse_dot(indices: &[u32], values: &[f32], vector: &[f32]) -> f32 {
    let ((index_groups, index_tail), (groups, tail)) = (indices.as_chunks::<4>(), values.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (indices, values) in index_groups.iter().zip(groups) {
        sums = std::array::from_fn(|k| sums[k] + values[k] * vector[indices[k] as usize]);
    }
    let rest: f32 = index_tail.iter().zip(tail).map(|(&index, x)| x * vector[index as usize]).sum();
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest
}

/// One loop adds the last row and multiplies by the next, so the vector is read once for both.
struct DenseWalk<'a, F> {
    entries: &'a [i16],
    metric: &'a [f32],
    vector: &'a mut [f32],
    order: &'a [u32],
    step: F,
}

impl<F: FnMut(u32, f32) -> f32> WithSimd for DenseWalk<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { entries, metric, vector, order, mut step } = self;
        let (dim, lanes, mut weight) = (metric.len(), f32::count::<S>(), 0.0);
        let Some(end) = order.len().checked_sub(1) else { return };
        let row = |place: usize| &entries[order[place.min(end)] as usize * dim..][..dim];
        let ((strips, tail), (metrics, metric_tail)) =
            (vector.as_chunks_mut::<STRIP>(), metric.as_chunks::<STRIP>());
        for place in 0..=order.len() {
            let ((last, last_tail), (this, this_tail)) =
                (row(place.saturating_sub(1)).as_chunks::<STRIP>(), row(place).as_chunks::<STRIP>());
            let (next, weights) = (row(place + 1).as_ptr(), f32::splat::<S>(weight));
            let mut sums = [S::f32s::zeroed(); 4];
            for (index, (((strip, metric), last), this)) in
                strips.iter_mut().zip(metrics).zip(last).zip(this).enumerate()
            {
                prefetch(next.wrapping_add(index * STRIP), STRIP);
                for part in 0..STRIP / lanes {
                    let at = part * lanes;
                    let scaled = simd.mul_f32s(weights, f32::load::<S, f32>(&metric[at..]));
                    let old = f32::load::<S, f32>(&strip[at..]);
                    let new = simd.mul_add_e_f32s(scaled, f32::load::<S, i16>(&last[at..]), old);
                    strip[at..][..lanes].copy_from_slice(f32::of::<S>(&new));
                    sums[part % 4] =
                        simd.mul_add_e_f32s(new, f32::load::<S, i16>(&this[at..]), sums[part % 4]);
                }
            }
            prefetch(next.wrapping_add(strips.len() * STRIP), STRIP);
            let pairs = simd.add_f32s(simd.add_f32s(sums[0], sums[1]), simd.add_f32s(sums[2], sums[3]));
            let mut product = simd.reduce_sum_f32s(pairs);
            for (((entry, metric), &last), &this) in
                tail.iter_mut().zip(metric_tail).zip(last_tail).zip(this_tail)
            {
                *entry += weight * metric * f32::from(last);
                product += *entry * f32::from(this);
            }
            if let Some(&row) = order.get(place) {
                weight = step(row, product);
            }
        }
    }
}
