//! Rows a few at a time, for a method that changes θ after each batch.
//!
//! The columns are cut into parts by the size of the problem alone. A thread keeps the weights of its parts in its own cache, and
//! the parts' products are summed in order, so the bits do not depend on the threads. Threads that shared the weights would gain
//! nothing, since each batch would send those from cache to cache.
//!
//! Short sparse rows are one part. Their work is pipelined instead: one thread takes the steps of a batch, while another adds the
//! last batch and finds the products of the next.

mod dense;
mod dense_block;
mod part;
mod share;
mod sparse;
mod sparse_block;
mod sums;

pub(crate) use part::LISTS_TOGETHER;
use part::{Part, stride};
use rayon::prelude::*;

use super::sparse::with_rows;
use super::{Design, Quantized};
use crate::algebra::axpy;
use crate::policy::{POLICY, ascent_batch};
use crate::work::Work;

/// θ = Σ cᵢxᵢ for each of some lists, with at least the digits of `f32`.
pub(crate) struct OnlineWeights<'a> {
    /// Each with its last products.
    parts: Vec<(Box<dyn Part + 'a>, Vec<f64>)>,
    lists: usize,
    /// The nanoseconds that a row takes in the mean.
    row_cost: f64,
    /// The most rows of a batch, which is read twice and so must stay in the cache.
    longest_batch: f64,
    /// The fewest that repay a pipeline, where there may be one.
    least_pipelined: f64,
    /// As in [`Quantization::row`].
    row_error: f64,
}

/// What the quantized copy has lost, if that is read. It is the same at each visit.
#[derive(Clone, Copy)]
pub(crate) struct Quantization {
    /// The expected square of its error in a row, and in a row's product with the weights of one list as they stand.
    pub(crate) row: f64,
    pub(crate) product: f64,
}

/// Some rows, with a number for each list: first their products with θ, and after their steps the multiples of them that θ gains.
/// Those of several lists lie side by side, with zeros up to a multiple of [`LISTS_TOGETHER`].
#[derive(Default)]
pub(crate) struct Batch {
    /// The place of its first row in the epoch.
    pub(crate) first: usize,
    pub(crate) rows: Vec<u32>,
    pub(crate) values: Vec<f64>,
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
                let parts = with_rows!(own, rows => sparse::parts(rows, design.columns, &design.cuts(rows, count), lists));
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
        let rounded = design.magnitudes.iter().filter(|_| design.gains_by_quantizing());
        Some(Self {
            row_error: rounded.map(|&most| Quantized::variance(most)).sum(),
            least_pipelined: if design.is_sparse()
                && parts.len() == 1
                && design.stored() * lists.div_ceil(LISTS_TOGETHER) >= policy.pipelined_entries
            {
                policy.pipelined_batch / work.max(1) as f64
            } else {
                f64::INFINITY
            },
            parts: parts.into_iter().map(|part| (part, Vec::new())).collect(),
            lists,
            row_cost: entry_cost * work as f64,
            longest_batch: batch,
        })
    }

    /// Visits the rows in this `order`, whose `coupling` and `overlap` are as for [`ascent_batch`]. `step` turns the products of each batch
    /// into its multiples, and may leave out rows. A batch may be empty.
    pub(crate) fn epoch(
        &mut self,
        order: &[u32],
        [coupling, overlap]: [f64; 2],
        mut step: impl FnMut(&mut Batch) + Send,
    ) {
        // In a pipeline a row sees neither its own batch nor the one before.
        let [plain, halved] =
            [1.0, 2.0].map(|unseen| ascent_batch(coupling, overlap, order.len(), self.longest_batch, unseen));
        let is_pipelined = halved as f64 >= self.least_pipelined;
        let length = if is_pipelined { halved } else { plain };
        let [mut done, mut ready, mut next] = <[Batch; 3]>::default();
        for (rows, first) in order.chunks(length).zip((0..).step_by(length)) {
            let mut advance = || {
                self.advance(&done.rows, &done.values, rows, &mut next.values);
                next.first = first;
                rows.clone_into(&mut next.rows);
            };
            if is_pipelined {
                rayon::join(advance, || step(&mut ready));
                (done, ready, next) = (ready, next, done);
            } else {
                advance();
                step(&mut next);
                (done, next) = (next, done);
            }
        }
        step(&mut ready);
        [done, ready].iter().for_each(|last| self.add(&last.rows, &last.values));
    }

    /// θ gains these multiples of some rows, laid out as in a [`Batch`].
    pub(crate) fn add(&mut self, rows: &[u32], multiples: &[f64]) {
        self.advance(rows, multiples, &[], &mut Vec::new());
    }

    /// The same, and then finds the `products` with the `next` rows.
    fn advance(&mut self, added: &[u32], multiples: &[f64], next: &[u32], products: &mut Vec<f64>) {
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

    /// Moves θ on by `momentum` times its way from where it stood at the last call. The first call only marks that place, with zero.
    pub(crate) fn extrapolate(&mut self, momentum: f64) {
        self.parts.par_iter_mut().for_each(|(part, _)| part.sums().extrapolate(momentum));
    }

    /// Sets θ to zero, and keeps its way for the next extrapolation.
    pub(crate) fn clear(&mut self) {
        self.parts.par_iter_mut().for_each(|(part, _)| part.sums().clear());
    }

    /// About the relative error that rounding gives a row's product.
    pub(crate) fn rounding(&self) -> f64 {
        self.parts.iter().map(|part| part.0.rounding()).fold(0.0, f64::max)
    }

    pub(crate) fn quantization(&self) -> Quantization {
        let parts = self.parts.iter().filter(|_| self.row_error > 0.0);
        Quantization { row: self.row_error, product: parts.map(|part| part.0.product_variance()).sum() }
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
