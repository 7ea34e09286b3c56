//! The kernel's deterministic tests. The statistical ones are in the `verify` crate.

mod bad_input;
mod bounds;
mod cholesky;
mod estimator;
mod foreign;
mod identities;
mod law;
mod linear_solve;
mod memory;
mod models;
mod newton;
mod nystrom;
mod pinned;
mod single_precision;
mod support;
