//! Sparse rows, cut into runs of columns that threads can share.

use rayon::prelude::*;

use super::sparse::Compressed;
use crate::policy::POLICY;

pub(super) struct Cuts {
    /// The first column of each run.
    pub(super) firsts: Vec<u32>,
    /// Where each run of each row starts, unless there is one run.
    pub(super) starts: Vec<usize>,
}

impl Cuts {
    /// So many runs, of about as many entries each.
    pub(super) fn new<E: Sync>(matrix: Compressed<E>, count: usize) -> Self {
        let firsts = first_columns(matrix.indices, count);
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
        Self { firsts, starts }
    }
}

/// Those of so many runs, from a sample of the entries' `indices`.
pub(super) fn first_columns(indices: &[u32], count: usize) -> Vec<u32> {
    // The step is odd, so that rows of one length are met in all their places.
    let step = (indices.len() / POLICY.blocks.columns) | 1;
    let mut seen = Vec::from_iter(indices.iter().step_by(step).copied());
    seen.sort_unstable();
    (0..count).map(|part| if part == 0 { 0 } else { seen[part * seen.len() / count] }).collect()
}
