//! Data that do not fit in memory. This serves the crate `pastur`, and is no part of the public interface.
//!
//! Files are read into buffers, and never mapped. So they take no address space, and one that shrinks is an error and no signal.

mod file;
mod rows;

pub use file::DataFile;
pub use rows::{Block, FileRows, Form};
