//! The `preconditioned` method: conjugate gradients, with one sketch as their preconditioner.
//!
//! For a linear model a [`sketcher`] decides when to draw a [`row_sketch`], and how large. An oracle gets
//! a [`nystrom`] approximation.

mod budget;
mod draw;
mod flatness;
mod multinomial;
pub(super) mod nystrom;
#[cfg(feature = "probe")]
pub mod probe;
mod row_sketch;
mod separable;
mod shards;
mod sketcher;

pub(crate) use draw::unit;
pub(super) use multinomial::ForMultinomial;
pub(super) use separable::ForSeparable;
pub(super) use shards::Courier;
pub(crate) use shards::draw_whole;
pub(crate) use sketcher::Inherited;
