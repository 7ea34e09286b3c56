//! The columns of a model that is not formed: dense ones where they lie, and sparse ones in a compact copy.

use rayon::prelude::*;

use super::working_set::{Variable, add_scores, each_variable};
use crate::algebra::dot;
use crate::policy::POLICY;
use crate::problems::linear::scores::Lists;

/// The variables' columns x, under a curvature c = α·β of each row in their score.
pub(super) trait Weighted: Sync {
    /// α and β.
    fn factors(curvature: f64) -> [f64; 2];
    /// Σ c·x².
    fn diagonal(&self, j: usize) -> f64;
    /// Σ α·x·`list`.
    fn dot(&self, j: usize, list: &[f64]) -> f64;
    /// The same with the list's entry at each place.
    fn dot_by(&self, j: usize, at: impl Fn(usize) -> f64) -> f64;
    /// Visits the places of `step`·β·x.
    fn for_each_term(&self, j: usize, step: f64, each: impl FnMut(usize, f64));
    /// Overwrites zeros with the sums of those for all variables.
    fn write(&self, steps: &[f64], lists: &mut Lists);
}

/// The working set's own.
pub(super) struct InPlace<'a> {
    variables: &'a [Variable],
    curvatures: Lists,
    diagonal: Vec<f64>,
}

impl<'a> InPlace<'a> {
    pub(super) fn new(variables: &'a [Variable], curvatures: Lists) -> Self {
        let diagonal = each_variable(variables, |own| own.column.weighted_square(&curvatures[own.score]));
        Self { variables, curvatures, diagonal }
    }
}

impl Weighted for InPlace<'_> {
    fn factors(curvature: f64) -> [f64; 2] {
        [1.0, curvature]
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.diagonal[j]
    }

    fn dot(&self, j: usize, list: &[f64]) -> f64 {
        self.variables[j].column.dot(list)
    }

    fn dot_by(&self, j: usize, at: impl Fn(usize) -> f64) -> f64 {
        let mut sum = 0.0;
        self.variables[j].column.for_each(|place, x| sum += x * at(place));
        sum
    }

    fn for_each_term(&self, j: usize, step: f64, mut each: impl FnMut(usize, f64)) {
        let (own, curvatures) = (&self.variables[j], &self.curvatures[self.variables[j].score][..]);
        own.column.for_each(|place, x| each(place, step * x * curvatures[place]));
    }

    fn write(&self, steps: &[f64], lists: &mut Lists) {
        add_scores(self.variables.iter().zip(steps.iter().copied()), lists);
        for (list, curvatures) in lists.iter_mut().zip(&self.curvatures) {
            list.iter_mut().zip(curvatures).for_each(|(z, c)| *z *= c);
        }
    }
}

/// Sparse columns back to back, each entry times the root of its curvature. A sweep then reads memory in order, and looks up
/// one number for each entry.
pub(super) struct Packed<'a>(Vec<PackedColumn<'a>>);

struct PackedColumn<'a> {
    /// Over their `norm`, so that `f32` has the range.
    entries: &'a [Entry],
    norm: f64,
    score: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    place: u32,
    value: f32,
}

impl<'a> Packed<'a> {
    /// It keeps the entries in `room`.
    pub(super) fn new(variables: &[Variable], mut roots: Lists, room: &'a mut Vec<Entry>) -> Self {
        roots.par_iter_mut().for_each(|list| list.iter_mut().for_each(|c| *c = c.sqrt()));
        let total = variables.iter().map(|own| own.stored).sum();
        if total > room.capacity() {
            *room = Vec::new();
        }
        room.resize(total, Entry::default());
        let mut room = &mut room[..];
        let parts =
            Vec::from_iter(variables.iter().map(|own| room.split_off_mut(..own.stored).unwrap_or_default()));
        let pack = |weighted: &mut Vec<f64>, (j, entries): (usize, &'a mut [Entry])| {
            let (own, coming) = (&variables[j], variables.get(j + POLICY.blocks.rows_ahead));
            coming.into_iter().for_each(|coming| coming.column.prefetch());
            weighted.resize(weighted.len().max(entries.len()), 0.0);
            let (roots, weighted, mut count) = (&roots[own.score][..], &mut weighted[..entries.len()], 0);
            own.column.for_each(|place, x| {
                (weighted[count], entries[count].place) = (x * roots[place], place as u32);
                count += 1;
            });
            let norm = dot(weighted, weighted).sqrt();
            let scale = if norm > 0.0 { norm.recip() } else { 0.0 };
            entries.iter_mut().zip(weighted).for_each(|(out, x)| out.value = (*x * scale) as f32);
            PackedColumn { entries, norm, score: own.score }
        };
        Self(
            parts
                .into_par_iter()
                .enumerate()
                .with_min_len(POLICY.blocks.vectors)
                .map_init(Vec::new, pack)
                .collect(),
        )
    }
}

impl Weighted for Packed<'_> {
    fn factors(curvature: f64) -> [f64; 2] {
        [curvature.sqrt(); 2]
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.0[j].norm.powi(2)
    }

    fn dot(&self, j: usize, list: &[f64]) -> f64 {
        self.dot_by(j, |place| list[place])
    }

    fn dot_by(&self, j: usize, at: impl Fn(usize) -> f64) -> f64 {
        let ((groups, tail), mut sums) = (self.0[j].entries.as_chunks::<4>(), [0.0; 4]);
        let term = |entry: &Entry| f64::from(entry.value) * at(entry.place as usize);
        groups.iter().for_each(|group| (0..4).for_each(|lane| sums[lane] += term(&group[lane])));
        self.0[j].norm
            * tail.iter().fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, entry| sum + term(entry))
    }

    fn for_each_term(&self, j: usize, step: f64, mut each: impl FnMut(usize, f64)) {
        let step = step * self.0[j].norm;
        self.0[j].entries.iter().for_each(|entry| each(entry.place as usize, step * f64::from(entry.value)));
    }

    fn write(&self, steps: &[f64], lists: &mut Lists) {
        lists.par_iter_mut().enumerate().for_each(|(score, list)| {
            for j in (0..steps.len()).filter(|&j| steps[j] != 0.0 && self.0[j].score == score) {
                self.for_each_term(j, steps[j], |place, term| list[place] += term);
            }
        });
    }
}
