//! The share of a run of columns in each sparse row.

use std::ops::Range;
use std::sync::Arc;

use crate::data::cuts::Cuts;
use crate::data::sparse::{Compressed, Entry};

pub(super) struct Share<'a, E> {
    matrix: Compressed<'a, E>,
    cuts: Arc<Cuts>,
    index: usize,
    pub(super) columns: Range<usize>,
}

impl<'a, E: Entry> Share<'a, E> {
    /// One for each run of so many columns.
    pub(super) fn all(matrix: Compressed<'a, E>, columns: usize, cuts: &Arc<Cuts>) -> Vec<Self> {
        let share = |(index, &first): (usize, &u32)| {
            let end = cuts.firsts.get(index + 1).map_or(columns, |&next| next as usize);
            Self { matrix, cuts: cuts.clone(), index, columns: first as usize..end }
        };
        cuts.firsts.iter().enumerate().map(share).collect()
    }

    /// Gives that of a row.
    #[inline(always)]
    pub(super) fn of_rows(&self) -> impl Fn(&u32) -> (&'a [u32], &'a [E]) + Copy {
        let (&Self { matrix, index, .. }, count) = (self, self.cuts.firsts.len());
        let starts = if count > 1 { &self.cuts.starts[index..] } else { matrix.starts };
        move |&row| {
            let range = starts[row as usize * count]..starts[row as usize * count + 1];
            (&matrix.indices[range.clone()], &matrix.values[range])
        }
    }
}
