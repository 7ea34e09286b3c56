//! The Hessian Σ w·J ⊗ x̃x̃ᵀ of the loss, with the intercepts eliminated. J is a row's Hessian in its scores.
//!
//! With one score, eliminating the intercept centres the rows, and a product is one fused pass. Several intercepts make
//! it two halves, because their change that goes with a vector is known only once all rows have been seen.

use std::borrow::Cow;
use std::ops::Range;

use pastur_kernel::Scalar;

use super::intercepts::Intercepts;
use super::{Curvature, Data, Linear};
use crate::algebra::{Systems, axpy, dot};
use crate::data::{Pass, Swept, Tile};
use crate::loss::multinomial;
use crate::policy::{HessianSize, POLICY};
use crate::{Error, Group};

pub(crate) struct LinearHessian {
    /// Over the rows of the sample: D = wℓ″ of one score, or the probability of each class.
    pub(crate) lists: Vec<Vec<f64>>,
    /// x̃ = x − `centre`. It is empty without an intercept, and for one score the mean of the rows under D.
    pub(crate) centre: Vec<f64>,
    /// Of each score's own block.
    pub(super) sizes: Vec<HessianSize>,
    pub(super) intercepts: Option<Intercepts>,
}

impl LinearHessian {
    /// That of the mean of these scores' own blocks.
    pub(crate) fn size(&self, scores: &[usize]) -> HessianSize {
        let mean = |part: fn(&HessianSize) -> f64| {
            scores.iter().map(|&k| part(&self.sizes[k])).sum::<f64>() / scores.len() as f64
        };
        HessianSize { total: mean(|size| size.total), trace: mean(|size| size.trace), ..self.sizes[0] }
    }

    /// That mean. Among several scores it is not yet centred.
    pub(crate) fn curvature(&self, data: &Data, scores: &[usize]) -> Curvature {
        let (sample, size) = (&*data.sample, self.size(scores));
        if let [weights] = &self.lists[..] {
            return Curvature::new(&sample.rows, weights.iter().copied(), self.centre.clone(), size);
        }
        let own =
            |place: usize| scores.iter().map(|&k| self.lists[k][place]).map(|p| p * (1.0 - p)).sum::<f64>();
        let of_row = |(place, weight): (usize, &f64)| weight / scores.len() as f64 * own(place);
        Curvature::new(&sample.rows, sample.weights.iter().enumerate().map(of_row), Vec::new(), size)
    }
}

/// Products with some Hessians of one problem, which share their passes.
pub(crate) struct Products<'a> {
    data: &'a Data<'a>,
    group: Group<'a>,
    hessians: Vec<&'a LinearHessian>,
    /// The rows that are read, and each Hessian's lists there.
    rows: Cow<'a, [u32]>,
    lists: Vec<Cow<'a, [Vec<f64>]>>,
    /// If asked for, x̃ᵀv of each row for each Hessian's last vector, and for its solution.
    last_moves: Vec<Vec<f32>>,
    pub(super) moves: Vec<Vec<f32>>,
    /// What the first half of a product leaves for the second.
    between: Vec<Vec<f64>>,
}

impl<'a> Products<'a> {
    /// On all rows.
    pub(crate) fn new(data: &'a Data<'a>, group: Group<'a>, hessians: Vec<&'a LinearHessian>) -> Self {
        let (rows, lists) =
            (Cow::from(&data.sample.rows), hessians.iter().map(|own| Cow::from(&own.lists)).collect());
        Self {
            data,
            group,
            hessians,
            rows,
            lists,
            last_moves: Vec::new(),
            moves: Vec::new(),
            between: Vec::new(),
        }
    }

    /// The same on the rows that have curvature, if enough have none. Otherwise it keeps the moves, if they are wanted.
    pub(super) fn for_solves(self, wants_moves: bool) -> Self {
        let (all, is_single) = (self.rows.len(), self.data.model.scores() == 1);
        let count = |lists: &Cow<[Vec<f64>]>| lists[0].iter().filter(|&&curvature| curvature > 0.0).count();
        let is_most = |count: usize| count as f64 >= POLICY.newton.active_share * all as f64;
        let places = (is_single && !self.lists.iter().map(count).any(is_most)).then(|| {
            Vec::from_iter((0..all).filter(|&place| self.lists.iter().any(|own| own[0][place] > 0.0)))
        });
        let Some(places) = places.filter(|places| !is_most(places.len())) else {
            let zeros = || {
                Vec::from_iter(self.lists.iter().filter(|_| wants_moves && is_single).map(|_| vec![0.0; all]))
            };
            return Self { last_moves: zeros(), moves: zeros(), ..self };
        };
        let of_list =
            |lists: &Cow<[Vec<f64>]>| Cow::from(vec![places.iter().map(|&place| lists[0][place]).collect()]);
        Self {
            rows: places.iter().map(|&place| self.rows[place]).collect(),
            lists: self.lists.iter().map(of_list).collect(),
            ..self
        }
    }

    /// H times each vector, for the Hessians whose places are in `which`.
    pub(crate) fn apply(&mut self, which: &[usize], vectors: &[&[f64]]) -> Vec<Vec<f64>> {
        if self.hessians[0].intercepts.is_some() {
            let mut between = std::mem::take(&mut self.between);
            between.resize_with(vectors.len() * self.data.model.scores(), || vec![0.0; self.rows.len()]);
            let lags = self.follow(which, vectors, between.iter_mut().map(Vec::as_mut_slice).collect());
            let sums = self.gather(which, |k, places, out| {
                out.iter_mut().zip(&between[k][places]).for_each(|(out, change)| *out = change - lags[k]);
            });
            self.between = between;
            sums
        } else {
            let mut last = std::mem::take(&mut self.last_moves);
            let kept =
                last.iter_mut().enumerate().filter(|(k, _)| which.contains(k)).map(|(_, list)| &mut list[..]);
            let sums = self.pass(which, vectors, true, kept.collect(), |_, _, _| {}).sums;
            self.last_moves = last;
            sums
        }
    }

    /// Sets `kept` to x̃ᵀv of each row, for each score of each vector. Returns the β for which those less β leave the
    /// gradient in the intercepts as it is. The centre makes it zero for one score.
    pub(super) fn follow<S: Scalar>(
        &self,
        which: &[usize],
        vectors: &[&[f64]],
        kept: Vec<&mut [S]>,
    ) -> Vec<f64> {
        let mut totals = self.pass(which, vectors, false, kept, |_, _, _| {}).totals;
        if let Some(intercepts) = &self.hessians[0].intercepts {
            self.group.sum(&mut [&mut totals]);
            totals.chunks_mut(self.data.model.scores()).for_each(|totals| intercepts.solve(totals));
        }
        totals
    }

    /// A gradient in θ less what the `step` in several intercepts, whose gradient is `slopes`, removes.
    #[must_use]
    pub(super) fn eliminate(
        problem: &Linear,
        hessian: &LinearHessian,
        step: &[f64],
        slopes: &[f64],
        gradient: &[f64],
    ) -> Vec<f64> {
        let (dim, products) =
            (problem.data.dim(), Products::new(&problem.data, problem.group, vec![hessian]));
        let mut reduced = products.gather(&[0], |k, _, out| out.fill(-step[k])).swap_remove(0);
        axpy(&mut reduced, 1.0, gradient);
        reduced.chunks_mut(dim).zip(slopes).for_each(|(part, slope)| axpy(part, -slope, &hessian.centre));
        reduced
    }

    /// Σ x̃·wJu for each score of each Hessian, where `fill` writes u for a score and some places.
    fn gather(
        &self,
        which: &[usize],
        fill: impl Fn(usize, Range<usize>, &mut [f64]) + Sync,
    ) -> Vec<Vec<f64>> {
        self.pass::<f64>(which, &[], true, Vec::new(), fill).sums
    }

    /// One pass for changes u in the scores, which are x̃ᵀv or else come from `fill`, and go to `kept`. It `sums` x̃·wJu over
    /// all processes, or else leaves this one's Σ wJu where several intercepts need it.
    fn pass<S: Scalar>(
        &self,
        which: &[usize],
        vectors: &[&[f64]],
        sums: bool,
        kept: Vec<&mut [S]>,
        fill: impl Fn(usize, Range<usize>, &mut [f64]) + Sync,
    ) -> Swept {
        let (data, all, count) = (self.data, &self.lists, self.data.model.scores());
        let (lists, curves) = (which.len() * count, sums || self.hessians[0].intercepts.is_some());
        let centre = |list: usize| &self.hessians[which[list / count]].centre;
        let vectors: Vec<&[f64]> = vectors.iter().flat_map(|vector| vector.chunks(data.dim())).collect();
        let origins: Vec<f64> =
            vectors.iter().enumerate().map(|(k, vector)| dot(centre(k), vector)).collect();
        let each = |Tile { places, products, weights, kept, totals, scratch: [means, ..], .. }: Tile| {
            // Half a product lacks the room of the other half.
            let (height, is_half) = (places.len(), curves && products.len() != weights.len());
            let spare = &mut vec![0.0; if is_half { lists * height } else { 0 }][..];
            let (changes, outs) = if vectors.is_empty() {
                (spare, weights)
            } else {
                (products, if sums { weights } else { spare })
            };
            for (k, changes) in changes.chunks_mut(height).enumerate() {
                fill(k, places.clone(), changes);
                origins.get(k).into_iter().for_each(|origin| changes.iter_mut().for_each(|u| *u -= origin));
            }
            kept.copy_from_slice(&changes[..kept.len()]);
            for ((changes, out), &own) in
                changes.chunks(count * height).zip(outs.chunks_mut(count * height)).zip(which)
            {
                let list = |k: usize| &all[own][k][places.clone()];
                match count {
                    1 => out.iter_mut().zip(changes).zip(list(0)).for_each(|((out, u), d)| *out = d * u),
                    _ => multinomial::curve(list, &data.sample.weights[places.clone()], changes, out, means),
                }
            }
            for (total, list) in totals.iter_mut().zip(outs.chunks(height)).filter(|_| data.model.intercept) {
                *total += if count == 1 {
                    list.iter().sum::<f64>()
                } else {
                    means.fill(1.0);
                    dot(list, means)
                };
            }
        };
        let pass = Pass { rows: &self.rows, ..data.pass(&vectors, if sums { lists } else { 0 }, lists) };
        let mut swept = data.source.sweep(pass, kept, each);
        if sums {
            // These totals are zero but for rounding, which they take back out where the centre is large.
            let totals = std::mem::take(&mut swept.totals);
            let sums = swept.sums.iter_mut().flat_map(|own| own.chunks_mut(data.dim()));
            sums.enumerate().for_each(|(k, sum)| axpy(sum, -totals[k], centre(k)));
            self.group.sum(&mut swept.parts());
        }
        swept
    }
}

impl Systems for Products<'_> {
    fn multiply(&mut self, which: &[usize], vectors: &[&[f64]]) -> Result<Vec<Vec<f64>>, Error> {
        let mut products = self.apply(which, vectors);
        products
            .iter_mut()
            .zip(vectors)
            .for_each(|(product, vector)| axpy(product, self.data.lambda(), vector));
        Ok(products)
    }

    fn advance(&mut self, system: usize, step: f64) {
        if let Some(moves) = self.moves.get_mut(system) {
            moves.iter_mut().zip(&self.last_moves[system]).for_each(|(sum, last)| *sum += step as f32 * last);
        }
    }
}
