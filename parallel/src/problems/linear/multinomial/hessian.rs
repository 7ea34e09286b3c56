//! The Hessian Σ w·J ⊗ xxᵀ of a multinomial model, with the intercepts eliminated.
//!
//! Without intercepts a product is one fused pass. With them it is two halves, because the change in the
//! intercepts that goes with a vector is known only once all rows have been seen.

use std::sync::Arc;

use super::intercepts::Intercepts;
use crate::Group;
use crate::algebra::{axpy, dot};
use crate::design::{Swept, Tile};
use crate::loss::multinomial::curve;
use crate::problems::linear::{Curvature, Data, Extent};

pub(crate) struct Hessian {
    /// For each class, a list over the rows of the sample.
    pub(crate) probabilities: Vec<Vec<f64>>,
    /// c; empty without intercepts.
    pub(crate) centre: Arc<[f64]>,
    pub(super) intercepts: Option<Intercepts>,
}

impl Hessian {
    /// H times each of some vectors, which lie back to back. `scores` is memory that calls may share.
    pub(crate) fn multiply(
        &self,
        data: &Data,
        group: Group,
        vectors: &[f64],
        scores: &mut Vec<Vec<f64>>,
    ) -> Vec<f64> {
        let lists: Vec<&[f64]> = vectors.chunks(data.dim()).collect();
        if self.intercepts.is_none() {
            let mut swept =
                data.source.sum(data.pass(&lists, lists.len(), 0), |mut tile| self.curve(data, &mut tile));
            group.sum(&mut swept.parts());
            return swept.sums.concat();
        }
        let intercepts = self.follow(data, group, &lists, scores);
        let Swept { mut sums, totals } = self.gather(data, group, lists.len(), |k, places, out| {
            out.iter_mut().zip(&scores[k][places]).for_each(|(out, score)| *out = score - intercepts[k]);
        });
        // These totals are zero but for rounding, which they take back out where c is large.
        sums.iter_mut().zip(totals).for_each(|(sum, total)| axpy(sum, -total, &self.centre));
        sums.concat()
    }

    /// Sets `scores` to (X − 1cᵀ)v for each list v. Returns the β for which scores − β leave the gradient in
    /// the intercepts as it is; it is zero without them.
    pub(super) fn follow(
        &self,
        data: &Data,
        group: Group,
        lists: &[&[f64]],
        scores: &mut Vec<Vec<f64>>,
    ) -> Vec<f64> {
        let centres: Vec<f64> = lists.iter().map(|list| dot(&self.centre, list)).collect();
        let each = |mut tile: Tile| {
            for (scores, centre) in tile.products.chunks_mut(tile.rows.len()).zip(&centres) {
                scores.iter_mut().for_each(|score| *score -= centre);
            }
            if self.intercepts.is_some() {
                // Nothing is summed in this half, so `kept` lends its room.
                std::mem::swap(&mut tile.weights, &mut tile.kept);
                self.curve(data, &mut tile);
                std::mem::swap(&mut tile.weights, &mut tile.kept);
            }
            tile.kept.copy_from_slice(tile.products);
        };
        scores.resize_with(lists.len(), || vec![0.0; data.sample.rows.len()]);
        let kept = scores.iter_mut().map(Vec::as_mut_slice).collect();
        let mut totals = data.source.sweep(data.pass(lists, 0, lists.len()), kept, each).totals;
        if let Some(intercepts) = &self.intercepts {
            group.sum(&mut [&mut totals]);
            totals.chunks_mut(self.probabilities.len()).for_each(|totals| intercepts.solve(totals));
        }
        totals
    }

    /// Takes from a gradient in θ what the `step` in the intercepts, whose gradient is `slopes`, removes.
    pub(super) fn eliminate(
        &self,
        data: &Data,
        group: Group,
        step: &[f64],
        slopes: &[f64],
        gradient: &mut [f64],
    ) {
        let Swept { sums, totals } = self.gather(data, group, step.len(), |k, _, out| out.fill(step[k]));
        for (((gradient, sum), total), slope) in
            gradient.chunks_mut(data.dim()).zip(sums).zip(totals).zip(slopes)
        {
            axpy(gradient, -1.0, &sum);
            axpy(gradient, total - slope, &self.centre);
        }
    }

    /// Xᵀ(wJu) and Σ wJu, where `changes` writes u for a list and some places.
    fn gather(
        &self,
        data: &Data,
        group: Group,
        lists: usize,
        changes: impl Fn(usize, std::ops::Range<usize>, &mut [f64]) + Sync,
    ) -> Swept {
        let each = |tile: Tile| {
            let mut products = vec![0.0; tile.weights.len()];
            for (k, out) in products.chunks_mut(tile.rows.len()).enumerate() {
                changes(k, tile.places.clone(), out);
            }
            self.curve(data, &mut Tile { products: &mut products, ..tile });
        };
        let mut swept = data.source.sum(data.pass(&[], lists, lists), each);
        group.sum(&mut swept.parts());
        swept
    }

    /// Sets the tile's weights to wJ times its products, and adds their sums to any totals.
    fn curve(&self, data: &Data, tile: &mut Tile) {
        let (places, [means, ones, ..]) = (&tile.places, &mut tile.scratch);
        let (length, weights) =
            (places.len() * self.probabilities.len(), &data.sample.weights[places.clone()]);
        for (changes, out) in tile.products.chunks(length).zip(tile.weights.chunks_mut(length)) {
            curve(|k| &self.probabilities[k][places.clone()], weights, changes, out, means);
        }
        ones.fill(1.0);
        tile.totals
            .iter_mut()
            .zip(tile.weights.chunks(places.len()))
            .for_each(|(total, list)| *total += dot(list, ones));
    }

    /// The mean of these classes' own blocks Xᵀ·diag(wp(1 − p))·X, not yet centred.
    pub(crate) fn curvature(&self, data: &Data, classes: &[usize], extent: Extent) -> Curvature {
        let share = 1.0 / classes.len() as f64;
        let of_row = |(place, weight): (usize, &f64)| {
            let own = classes.iter().map(|&k| self.probabilities[k][place]).map(|p| p * (1.0 - p));
            share * weight * own.sum::<f64>()
        };
        Curvature::new(
            &data.sample.rows,
            data.sample.weights.iter().enumerate().map(of_row),
            Vec::new(),
            extent,
        )
    }
}
