//! The ways to a Newton direction, and for each kind of problem the choice among them.

pub(crate) mod averaged;
mod cost;
mod exact;
mod linear;
mod oracle;
mod preconditioned;

pub(crate) use linear::fit;
pub(crate) use oracle::minimize;
