//! The limits on input. `docs/formats.md` states them for users.

/// The largest LIBSVM index, and the most features of any model.
pub(crate) const INDEX: usize = 100_000_000;
/// The bytes in a line of text.
pub(crate) const LINE: usize = 64 << 20;
/// The columns of a table.
pub(crate) const COLUMNS: usize = 1_000_000;
/// The classes of a target, and the targets of a regression.
pub(crate) const CLASSES: usize = 10_000;
/// Past this many bytes, a gzip stream may not have grown more than [`GZIP_RATIO`] times.
pub(crate) const GZIP_FREE: u64 = 64 << 20;
/// Real data stay below 50. Deflate's own limit is about 1,030.
pub(crate) const GZIP_RATIO: u64 = 200;
