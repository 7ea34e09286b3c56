//! The Cholesky factor of a part of a matrix, which follows that part as it changes.

use std::ops::Range;

use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use super::factor::substitute;
use super::{Symmetric, TILE_WIDTH, dot, padded, tile_products};
use crate::memory::Pages;
use crate::policy::POLICY;

/// The rows that a removal turns side by side. Along one row each rotation waits for the last.
const LANES: usize = 8;

#[derive(Default)]
pub(crate) struct UpdatedFactor {
    /// The variable of each row.
    pub(crate) members: Vec<usize>,
    /// The rows up to the diagonal, back to back, so that new ones move no others.
    entries: Vec<f64>,
}

/// Where a row starts among those.
#[inline(always)]
fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl UpdatedFactor {
    /// Makes it the factor of these variables, of `count` in all. Those that it must factor follow the others in this order, and
    /// a late one is cheap to remove. A pivot that rounding has brought below a variable's `floor` is raised to it.
    pub(crate) fn set(
        &mut self,
        wanted: &[usize],
        count: usize,
        entry: impl Fn(usize, usize) -> f64 + Sync,
        floor: impl Fn(usize) -> f64,
    ) {
        let mut is_new = vec![false; count];
        wanted.iter().for_each(|&variable| is_new[variable] = true);
        let stays = Vec::from_iter(self.members.iter().map(|&member| std::mem::take(&mut is_new[member])));
        let gone = Vec::from_iter((0..stays.len()).filter(|&row| !stays[row]));
        let (size, first) = (stays.len(), gone.first().copied().unwrap_or(stays.len()));
        let rotations: f64 = gone.iter().map(|&row| ((size - row) as f64).powi(2)).sum();
        // The rows above the first that goes stay as they are, and the others may be cheaper to factor again.
        if POLICY.proximal.rotation * rotations
            > ((size - gone.len()) as f64).powi(3) - (first as f64).powi(3)
        {
            self.members.drain(first..).for_each(|member| is_new[member] = true);
        } else {
            self.remove(&stays);
        }
        self.append(
            &Vec::from_iter(wanted.iter().copied().filter(|&variable| is_new[variable])),
            entry,
            floor,
        );
    }

    /// Leaves it without members, and keeps its memory.
    pub(crate) fn clear(&mut self) {
        self.members.clear();
    }

    /// Gives each variable its new number, and drops those without one.
    pub(crate) fn retain(&mut self, numbers: &[Option<usize>]) {
        self.remove(&Vec::from_iter(self.members.iter().map(|&member| numbers[member].is_some())));
        self.members = self.members.iter().filter_map(|&member| numbers[member]).collect();
    }

    /// Keeps some rows. The column of each other one is a spike, which is rotated into the later columns.
    fn remove(&mut self, stays: &[bool]) {
        let (kept, gone): (Vec<usize>, Vec<usize>) = (0..stays.len()).partition(|&row| stays[row]);
        let Some(&first) = gone.first() else { return };
        let entries = &mut self.entries;
        // From the column `first` on: some rows side by side, and for each column the rotation of each spike before it.
        let (mut columns, mut rotations) =
            (vec![[0.0; LANES]; stays.len() - first], Vec::<Vec<[f64; 2]>>::new());
        let mut spikes = vec![[0.0; LANES]; gone.len()];
        for (rows, top) in kept[first..].chunks(LANES).zip((first..).step_by(LANES)) {
            let width = rows[rows.len() - 1] + 1 - first;
            for (lane, &row) in rows.iter().enumerate() {
                let own = entries[start(row)..][first..=row].iter().chain(std::iter::repeat(&0.0));
                columns[..width].iter_mut().zip(own).for_each(|(column, &entry)| column[lane] = entry);
            }
            let reached = gone.iter().take_while(|&&row| row < first + width);
            spikes.iter_mut().zip(reached).for_each(|(spike, &row)| *spike = columns[row - first]);
            vectorised(
                #[inline(always)]
                || {
                    for (j, &old) in kept[first..top + rows.len()].iter().enumerate() {
                        let (mut column, before) = (columns[old - first], &mut spikes[..old - first - j]);
                        if let Some(lane) = (first + j).checked_sub(top) {
                            rotations.push(zeroing(column[lane], before.iter().map(|spike| spike[lane])));
                        }
                        for (spike, &[cosine, sine]) in before.iter_mut().zip(&rotations[j]) {
                            let (own, other) = (column, *spike);
                            column = std::array::from_fn(|k| cosine * own[k] + sine * other[k]);
                            *spike = std::array::from_fn(|k| cosine * other[k] - sine * own[k]);
                        }
                        columns[j] = column;
                    }
                },
            );
            for (lane, (&old, new)) in rows.iter().zip(top..).enumerate() {
                entries.copy_within(start(old)..start(old) + first, start(new));
                let out = &mut entries[start(new)..][first..=new];
                out.iter_mut().zip(&columns).for_each(|(out, column)| *out = column[lane]);
            }
        }
        self.members = kept.iter().map(|&row| self.members[row]).collect();
    }

    /// Takes in further variables, a panel at a time.
    pub(crate) fn append(
        &mut self,
        new: &[usize],
        entry: impl Fn(usize, usize) -> f64 + Sync,
        floor: impl Fn(usize) -> f64,
    ) {
        let (known, policy) = (self.members.len(), POLICY.proximal);
        self.members.extend(new);
        let (members, stride) = (&self.members, padded(self.members.len()));
        self.entries.truncate(start(known));
        let mut panel = Pages::zeroed(new.len().min(policy.factor_panel) * stride);
        for old in (known..members.len()).step_by(policy.factor_panel) {
            let count = policy.factor_panel.min(members.len() - old);
            let height = count.div_ceil(2).next_multiple_of(6).min(policy.factor_rows);
            let solve = |(index, rows): (usize, &mut [f64])| {
                for (row, i) in rows.chunks_mut(stride).zip(old + index * height..) {
                    row.iter_mut().zip(&members[..=i]).for_each(|(out, &j)| *out = entry(members[i], j));
                }
                forward(&self.entries, 0..old, rows, stride);
            };
            let least = POLICY.blocks.threaded_gram / 8 / (height * old * old + 1) + 1;
            let mut rows = &mut panel[..count * stride];
            rows.par_chunks_mut(height * stride).enumerate().with_min_len(least).for_each(solve);
            for first in (old..old + count).step_by(TILE_WIDTH) {
                let end = (first + TILE_WIDTH).min(old + count);
                let own = rows.split_off_mut(..(end - first) * stride).unwrap_or_default();
                for (row, i) in own.chunks_mut(stride).zip(first..) {
                    for (j, other) in (first..i).map(|j| (j, &self.entries[start(j)..])) {
                        row[j] = (row[j] - dot(&row[..j], other)) / other[j];
                    }
                    row[i] = (row[i] - dot(&row[..i], &row[..i])).max(floor(members[i])).sqrt();
                    self.entries.extend_from_slice(&row[..=i]);
                }
                forward(&self.entries, first..end, rows, stride);
            }
        }
    }

    #[inline(always)]
    fn row(&self, i: usize) -> &[f64] {
        &self.entries[start(i)..start(i + 1)]
    }

    pub(crate) fn lower(&self) -> Symmetric<f64> {
        Symmetric::from_rows(self.members.len(), |i, out| out.copy_from_slice(self.row(i)))
    }

    /// Replaces a vector, in the order of the members, by its product with the inverse.
    pub(crate) fn solve(&self, vector: &mut [f64]) {
        substitute(|i| self.row(i), vector);
    }
}

/// Substitutes forwards in these `columns` of some `rows`, whose earlier ones are done.
fn forward(lower: &[f64], columns: Range<usize>, rows: &mut [f64], stride: usize) {
    let mut products = vec![[0.0; TILE_WIDTH]; rows.len() / stride];
    for first in columns.clone().step_by(TILE_WIDTH) {
        // Past the end the last repeats, so that the loop needs no remainder.
        let width = TILE_WIDTH.min(columns.end - first);
        let others: [_; TILE_WIDTH] = std::array::from_fn(|k| &lower[start(first + k.min(width - 1))..]);
        let next = std::array::from_fn(|k| lower.as_ptr().wrapping_add(start(first + TILE_WIDTH + k)));
        tile_products(rows, stride, others.map(|other| &other[..first]), next, &mut products);
        for (k, other) in others[..width].iter().map(|other| &other[first..]).enumerate() {
            let reciprocal = other[k].recip();
            for (row, products) in rows.chunks_mut(stride).map(|row| &mut row[first..]).zip(&products) {
                row[k] = (0..k).fold(row[k] - products[k], |sum, j| sum - row[j] * other[j]) * reciprocal;
            }
        }
    }
}

/// The cosine and sine of each rotation that turns one of the `spikes` into the `pivot`.
fn zeroing(mut pivot: f64, spikes: impl Iterator<Item = f64>) -> Vec<[f64; 2]> {
    let rotation = |spike: f64| {
        let length = libm::hypot(pivot, spike);
        [std::mem::replace(&mut pivot, length) / length, spike / length]
    };
    spikes.map(rotation).collect()
}

#[cfg(test)]
mod tests {
    use pastur_kernel::Seed;

    use super::*;

    #[test]
    fn it_solves_for_its_members_after_any_comings_and_goings() {
        let count = 230;
        let entry = |i: usize, j: usize| 0.9_f64.powi(i.abs_diff(j) as i32) + 0.3;
        let (mut factor, mut is_wanted) = (UpdatedFactor::default(), vec![false; count]);
        // From single rows, which are rotated out, to so many that the rest are factored again.
        for (round, changes) in [200, 1, 2, 9, 30, 3, 150, 17, 400, 5].into_iter().enumerate() {
            for k in 0..changes {
                is_wanted[Seed::new(round as u64).child(k).value() as usize % count] ^= true;
            }
            let wanted = Vec::from_iter((0..count).filter(|&j| is_wanted[j]));
            factor.set(&wanted, count, entry, |_| 0.0);
            let image = |&i: &usize| wanted.iter().map(|&j| entry(i, j) * (j as f64).sin()).sum::<f64>();
            let mut solved = Vec::from_iter(factor.members.iter().map(image));
            factor.solve(&mut solved);
            assert_eq!(solved.len(), wanted.len());
            for (x, &j) in solved.iter().zip(&factor.members) {
                assert!((x - (j as f64).sin()).abs() < 1e-11, "round {round}, variable {j}");
            }
        }
    }
}
