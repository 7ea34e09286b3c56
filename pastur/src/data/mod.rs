//! Rows of data: their features, their targets, and what their columns are.

mod dataset;
mod description;
mod from_memory;
mod lines;
mod matrix;
mod overflow;
mod sameness;
mod schema;
mod sparse;
mod streamed;
mod targets;

pub use dataset::Dataset;
pub(crate) use dataset::{Clusters, Origin};
pub use description::{ColumnDescription, Description};
pub use from_memory::Order;
pub(crate) use lines::Lines;
pub(crate) use matrix::Entries;
pub use matrix::Matrix;
pub(crate) use overflow::{Overflow, may_hold};
pub(crate) use sameness::{Decimal, Merged, Sameness, fold, merged_numbers, narrow};
pub use schema::Missing;
pub(crate) use schema::{Amount, Column, Hints, Input, Offset, Place, Rules, Schema, Time, Unit};
pub(crate) use sparse::Sparse;
pub(crate) use targets::{Class, Targets};
