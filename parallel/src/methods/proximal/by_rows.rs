//! The sparse columns of a working set, turned into rows. A row of their Hessian is a sum of those.

use rayon::prelude::*;

use super::working_set::Variable;

/// The rows that one task turns. Their counts stay in the cache.
const BLOCK: usize = 1 << 14;

pub(super) struct ByRows<'a> {
    variables: &'a [Variable],
    curvature: &'a [f64],
    blocks: Vec<Block>,
}

struct Block {
    starts: Vec<usize>,
    /// Rising within a row.
    variables: Vec<u32>,
    values: Vec<f64>,
}

impl<'a> ByRows<'a> {
    /// It has only the rows that the variables from `first` on are in.
    pub(super) fn new(variables: &'a [Variable], first: usize, curvature: &'a [f64]) -> Self {
        let mut is_wanted = vec![first == 0; curvature.len()];
        variables[first..]
            .iter()
            .filter(|_| first > 0)
            .for_each(|own| own.column.for_each(|place, _| is_wanted[place] = true));
        let of_block = |(index, is_wanted): (usize, &[bool])| {
            let (range, mut entries) = (index * BLOCK..index * BLOCK + is_wanted.len(), Vec::new());
            for (own, variable) in variables.iter().zip(0_u32..) {
                own.column.for_each_in(range.clone(), |row, x| {
                    if is_wanted[row] {
                        entries.push((row as u32, variable, x));
                    }
                });
            }
            let mut starts = vec![0; is_wanted.len() + 2];
            entries.iter().for_each(|entry| starts[entry.0 as usize + 2] += 1);
            (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
            let mut block =
                Block { starts, variables: vec![0; entries.len()], values: vec![0.0; entries.len()] };
            for (row, variable, x) in entries {
                let at = &mut block.starts[row as usize + 1];
                (block.variables[*at], block.values[*at]) = (variable, x);
                *at += 1;
            }
            block
        };
        Self { variables, curvature, blocks: is_wanted.par_chunks(BLOCK).enumerate().map(of_block).collect() }
    }

    /// Visits the terms of row i of the Hessian, up to its diagonal, with their columns.
    #[inline(always)]
    pub(super) fn for_each_term(&self, i: usize, mut each: impl FnMut(usize, f64)) {
        self.variables[i].column.for_each(|place, x| {
            let (block, weight) = (&self.blocks[place / BLOCK], self.curvature[place] * x);
            let start = block.starts[place % BLOCK];
            for (&j, y) in block.variables[start..].iter().zip(&block.values[start..]) {
                each(j as usize, weight * y);
                if j as usize == i {
                    break;
                }
            }
        });
    }
}
