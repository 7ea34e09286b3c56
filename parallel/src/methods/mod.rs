//! The ways to a Newton direction, and for each kind of problem the choice among them.

pub(crate) mod averaged;
mod cost;
mod exact;
mod linear;
mod opening;
mod oracle;
mod preconditioned;
mod switching;

pub(crate) use cost::Cost;
pub(crate) use linear::{Brief, fit};
pub(crate) use oracle::minimize;
#[cfg(feature = "probe")]
pub use preconditioned::probe;
pub(crate) use preconditioned::{Inherited, draw_whole, unit};
