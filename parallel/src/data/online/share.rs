//! The share of a run of columns in each sparse row.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::data::sparse::{Compressed, Entry};
use crate::policy::POLICY;

pub(super) struct Share<'a, E> {
    matrix: Compressed<'a, E>,
    /// Where each share of each row starts, unless there is one share.
    starts: Arc<Vec<usize>>,
    index: usize,
    count: usize,
    pub(super) columns: Range<usize>,
}

impl<'a, E: Entry> Share<'a, E> {
    /// So many, of about as many entries each.
    pub(super) fn all(matrix: Compressed<'a, E>, columns: usize, count: usize) -> Vec<Self> {
        let firsts = matrix.cuts(count);
        let mut starts = vec![0; if count > 1 { (matrix.starts.len() - 1) * count } else { 0 }];
        starts.par_chunks_mut(count).enumerate().with_min_len(POLICY.blocks.columns).for_each(
            |(row, starts)| {
                // Counting is faster than a search, since it has no branch and reads the entries in order.
                let before = |first: u32| {
                    matrix.row(row).0.iter().map(|&column| u32::from(column < first)).sum::<u32>()
                };
                starts.fill(matrix.starts[row]);
                starts
                    .iter_mut()
                    .zip(&firsts)
                    .skip(1)
                    .for_each(|(start, &first)| *start += before(first) as usize);
            },
        );
        starts.push(matrix.indices.len());
        let starts = Arc::new(starts);

        let share = |index: usize| {
            let end = firsts.get(index + 1).map_or(columns, |&next| next as usize);
            Self { matrix, starts: starts.clone(), index, count, columns: firsts[index] as usize..end }
        };
        (0..count).map(share).collect()
    }

    /// Gives that of a row.
    #[inline(always)]
    pub(super) fn of_rows(&self) -> impl Fn(&u32) -> (&'a [u32], &'a [E]) + Copy {
        let Self { matrix, index, count, .. } = *self;
        let starts = if count > 1 { &self.starts[index..] } else { matrix.starts };
        move |&row| {
            let range = starts[row as usize * count]..starts[row as usize * count + 1];
            (&matrix.indices[range.clone()], &matrix.values[range])
        }
    }
}
