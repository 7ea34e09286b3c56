//! The solver through its public API.

mod agreement;
mod bad_input;
mod driver;
mod executor;
mod objective;
mod shards;
mod support;
mod threads;
