//! The memory of a solver.

use core::marker::PhantomData;

use crate::{Nystrom, Scalar};

/// The vectors of d entries that a solve works in.
pub(super) const VECTORS: usize = 6;

/// The memory that a [`Solver`](super::Solver) needs: md + 2m² + 6d + m + 7 scalars.
#[derive(Clone, Copy, Debug)]
pub struct Layout<T> {
    pub(super) dim: usize,
    pub(super) max_size: usize,
    owns_sketch: bool,
    scalar: PhantomData<T>,
}

impl<T: Scalar> Layout<T> {
    /// For `dim` variables, and sketches of up to `max_size` rows. With 0, conjugate gradients are plain.
    pub const fn new(dim: usize, max_size: usize) -> Self {
        let max_size = if max_size < dim { max_size } else { dim };
        Self { dim, max_size, owns_sketch: true, scalar: PhantomData }
    }

    /// For a sketch that lies elsewhere, such as in flash, and is [loaded](super::Solver::load). That saves
    /// md + m² + 7 scalars.
    #[must_use]
    pub const fn for_loading(self) -> Self {
        Self { owns_sketch: false, ..self }
    }

    /// The bytes to lend, at any alignment; `usize::MAX` if they are too many to count.
    pub const fn bytes(&self) -> usize {
        let [sketch, work] = self.lengths();
        sketch.saturating_add(work).saturating_mul(size_of::<T>()).saturating_add(align_of::<T>() - 1)
    }

    /// The scalars of the sketch; and those of its factor, the vectors, and one short vector.
    pub(super) const fn lengths(&self) -> [usize; 2] {
        let (m, d) = (self.max_size, self.dim);
        let sketch = if self.owns_sketch { Nystrom::<T>::scalars(d, m) } else { 0 };
        [sketch, m.saturating_mul(m.saturating_add(1)).saturating_add(d.saturating_mul(VECTORS))]
    }
}
