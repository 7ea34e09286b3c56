//! The solver through its public API.

mod agreement;
mod ascent;
mod bad_input;
mod categories;
mod dimension;
mod driver;
mod elastic_net;
mod empty_columns;
mod executor;
mod hard_cases;
mod held_out;
mod inference;
mod initializers;
mod large_sparse_models;
mod models;
mod objective;
mod outputs;
mod reduced_paths;
mod reference;
mod search;
mod shards;
mod storages;
mod streamed;
mod support;
mod threads;
mod unpenalized;
