//! The middle of a robust covariance: M = Σ ssᵀ over the gradients s of independent units, which are rows or clusters.

use std::ops::Range;

use pastur_kernel::Seed;

use super::likelihood::Fitted;
use crate::Error;
use crate::algebra::{Factor, Symmetric, Vectors, dot};
use crate::error::require;
use crate::inverse::sign;
use crate::policy::POLICY;
use crate::problems::linear::scores::Lists;
use crate::problems::linear::{Linear, RowSlopes, WholeHessian};

pub(super) struct Slopes<'a> {
    hessian: &'a WholeHessian<'a>,
    /// For each score, what each row's entries are multiplied by in its unit's gradient.
    lists: Lists,
    /// The unit of each row, and the count of units on all processes.
    of_rows: Vec<usize>,
    pub(super) units: usize,
    is_clustered: bool,
}

impl<'a> Slopes<'a> {
    pub(super) fn new(
        hessian: &'a WholeHessian<'a>,
        fitted: &Fitted,
        clusters: Option<&[u32]>,
    ) -> Result<Self, Error> {
        let (Linear { group, .. }, sample) = (hessian.problem, &*hessian.problem.data.sample);
        // The copies of a row are independent of one another, unless they share a cluster.
        let share =
            |weight: &f64| if clusters.is_some() { *weight } else { (weight / sample.total_weight).sqrt() };
        let weighted = |list: &Vec<f64>| {
            list.iter().zip(&sample.weights).map(|(slope, weight)| slope * share(weight)).collect()
        };
        let lists = fitted.slopes.iter().map(weighted).collect();
        let Some(clusters) = clusters else {
            let first = group.count_before(sample.rows.len(), sample.shape.shards as usize);
            let (of_rows, units) =
                ((first..first + sample.rows.len()).collect(), sample.shape.weighted_rows as usize);
            return Ok(Self { hessian, lists, of_rows, units, is_clustered: false });
        };
        let mut last = [sample.rows.iter().map(|&row| f64::from(clusters[row as usize])).fold(0.0, f64::max)];
        group.max(&mut last);
        group.ensure("clusters with numbers this large", 16.0 * last[0])?;
        let mut places = vec![0.0; last[0] as usize + 1];
        sample.rows.iter().for_each(|&row| places[clusters[row as usize] as usize] = 1.0);
        group.max(&mut places);
        let units =
            places.iter_mut().fold(0.0, |before, own| before + std::mem::replace(own, before)) as usize;
        require(units >= 2, "clustered standard errors need at least two clusters with weight")?;
        let of_rows =
            sample.rows.iter().map(|&row| places[clusters[row as usize] as usize] as usize).collect();
        Ok(Self { hessian, lists, of_rows, units, is_clustered: true })
    }

    /// The usual factor for few clusters and few rows, unless no degrees of freedom remain.
    pub(super) fn correction(&self, freedom: f64) -> Option<f64> {
        let (units, rows) = (self.units as f64, self.hessian.problem.data.sample.total_weight);
        let clustered = units / (units - 1.0) * (rows - 1.0) / (rows - freedom);
        (rows - freedom > 1e-6 * rows && rows > 1.0).then_some(if self.is_clustered {
            clustered
        } else {
            1.0
        })
    }

    /// Σ cᵤsᵤ for each of so many vectors c, where `share` gives the c of a vector and a row.
    fn combine(&self, count: usize, share: impl Fn(usize, usize) -> f64 + Sync) -> Vec<Vec<f64>> {
        let lists = &self.lists;
        self.hessian.gradients(&[], count, |RowSlopes { index, places, out, scratch, .. }| {
            scratch.iter_mut().zip(places.clone()).for_each(|(own, place)| *own = share(index, place));
            weigh(lists, places, scratch, out);
        })
    }

    /// For each vector, its product with each cluster's gradient.
    fn of_clusters(&self, vectors: &[&[f64]]) -> Vec<Vec<f64>> {
        let (count, height) = (self.lists.len(), POLICY.blocks.listed_rows);
        let mut sums = vec![vec![0.0; self.units]; vectors.len()];
        for (units, first) in self.of_rows.chunks(height).zip((0..).step_by(height)) {
            for (k, moves) in self.hessian.moves(first..first + units.len(), vectors).iter().enumerate() {
                let terms = moves.iter().zip(&self.lists[k % count][first..]).zip(units);
                terms.for_each(|((u, slope), &unit)| sums[k / count][unit] += u * slope);
            }
        }
        self.hessian.problem.group.sum(&mut Vec::from_iter(sums.iter_mut().map(Vec::as_mut_slice)));
        sums
    }

    /// M times each.
    fn apply(&self, vectors: &[&[f64]]) -> Vec<Vec<f64>> {
        let (lists, of_rows, count) = (&self.lists, &self.of_rows, self.lists.len());
        let of_row = |RowSlopes { places, moves, out, scratch, .. }: RowSlopes| {
            scratch.fill(0.0);
            for (moves, slopes) in moves.chunks(places.len()).zip(lists) {
                scratch
                    .iter_mut()
                    .zip(moves)
                    .zip(&slopes[places.clone()])
                    .for_each(|((sum, u), slope)| *sum += u * slope);
            }
            weigh(lists, places, scratch, out);
        };
        let of_block = |block: &[&[f64]]| {
            if !self.is_clustered {
                return self.hessian.gradients(block, block.len(), of_row);
            }
            let sums = self.of_clusters(block);
            self.combine(block.len(), |k, place| sums[k][of_rows[place]])
        };
        vectors.chunks(vectors.len().div_ceil(count).max(1)).flat_map(of_block).collect()
    }

    /// For each probe, the units' gradients with random signs; or without a `seed`, that of the unit with its number.
    pub(super) fn probes(&self, probes: &[usize], seed: Option<Seed>) -> Vec<Vec<f64>> {
        let of_rows = &self.of_rows;
        let seeds = Vec::from_iter(probes.iter().map(|&probe| Some(seed?.child(probe as u64))));
        self.combine(probes.len(), |k, place| {
            seeds[k].map_or(f64::from(of_rows[place] == probes[k]), |seed| sign(seed, of_rows[place]))
        })
    }

    /// L with LLᵀ = VMVᵀ, for the rows V of these `vectors`.
    pub(super) fn root(&self, vectors: &Vectors) -> Result<Symmetric<f64>, Error> {
        // So few clusters leave it singular, and only as a Gram matrix does it stay semidefinite whatever the rounding.
        if self.is_clustered && self.units <= vectors.count() {
            let (all, width) =
                (Vec::from_iter(vectors.iter()), (POLICY.plan.widest_block / self.lists.len()).max(1));
            let sums = Vec::from_iter(all.chunks(width).flat_map(|block| self.of_clusters(block)));
            let diagonal = Vec::from_iter(sums.iter().map(|own| dot(own, own)));
            return semidefinite_root(&diagonal, |i, j| dot(&sums[i], &sums[j]));
        }
        let products = vectors.map(|block| self.apply(block));
        let (right, left) = (vectors.pairs(&products), products.pairs(vectors));
        let diagonal = Vec::from_iter(right.diagonal());
        // A long vector along which only a tiny λ holds has a short product, and that keeps the rounding small.
        let entry =
            |i: usize, j: usize| if diagonal[i] < diagonal[j] { left.row(i)[j] } else { right.row(i)[j] };
        semidefinite_root(&diagonal, entry)
    }
}

/// Writes each score's slopes of the rows in these places, times a factor for each row.
fn weigh(lists: &Lists, places: Range<usize>, factors: &[f64], out: &mut [f64]) {
    for (out, slopes) in out.chunks_mut(places.len()).zip(lists) {
        out.iter_mut()
            .zip(&slopes[places.clone()])
            .zip(factors)
            .for_each(|((out, slope), factor)| *out = slope * factor);
    }
}

/// Each diagonal entry is raised by the least share of itself that outweighs the rounding, so a tiny one stays tiny.
fn semidefinite_root(
    diagonal: &[f64],
    entry: impl Fn(usize, usize) -> f64 + Sync,
) -> Result<Symmetric<f64>, Error> {
    let floor = (f64::EPSILON * diagonal.iter().map(|entry| entry.abs()).sum::<f64>()).max(1e-280);
    let raised = |share: f64| {
        Symmetric::from_rows(diagonal.len(), |i, row| {
            row.iter_mut().enumerate().for_each(|(j, own)| *own = entry(i, j));
            row[i] = row[i].abs() + share * (row[i].abs() + floor);
        })
    };
    let shares = std::iter::successors(Some(8.0 * f64::EPSILON), |share| Some(100.0 * share));
    let factor = shares
        .take_while(|&share| share <= POLICY.inference.most_raise)
        .find_map(|share| Factor::new(&raised(share), 0.0));
    let lost = "rounding hides the robust standard errors: too few rows or clusters have a slope, or lambda is negligible but not 0";
    let mut lower = factor.ok_or(Error::Invalid(lost))?.lower;
    for (i, (row, &own)) in lower.entries.chunks_mut(lower.stride).zip(diagonal).enumerate() {
        // A column that is zero in every row has no rounding.
        row[if own == 0.0 { 0 } else { i + 1 }..].fill(0.0);
    }
    Ok(lower)
}
