//! Mappings that one pass of an iteration has freed, kept for the next.
//!
//! Each pass needs the same few buffers. A fresh mapping must be faulted in, and in a virtual machine that can take longer than the pass.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use memmap2::MmapMut;

use crate::policy::POLICY;

/// Nobody waits for this lock, so a child that was forked while it was held only goes without.
static SPARES: Mutex<Vec<MmapMut>> = Mutex::new(Vec::new());
static ITERATIONS: AtomicUsize = AtomicUsize::new(0);

/// Mappings are kept while one of these lives.
pub(crate) struct Recycling(());

impl Recycling {
    pub(crate) fn begin() -> Self {
        ITERATIONS.fetch_add(1, Ordering::Relaxed);
        Self(())
    }
}

impl Drop for Recycling {
    fn drop(&mut self) {
        ITERATIONS.fetch_sub(1, Ordering::Relaxed);
        release();
    }
}

/// Returns all that are kept to the system.
pub(super) fn release() {
    SPARES.try_lock().iter_mut().for_each(|spares| spares.clear());
}

pub(super) fn keep(map: MmapMut) {
    if let Ok(mut spares) = SPARES.try_lock()
        && ITERATIONS.load(Ordering::Relaxed) > 0
        && spares.iter().map(|own| own.len()).sum::<usize>() + map.len() <= POLICY.blocks.spare_bytes
    {
        spares.push(map);
    }
}

/// The smallest with room for so many bytes, which are zeroed. If none has it, all are released, so that they add nothing to the peak.
pub(super) fn take(bytes: usize) -> Option<MmapMut> {
    let mut spares = SPARES.try_lock().ok()?;
    let fitting = (0..spares.len()).filter(|&k| spares[k].len() >= bytes);
    let Some(best) = fitting.min_by_key(|&k| spares[k].len()) else {
        spares.clear();
        return None;
    };
    let mut map = spares.swap_remove(best);
    drop(spares);
    map[..bytes].fill(0);
    Some(map)
}
