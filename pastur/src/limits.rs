//! The limits on input. `docs/formats.md` states them for users.

/// The largest LIBSVM index, and the most features of any model.
pub(crate) const INDEX: usize = 100_000_000;
/// The bytes in a line of text.
pub(crate) const LINE: usize = 64 << 20;
/// The columns of a table.
pub(crate) const COLUMNS: usize = 1_000_000;
/// The classes of a target, and the targets of a regression.
pub(crate) const CLASSES: usize = 10_000;
/// Past this many bytes, compressed data may not have grown more than [`GROWTH`] times.
pub(crate) const FREE_GROWTH: u64 = 64 << 20;
/// Real data stay below 50. Deflate's own limit is about 1,030, and those of bzip2 and xz are far higher.
pub(crate) const GROWTH: u64 = 200;
/// The bytes of an xz stream's dictionary. `xz -9` uses a quarter of this.
pub(crate) const DICTIONARY: u32 = 256 << 20;
/// The files in an `.npz` archive. SciPy writes six at most.
pub(crate) const MEMBERS: usize = 64;

/// The bytes of covariance that a model holds in its own text. More would slow down every prediction.
pub(crate) const INLINE_COVARIANCE: u64 = 1 << 20;

/// The bytes of text, cells or features that are worked on at a time, where not all of them are.
pub(crate) const BLOCK: usize = 1 << 20;
/// Features stay in memory only if this share more fits beside them, which is about what a fit adds.
pub(crate) const FIT_SHARE: f64 = 0.25;
/// About what a fit of one score adds in memory for each row of a file that it streams.
pub(crate) const ROW_BYTES: f64 = 56.0;
/// What is read on the way to features stays in memory while so many times as much is free.
pub(crate) const HEADROOM: f64 = 3.0;
/// And for predictions, only up to so many bytes.
pub(crate) const FRUGAL: usize = 32 << 20;

/// Long rows make a block larger, since some work is done once for each of its columns.
pub(crate) fn is_full_block(rows: usize, bytes: usize) -> bool {
    bytes >= if rows < 256 { 8 * BLOCK } else { BLOCK }
}
