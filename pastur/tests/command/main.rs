//! The command, run as a user runs it, and the library behind it.

mod arrays;
mod checkpoints;
#[cfg(feature = "mpi")]
mod cluster;
mod corpus;
mod liblinear;
mod libsvm;
mod models;
mod nist;
mod properties;
mod safety;
mod support;
mod table_columns;
mod table_forms;
mod traps;
mod usage;
