//! The dual variables of a multinomial model, which has one for each row and class.

use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use super::classes::{Classes, Double};
use super::common::Common;
use super::dual::{self, Dual, Sizes};
use super::lag::Lag;
use super::row::{Row, flushed};
use super::softmax::{ABSENT, Kept, Softmax};
use crate::algebra::lanes::prefetch;
use crate::data::{Batch, LISTS_TOGETHER, OnlineWeights, Quantization};
use crate::memory::Pages;
use crate::policy::POLICY;
use crate::problems::linear::Data;

pub(super) struct Multinomial<'a> {
    data: &'a Data<'a>,
    /// One for each class, unless the rows have nothing in common.
    lags: Vec<Lag<'a>>,
    /// As in [`Leading`](crate::data::Leading).
    overlap: f64,
    rows: Vec<Row>,
    /// The [`Kept`] of each row of the design.
    kept: Pages<f32>,
    /// Their a before the last extrapolation, if there has been one.
    earlier: Option<Pages<f32>>,
    intercepts: Vec<Intercepts>,
    constant: f64,
}

/// Of some classes. b = `centre` − constant·`total`, where `total` is Σwa/λ.
#[derive(Clone, Default)]
struct Intercepts {
    centre: Classes,
    total: Classes,
    /// The means of b and of that total over the epoch.
    mean: Classes,
    mean_total: Classes,
    /// The centre and the total before the last extrapolation.
    earlier: [Classes; 2],
}

/// That of one row, which has so many `groups` of classes.
#[inline(always)]
fn kept_of(all: &mut [f32], groups: usize, row: u32) -> &mut [Kept] {
    &mut all.as_chunks_mut().0.as_chunks_mut().0[row as usize * groups..][..groups]
}

impl<'a> Multinomial<'a> {
    pub(super) fn new(data: &'a Data, common: &'a Common) -> Self {
        let (listed, classes, labels) = (&data.sample.rows, data.model.scores(), data.model.labels());
        let mut centres = Vec::from_iter((0..classes).map(|class| data.base_intercept(class)));
        data.project(&mut centres);
        centres.resize(classes.next_multiple_of(LISTS_TOGETHER), ABSENT);
        let (centres, zero) =
            (Vec::from_iter(centres.as_chunks().0.iter().copied().map(Classes)), Classes::ZERO.single());
        let first = Vec::from_iter(centres.iter().map(|own| [zero, own.single(), zero]));
        let [_, curvature, _] = Softmax::new(first.len(), 0.0).expand(&Row::default(), &first, &centres);
        let targets = Vec::from_iter(listed.iter().map(|&row| labels[row as usize]));
        let mut rows = dual::rows(data, common, &targets);
        let mut kept = Pages::zeroed(rows.len() * first.len() * size_of::<Kept>() / size_of::<f32>());
        for &index in listed {
            rows[index as usize].curvature = curvature as f32;
            kept_of(&mut kept, first.len(), index).copy_from_slice(&first);
        }
        Self {
            data,
            lags: vec![Lag::new(common); if common.has_directions() { classes } else { 0 }],
            overlap: common.leading.overlap,
            rows,
            kept,
            earlier: None,
            intercepts: centres.iter().map(|&centre| Intercepts { centre, ..Default::default() }).collect(),
            constant: dual::constant(data, common),
        }
    }

    /// Takes a row's step at this `time` in the epoch, of which it is this `share`. Its `products` give way to the multiples of it
    /// that θ gains. Returns its part in the gap.
    #[inline(always)]
    fn visit(
        &mut self,
        softmax: &mut Softmax,
        index: u32,
        products: &mut [Double],
        [time, share]: [f64; 2],
    ) -> f64 {
        let (row, constant) = (&mut self.rows[index as usize], self.constant);
        for (scores, own) in products.iter_mut().zip(&mut self.intercepts) {
            let intercept = own.centre - own.total * constant;
            *scores = (Classes(*scores) + intercept).0;
            own.mean += intercept * share;
            own.mean_total += own.total * share;
        }
        for (score, lag) in products.as_flattened_mut().iter_mut().zip(&self.lags) {
            *score += lag.correction(index);
        }
        let gap = softmax.step(row, kept_of(&mut self.kept, products.len(), index), products, time);
        for (changes, own) in products.iter_mut().zip(&mut self.intercepts) {
            let multiples = Classes(*changes) * -f64::from(row.scale);
            let total = own.total - multiples;
            (own.centre, own.total) =
                (own.centre - total * (POLICY.ascent.following * share * constant), total);
            *changes = multiples.0;
        }
        for (&multiple, lag) in products.as_flattened().iter().zip(&mut self.lags) {
            lag.step(index, multiple, 1.0 - time);
        }
        gap * f64::from(row.scale * row.inverse_visits)
    }

    fn kept(&self, row: u32) -> &[Kept] {
        let groups = self.intercepts.len();
        &self.kept.as_chunks().0.as_chunks().0[row as usize * groups..][..groups]
    }
}

impl Dual for Multinomial<'_> {
    fn rows(&mut self) -> &mut [Row] {
        &mut self.rows
    }

    fn epoch(&mut self, weights: &mut OnlineWeights, order: &[u32], coupling: f64, momentum: f64) -> f64 {
        let (groups, share) = (self.intercepts.len(), 1.0 / order.len() as f64);
        let (mut softmax, mut gap) = (Softmax::new(groups, momentum), 0.0);
        self.lags.iter_mut().for_each(Lag::begin_epoch);
        let all: &mut [Kept] = self.kept.as_chunks_mut().0.as_chunks_mut().0;
        all.par_iter_mut().with_min_len(POLICY.blocks.columns).for_each(|[.., above]| above.fill(0.0));
        self.intercepts.iter_mut().for_each(|own| (own.mean, own.mean_total) = Default::default());
        weights.epoch(order, [coupling, self.overlap], |Batch { first, rows: batch, values }| {
            let (first, lists, mut own) = (*first, values.as_chunks_mut().0.chunks_mut(groups), 0.0);
            vectorised(
                #[inline(always)]
                || {
                    for ((&index, products), place) in batch.iter().zip(lists).zip(first..) {
                        if let Some(&coming) = order.get(place + POLICY.blocks.rows_ahead) {
                            prefetch(&self.rows[coming as usize], 1);
                            prefetch(self.kept(coming).as_ptr(), groups + 1);
                        }
                        own += self.visit(&mut softmax, index, products, [share * (place + 1) as f64, share]);
                    }
                },
            );
            gap += own;
            let left = 1.0 - share * (first + batch.len()) as f64;
            self.lags.iter_mut().for_each(|lag| lag.follow(share as f32 * batch.len() as f32, left as f32));
        });
        // The slopes in b reach the certificate through the mean row.
        let slopes: f64 = self.intercepts.iter().map(|own| (own.mean_total * own.mean_total).sum()).sum();
        let slopes = f64::from(self.data.model.intercept) * self.data.sample.mean_square * slopes;
        0.5 * self.data.lambda() * (gap + slopes + self.lags.iter().map(Lag::squared_norm).sum::<f64>())
    }

    fn extrapolate(&mut self, momentum: f64) {
        let all: &mut [Kept] = self.kept.as_chunks_mut().0.as_chunks_mut().0;
        let earlier = self.earlier.get_or_insert_with(|| Pages::zeroed(all.len() * LISTS_TOGETHER));
        let pairs = all.par_iter_mut().zip(earlier.as_chunks_mut().0).with_min_len(POLICY.blocks.columns);
        pairs.for_each(|([dual, ..], earlier)| {
            let now = Classes::from(*dual);
            (*dual, *earlier) = ((now + (now - *earlier) * momentum).0.map(flushed), *dual);
        });
        self.lags.iter_mut().for_each(|lag| lag.extrapolate(momentum));
        for own in &mut self.intercepts {
            let [centre, total] = std::mem::replace(&mut own.earlier, [own.centre, own.total]);
            own.centre += (own.centre - centre) * (POLICY.ascent.centre_momentum * momentum);
            own.total += (own.total - total) * momentum;
        }
    }

    fn sizes(&self, _: Quantization) -> Sizes {
        let (sample, [mut loss, mut penalty, mut squares]) = (&*self.data.sample, [0.0; 3]);
        let intercepts = Vec::from_iter(self.intercepts.iter().map(|own| own.mean));
        let mut softmax = Softmax::new(intercepts.len(), 0.0);
        vectorised(
            #[inline(always)]
            || {
                for (&index, weight) in sample.rows.iter().zip(&sample.weights) {
                    let kept = self.kept(index);
                    let [own, _, variance] = softmax.expand(&self.rows[index as usize], kept, &intercepts);
                    (loss, squares) = (loss + weight * own, squares + weight * variance);
                    for (&[dual, score, _], &intercepts) in kept.iter().zip(&intercepts) {
                        penalty -= weight * 0.5 * ((Classes::from(score) - intercepts) * dual).sum();
                    }
                }
            },
        );
        Sizes { value: loss + penalty.max(0.0), squares, distortion: 0.0 }
    }

    fn into_mean(self: Box<Self>, mut weights: OnlineWeights) -> Vec<f64> {
        let (data, mut multiples) = (self.data, Vec::new());
        for rows in data.sample.rows.chunks(POLICY.blocks.rows) {
            multiples.clear();
            for &index in rows {
                let scale = f64::from(self.rows[index as usize].scale);
                let above = self.kept(index).iter().flat_map(|[.., above]| above);
                multiples.extend(above.map(|&own| scale * f64::from(own)));
            }
            weights.add(rows, &multiples);
        }
        drop((self.rows, self.kept, self.earlier));
        let mut position = weights.into_lists();
        let mut intercepts =
            Vec::from_iter(self.intercepts.iter().flat_map(|own| own.mean.0).take(data.model.scores()));
        for ((theta, intercept), lag) in position.chunks_mut(data.dim()).zip(&mut intercepts).zip(&self.lags)
        {
            lag.subtract_from(theta, intercept);
        }
        // Only rounding has kept the classes from summing to zero.
        data.project(&mut position);
        data.project(&mut intercepts);
        position.append(&mut intercepts);
        position
    }
}
