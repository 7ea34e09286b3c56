//! What `preconditioned` does otherwise where the rows are in shards.
//!
//! Each product is then a round of communication, so shards spend more on the sketch and less on conjugate
//! gradients.

mod deferred;
mod pipeline;
mod stack;

pub(crate) use deferred::DeferredSums;
pub(super) use pipeline::Pipeline;
pub(crate) use stack::draw_whole;
pub(super) use stack::sketch;
