//! Rows in memory: their features, their targets, and what their columns are.

mod dataset;
mod description;
mod from_memory;
mod lines;
mod matrix;
mod sameness;
mod schema;
mod targets;

pub use dataset::Dataset;
pub(crate) use dataset::{Clusters, Origin};
pub use description::{ColumnDescription, Description};
pub use from_memory::Order;
pub(crate) use lines::Lines;
pub use matrix::Matrix;
pub(crate) use matrix::{Entries, Sparse};
pub(crate) use sameness::{Decimal, Merged, Sameness, fold, merged_numbers, narrow};
pub use schema::Missing;
pub(crate) use schema::{Amount, Column, Hints, Input, Offset, Place, Rules, Schema, Time, Unit};
pub(crate) use targets::{Class, Targets};
