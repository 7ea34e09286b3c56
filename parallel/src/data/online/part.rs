//! What one thread does with a batch of rows.

use super::sums::Movable;

/// Several lists are padded to a multiple of this, which fills a register.
pub(crate) const LISTS_TOGETHER: usize = 8;

/// The numbers that a row has for so many lists.
pub(super) fn stride(lists: usize) -> usize {
    if lists > 1 { lists.next_multiple_of(LISTS_TOGETHER) } else { 1 }
}

/// The weights of a run of columns.
pub(super) trait Part: Send {
    fn columns(&self) -> usize;
    /// As [`OnlineWeights::advance`](super::OnlineWeights::advance).
    fn advance(&mut self, added: &[u32], multiples: &[f64], next: &[u32], products: &mut [f64]);
    /// About the relative error of a product.
    fn rounding(&self) -> f64;
    /// The variance of a product with one list, if each entry has been rounded to its column's step.
    fn product_variance(&self) -> f64 {
        0.0
    }
    fn sums(&mut self) -> &mut dyn Movable;
    /// Writes those of each list.
    fn write(&self, lists: &mut [&mut [f64]]);
}
