//! A part of dense rows for several lists, which takes two matrix products a batch.

use pastur_kernel::linalg::vectorised;

use super::part::{Part, stride};
use super::sums::{Movable, Sums};
use crate::algebra::padded;
use crate::data::dense::Dense;
use crate::data::dense_block::height;
use crate::data::quantized::single;
use crate::data::traits::Rows;
use crate::memory::Pages;
use crate::policy::POLICY;

pub(super) struct DenseBlock<'a, E> {
    matrix: Dense<'a, E>,
    steps: &'a [f64],
    lists: usize,
    /// For each list the sum of the quantized rows; the square of each column's step; and the products of those two.
    sums: Sums<f32>,
    metric: Vec<f32>,
    vectors: Pages<f32>,
    panel: Pages<f32>,
}

impl<'a, E> DenseBlock<'a, E> {
    pub(super) fn new(matrix: Dense<'a, E>, steps: &'a [f64], lists: usize) -> Self {
        let length = padded(steps.len());
        let [vectors, panel] = [lists, height(4 * length)].map(|count| Pages::zeroed(count * length));
        Self {
            matrix,
            steps,
            lists,
            sums: Sums::zeroed(lists * length),
            metric: steps.iter().map(|step| single(step * step)).collect(),
            vectors,
            panel,
        }
    }
}

impl<E: Copy + Sync + Into<f32>> Part for DenseBlock<'_, E> {
    fn columns(&self) -> usize {
        self.steps.len()
    }

    fn advance(&mut self, added: &[u32], multiples: &[f64], next: &[u32], products: &mut [f64]) {
        let (length, stride, lists) = (padded(self.steps.len()), stride(self.lists), self.lists);
        let height = self.panel.len() / length;
        for ((rows, multiples), first) in
            added.chunks(height).zip(multiples.chunks(height * stride)).zip((0..).step_by(height))
        {
            let weights = Vec::from_iter(
                (0..lists).flat_map(|k| multiples[k..].iter().step_by(stride).map(|&own| single(own))),
            );
            let coming = &next[first.min(next.len())..(first + height).min(next.len())];
            self.matrix.load(rows, &mut self.panel);
            self.matrix.block_add(rows, &self.panel, &weights, &mut self.sums, coming);
        }
        if next.is_empty() {
            return;
        }
        for (vector, sum) in self.vectors.chunks_mut(length).zip(self.sums.chunks(length)) {
            let terms = vector.iter_mut().zip(sum).zip(&self.metric);
            vectorised(
                #[inline(always)]
                || terms.for_each(|((out, sum), metric)| *out = sum * metric),
            );
        }
        let mut found = vec![0.0; lists * height];
        for (rows, products) in next.chunks(height).zip(products.chunks_mut(height * stride)) {
            let found = &mut found[..lists * rows.len()];
            self.matrix.load(rows, &mut self.panel);
            self.matrix.block_dots(rows, &self.panel, &self.vectors, found, &[]);
            for (k, list) in found.chunks(rows.len()).enumerate() {
                products[k..].iter_mut().step_by(stride).zip(list).for_each(|(out, &own)| *out = own);
            }
        }
    }

    fn rounding(&self) -> f64 {
        POLICY.ascent.dense_error
    }

    fn sums(&mut self) -> &mut dyn Movable {
        &mut self.sums
    }

    fn write(&self, lists: &mut [&mut [f64]]) {
        for (list, sum) in lists.iter_mut().zip(self.sums.chunks(padded(self.steps.len()))) {
            list.iter_mut()
                .zip(sum)
                .zip(self.steps)
                .for_each(|((out, &sum), step)| *out = f64::from(sum) * step);
        }
    }
}
