//! The parts of dense rows, from the quantized copy.

use pastur_kernel::linalg::vectorised;

use super::dense_block::DenseBlock;
use super::part::Part;
use super::sums::{Movable, Sums};
use crate::data::dense::{Dense, STRIP};
use crate::data::quantized::{Entries, single};
use crate::data::traits::{Next, Rows};
use crate::data::{Design, Quantized, Source};
use crate::memory::Pages;
use crate::policy::POLICY;

struct DensePart<'a, E> {
    matrix: Dense<'a, E>,
    steps: &'a [f64],
    /// The sum of the quantized rows, the square of each column's step, and the product of those two.
    sum: Sums<f32>,
    metric: Vec<f32>,
    vector: Pages<f32>,
}

pub(super) fn parts<'a>(design: &'a Design, count: usize, lists: usize) -> Option<Vec<Box<dyn Part + 'a>>> {
    let Source::Quantized(_, Quantized { entries, steps }) = design.quantized()? else { return None };
    Some(match entries {
        Entries::Memory(entries) => cut(entries, steps, count, lists),
        _ => cut(design.singles(), steps, count, lists),
    })
}

fn cut<'a, E: Copy + Sync + Into<f32>>(
    entries: &'a [E],
    all: &'a [f64],
    count: usize,
    lists: usize,
) -> Vec<Box<dyn Part + 'a>> {
    let width = all.len().div_ceil(count).next_multiple_of(STRIP);
    let part = |(index, steps): (usize, &'a [f64])| -> Box<dyn Part> {
        let matrix = Dense::new(entries, all.len()).part(index * width..index * width + steps.len());
        if lists > 1 {
            return Box::new(DenseBlock::new(matrix, steps, lists));
        }
        Box::new(DensePart {
            matrix,
            steps,
            sum: Sums::zeroed(steps.len()),
            metric: steps.iter().map(|step| single(step * step)).collect(),
            vector: Pages::zeroed(steps.len()),
        })
    };
    all.chunks(width).enumerate().map(part).collect()
}

impl<E: Copy + Sync + Into<f32>> Part for DensePart<'_, E> {
    fn columns(&self) -> usize {
        self.steps.len()
    }

    fn advance(&mut self, added: &[u32], multiples: &[f64], next: &[u32], products: &mut [f64]) {
        self.matrix.add(added, multiples, &mut self.sum, Next::Half(next));
        let terms = self.vector.iter_mut().zip(&*self.sum).zip(&self.metric);
        vectorised(
            #[inline(always)]
            || terms.for_each(|((out, sum), metric)| *out = sum * metric),
        );
        self.matrix.dots(
            next,
            &self.vector,
            products,
            Next::Half(&next[(added.len() / 2).min(next.len())..]),
        );
    }

    fn rounding(&self) -> f64 {
        POLICY.ascent.dense_error
    }

    fn product_variance(&self) -> f64 {
        self.vector.iter().map(|&own| f64::from(own).powi(2)).sum::<f64>() / 12.0
    }

    fn sums(&mut self) -> &mut dyn Movable {
        &mut self.sum
    }

    fn write(&self, lists: &mut [&mut [f64]]) {
        let terms = lists[0].iter_mut().zip(&*self.sum).zip(self.steps);
        terms.for_each(|((out, &sum), step)| *out = f64::from(sum) * step);
    }
}
