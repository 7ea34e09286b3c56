//! A 16-bit copy of a dense design.
//!
//! A pass over large data runs at the speed of memory, and this copy is a quarter the size. Each column
//! is rounded to its own grid, which adds about (step²/12)·ΣD to its diagonal entry of the Hessian.
//! Where that is slight beside λ, the copy serves for everything but the certificate.

use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use super::dense::Dense;
use crate::memory::Pages;

const LEVELS: f64 = i16::MAX as f64;

pub(crate) struct Compact {
    entries: Pages<i16>,
    /// The value of 1 in each column.
    pub(super) steps: Vec<f64>,
}

impl Compact {
    /// The variance of the rounding in a column whose largest magnitude is `reach`.
    pub(crate) fn variance(reach: f64) -> f64 {
        (reach / LEVELS).powi(2) / 12.0
    }

    pub(super) fn new<E: Copy + Sync + Into<f64>>(source: &[E], reach: &[f64]) -> Self {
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
        Self { entries, steps: reach.iter().map(|reach| reach / LEVELS).collect() }
    }

    pub(super) fn rows(&self) -> Dense<'_, i16> {
        Dense::new(&self.entries, self.steps.len())
    }
}
