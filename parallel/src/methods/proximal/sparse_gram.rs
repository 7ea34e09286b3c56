//! A model whose Hessian is formed as a sparse matrix: for the levels of categories, of which few pairs meet.

use rayon::prelude::*;

use super::by_rows::ByRows;
use super::conjugate::conjugate_gradients;
use super::curvature::Curvature;
use super::subproblem::Model;
use super::working_set::Variable;
use crate::algebra::{UpdatedFactor, axpy};
use crate::policy::POLICY;

/// Each diagonal entry is raised by this share, which outweighs the rounding of the others.
const RAISE: f64 = 1e-6;

/// It is kept with a unit diagonal, so that `f32` has the range.
#[derive(Default)]
pub(super) struct SparseGram {
    /// Without the diagonal.
    rows: Vec<Vec<Entry>>,
    /// The roots of the true diagonal.
    scales: Vec<f64>,
    ridges: Vec<f64>,
    /// The pairs that are strongly correlated, the strongest first.
    links: Vec<(f32, u32, u32)>,
    stored: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    column: u32,
    value: f32,
}

impl SparseGram {
    pub(super) fn size(&self) -> usize {
        self.rows.len()
    }

    /// As [`Gram::follow`](super::gram::Gram::follow). It gives up, and is of no further use, if it would have too many entries.
    pub(super) fn follow(
        &mut self,
        variables: &[Variable],
        curvature: &Curvature,
        floors: &[f64],
    ) -> Option<()> {
        let (old, policy) = (self.size(), POLICY.proximal);
        self.ridges = variables.iter().map(|own| own.term.l2).collect();
        if old == variables.len() {
            return Some(());
        }
        let scale = |(own, floor): (&Variable, &f64)| {
            (own.column.weighted_square(&curvature.own[0]) * (1.0 + RAISE) + floor).sqrt()
        };
        self.scales.par_extend(variables[old..].par_iter().zip(&floors[old..]).map(scale));
        let (by_rows, scales) = (ByRows::new(variables, old, curvature), &self.scales);
        let size = variables.len();
        // Row j gains its entries with the new variables after it.
        let extend = |(sums, met): &mut (Vec<f64>, Vec<u32>), (j, row): (usize, &mut Vec<Entry>)| {
            let (mut count, before, later) = (0, row.len(), old.max(j)..size);
            by_rows.for_each_term(j, |i, term| {
                met[count] = i as u32;
                count += usize::from(sums[i] == 0.0 && term != 0.0 && count < later.len());
                sums[i] += term;
            });
            // A sum that has passed through zero is listed twice, which may have crowded others out.
            if count == later.len() {
                met.iter_mut().zip(later).for_each(|(out, i)| *out = i as u32);
            }
            let entry = |&column: &u32| {
                let value =
                    (std::mem::take(&mut sums[column as usize]) / scales[j] / scales[column as usize]) as f32;
                (value != 0.0 && column as usize != j).then_some(Entry { column, value })
            };
            row.reserve_exact(count);
            row.extend(met[..count].iter().filter_map(entry));
            before
        };
        let most = policy.sparse_gram * variables.iter().map(|own| own.stored).sum::<usize>() as f64;
        self.rows.resize(size, Vec::new());
        let mut known = Vec::new();
        for rows in self.rows.chunks_mut(POLICY.blocks.rows) {
            let (first, room) = (known.len(), || (vec![0.0; size], vec![0; size + 1]));
            let batch = (first..first + rows.len()).into_par_iter().zip(&mut *rows);
            known.par_extend(batch.with_min_len(POLICY.blocks.vectors).map_init(room, extend));
            self.stored +=
                2 * rows.iter().zip(&known[first..]).map(|(row, known)| row.len() - known).sum::<usize>();
            (self.stored as f64 <= most).then_some(())?;
        }
        self.mirror(&known);
        Some(())
    }

    /// Copies the entries of each row beyond the `known` ones to the other side of the diagonal, and notes the strong ones.
    fn mirror(&mut self, known: &[usize]) {
        let mut counts = vec![0; self.size()];
        let new = self.rows.iter().zip(known).flat_map(|(row, &known)| &row[known..]);
        new.for_each(|entry| counts[entry.column as usize] += 1);
        self.rows.iter_mut().zip(counts).for_each(|(row, count)| row.reserve_exact(count));
        // From the last row up, so that none has gained an entry before its turn.
        for (j, &known) in known.iter().enumerate().rev() {
            let (above, below) = self.rows.split_at_mut(j + 1);
            for &Entry { column, value } in &above[j][known..] {
                below[column as usize - j - 1].push(Entry { column: j as u32, value });
                if value.abs() >= POLICY.proximal.strong_link {
                    self.links.push((value.abs(), j as u32, column));
                }
            }
        }
        self.links.sort_by(|a, b| b.0.total_cmp(&a.0));
    }

    /// Keeps only some variables. `numbers` has the new place of each that stays.
    pub(super) fn retain(&mut self, numbers: &[Option<usize>]) {
        let kept = |list: &[f64]| {
            Vec::from_iter(list.iter().zip(numbers).filter_map(|(&entry, number)| number.and(Some(entry))))
        };
        let renumber =
            |index: &mut u32| numbers[*index as usize].map(|number| *index = number as u32).is_some();
        (self.scales, self.ridges) = (kept(&self.scales), kept(&self.ridges));
        self.rows = std::mem::take(&mut self.rows)
            .into_iter()
            .zip(numbers)
            .filter_map(|(row, number)| number.and(Some(row)))
            .collect();
        self.rows.par_iter_mut().for_each(|row| row.retain_mut(|entry| renumber(&mut entry.column)));
        self.links.retain_mut(|link| renumber(&mut link.1) && renumber(&mut link.2));
        self.stored = self.rows.iter().map(Vec::len).sum();
    }

    /// These entries of Hv.
    fn multiply(&self, wanted: &[usize], v: &[f64]) -> Vec<f64> {
        let scaled = Vec::from_iter(v.iter().zip(&self.scales).map(|(v, scale)| v * scale));
        let entry = |&i: &usize| {
            let ((groups, tail), mut sums) = (self.rows[i].as_chunks::<4>(), [scaled[i], 0.0, 0.0, 0.0]);
            let term = |entry: &Entry| f64::from(entry.value) * scaled[entry.column as usize];
            groups.iter().for_each(|group| (0..4).for_each(|lane| sums[lane] += term(&group[lane])));
            self.scales[i] * tail.iter().map(term).chain(sums).sum::<f64>()
        };
        wanted.par_iter().with_min_len(POLICY.blocks.vectors).map(entry).collect()
    }

    /// The factors of small groups of strongly correlated variables, such as a word and its commonest pair, by their places
    /// in the `face`. They take most of the small eigenvalues out of the way of conjugate gradients.
    fn groups(&self, face: &[usize]) -> Vec<UpdatedFactor> {
        let (mut places, mut groups) = (vec![None; self.size()], vec![Vec::new(); face.len()]);
        face.iter().enumerate().for_each(|(place, &j)| places[j] = Some(place));
        let mut leaders = Vec::from_iter(0..face.len());
        for (a, b) in
            self.links.iter().filter_map(|link| places[link.1 as usize].zip(places[link.2 as usize]))
        {
            let (a, b) = (leaders[a], leaders[b]);
            if a != b && groups[a].len() + groups[b].len() + 2 <= POLICY.proximal.largest_group {
                let moved = [std::mem::take(&mut groups[b]), vec![b]].concat();
                moved.iter().for_each(|&place| leaders[place] = a);
                groups[a].extend(moved);
            }
        }
        let entry = |i: usize, j: usize| {
            let [short, long] = if self.rows[i].len() < self.rows[j].len() { [i, j] } else { [j, i] };
            let value = || {
                self.rows[short]
                    .iter()
                    .find(|entry| entry.column as usize == long)
                    .map_or(0.0, |entry| entry.value)
            };
            if i == j {
                self.diagonal(i) + self.ridges[i]
            } else {
                f64::from(value()) * self.scales[i] * self.scales[j]
            }
        };
        let factor = |(leader, others): (usize, &Vec<usize>)| {
            let mut factor = UpdatedFactor::default();
            factor.append(
                &[&[leader], &others[..]].concat(),
                |a, b| entry(face[a], face[b]),
                |a| RAISE * self.diagonal(face[a]),
            );
            factor
        };
        groups.par_iter().enumerate().filter(|pair| !pair.1.is_empty()).map(factor).collect()
    }
}

impl Model for SparseGram {
    type Image = Vec<f64>;

    fn zero(&self) -> Vec<f64> {
        vec![0.0; self.size()]
    }

    fn entry(&self, image: &Vec<f64>, j: usize) -> f64 {
        image[j]
    }

    fn add(&self, image: &mut Vec<f64>, j: usize, step: f64) {
        let step = step * self.scales[j];
        image[j] += step * self.scales[j];
        for &Entry { column, value } in &self.rows[j] {
            image[column as usize] += step * f64::from(value) * self.scales[column as usize];
        }
    }

    fn add_image(&self, image: &mut Vec<f64>, scale: f64, other: &Vec<f64>) {
        axpy(image, scale, other);
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.scales[j] * self.scales[j]
    }

    fn solve(&mut self, face: &[usize], right: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (groups, mut part) = (self.groups(face), Vec::new());
        let spread = |values: &[f64]| {
            let mut all = self.zero();
            face.iter().zip(values).for_each(|(&j, &value)| all[j] = value);
            all
        };
        let precondition = |residual: &[f64]| {
            let mut out = Vec::from_iter(
                face.iter().zip(residual).map(|(&j, r)| r / (self.diagonal(j) + self.ridges[j])),
            );
            for group in &groups {
                part.clear();
                part.extend(group.members.iter().map(|&place| residual[place]));
                group.solve(&mut part);
                group.members.iter().zip(&part).for_each(|(&place, &solved)| out[place] = solved);
            }
            out
        };
        let multiply = |search: &[f64]| {
            let mut product = self.multiply(face, &spread(search));
            product
                .iter_mut()
                .zip(face)
                .zip(search)
                .for_each(|((out, &j), step)| *out += self.ridges[j] * step);
            product
        };
        let direction =
            spread(&conjugate_gradients(face.iter().map(|&j| right[j]).collect(), precondition, multiply));
        let image = self.multiply(&Vec::from_iter(0..self.size()), &direction);
        (direction, image)
    }
}
