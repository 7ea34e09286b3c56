//! What a pass asks of a matrix, whatever its storage.

/// Work on listed rows of a matrix, with sums in `T`. A list is short enough to stay in the cache
/// between two calls. `next` lists rows that may be fetched meanwhile: for one vector, half as many.
pub(crate) trait Rows<T>: Sync {
    /// `out[i]` = row `rows[i]` · `vector`.
    fn dots(&self, rows: &[u32], vector: &[T], out: &mut [f64], next: &[u32]);
    /// `out` += Σᵢ `weights[i]` · row `rows[i]`.
    fn add(&self, rows: &[u32], weights: &[f64], out: &mut [T], next: &[u32]);

    /// How the loops below want a block of `count` vectors of `dim` entries.
    fn layout(&self, count: usize, dim: usize) -> Layout;
    /// The rows to take at a time with a block, and the length of their `panel`.
    fn panel(&self) -> (usize, usize);
    /// Readies `panel` for the two calls below on these rows.
    fn load(&self, rows: &[u32], panel: &mut [T]);
    /// As [`Self::dots`] for each vector of a block. Their products follow one another in `out`.
    fn block_dots(&self, rows: &[u32], panel: &[T], block: &[T], out: &mut [f64], next: &[u32]);
    /// As [`Self::add`] for each vector of a block. Their weights follow one another in `weights`.
    fn block_add(&self, rows: &[u32], panel: &[T], weights: &[T], block: &mut [T], next: &[u32]);
}

/// Entry j of vector k of a block is at k·`vector_stride` + j·`entry_stride`. The rest are zeros.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(super) vector_stride: usize,
    pub(super) entry_stride: usize,
    pub(super) length: usize,
}

/// Cuts `0..count` into the fewest parts of at most `most`, as evenly as can be. Gives each one's
/// start and length.
#[inline(always)]
pub(super) fn parts(count: usize, most: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    let number = count.div_ceil(most).max(1);
    let (short, longer) = (count / number, count % number);
    (0..number.min(count)).map(move |k| (k * short + k.min(longer), short + usize::from(k < longer)))
}
