//! Rows in memory: their features, their targets, and what their columns are.

mod dataset;
mod from_memory;
mod matrix;
mod schema;
mod targets;

pub use dataset::Dataset;
pub(crate) use dataset::Origin;
pub use from_memory::Order;
pub use matrix::Matrix;
pub(crate) use matrix::{Entries, Sparse};
pub use schema::Missing;
pub(crate) use schema::{Column, Input, Offset, Place, Schema, fold, key};
pub(crate) use targets::Targets;
