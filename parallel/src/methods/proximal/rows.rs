//! The loss of one output, as a function of the rows' scores.

use std::sync::Arc;

use rayon::prelude::*;

use super::curvature::Curvature;
use crate::algebra::dot;
use crate::loss::{Domain, Expansion, Smoothness, multinomial};
use crate::problems::linear::Data;
use crate::problems::linear::scores::Lists;

/// The rows that one task takes.
pub(super) const CHUNK: usize = 4096;

/// What does not change with λ.
pub(crate) struct Rows<'a> {
    pub(super) data: Data<'a>,
    /// For several scores, the classes.
    targets: Vec<f64>,
    pub(super) offsets: Vec<f64>,
    /// Of the columns, or none.
    pub(super) centre: Arc<[f64]>,
}

/// The loss at some scores.
#[derive(Clone, Default)]
pub(super) struct Expanded {
    pub(super) scores: Lists,
    pub(super) value: f64,
    /// wℓ′.
    pub(super) slopes: Lists,
    pub(super) curvature: Curvature,
    pub(super) totals: Totals,
}

impl Expanded {
    /// Its scores plus `length` times these `moves`.
    pub(super) fn moved(&self, length: f64, moves: &Lists) -> Lists {
        let moved = |(scores, moves): (&Vec<f64>, &Vec<f64>)| {
            scores.iter().zip(moves).map(|(z, step)| z + length * step).collect()
        };
        self.scores.iter().zip(moves).map(moved).collect()
    }
}

/// What bounds on rounding need, over all rows and scores.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    /// Σ w|ℓ′| and Σ wℓ′².
    pub(super) slope: f64,
    pub(super) squared_slope: f64,
    /// Σ wℓ″, and the largest ℓ″.
    pub(super) curvature: f64,
    pub(super) largest_curvature: f64,
}

impl Totals {
    #[inline]
    fn of_row(weight: f64, slope: f64, curvature: f64) -> Self {
        Self {
            slope: weight * slope.abs(),
            squared_slope: weight * slope * slope,
            curvature: weight * curvature,
            largest_curvature: curvature,
        }
    }

    #[inline]
    fn and(self, other: Self) -> Self {
        Self {
            slope: self.slope + other.slope,
            squared_slope: self.squared_slope + other.squared_slope,
            curvature: self.curvature + other.curvature,
            largest_curvature: if other.largest_curvature > self.largest_curvature {
                other.largest_curvature
            } else {
                self.largest_curvature
            },
        }
    }
}

pub(super) fn inner(u: &Lists, v: &Lists) -> f64 {
    u.iter().zip(v).map(|(u, v)| dot(u, v)).sum()
}

impl<'a> Rows<'a> {
    pub(super) fn new(data: &Data<'a>, centre: Arc<[f64]>, output: usize) -> Self {
        let (model, sample) = (&data.model, &*data.sample);
        let of_rows = |values: &[f64]| Vec::from_iter(sample.rows.iter().map(|&row| values[row as usize]));
        let targets = if model.scores() == 1 { data.targets(output) } else { of_rows(model.labels()) };
        Self {
            data: data.clone(),
            targets,
            offsets: model.offsets.map_or_else(|| vec![0.0; sample.rows.len()], of_rows),
            centre,
        }
    }

    pub(super) fn count(&self) -> usize {
        self.targets.len()
    }

    pub(super) fn scores(&self) -> usize {
        self.data.model.scores()
    }

    /// Whether the loss has neither a kink nor a constant curvature.
    pub(super) fn is_smooth(&self) -> bool {
        matches!(self.data.model.loss.kind().smoothness, Smoothness::Exponential { .. })
    }

    pub(super) fn weights(&self) -> &[f64] {
        &self.data.sample.weights
    }

    pub(super) fn zeros(&self) -> Lists {
        vec![vec![0.0; self.count()]; self.scores()]
    }

    /// The loss of each row at these scores, without its weight.
    pub(crate) fn losses(&self, scores: &[Vec<f64>]) -> Vec<f64> {
        self.expand_with_losses(scores.to_vec()).1
    }

    pub(super) fn expand(&self, scores: Lists) -> Expanded {
        self.expand_with_losses(scores).0
    }

    fn expand_with_losses(&self, scores: Lists) -> (Expanded, Vec<f64>) {
        let (mut losses, mut slopes, mut own, mut probabilities) =
            (vec![0.0; self.count()], self.zeros(), self.zeros(), Vec::new());
        let mut totals = Totals::default();
        if let Some(loss) = self.data.model.loss.pointwise() {
            let outs = losses
                .par_chunks_mut(CHUNK)
                .zip(slopes[0].par_chunks_mut(CHUNK))
                .zip(own[0].par_chunks_mut(CHUNK));
            let parts = outs.enumerate().map(|(index, ((value, slope), curvature))| {
                let (first, mut totals) = (index * CHUNK, Totals::default());
                loss.expand_all(
                    &scores[0][first..],
                    &self.targets[first..],
                    Expansion { value, slope, curvature },
                );
                for ((slope, curvature), weight) in
                    slope.iter_mut().zip(curvature).zip(&self.weights()[first..])
                {
                    totals = totals.and(Totals::of_row(*weight, *slope, *curvature));
                    (*slope, *curvature) = (weight * *slope, weight * *curvature);
                }
                totals
            });
            totals = parts.collect::<Vec<_>>().into_iter().fold(totals, Totals::and);
        } else {
            probabilities = self.zeros();
            let mut parts = Vec::from_iter(losses.chunks_mut(CHUNK).map(|losses| (losses, Vec::new())));
            for ((slopes, own), probabilities) in slopes.iter_mut().zip(&mut own).zip(&mut probabilities) {
                let lists =
                    slopes.chunks_mut(CHUNK).zip(own.chunks_mut(CHUNK)).zip(probabilities.chunks_mut(CHUNK));
                parts.iter_mut().zip(lists).for_each(|(part, ((a, b), c))| part.1.push([a, b, c]));
            }
            let of_part = |(index, (losses, outs))| self.expand_classes(&scores, index * CHUNK, losses, outs);
            let parts: Vec<_> = parts.into_par_iter().enumerate().map(of_part).collect();
            totals = parts.into_iter().fold(totals, Totals::and);
        }
        let (value, curvature) = (dot(&losses, self.weights()), Curvature { own, probabilities });
        (Expanded { scores, value, slopes, curvature, totals }, losses)
    }

    /// Writes the losses of the rows from `first` on, and for each class their slopes, curvatures and probabilities.
    fn expand_classes(
        &self,
        scores: &Lists,
        first: usize,
        losses: &mut [f64],
        outs: Vec<[&mut [f64]; 3]>,
    ) -> Totals {
        let (places, mut totals) = (first..first + losses.len(), Totals::default());
        let (targets, weights) = (&self.targets[places.clone()], &self.weights()[places.clone()]);
        let scores = Vec::from_iter(scores.iter().map(|list| &list[places.clone()])).concat();
        let (mut all, [mut misses, mut largest]) =
            (vec![0.0; scores.len()], [(); 2].map(|()| vec![0.0; places.len()]));
        multinomial::expand(&scores, targets, &mut all, [losses, &mut misses, &mut largest]);
        for (class, ([slopes, own, probabilities], list)) in
            outs.into_iter().zip(all.chunks(places.len())).enumerate()
        {
            probabilities.copy_from_slice(list);
            for (place, (&p, &weight)) in list.iter().zip(weights).enumerate() {
                let slope = if targets[place] == class as f64 { -misses[place] } else { p };
                (slopes[place], own[place]) = (weight * slope, weight * p);
                totals = totals.and(Totals::of_row(weight, slope, p));
            }
        }
        totals
    }

    /// The curvature for a model of the loss. An outlier of a robust loss has none, and gets this share of that of
    /// reweighted least squares.
    pub(super) fn model_curvature(&self, point: &Expanded, damping: f64) -> Curvature {
        let mut curvature = point.curvature.clone();
        if self.data.model.loss.kind().is_robust() {
            for (place, own) in curvature.own[0].iter_mut().enumerate().filter(|(_, own)| **own == 0.0) {
                *own = damping * point.slopes[0][place] / (point.scores[0][place] - self.targets[place]);
            }
        }
        curvature
    }

    /// One that is of full rank, but for what all scores share. Its Hessian shows which columns depend on others.
    pub(super) fn plain_curvature(&self) -> Curvature {
        let (scores, share) = (self.scores(), 1.0 / self.scores() as f64);
        let own = vec![Vec::from_iter(self.weights().iter().map(|weight| share * weight)); scores];
        Curvature { own, probabilities: vec![vec![share; self.count()]; if scores > 1 { scores } else { 0 }] }
    }

    /// Whether [`Self::admits`] holds at any point, for all steps up to this size.
    pub(super) fn admits_all(&self, longest: f64) -> bool {
        match self.data.model.loss.pointwise().map(|loss| loss.domain()) {
            Some(Domain::Steps(range)) => range.contains(&longest) && range.contains(&-longest),
            Some(Domain::Rows) => false,
            None => multinomial::admits(&[-longest, longest]),
        }
    }

    /// Whether ℓ′ − ℓ″·`steps` is a dual point, at a Bregman distance of at most Σ wℓ″·`steps`².
    pub(super) fn admits(&self, point: &Expanded, steps: &Lists) -> bool {
        let Some(loss) = self.data.model.loss.pointwise() else {
            let mut row = vec![0.0; steps.len()];
            return (0..self.count()).all(|place| {
                row.iter_mut().zip(steps).for_each(|(out, list)| *out = list[place]);
                multinomial::admits(&row)
            });
        };
        match loss.domain() {
            Domain::Steps(range) => steps[0].iter().all(|step| range.contains(step)),
            Domain::Rows => (0..self.count())
                .all(|place| loss.admits(point.scores[0][place], self.targets[place], steps[0][place])),
        }
    }
}
