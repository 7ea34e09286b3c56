//! The names of the random streams.
//!
//! Steps, rows and workers take the children of a seed by their numbers, from 0 up. Named streams count down from
//! `u64::MAX`, which is itself left to the `pastur` crate: its Fourier features are drawn there, by the model format.

use pastur_kernel::Seed;

#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Leverages = 1,
    Folds,
    Initializer,
    /// The probes of d_H.
    Trace,
    /// The rows that a sketch is drawn from.
    Thinning,
    /// Algorithm 1 in a round of `averaged`.
    SketchSize,
    /// The probes of the classes' coupling.
    Coupling,
    /// The sketches and probes of standard errors.
    Inference,
}

impl Stream {
    pub(crate) fn of(self, parent: Seed) -> Seed {
        parent.child(u64::MAX - self as u64)
    }
}
