//! One shard's part of some rows or bytes.

use std::ops::Range;

/// Part `index`, from 0, of `count` parts of `0..length`.
pub(super) fn share_of(length: usize, (index, count): (usize, usize)) -> Range<usize> {
    let cut = |part: usize| (length as u128 * part as u128 / count as u128) as usize;
    cut(index)..cut(index + 1)
}
