//! The kernel's deterministic tests. The statistical ones are in the `verify` crate.

mod bad_input;
mod estimator;
mod identities;
mod law;
mod linear_solve;
mod memory;
mod newton;
mod nystrom;
mod pinned;
mod support;
