//! A smaller copy of a large design, which serves for everything but the certificate.
//!
//! A pass over dense data runs at the speed of memory, so their copy has 16 bits an entry. Each column is
//! rounded to its own grid, which adds about (step²/12)·ΣD to its diagonal entry of the Hessian. The copy
//! is used only where that is slight beside λ.
//!
//! A pass over wide sparse data waits for scattered entries of two long vectors. So their copy is in
//! `f32`, with the commonest columns side by side, where they stay in the cache.

use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use super::dense::Dense;
use super::rows::Rows;
use super::sparse::{Compressed, Sparse};
use super::sweep::NEGLIGIBLE;
use crate::memory::Pages;

const LEVELS: f64 = i16::MAX as f64;
/// Entries of a vector that one thread converts.
const PART: usize = 1 << 15;

pub(crate) enum Compact {
    Dense {
        entries: Pages<i16>,
        /// The value of 1 in each column.
        steps: Vec<f64>,
    },
    Sparse {
        starts: Vec<usize>,
        indices: Pages<u32>,
        values: Pages<f32>,
        /// The new place of each column, and the column in each place.
        places: Vec<u32>,
        order: Vec<u32>,
    },
}

fn single(value: f64) -> f32 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value as f32 }
}

impl Compact {
    /// At most the variance of the rounding in a column whose largest magnitude is `reach`.
    pub(crate) fn variance(reach: f64) -> f64 {
        (reach / LEVELS).powi(2) / 12.0
    }

    pub(super) fn dense<E: Copy + Sync + Into<f64>>(source: &[E], reach: &[f64]) -> Self {
        // Adding 1.5·2⁵² leaves the nearest integer in the low bits. A cast does not vectorise.
        const SHIFT: f64 = (3_u64 << 51) as f64;
        let scales: Vec<f64> =
            reach.iter().map(|&reach| if reach > 1e-200 { LEVELS / reach } else { 0.0 }).collect();
        let mut entries = Pages::zeroed(source.len());
        let length = reach.len() * ((1 << 20) / reach.len() + 1);
        entries.par_chunks_mut(length).zip(source.par_chunks(length)).for_each(|(out, source)| {
            vectorised(
                #[inline(always)]
                || {
                    for (out, row) in out.chunks_mut(reach.len()).zip(source.chunks(reach.len())) {
                        for ((out, &value), &scale) in out.iter_mut().zip(row).zip(&scales) {
                            *out = (value.into() * scale + SHIFT).to_bits() as i16;
                        }
                    }
                },
            );
        });
        Self::Dense { entries, steps: reach.iter().map(|reach| reach / LEVELS).collect() }
    }

    pub(super) fn sparse(source: &Sparse, columns: usize) -> Self {
        let Compressed { starts, indices: old_indices, values: old_values } = source.compressed();
        // A sample of the entries tells the common columns, and the order of the rest does not matter.
        let mut counts = vec![0_u8; columns];
        for &index in old_indices.chunks(256).step_by(4).flatten() {
            counts[index as usize] = counts[index as usize].saturating_add(1);
        }
        let mut next = [0_u32; 256];
        counts.iter().for_each(|&count| next[usize::from(count)] += 1);
        next.iter_mut().rev().fold(0, |first, size| first + std::mem::replace(size, first));
        let (mut places, mut order) = (vec![0; columns], vec![0; columns]);
        for ((&count, place), column) in counts.iter().zip(&mut places).zip(0..) {
            (*place, order[next[usize::from(count)] as usize]) = (next[usize::from(count)], column);
            next[usize::from(count)] += 1;
        }

        let (mut indices, mut values) = (Pages::zeroed(old_values.len()), Pages::zeroed(old_values.len()));
        indices
            .par_iter_mut()
            .zip(old_indices)
            .with_min_len(PART)
            .for_each(|(new, &old)| *new = places[old as usize]);
        values.par_iter_mut().zip(old_values).with_min_len(PART).for_each(|(new, &old)| *new = single(old));
        Self::Sparse { starts: starts.to_vec(), indices, values, places, order }
    }

    pub(super) fn with_rows<R>(&self, work: impl FnOnce(&dyn Rows<f32>) -> R) -> R {
        match self {
            Self::Dense { entries, steps } => work(&Dense::new(entries, steps.len())),
            Self::Sparse { starts, indices, values, .. } => work(&Compressed { starts, indices, values }),
        }
    }

    pub(super) fn row_length(&self) -> usize {
        match self {
            Self::Dense { steps, .. } => steps.len(),
            Self::Sparse { starts, values, .. } => values.len().div_ceil(starts.len()),
        }
    }

    pub(super) fn columns(&self) -> usize {
        match self {
            Self::Dense { steps, .. } => steps.len(),
            Self::Sparse { places, .. } => places.len(),
        }
    }

    /// The vector whose products with the copy's rows are those of `vector` with the design's.
    pub(super) fn encode(&self, vector: &[f64]) -> Pages<f32> {
        let mut encoded = Pages::zeroed(vector.len());
        let entries = encoded.par_iter_mut().with_min_len(PART);
        match self {
            Self::Dense { steps, .. } => {
                entries.zip(vector).zip(steps).for_each(|((out, v), step)| *out = single(v * step))
            }
            Self::Sparse { order, .. } => {
                entries.zip(order).for_each(|(out, &column)| *out = single(vector[column as usize]))
            }
        }
        encoded
    }

    /// From a sum of the copy's rows to that sum of the design's.
    pub(super) fn decode(&self, sum: &[f32]) -> Vec<f64> {
        match self {
            Self::Dense { steps, .. } => {
                sum.iter().zip(steps).map(|(&sum, step)| f64::from(sum) * step).collect()
            }
            Self::Sparse { places, .. } => {
                places.par_iter().with_min_len(PART).map(|&place| sum[place as usize].into()).collect()
            }
        }
    }

    /// As [`Self::decode`], added to `out`.
    pub(super) fn decode_into(&self, sum: &[f32], out: &mut [f64]) {
        match self {
            Self::Dense { steps, .. } => out
                .iter_mut()
                .zip(sum)
                .zip(steps)
                .for_each(|((out, &sum), step)| *out += f64::from(sum) * step),
            Self::Sparse { places, .. } => {
                out.par_iter_mut()
                    .zip(places)
                    .with_min_len(PART)
                    .for_each(|(out, &place)| *out += f64::from(sum[place as usize]));
            }
        }
    }
}
