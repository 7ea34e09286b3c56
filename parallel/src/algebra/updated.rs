//! The Cholesky factor of a part of a matrix, which follows that part as it changes.

use pastur_kernel::linalg::{axpy, dot, vectorised};
use rayon::prelude::*;

use super::Symmetric;
use crate::policy::POLICY;

/// The new rows that are solved for together, so that each old one is read once for all.
const TOGETHER: usize = 8;

#[derive(Default)]
pub(crate) struct UpdatedFactor {
    /// The variable of each row.
    pub(crate) members: Vec<usize>,
    /// Each up to the diagonal.
    rows: Vec<Vec<f64>>,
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
        let gone = Vec::from_iter(
            (0..self.members.len()).filter(|&row| !std::mem::take(&mut is_new[self.members[row]])),
        );
        let new = Vec::from_iter(wanted.iter().copied().filter(|&variable| is_new[variable]));
        let (size, policy) = (wanted.len() as f64, POLICY.proximal);
        let removals: f64 = gone.iter().map(|&row| ((self.members.len() - row) as f64).powi(2)).sum();
        if policy.removal * removals + policy.insertion * new.len() as f64 * size * size
            > size.powi(3) + policy.copy * size * size
        {
            gone.iter().rev().for_each(|&row| _ = self.members.remove(row));
            let all = [&std::mem::take(self).members[..], &new].concat();
            let matrix = Symmetric::from_rows(all.len(), |i, row| {
                row.iter_mut().zip(&all).for_each(|(out, &j)| *out = entry(all[i], j))
            });
            match matrix.cholesky() {
                Some(lower) => {
                    (self.rows, self.members) =
                        (Vec::from_iter((0..all.len()).map(|i| lower.row(i).to_vec())), all)
                }
                None => self.append(&all, entry, floor),
            }
        } else {
            gone.iter().rev().for_each(|&row| self.remove(row));
            self.append(&new, entry, floor);
        }
    }

    /// Rotations make the later rows triangular again. Four rows go together, since each is one chain of operations.
    fn remove(&mut self, first: usize) {
        self.members.remove(first);
        self.rows.remove(first);
        let mut rotations: Vec<(f64, f64)> = Vec::with_capacity(self.rows.len() - first);
        let rotate = |row: &mut [f64], at: usize, (cosine, sine): (f64, f64)| {
            (row[at], row[at + 1]) =
                (cosine * row[at] + sine * row[at + 1], cosine * row[at + 1] - sine * row[at]);
        };
        for rows in self.rows[first..].chunks_mut(4) {
            let known = rotations.len();
            if let [a, b, c, d] = rows {
                let mut rows = [a, b, c, d].map(|row| &mut row[first..=first + known]);
                rotations
                    .iter()
                    .enumerate()
                    .for_each(|(at, &rotation)| rows.iter_mut().for_each(|row| rotate(row, at, rotation)));
            } else {
                rotations.iter().enumerate().for_each(|(at, &rotation)| {
                    rows.iter_mut().for_each(|row| rotate(row, first + at, rotation))
                });
            }
            for row in rows {
                (known..rotations.len()).for_each(|at| rotate(row, first + at, rotations[at]));
                let (last, diagonal) = (row.pop().unwrap_or_default(), first + rotations.len());
                let length = libm::hypot(row[diagonal], last);
                rotations.push((row[diagonal] / length, last / length));
                row[diagonal] = length;
            }
        }
    }

    fn append(
        &mut self,
        new: &[usize],
        entry: impl Fn(usize, usize) -> f64 + Sync,
        floor: impl Fn(usize) -> f64,
    ) {
        let (old, members) = (self.rows.len(), [&self.members[..], new].concat());
        let mut added = Vec::from_iter(
            (old..members.len()).map(|i| Vec::from_iter(members[..=i].iter().map(|&j| entry(members[i], j)))),
        );
        added.par_chunks_mut(TOGETHER).for_each(|added| forward(&self.rows, 0, added));
        for (mut row, &variable) in added.into_iter().zip(new) {
            forward(&self.rows, old, std::slice::from_mut(&mut row));
            let i = self.rows.len();
            row[i] = (row[i] - dot(&row[..i], &row[..i])).max(floor(variable)).sqrt();
            self.rows.push(row);
        }
        self.members = members;
    }

    /// Replaces a vector, in the order of the members, by its product with the inverse.
    pub(crate) fn solve(&self, vector: &mut Vec<f64>) {
        forward(&self.rows, 0, std::slice::from_mut(vector));
        vectorised(
            #[inline(always)]
            || {
                for (i, row) in self.rows.iter().enumerate().rev() {
                    let solved = vector[i] / row[i];
                    vector[i] = solved;
                    axpy(&mut vector[..i], -solved, row);
                }
            },
        );
    }
}

/// Substitutes forwards, from the row `first` on.
fn forward(rows: &[Vec<f64>], first: usize, vectors: &mut [Vec<f64>]) {
    vectorised(
        #[inline(always)]
        || {
            for (i, row) in rows.iter().enumerate().skip(first) {
                for vector in &mut *vectors {
                    vector[i] = (vector[i] - dot(&vector[..i], row)) / row[i];
                }
            }
        },
    );
}
