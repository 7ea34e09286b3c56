//! The `preconditioned` method: conjugate gradients, with one sketch as their preconditioner.
//!
//! For a linear model a [`sketcher`] decides when to draw a [`row_sketch`], and how large. An oracle gets
//! a [`nystrom`] approximation.

mod draw;
mod linear;
pub(super) mod nystrom;
#[cfg(feature = "probe")]
pub mod probe;
mod row_sketch;
mod shards;
mod sketcher;
mod spectrum;

pub(crate) use draw::unit;
pub(super) use linear::Preconditioned;
pub(super) use shards::DeferredSums;
pub(crate) use shards::draw_whole;
pub(crate) use sketcher::preconditioner;
pub(crate) use spectrum::Spectrum;
