//! The command, run as a user runs it, and the library behind it.

mod arrays;
mod c_header;
mod checkpoints;
mod class_weights;
#[cfg(feature = "mpi")]
mod cluster;
mod corpus;
mod counts;
mod errors;
mod every_form;
mod explaining;
mod from_memory;
mod guesses;
mod liblinear;
mod libsvm;
mod losses;
mod memory;
mod models;
mod multinomial;
mod nist;
#[cfg(unix)]
mod outputs;
mod packed;
mod properties;
mod safety;
mod sameness;
mod several_targets;
mod sparse_models;
mod streaming;
mod support;
mod table_cells;
mod table_columns;
mod table_formats;
mod table_forms;
mod table_rows;
mod traps;
mod tuning;
mod usage;
