//! What `preconditioned` does otherwise where the rows are in shards.
//!
//! Each product is then a round of communication, so shards spend more on the sketch and less on conjugate
//! gradients.

mod courier;
mod relay;
mod stack;

pub(crate) use courier::Courier;
pub(super) use relay::Relay;
pub(crate) use stack::draw_whole;
pub(super) use stack::sketch;

use super::budget::FIRST_PASSES;
use crate::Group;

/// The passes that the first sketch may cost. On shards each pass that it saves is a round too.
pub(super) fn first_passes(group: Group) -> f64 {
    if group.is_alone() { FIRST_PASSES } else { 2.0 * FIRST_PASSES }
}
