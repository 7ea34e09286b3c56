//! Rows a few at a time, for a method that changes θ after each batch.
//!
//! The columns are cut into parts by the size of the problem alone. A thread keeps the weights of its parts in its own cache, and
//! the parts' products are summed in order, so the bits do not depend on the threads. Threads that shared the weights would gain
//! nothing, since each batch would send those from cache to cache.

mod dense;
mod dense_block;
mod part;
mod share;
mod sparse;
mod sparse_block;

pub(crate) use part::LISTS_TOGETHER;
use part::{Part, stride};
use rayon::prelude::*;

use super::Design;
use super::sparse::with_rows;
use crate::algebra::axpy;
use crate::policy::POLICY;
use crate::work::Work;

/// θ = Σ cᵢxᵢ for each of some lists, with at least the digits of `f32`.
pub(crate) struct OnlineWeights<'a> {
    /// Each with its last products.
    parts: Vec<(Box<dyn Part + 'a>, Vec<f64>)>,
    lists: usize,
    /// The nanoseconds that a row takes in the mean.
    row_cost: f64,
    /// The most rows of a batch, which is read twice and so must stay in the cache.
    pub(crate) longest_batch: f64,
}

impl<'a> OnlineWeights<'a> {
    /// At θ = 0. `None` for dense rows without room for their quantized copy; and for a file, whose rows are slow to reach in a
    /// random order.
    pub(crate) fn new(design: &'a Design, lists: usize) -> Option<Self> {
        let (policy, length) = (POLICY.ascent, design.stored() / design.rows().max(1));
        let count = |work: usize, least: usize| 1 << (work / least).clamp(1, policy.most_parts).ilog2();
        // A row's work, in entries of a single list.
        let (parts, work, entry_cost, batch) = match design.as_sparse() {
            Some(own) => {
                let work = length * lists.div_ceil(LISTS_TOGETHER);
                let count = count(work, policy.sparse_part).min(count(length, policy.least_share));
                let parts = with_rows!(own, rows => sparse::parts(rows, design.columns, count, lists));
                let batch = if count > 1 { policy.sparse_batch } else { policy.unshared_batch };
                (parts, work, POLICY.cost.sparse_entry, batch / work.max(1) as f64)
            }
            None if design.is_streamed() => return None,
            None => {
                let work = length * lists.div_ceil(2);
                let parts = dense::parts(design, count(work, policy.dense_part), lists)?;
                (parts, work, POLICY.cost.quantized_entry, policy.dense_batch / length as f64)
            }
        };
        Some(Self {
            parts: parts.into_iter().map(|part| (part, Vec::new())).collect(),
            lists,
            row_cost: entry_cost * work as f64,
            longest_batch: batch,
        })
    }

    /// Adds these multiples of some rows, and then finds the `products` with the `next` ones. Those of several lists lie side by side
    /// for each row, with zeros up to a multiple of [`LISTS_TOGETHER`].
    pub(crate) fn advance(
        &mut self,
        added: &[u32],
        multiples: &[f64],
        next: &[u32],
        products: &mut Vec<f64>,
    ) {
        Work::Ascent.add(next.len());
        let length = next.len() * stride(self.lists);
        let advance = |parts: &mut [(Box<dyn Part + 'a>, Vec<f64>)]| {
            for (part, products) in parts {
                products.resize(length, 0.0);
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

    /// θ of each list, back to back, with room for their intercepts.
    pub(crate) fn into_lists(self) -> Vec<f64> {
        let columns: usize = self.parts.iter().map(|part| part.0.columns()).sum();
        let mut all = vec![0.0; self.lists * (columns + 1)];
        all.truncate(self.lists * columns);
        let mut lists = Vec::from_iter(all.chunks_mut(columns));
        let with_share = |(part, _): (Box<dyn Part + 'a>, _)| {
            let share =
                Vec::from_iter(lists.iter_mut().filter_map(|list| list.split_off_mut(..part.columns())));
            (part, share)
        };
        Vec::from_iter(self.parts.into_iter().map(with_share))
            .into_par_iter()
            .for_each(|(part, mut share)| part.write(&mut share));
        all
    }
}
