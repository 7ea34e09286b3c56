//! The kernel's deterministic tests. The statistical ones are in the `verify` crate.

mod bad_input;
mod estimator;
mod identities;
mod law;
mod memory;
mod pinned;
mod support;
