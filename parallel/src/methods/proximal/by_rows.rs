//! The newest sparse columns of a working set, turned into rows. Any column's products with them are a sum of those.

use rayon::prelude::*;

use super::working_set::Variable;
use crate::algebra::lanes::prefetch;
use crate::policy::POLICY;

/// The rows that one task turns. Their counts stay in the cache.
const BLOCK: usize = 1 << 13;

pub(super) struct ByRows<'a> {
    variables: &'a [Variable],
    blocks: Vec<Block>,
}

struct Block {
    starts: Vec<usize>,
    /// Falling within a row.
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
struct Entry {
    variable: u32,
    /// Times the row's curvature.
    value: f64,
}

impl<'a> ByRows<'a> {
    /// Of the variables from `first` on.
    pub(super) fn new(variables: &'a [Variable], first: usize, curvature: &[f64]) -> Self {
        let of_block = |(index, curvature): (usize, &[f64])| {
            let (range, mut starts) =
                (index * BLOCK..index * BLOCK + curvature.len(), vec![0; curvature.len() + 1]);
            variables[first..]
                .iter()
                .for_each(|own| own.column.for_each_in(range.clone(), |row, _| starts[row] += 1));
            (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
            let mut entries = vec![Entry { variable: 0, value: 0.0 }; starts[curvature.len()]];
            for (own, variable) in variables[first..].iter().zip(first as u32..) {
                own.column.for_each_in(range.clone(), |row, x| {
                    starts[row] -= 1;
                    entries[starts[row]] = Entry { variable, value: curvature[row] * x };
                });
            }
            Block { starts, entries }
        };
        Self { variables, blocks: curvature.par_chunks(BLOCK).enumerate().map(of_block).collect() }
    }

    /// Visits the terms of column j of the Hessian in those variables, from its diagonal on, with their rows.
    #[inline(always)]
    pub(super) fn for_each_term(&self, j: usize, mut each: impl FnMut(usize, f64)) {
        let column = &self.variables[j].column;
        let mut coming = column.places().iter().skip(POLICY.blocks.rows_ahead).map(|&place| place as usize);
        column.for_each(|place, x| {
            if let Some(place) = coming.next() {
                prefetch(self.row(place).as_ptr(), 8);
            }
            for entry in self.row(place).iter().take_while(|entry| entry.variable as usize >= j) {
                each(entry.variable as usize, entry.value * x);
            }
        });
    }

    #[inline(always)]
    fn row(&self, place: usize) -> &[Entry] {
        let (Block { starts, entries }, row) = (&self.blocks[place / BLOCK], place % BLOCK);
        &entries[starts[row]..starts[row + 1]]
    }
}
