//! Rows a few at a time, for a method that changes θ after each batch.
//!
//! The columns are cut into parts by the size of the problem alone. A thread keeps the weights of its parts in its own cache, and
//! the parts' products are summed in order, so the bits do not depend on the threads. Threads that shared the weights would gain
//! nothing, since each batch would send those from cache to cache.

mod dense;
mod sparse;

use rayon::prelude::*;

use super::Design;
use super::sparse::with_rows;
use crate::algebra::axpy;
use crate::policy::POLICY;
use crate::work::Work;

/// θ = Σ cᵢxᵢ, with at least the digits of `f32`.
pub(crate) struct OnlineWeights<'a> {
    /// Each with its last products.
    parts: Vec<(Box<dyn Part + 'a>, Vec<f64>)>,
    /// The nanoseconds that a row takes in the mean.
    row_cost: f64,
    /// The most rows of a batch, which is read twice and so must stay in the cache.
    pub(crate) longest_batch: f64,
}

/// The weights of a run of columns.
trait Part: Send {
    /// As [`OnlineWeights::advance`].
    fn advance(&mut self, added: &[u32], multiples: &[f64], next: &[u32], products: &mut [f64]);
    /// Appends them.
    fn extend(&self, theta: &mut Vec<f64>);
}

impl<'a> OnlineWeights<'a> {
    /// At θ = 0. `None` for dense rows without room for their quantized copy; and for a file, whose rows are slow to reach in a
    /// random order.
    pub(crate) fn new(design: &'a Design) -> Option<Self> {
        let (policy, length) = (POLICY.ascent, design.stored() / design.rows().max(1));
        let count = |least: usize| 1 << (length / least).clamp(1, policy.most_parts).ilog2();
        let (parts, entry_cost, batch) = match design.as_sparse() {
            Some(own) => {
                let parts =
                    with_rows!(own, rows => sparse::parts(rows, design.columns, count(policy.sparse_part)));
                let batch = if parts.len() > 1 { policy.sparse_batch } else { policy.unshared_batch };
                (parts, POLICY.cost.sparse_entry, batch)
            }
            None if design.is_streamed() => return None,
            None => (
                dense::parts(design, count(policy.dense_part))?,
                POLICY.cost.quantized_entry,
                policy.dense_batch,
            ),
        };
        Some(Self {
            parts: parts.into_iter().map(|part| (part, Vec::new())).collect(),
            row_cost: entry_cost * length as f64,
            longest_batch: batch / length.max(1) as f64,
        })
    }

    /// Adds these multiples of some rows, and then finds the `products` with the `next` ones.
    pub(crate) fn advance(
        &mut self,
        added: &[u32],
        multiples: &[f64],
        next: &[u32],
        products: &mut Vec<f64>,
    ) {
        Work::Ascent.add(next.len());
        let advance = |parts: &mut [(Box<dyn Part + 'a>, Vec<f64>)]| {
            for (part, products) in parts {
                products.resize(next.len(), 0.0);
                part.advance(added, multiples, next, products);
            }
        };
        let tasks = (added.len().max(next.len()) as f64 * self.row_cost / POLICY.ascent.task_cost) as usize;
        match self.parts.len().div_ceil(tasks.clamp(1, rayon::current_num_threads())) {
            all if all == self.parts.len() => advance(&mut self.parts),
            share => self.parts.par_chunks_mut(share).for_each(advance),
        }
        products.clone_from(&self.parts[0].1);
        self.parts[1..].iter().for_each(|part| axpy(products, 1.0, &part.1));
    }

    /// Appends θ.
    pub(crate) fn extend(self, theta: &mut Vec<f64>) {
        self.parts.into_iter().for_each(|part| part.0.extend(theta));
    }
}
