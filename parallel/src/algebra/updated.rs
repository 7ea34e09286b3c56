//! The Cholesky factor of a part of a matrix, which follows that part as it changes.

use pastur_kernel::linalg::{axpy, dot, vectorised};
use rayon::prelude::*;

use super::Symmetric;
use crate::policy::POLICY;

/// The columns or vectors that go together, so that what they share is read once for all.
const TOGETHER: usize = 8;

/// It is kept by columns, along which the rotations of a removal run.
#[derive(Default)]
pub(crate) struct UpdatedFactor {
    /// The variable of each row.
    pub(crate) members: Vec<usize>,
    /// Each from the diagonal down.
    columns: Vec<Vec<f64>>,
}

impl UpdatedFactor {
    /// Makes it the factor of these variables, of `count` in all, in an order of its own. A pivot that rounding has brought
    /// below a variable's `floor` is raised to it.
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
        let mut new = Vec::from_iter(wanted.iter().copied().filter(|&variable| is_new[variable]));
        let (size, policy) = (wanted.len() as f64, POLICY.proximal);
        let removals: f64 =
            (0..stays.len()).filter(|&row| !stays[row]).map(|row| ((stays.len() - row) as f64).powi(2)).sum();
        if policy.removal * removals + policy.insertion * new.len() as f64 * size * size
            > size.powi(3) + policy.copy * size * size
        {
            let old = std::mem::take(self).members.into_iter().zip(stays).filter(|pair| pair.1);
            new = old.map(|pair| pair.0).chain(new).collect();
            let matrix = Symmetric::from_rows(new.len(), |i, row| {
                row.iter_mut().zip(&new).for_each(|(out, &j)| *out = entry(new[i], j))
            });
            if let Some(lower) = matrix.cholesky() {
                return *self = Self { members: new, columns: columns_of(&lower) };
            }
        } else {
            self.remove(&stays);
        }
        self.append(&new, entry, floor);
    }

    /// Gives each variable its new number, and drops those without one.
    pub(crate) fn retain(&mut self, numbers: &[Option<usize>]) {
        self.remove(&Vec::from_iter(self.members.iter().map(|&member| numbers[member].is_some())));
        self.members = self.members.iter().filter_map(|&member| numbers[member]).collect();
    }

    pub(crate) fn lower(&self) -> Symmetric<f64> {
        Symmetric::from_rows(self.members.len(), |i, row| {
            row.iter_mut().zip(&self.columns).enumerate().for_each(|(j, (out, column))| *out = column[i - j]);
        })
    }

    /// Keeps some rows. The column of each other one is rotated into the later columns.
    fn remove(&mut self, stays: &[bool]) {
        let (gone, mut spikes) =
            (Vec::from_iter((0..stays.len()).filter(|&row| !stays[row])), Vec::<Vec<f64>>::new());
        if gone.is_empty() {
            return;
        }
        for (j, mut column) in std::mem::take(&mut self.columns).into_iter().enumerate() {
            let below = &gone[gone.partition_point(|&row| row < j)..];
            for (k, &row) in below.iter().enumerate() {
                column.copy_within(row + 1 - j..below.get(k + 1).unwrap_or(&stays.len()) - j, row - j - k);
            }
            column.truncate(column.len() - below.len());
            if !stays[j] {
                spikes.push(column);
                continue;
            }
            for spike in &mut spikes {
                let first = spike.len() - column.len();
                rotate(&mut column, &mut spike[first..]);
            }
            self.columns.push(column);
        }
        let mut stays = stays.iter();
        self.members.retain(|_| stays.next() == Some(&true));
    }

    /// Takes in further variables.
    pub(crate) fn append(
        &mut self,
        new: &[usize],
        entry: impl Fn(usize, usize) -> f64 + Sync,
        floor: impl Fn(usize) -> f64,
    ) {
        let (old, members) = (self.members.len(), [&self.members[..], new].concat());
        let mut added = Vec::from_iter(
            (old..members.len()).map(|i| Vec::from_iter(members[..=i].iter().map(|&j| entry(members[i], j)))),
        );
        added.par_chunks_mut(TOGETHER).for_each(|added| self.forward(added));
        for (i, &variable) in (old..).zip(new) {
            let (above, rest) = added.split_at_mut(i - old);
            let row = &mut rest[0];
            for (other, j) in above.iter().zip(old..) {
                row[j] = (row[j] - super::dot(&row[..j], other)) / other[j];
            }
            row[i] = (row[i] - super::dot(&row[..i], &row[..i])).max(floor(variable)).sqrt();
        }
        self.columns.resize(members.len(), Vec::new());
        for (j, column) in self.columns.iter_mut().enumerate().filter(|_| !new.is_empty()) {
            column.extend(added[j.saturating_sub(old)..].iter().map(|row| row[j]));
        }
        self.members = members;
    }

    /// Substitutes forwards in the first entries of each vector.
    fn forward(&self, vectors: &mut [Vec<f64>]) {
        vectorised(
            #[inline(always)]
            || {
                for (j, column) in self.columns.iter().enumerate() {
                    for vector in &mut *vectors {
                        let solved = vector[j] / column[0];
                        vector[j] = solved;
                        axpy(&mut vector[j + 1..], -solved, &column[1..]);
                    }
                }
            },
        );
    }

    /// Replaces a vector, in the order of the members, by its product with the inverse.
    pub(crate) fn solve(&self, vector: &mut Vec<f64>) {
        self.forward(std::slice::from_mut(vector));
        vectorised(
            #[inline(always)]
            || {
                for (j, column) in self.columns.iter().enumerate().rev() {
                    vector[j] = (vector[j] - dot(&vector[j + 1..], &column[1..])) / column[0];
                }
            },
        );
    }
}

fn columns_of(lower: &Symmetric<f64>) -> Vec<Vec<f64>> {
    let mut columns = Vec::from_iter((0..lower.size).map(|j| Vec::with_capacity(lower.size - j)));
    columns.par_chunks_mut(TOGETHER).enumerate().with_min_len(TOGETHER).for_each(|(index, columns)| {
        for i in index * TOGETHER..lower.size {
            columns
                .iter_mut()
                .zip(&lower.row(i)[index * TOGETHER..])
                .for_each(|(column, &entry)| column.push(entry));
        }
    });
    columns
}

/// The rotation of the two that makes the first entry of the `spike` zero.
fn rotate(column: &mut [f64], spike: &mut [f64]) {
    let length = libm::hypot(column[0], spike[0]);
    let (cosine, sine) = (column[0] / length, spike[0] / length);
    vectorised(
        #[inline(always)]
        || {
            for (own, other) in column.iter_mut().zip(spike) {
                (*own, *other) = (cosine * *own + sine * *other, cosine * *other - sine * *own);
            }
        },
    );
}
