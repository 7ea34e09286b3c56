//! A smaller copy of a large design, which serves for everything but the certificate.
//!
//! A pass over dense data runs at the speed of memory, so their copy has 16 bits an entry. Each column is
//! rounded to its own grid, which adds about (step²/12)·ΣD to its diagonal entry of the Hessian. The copy
//! is used only where that is slight beside λ.
//!
//! A pass over wide sparse data waits for scattered entries of two long vectors. So their copy is in
//! `f32`, with the commonest columns side by side, where they stay in the cache. Columns that only one row
//! has come last, in the vector and in each row, so that a walk can leave them out.

use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use super::sparse::{Compressed, Sparse};
use super::sweep::{NEGLIGIBLE, RowShape};
use crate::disk::{Block, DataFile, FileRows, Form};
use crate::memory::Pages;
use crate::policy::POLICY;

const LEVELS: f64 = i16::MAX as f64;

pub(crate) enum Quantized {
    Dense {
        entries: Pages<i16>,
        /// The value of 1 in each column.
        steps: Vec<f64>,
    },
    /// The same of a design in a file.
    File { file: FileRows, steps: Vec<f64> },
    Sparse {
        starts: Vec<usize>,
        indices: Pages<u32>,
        values: Pages<f32>,
        /// The new place of each column, and the column in each place.
        places: Vec<u32>,
        order: Vec<u32>,
        /// How many columns are in several rows, and how many of each row's entries are in those.
        shared: usize,
        lengths: Vec<u32>,
    },
}

#[inline(always)]
pub(super) fn single(value: f64) -> f32 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value as f32 }
}

/// How many entries each column has, up to 255.
fn count_columns(indices: &[u32], columns: usize) -> Vec<u8> {
    let count = |part: &[u32]| {
        let mut counts = vec![0_u8; columns];
        part.iter().for_each(|&index| counts[index as usize] = counts[index as usize].saturating_add(1));
        counts
    };
    let add = |a: Vec<u8>, b: Vec<u8>| a.into_iter().zip(b).map(|(a, b)| a.saturating_add(b)).collect();
    let parts = indices.par_chunks((indices.len() / 8).max(columns).max(POLICY.blocks.task));
    parts.map(count).reduce_with(add).unwrap_or_else(|| vec![0; columns])
}

fn steps(magnitudes: &[f64]) -> Vec<f64> {
    magnitudes.iter().map(|most| most / LEVELS).collect()
}

/// Their inverses.
fn scales(magnitudes: &[f64]) -> Vec<f64> {
    magnitudes.iter().map(|&most| if most > 1e-200 { LEVELS / most } else { 0.0 }).collect()
}

/// Adding 1.5·2⁵² leaves the nearest integer in the low bits. A cast does not vectorise.
#[inline(always)]
pub(super) fn nearest(value: f64) -> i16 {
    (value + (3_u64 << 51) as f64).to_bits() as i16
}

fn round<E: Copy + Into<f64>>(source: &[E], scales: &[f64], out: &mut [i16]) {
    vectorised(
        #[inline(always)]
        || {
            for (out, row) in out.chunks_mut(scales.len()).zip(source.chunks(scales.len())) {
                for ((out, &value), &scale) in out.iter_mut().zip(row).zip(scales) {
                    *out = nearest(value.into() * scale);
                }
            }
        },
    );
}

impl Quantized {
    /// At most the variance of the rounding in a column of this largest `magnitude`.
    pub(crate) fn variance(magnitude: f64) -> f64 {
        (magnitude / LEVELS).powi(2) / 12.0
    }

    /// Bounds the error of a dense copy in each of some weighted `sums` of so many rows, over the column's magnitude times Σ|weight|. It is
    /// half a step, and one rounding in `f32` for each row of a chunk.
    pub(crate) fn sum_error(rows: usize, columns: usize, sums: usize) -> f64 {
        let rows = RowShape::dense(columns).chunk_length(rows, sums, sums, 0);
        0.501 / LEVELS + (rows + 8) as f64 * 0.51 * f64::from(f32::EPSILON)
    }

    pub(super) fn dense<E: Copy + Sync + Into<f64>>(source: &[E], magnitudes: &[f64]) -> Self {
        let (mut entries, scales) = (Pages::zeroed(source.len()), scales(magnitudes));
        let length = magnitudes.len() * (2 * POLICY.blocks.cached_bytes / magnitudes.len() + 1);
        let parts = entries.par_chunks_mut(length).zip(source.par_chunks(length));
        parts.for_each(|(out, source)| round(source, &scales, out));
        Self::Dense { entries, steps: steps(magnitudes) }
    }

    /// The copy of a dense file, in a temporary one. `None` if that cannot be written.
    pub(super) fn of_file(source: &FileRows, magnitudes: &[f64]) -> Option<Self> {
        let (rows, scales) = (source.rows(), scales(magnitudes));
        let file = FileRows::in_place(DataFile::temporary().ok()?, 0, Form::Quantized, [rows, scales.len()]);
        let height = POLICY.disk.product_bytes.div_ceil(source.bytes(0..1));
        let copy = |(block, out): &mut (Block, Vec<i16>), first: usize| {
            let run = first..rows.min(first + height);
            out.resize(run.len() * scales.len(), 0);
            source.read(&[run], block)?;
            match source.form() {
                Form::Single => round(&block.singles, &scales, out),
                _ => round(&block.doubles, &scales, out),
            }
            file.write(first, out)
        };
        (0..rows).into_par_iter().step_by(height).try_for_each_init(Default::default, copy).ok()?;
        Some(Self::File { file, steps: steps(magnitudes) })
    }

    pub(super) fn sparse(source: &Sparse, columns: usize) -> Self {
        let Compressed { starts, indices: old_indices, values: old_values } = source.compressed();
        let counts = count_columns(old_indices, columns);
        let mut next = [0_u32; 256];
        counts.iter().for_each(|&count| next[usize::from(count)] += 1);
        next.iter_mut().rev().fold(0, |first, size| first + std::mem::replace(size, first));
        let (mut places, mut order) = (vec![0; columns], vec![0; columns]);
        for ((&count, place), column) in counts.iter().zip(&mut places).zip(0..) {
            (*place, order[next[usize::from(count)] as usize]) = (next[usize::from(count)], column);
            next[usize::from(count)] += 1;
        }

        let shared = counts.iter().filter(|&&count| count > 1).count();

        let (mut indices, mut values) = (Pages::zeroed(old_values.len()), Pages::zeroed(old_values.len()));
        let (mut lengths, mut parts) = (vec![0; starts.len() - 1], Vec::new());
        let mut rest = (&mut indices[..], &mut values[..]);
        let height = POLICY.blocks.task / POLICY.blocks.vectors;
        for (lengths, first) in lengths.chunks_mut(height).zip((0..).step_by(height)) {
            let ends = &starts[first..=first + lengths.len()];
            let count = ends[lengths.len()] - ends[0];
            let new = rest.0.split_off_mut(..count).zip(rest.1.split_off_mut(..count));
            parts.extend(new.map(|new| (ends, lengths, new)));
        }
        parts.into_par_iter().for_each(|(ends, lengths, (indices, values))| {
            for (row, length) in ends.windows(2).zip(lengths) {
                let (mut front, mut back) = (row[0] - ends[0], row[1] - ends[0]);
                for (&old, &value) in old_indices[row[0]..row[1]].iter().zip(&old_values[row[0]..row[1]]) {
                    let place = places[old as usize];
                    let is_shared = (place as usize) < shared;
                    let at = if is_shared { front } else { back - 1 };
                    (indices[at], values[at]) = (place, single(value));
                    (front, back) = (front + usize::from(is_shared), back - usize::from(!is_shared));
                }
                *length = (front + ends[0] - row[0]) as u32;
            }
        });
        Self::Sparse { starts: starts.to_vec(), indices, values, places, order, shared, lengths }
    }

    pub(super) fn shape(&self) -> RowShape {
        match self {
            Self::Dense { steps, .. } | Self::File { steps, .. } => RowShape::dense(steps.len()),
            Self::Sparse { starts, values, places, .. } => RowShape {
                row_length: values.len().div_ceil(starts.len()),
                dim: places.len(),
                is_sparse: true,
            },
        }
    }

    /// The vector whose products with the copy's rows are those of `vector` with the design's.
    pub(super) fn encode(&self, vector: &[f64]) -> Pages<f32> {
        let mut encoded = Pages::zeroed(vector.len());
        let entries = encoded.par_iter_mut().with_min_len(POLICY.blocks.task);
        match self {
            Self::Dense { steps, .. } | Self::File { steps, .. } => {
                entries.zip(vector).zip(steps).for_each(|((out, v), step)| *out = single(v * step))
            }
            Self::Sparse { order, .. } => {
                entries.zip(order).for_each(|(out, &column)| *out = single(vector[column as usize]))
            }
        }
        encoded
    }

    /// From a sum of the copy's rows to that sum of the design's, which is added to `out`.
    pub(super) fn decode(&self, sum: &[f32], out: &mut [f64]) {
        match self {
            Self::Dense { steps, .. } | Self::File { steps, .. } => {
                out.iter_mut().zip(sum).zip(steps).for_each(|((out, &x), step)| *out += f64::from(x) * step);
            }
            Self::Sparse { places, .. } => {
                let entries = out.par_iter_mut().zip(places).with_min_len(POLICY.blocks.task);
                entries.for_each(|(out, &place)| *out += f64::from(sum[place as usize]));
            }
        }
    }
}
