//! The loss of one output, as a function of the rows' scores.

use std::sync::Arc;

use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use super::columns::Measures;
use crate::algebra::{TILE, axpy, dot};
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
    pub(super) columns: Arc<Measures>,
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

/// For each row, the Hessian of wℓ in its scores: `own` on the diagonal, less `own`·`probabilities`ᵀ for several scores.
#[derive(Clone, Default)]
pub(super) struct Curvature {
    pub(super) own: Lists,
    pub(super) probabilities: Lists,
}

impl Curvature {
    /// The mean of each row's v under its probabilities. It is empty for one score.
    fn means(&self, v: &Lists) -> Vec<f64> {
        let mut means = vec![0.0; self.probabilities.first().map_or(0, Vec::len)];
        for (probabilities, v) in self.probabilities.iter().zip(v) {
            means.iter_mut().zip(probabilities.iter().zip(v)).for_each(|(mean, (p, v))| *mean += p * v);
        }
        means
    }

    /// `out` += `scale`·Jv.
    pub(super) fn add_applied(&self, scale: f64, v: &Lists, out: &mut Lists) {
        let means = self.means(v);
        for ((out, own), v) in out.iter_mut().zip(&self.own).zip(v) {
            let terms = out.iter_mut().zip(own).zip(v);
            vectorised(
                #[inline(always)]
                || match means.is_empty() {
                    true => terms.for_each(|((out, c), v)| *out += scale * c * v),
                    false => {
                        terms.zip(&means).for_each(|(((out, c), v), mean)| *out += scale * c * (v - mean))
                    }
                },
            );
        }
    }

    /// uᵀJv.
    pub(super) fn form(&self, u: &Lists, v: &Lists) -> f64 {
        let (means, mut tile, mut sum) = (self.means(v), [0.0; TILE], 0.0);
        for ((u, own), v) in u.iter().zip(&self.own).zip(v) {
            for first in (0..v.len()).step_by(TILE) {
                let tile = &mut tile[..TILE.min(v.len() - first)];
                tile.copy_from_slice(&v[first..first + tile.len()]);
                axpy(tile, -1.0, means.get(first..).unwrap_or_default());
                tile.iter_mut().zip(&own[first..]).for_each(|(out, c)| *out *= c);
                sum += dot(tile, &u[first..]);
            }
        }
        sum
    }
}

pub(super) fn inner(u: &Lists, v: &Lists) -> f64 {
    u.iter().zip(v).map(|(u, v)| dot(u, v)).sum()
}

impl<'a> Rows<'a> {
    pub(super) fn new(data: &Data<'a>, columns: Arc<Measures>, output: usize) -> Self {
        let (model, sample) = (&data.model, &*data.sample);
        let of_rows = |values: &[f64]| Vec::from_iter(sample.rows.iter().map(|&row| values[row as usize]));
        let mut targets = of_rows(model.labels());
        if model.scores() == 1 {
            model.targets(output, &sample.rows, &mut targets);
        }
        Self {
            data: data.clone(),
            targets,
            offsets: model.offsets.map_or_else(|| vec![0.0; sample.rows.len()], of_rows),
            columns,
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
            let (mut all, [mut misses, mut largest]) =
                (vec![0.0; self.scores() * self.count()], [(); 2].map(|()| losses.clone()));
            multinomial::expand(
                &scores.concat(),
                &self.targets,
                &mut all,
                [&mut losses, &mut misses, &mut largest],
            );
            probabilities = Vec::from_iter(all.chunks(self.count()).map(<[f64]>::to_vec));
            for (class, list) in probabilities.iter().enumerate() {
                for (place, (&p, weight)) in list.iter().zip(self.weights()).enumerate() {
                    let slope = if self.targets[place] == class as f64 { -misses[place] } else { p };
                    (slopes[class][place], own[class][place]) = (weight * slope, weight * p);
                    totals = totals.and(Totals::of_row(*weight, slope, p));
                }
            }
        }
        let (value, curvature) = (dot(&losses, self.weights()), Curvature { own, probabilities });
        (Expanded { scores, value, slopes, curvature, totals }, losses)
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
