//! A sparse design without its empty columns, such as hashed features leave.

use std::sync::Arc;

use super::{Design, Storage};
use crate::memory;
use crate::policy::repays_narrowing;

/// The columns that have entries.
pub(crate) struct Occupied<'a> {
    /// Those alone. It borrows all but its indices.
    pub(crate) design: Design<'a>,
    /// Their places, rising, among so many.
    columns: Vec<usize>,
    width: usize,
}

impl<'a> Occupied<'a> {
    /// `None` unless enough columns are empty, and the rows are in memory.
    pub(crate) fn of(whole: &'a Design) -> Option<Self> {
        let (sparse, width) = (whole.as_sparse()?, whole.columns);
        let repays = |count: usize| repays_narrowing(count, width, sparse.stored());
        // A column that stores only zeros is missed here, and seen below.
        repays(whole.magnitudes.iter().filter(|&&own| own > 0.0).count()).then_some(())?;
        memory::ensure("", 4.0 * (width + sparse.stored()) as f64).ok()?;
        let mut numbers = vec![0; width];
        sparse.indices().iter().for_each(|&column| numbers[column as usize] = 1);
        let columns = Vec::from_iter((0..width).filter(|&column| numbers[column] == 1));
        repays(columns.len()).then_some(())?;
        columns.iter().zip(0..).for_each(|(&column, number)| numbers[column] = number);
        let design = Design {
            squared_norms: whole.squared_norms.clone(),
            magnitudes: Arc::new(columns.iter().map(|&column| whole.magnitudes[column]).collect()),
            ..Design::unmeasured(Storage::Sparse(sparse.renumbered(&numbers)), columns.len())
        };
        Some(Self { design, columns, width })
    }

    /// The weights of these columns, from lists for all that lie back to back. `None` if another is not zero.
    pub(crate) fn narrow(&self, lists: &[f64]) -> Option<Vec<f64>> {
        let of_list = |list: &[f64]| Vec::from_iter(self.columns.iter().map(|&column| list[column]));
        let own = Vec::from_iter(lists.chunks(self.width).flat_map(of_list));
        let nonzeros = |all: &[f64]| all.iter().filter(|&&weight| weight != 0.0).count();
        (nonzeros(&own) == nonzeros(lists)).then_some(own)
    }

    /// The reverse, into a vector that is empty or has served for this before.
    pub(crate) fn widen(&self, lists: &[f64], out: &mut Vec<f64>) {
        if out.is_empty() {
            *out = vec![0.0; lists.len() / self.columns.len() * self.width];
        }
        for (out, list) in out.chunks_mut(self.width).zip(lists.chunks(self.columns.len())) {
            self.columns.iter().zip(list).for_each(|(&column, &weight)| out[column] = weight);
        }
    }
}
