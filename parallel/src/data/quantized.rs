//! A dense design in fewer bits, which serves for everything but the certificate.
//!
//! A pass over dense data runs at the speed of memory, so their copy has 16 bits an entry. Each column is
//! rounded to its own grid, which adds about (step²/12)·ΣD to its diagonal entry of the Hessian. The copy
//! is used only where that is slight beside λ.
//!
//! A copy of `f32` data would take half their memory again. So `f32` rows stand for it themselves, and only the sums are rounded.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use super::by_columns::ByColumns;
use super::chunk::NEGLIGIBLE;
use super::sweep::RowShape;
use super::{Design, Source, Storage};
use crate::disk::{Block, DataFile, FileRows, Form};
use crate::memory::{self, Pages};
use crate::policy::POLICY;

const LEVELS: f64 = i16::MAX as f64;

pub(crate) struct Quantized {
    pub(super) entries: Entries,
    /// The value of 1 in each column.
    pub(super) steps: Vec<f64>,
}

pub(super) enum Entries {
    Memory(Pages<i16>),
    File(FileRows),
    /// Those of the design, which are in `f32`.
    Own,
}

/// Where a design has its copy.
#[derive(Default)]
pub(super) struct Copies {
    /// Once that has been borrowed, for as long as the design lives.
    kept: OnceLock<Option<Arc<Quantized>>>,
    /// Until a fit has outgrown it.
    lent: Mutex<Option<Arc<Quantized>>>,
}

impl Copies {
    pub(super) fn file(&self) -> Option<&FileRows> {
        if let Entries::File(file) = &self.kept.get()?.as_ref()?.entries { Some(file) } else { None }
    }

    fn lent(&self) -> MutexGuard<'_, Option<Arc<Quantized>>> {
        self.lent.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Design<'_> {
    /// The smaller copy of a dense design, if there is room for it.
    pub(crate) fn quantized(&self) -> Option<Source<'_>> {
        let kept = &self.quantized.kept;
        // Built outside the cell: a rayon thread that waits inside it may steal a job that waits on it.
        if kept.get().is_none() {
            let lent = self.quantized.lent().take();
            let _ = kept.set(lent.or_else(|| self.quantize()));
        }
        Some(Source::Quantized(self, kept.get()?.as_ref()?))
    }

    /// Whether that copy has fewer bytes than the design.
    pub(crate) fn gains_by_quantizing(&self) -> bool {
        !matches!(self.storage, Storage::Single(_) | Storage::Sparse(_))
    }

    /// The same as [`Self::quantized`], in a way that leaves [`Self::free_quantized`] able to free it.
    pub(crate) fn lend_quantized(&self) -> Option<Arc<Quantized>> {
        if self.is_streamed() || self.quantized.kept.get().is_some() {
            return self.quantized().and_then(|_| self.quantized.kept.get()?.clone());
        }
        let lent = self.quantized.lent().clone();
        let copy = lent.or_else(|| self.quantize());
        self.quantized.lent().clone_from(&copy);
        copy
    }

    pub(crate) fn free_quantized(&self) {
        self.quantized.lent().take();
    }

    fn quantize(&self) -> Option<Arc<Quantized>> {
        Some(Arc::new(match &self.storage {
            Storage::Sparse(_) => return None,
            Storage::File(_) if self.is_sparse() => return None,
            Storage::File(file) => Quantized::of_file(file, &self.magnitudes)?,
            Storage::Single(_) => Quantized::own(self.columns),
            _ if memory::ensure("", 3.0 * self.stored() as f64).is_err() => return None,
            Storage::Double(entries) => Quantized::dense(entries, &self.magnitudes),
            Storage::ByColumns(matrix) => Quantized::by_columns(matrix, &self.magnitudes),
            Storage::Mapped(entries) => Quantized::dense(entries, &self.magnitudes),
        }))
    }
}

#[inline(always)]
pub(super) fn single(value: f64) -> f32 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value as f32 }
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

    /// Bounds the error of a copy in each of some weighted `sums` of so many rows, over the column's magnitude times Σ|weight|. It is
    /// half a step, and one rounding in `f32` for each row of a chunk.
    pub(crate) fn sum_error(rows: usize, columns: usize, sums: usize) -> f64 {
        let rows = RowShape::dense(columns).chunk_length(rows, sums, sums, 0);
        0.501 / LEVELS + (rows + 8) as f64 * 0.51 * f64::from(f32::EPSILON)
    }

    fn dense(source: &[f64], magnitudes: &[f64]) -> Self {
        Self::in_memory(source.len(), magnitudes, |rows, scales, out| {
            round(&source[rows.start * scales.len()..], scales, out)
        })
    }

    fn by_columns(source: &ByColumns, magnitudes: &[f64]) -> Self {
        Self::in_memory(source.values.len(), magnitudes, |rows, scales, out| {
            let (rows, mut entries) =
                (Vec::from_iter(rows.start as u32..rows.end as u32), vec![0.0; scales.len()]);
            source.visit(
                &rows,
                (POLICY.disk.pass_bytes, POLICY.blocks.least_panel),
                &mut |places, matrix, rows| {
                    for (&row, out) in
                        rows.iter().zip(out[places.start * scales.len()..].chunks_mut(scales.len()))
                    {
                        matrix.copy_row(row as usize, &mut entries);
                        round(&entries, scales, out);
                    }
                },
            );
        })
    }

    /// Of so many entries. `fill` rounds some rows with these scales.
    fn in_memory(
        count: usize,
        magnitudes: &[f64],
        fill: impl Fn(Range<usize>, &[f64], &mut [i16]) + Sync,
    ) -> Self {
        let (mut entries, scales, columns) = (Pages::zeroed(count), scales(magnitudes), magnitudes.len());
        let height =
            (2 * POLICY.blocks.cached_bytes / columns + 1).next_multiple_of(POLICY.blocks.least_panel);
        let parts = entries.par_chunks_mut(height * columns).enumerate();
        parts.for_each(|(index, out)| {
            fill(index * height..index * height + out.len() / columns, &scales, out)
        });
        Self { entries: Entries::Memory(entries), steps: steps(magnitudes) }
    }

    fn own(columns: usize) -> Self {
        Self { entries: Entries::Own, steps: vec![1.0; columns] }
    }

    /// The copy of a dense file, in a temporary one. `None` if that cannot be written.
    fn of_file(source: &FileRows, magnitudes: &[f64]) -> Option<Self> {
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
        Some(Self { entries: Entries::File(file), steps: steps(magnitudes) })
    }

    /// The vector whose products with the copy's rows are those of `vector` with the design's.
    pub(super) fn encode(&self, vector: &[f64]) -> Pages<f32> {
        let mut encoded = Pages::zeroed(vector.len());
        encoded.iter_mut().zip(vector).zip(&self.steps).for_each(|((out, v), step)| *out = single(v * step));
        encoded
    }

    /// From a sum of the copy's rows to that sum of the design's, which is added to `out`.
    pub(super) fn decode(&self, sum: &[f32], out: &mut [f64]) {
        out.iter_mut().zip(sum).zip(&self.steps).for_each(|((out, &x), step)| *out += f64::from(x) * step);
    }
}
