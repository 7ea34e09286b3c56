//! Counts of the work that this process has done. They are kept only with the feature `probe`.

use std::sync::atomic::{AtomicUsize, Ordering};

/// A kind of work, counted in rows.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Work {
    /// Read from the design by a pass.
    Exact,
    /// Read from its quantized copy by a pass.
    Quantized,
    /// Visited by coordinate ascent.
    Ascent,
    /// Taken into a Gram matrix of the data.
    Gram,
    /// Of the sketches that were drawn.
    Sketch,
}

static COUNTS: [AtomicUsize; 5] = [const { AtomicUsize::new(0) }; 5];

impl Work {
    pub(crate) fn add(self, rows: usize) {
        if cfg!(feature = "probe") {
            COUNTS[self as usize].fetch_add(rows, Ordering::Relaxed);
        }
    }

    /// The count since the last call.
    #[cfg(feature = "probe")]
    pub fn take(self) -> usize {
        COUNTS[self as usize].swap(0, Ordering::Relaxed)
    }
}
