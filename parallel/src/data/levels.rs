//! The longest run of sparse columns of which no row has two, such as the levels of one category.

use std::ops::Range;

use rayon::prelude::*;

use super::sparse::{Compressed, Entry};
use super::sweep::chunk_length;
use super::traits::Columns;
use crate::algebra::Symmetric;
use crate::memory::Pages;
use crate::policy::{LevelFacts, POLICY};

/// Where that run is, and how many rows each of its columns has. The rows that have none come last.
pub(super) struct Run {
    columns: Range<usize>,
    counts: Vec<usize>,
    /// Each row's level.
    of_rows: Vec<u32>,
    pub(super) facts: LevelFacts,
}

/// The rows by their level. The other columns are numbered without the run, and end with one of ones.
pub(crate) struct Levels {
    pub(crate) columns: Range<usize>,
    /// For each level, and then for none: its first place below.
    firsts: Vec<usize>,
    /// In each place: the design's row, its entry in its level, and its others.
    pub(crate) rows: Vec<u32>,
    pub(crate) own: Pages<f64>,
    starts: Pages<usize>,
    indices: Pages<u32>,
    values: Pages<f64>,
    /// For each level, the other columns that its rows have, rising.
    pub(crate) patterns: Vec<Vec<u32>>,
}

impl Run {
    /// If it has enough of the columns to matter.
    pub(super) fn find(matrix: &Compressed<impl Entry>, dim: usize) -> Option<Self> {
        let (rows, policy) = (matrix.starts.len() - 1, POLICY.plan);
        (policy.least_levels <= dim && dim <= rows && matrix.indices.len() <= policy.level_entries * rows)
            .then_some(())?;
        let length = chunk_length(rows, matrix.indices.len(), dim);
        // For each column, the least that follows it in any row.
        let of_rows = |part: Range<usize>| {
            let mut next = vec![dim as u32; dim];
            for pair in part.flat_map(|row| matrix.row(row).0.windows(2)) {
                next[pair[0] as usize] = next[pair[0] as usize].min(pair[1]);
            }
            next
        };
        let longest = |next: Vec<u32>| {
            let (mut end, mut columns) = (dim, 0..0);
            for first in (0..dim).rev() {
                end = end.min(next[first] as usize);
                columns = if end - first >= columns.len() { first..end } else { columns };
            }
            (columns.len() as f64 >= policy.level_share * dim as f64).then_some(columns)
        };
        // Where there is none, a few rows nearly always show it.
        longest(of_rows(0..rows.min(POLICY.blocks.rows)))?;
        let least = |a: Vec<u32>, b: Vec<u32>| a.into_iter().zip(b).map(|(a, b)| a.min(b)).collect();
        let parts =
            (0..rows).into_par_iter().step_by(length).map(|first| of_rows(first..rows.min(first + length)));
        let columns = longest(parts.reduce_with(least)?)?;
        let level = |row: usize| {
            let own = matrix.row(row).0.iter().find(|&&index| columns.contains(&(index as usize)));
            own.map_or(columns.end as u32, |&index| index) - columns.start as u32
        };
        let of_rows: Vec<u32> = (0..rows).into_par_iter().with_min_len(length).map(level).collect();
        let mut counts = vec![0; columns.len() + 1];
        of_rows.iter().for_each(|&level| counts[level as usize] += 1);
        let (others, length) = ((dim - columns.len() + 1) as f64, matrix.indices.len() as f64 / rows as f64);
        // Entries that fall at random would fill this many columns.
        let filled = |&count: &usize| others * -libm::expm1(-(count as f64) * length / others);
        let pairs = counts[..columns.len()].iter().map(filled).map(|own| own * own).sum();
        Some(Self { columns, counts, of_rows, facts: LevelFacts { others, pairs } })
    }
}

impl Levels {
    pub(super) fn new(run: &Run, matrix: &Compressed<impl Entry>) -> Self {
        let (columns, count, last) =
            (run.columns.clone(), matrix.starts.len() - 1, run.facts.others as u32 - 1);
        let sums = run.counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count)));
        let (firsts, mut rows) = (Vec::from_iter(sums.chain([count])), vec![0; count]);
        let (mut free, mut starts) = (firsts.clone(), Pages::zeroed(count + 1));
        for (row, &level) in run.of_rows.iter().enumerate() {
            let (place, lacks_level) = (&mut free[level as usize], level as usize == columns.len());
            (rows[*place], *place) = (row as u32, *place + 1);
            starts[*place] = matrix.row(row).0.len() + usize::from(lacks_level);
        }
        (0..count).for_each(|place| starts[place + 1] += starts[place]);
        let (mut own, mut indices, mut values) =
            (Pages::zeroed(count), Pages::zeroed(starts[count]), Pages::zeroed(starts[count]));
        let (height, mut rest) = (POLICY.blocks.task / 4, (&mut indices[..], &mut values[..]));
        let lengths =
            (0..count).step_by(height).map(|first| starts[count.min(first + height)] - starts[first]);
        let outs = Vec::from_iter(
            lengths.filter_map(|length| rest.0.split_off_mut(..length).zip(rest.1.split_off_mut(..length))),
        );
        rows.par_chunks(height).zip(own.par_chunks_mut(height)).zip(outs).for_each(
            |((rows, own), (indices, values))| {
                let mut outs = indices.iter_mut().zip(values);
                let mut push =
                    |entry: (u32, f64)| outs.next().into_iter().for_each(|out| (*out.0, *out.1) = entry);
                for (place, &row) in rows.iter().enumerate() {
                    matrix.fetch(&rows[place..]);
                    let (all, entries) = matrix.row(row as usize);
                    for (&index, value) in all.iter().zip(entries.iter().map(|&value| value.into())) {
                        match index as usize {
                            before if before < columns.start => push((index, value)),
                            level if level < columns.end => own[place] = value,
                            _ => push((index - columns.len() as u32, value)),
                        }
                    }
                    push((last, 1.0));
                }
            },
        );
        let pattern = |met: &mut Vec<usize>, level: usize| {
            let all = indices[starts[firsts[level]]..starts[firsts[level + 1]]].iter().copied();
            let mut pattern = Vec::from_iter(
                all.filter(|&index| std::mem::replace(&mut met[index as usize], level) != level),
            );
            pattern.sort_unstable();
            pattern
        };
        let levels = (0..columns.len()).into_par_iter().with_min_len(POLICY.blocks.rows);
        let patterns =
            levels.map_init(|| vec![usize::MAX; last as usize + 1], pattern).chain([Vec::new()]).collect();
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
            false,
            out,
        );
    }

    fn matrix(&self) -> Compressed<'_, f64> {
        Compressed { starts: &self.starts, indices: &self.indices, values: &self.values }
    }
}
