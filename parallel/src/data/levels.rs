//! The longest run of sparse columns of which no row has two, such as the levels of one category.

use std::ops::Range;

use super::sparse::Compressed;
use super::traits::Columns;
use crate::algebra::Symmetric;
use crate::policy::{LevelFacts, POLICY};

/// Where that run is, and how many rows each of its columns has. The rows that have none come last.
pub(super) struct Run {
    columns: Range<usize>,
    counts: Vec<usize>,
    pub(super) facts: LevelFacts,
}

/// The rows by their level. The other columns are numbered without the run, and end with one of ones.
pub(crate) struct Levels {
    pub(crate) columns: Range<usize>,
    /// For each level, and then for none: its first place below.
    firsts: Vec<usize>,
    /// In each place: the design's row, its entry in its level, and its others.
    pub(crate) rows: Vec<u32>,
    pub(crate) own: Vec<f64>,
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// For each level, the other columns that its rows have, rising.
    pub(crate) patterns: Vec<Vec<u32>>,
}

impl Run {
    /// If it has enough of the columns to matter.
    pub(super) fn find(matrix: &Compressed<f64>, dim: usize) -> Option<Self> {
        let (rows, policy) = (matrix.starts.len() - 1, POLICY.plan);
        (policy.least_levels <= dim && dim <= rows && matrix.indices.len() <= policy.level_entries * rows)
            .then_some(())?;
        // For each column, the least that follows it in any row.
        let mut next = vec![dim as u32; dim];
        for pair in (0..rows).flat_map(|row| matrix.row(row).0.windows(2)) {
            next[pair[0] as usize] = next[pair[0] as usize].min(pair[1]);
        }
        let (mut end, mut columns) = (dim, 0..0);
        for first in (0..dim).rev() {
            end = end.min(next[first] as usize);
            columns = if end - first >= columns.len() { first..end } else { columns };
        }
        (columns.len() as f64 >= policy.level_share * dim as f64).then_some(())?;
        let mut run = Self { counts: vec![0; columns.len() + 1], facts: LevelFacts::default(), columns };
        for row in 0..rows {
            let level = run.level(matrix.row(row).0);
            run.counts[level] += 1;
        }
        let (others, length) =
            ((dim - run.columns.len() + 1) as f64, matrix.indices.len() as f64 / rows as f64);
        // Entries that fall at random would fill this many columns.
        let filled = |&count: &usize| others * -libm::expm1(-(count as f64) * length / others);
        let pairs = run.counts[..run.columns.len()].iter().map(filled).map(|own| own * own).sum();
        Some(Self { facts: LevelFacts { others, pairs }, ..run })
    }

    fn level(&self, indices: &[u32]) -> usize {
        let own = indices.iter().map(|&index| index as usize).find(|index| self.columns.contains(index));
        own.unwrap_or(self.columns.end) - self.columns.start
    }
}

impl Levels {
    pub(super) fn new(run: &Run, matrix: &Compressed<f64>) -> Self {
        let (columns, count, last) =
            (run.columns.clone(), matrix.starts.len() - 1, run.facts.others as u32 - 1);
        let sums = run.counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count)));
        let (firsts, mut rows) = (Vec::from_iter(sums.chain([count])), vec![0; count]);
        let mut free = firsts.clone();
        for row in 0..count {
            let place = &mut free[run.level(matrix.row(row).0)];
            (rows[*place], *place) = (row as u32, *place + 1);
        }
        let room = matrix.indices.len() + run.counts[columns.len()];
        let (mut own, mut starts) = (vec![0.0; count], Vec::from([0]));
        let (mut indices, mut values) = (Vec::with_capacity(room), Vec::with_capacity(room));
        for (place, &row) in rows.iter().enumerate() {
            matrix.fetch(&rows[place..]);
            let (all, entries) = matrix.row(row as usize);
            for (&index, &value) in all.iter().zip(entries) {
                if columns.contains(&(index as usize)) {
                    own[place] = value;
                } else {
                    indices.push(
                        index - if (index as usize) < columns.start { 0 } else { columns.len() as u32 },
                    );
                    values.push(value);
                }
            }
            indices.push(last);
            values.push(1.0);
            starts.push(indices.len());
        }
        let mut met = vec![usize::MAX; last as usize + 1];
        let pattern = |level: usize| {
            let all = indices[starts[firsts[level]]..starts[firsts[level + 1]]].iter().copied();
            let mut pattern = Vec::from_iter(
                all.filter(|&index| std::mem::replace(&mut met[index as usize], level) != level),
            );
            pattern.sort_unstable();
            pattern
        };
        let patterns = (0..columns.len()).map(pattern).chain([Vec::new()]).collect();
        Self { columns, firsts, rows, own, starts, indices, values, patterns }
    }

    /// Of the rows of these levels.
    pub(crate) fn places(&self, levels: Range<usize>) -> Range<usize> {
        self.firsts[levels.start]..self.firsts[levels.end]
    }

    /// The levels in so many parts of about as many rows.
    pub(crate) fn parts(&self, count: usize) -> Vec<Range<usize>> {
        let cut = |part: usize| match part {
            _ if part == count => self.patterns.len(),
            _ => self.firsts.partition_point(|&first| first * count < part * self.rows.len()),
        };
        (0..count).map(|part| cut(part)..cut(part + 1)).collect()
    }

    #[inline]
    pub(crate) fn others(&self, place: usize) -> (&[u32], &[f64]) {
        self.matrix().row(place)
    }

    /// `out` += Σ w·xxᵀ over the other columns, with a weight for each of these places.
    pub(crate) fn add_products(&self, places: Range<usize>, weights: &[f64], out: &mut Symmetric<f64>) {
        self.matrix().add_products(
            &Vec::from_iter(places.start as u32..places.end as u32),
            weights,
            &[],
            out,
        );
    }

    fn matrix(&self) -> Compressed<'_, f64> {
        Compressed { starts: &self.starts, indices: &self.indices, values: &self.values }
    }
}
