//! The command, run as a user runs it, and the library behind it.

mod arrays;
mod checkpoints;
mod class_weights;
#[cfg(feature = "mpi")]
mod cluster;
mod corpus;
mod counts;
mod explaining;
mod from_memory;
mod liblinear;
mod libsvm;
mod models;
mod multinomial;
mod nist;
mod properties;
mod safety;
mod several_targets;
mod support;
mod table_columns;
mod table_forms;
mod traps;
mod tuning;
mod usage;
