//! The newest sparse columns of a working set, turned into rows. Any column's products with them are a sum of those.

use rayon::prelude::*;

use super::curvature::Curvature;
use super::working_set::Variable;
use crate::algebra::lanes::prefetch;
use crate::policy::POLICY;

/// The rows that one task turns. Their counts stay in the cache.
const BLOCK: usize = 1 << 13;

pub(super) struct ByRows<'a> {
    variables: &'a [Variable],
    blocks: Vec<Block>,
    /// With several scores: the rows' probabilities, and each variable's score.
    probabilities: &'a [Vec<f64>],
    scores: Vec<u32>,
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
    /// Times the row's own curvature in that variable's score.
    value: f64,
}

impl<'a> ByRows<'a> {
    /// Of the variables from `first` on.
    pub(super) fn new(
        variables: &'a [Variable],
        first: usize,
        Curvature { own: curvatures, probabilities }: &'a Curvature,
    ) -> Self {
        let of_block = |start: usize| {
            let range = start..curvatures[0].len().min(start + BLOCK);
            let mut starts = vec![0; range.len() + 1];
            variables[first..]
                .iter()
                .for_each(|own| own.column.for_each_in(range.clone(), |row, _| starts[row] += 1));
            (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
            let mut entries = vec![Entry { variable: 0, value: 0.0 }; starts[range.len()]];
            for (own, variable) in variables[first..].iter().zip(first as u32..) {
                let curvature = &curvatures[own.score][range.clone()];
                own.column.for_each_in(range.clone(), |row, x| {
                    starts[row] -= 1;
                    entries[starts[row]] = Entry { variable, value: curvature[row] * x };
                });
            }
            Block { starts, entries }
        };
        let blocks = (0..curvatures[0].len()).into_par_iter().step_by(BLOCK).map(of_block).collect();
        Self {
            variables,
            blocks,
            probabilities,
            scores: variables.iter().map(|own| own.score as u32).collect(),
        }
    }

    /// Visits the terms of column j of the Hessian in those variables, from its diagonal on, with their rows.
    #[inline(always)]
    pub(super) fn for_each_term(&self, j: usize, mut each: impl FnMut(usize, f64)) {
        let (column, score) = (&self.variables[j].column, self.scores[j]);
        let probabilities = self.probabilities.get(score as usize);
        let mut coming = column.places().iter().skip(POLICY.blocks.rows_ahead).map(|&place| place as usize);
        column.for_each(|place, x| {
            if let Some(place) = coming.next() {
                prefetch(self.row(place).as_ptr(), 8);
            }
            let entries = self.row(place).iter().map(|entry| (entry.variable as usize, entry.value));
            let entries = entries.take_while(|entry| entry.0 >= j);
            match probabilities.map(|list| [-x * list[place], x * (1.0 - list[place])]) {
                None => entries.for_each(|(i, value)| each(i, value * x)),
                Some(factors) => entries
                    .for_each(|(i, value)| each(i, value * factors[usize::from(self.scores[i] == score)])),
            }
        });
    }

    #[inline(always)]
    fn row(&self, place: usize) -> &[Entry] {
        let (Block { starts, entries }, row) = (&self.blocks[place / BLOCK], place % BLOCK);
        &entries[starts[row]..starts[row + 1]]
    }
}
