//! Plain cross-validation.

use pastur_kernel::Seed;

use super::{Fitter, Quality};
use crate::algebra::axpy;
use crate::error::require;
use crate::loss::Smoothness;
use crate::policy::POLICY;
use crate::problems::linear::scores::Lists;
use crate::problems::linear::{Data, Linear};
use crate::{Error, WarmStart};

pub(crate) struct Folds {
    /// That of each row of the sample.
    of_rows: Vec<u32>,
    count: usize,
    /// The last fit of each fold that is held out. Those are the first.
    starts: Vec<WarmStart>,
}

/// A row's class, or whether its count is above zero.
fn strata(data: &Data, list: usize) -> Vec<usize> {
    let (model, rows) = (&data.model, &data.sample.rows);
    if model.has_classes() {
        return rows.iter().map(|&row| model.labels()[row as usize] as usize).collect();
    }
    data.targets(list).into_iter().map(|target| usize::from(target > 0.0 && !data.is_quadratic())).collect()
}

impl Folds {
    /// Deals out the rows in turn, stratum by stratum and in a random order within each.
    pub(crate) fn new(Linear { data, group }: &Linear, count: usize, seed: Seed) -> Result<Self, Error> {
        let own = data.sample.rows.len();
        require(count >= 2, "cross-validation needs at least two folds")?;
        require(
            count as f64 <= data.sample.shape.weighted_rows,
            "there are more folds than rows with weight",
        )?;
        group.ensure(
            "the fits of these folds",
            8.0 * (count * data.model.lists()) as f64 * data.dim() as f64,
        )?;
        let (strata, seed) = (strata(data, 0), seed.child(group.index() as u64));
        let mut order: Vec<_> =
            (0..own).map(|place| (strata[place], seed.child(place as u64).value(), place)).collect();
        order.sort_unstable();
        let (first, mut of_rows) = (group.count_before(own, data.sample.shape.shards as usize), vec![0; own]);
        order.iter().zip(first..).for_each(|(&(.., place), turn)| of_rows[place] = (turn % count) as u32);
        Ok(Self { of_rows, count, starts: vec![WarmStart::default(); count] })
    }

    /// Those that stand in for leave-one-out. If they `may_thin`, only so many are held out as have the rows to place λ.
    pub(crate) fn standing_in(problem: &Linear, may_thin: bool, seed: Seed) -> Result<Self, Error> {
        let (rows, policy) = (problem.data.sample.shape.weighted_rows as usize, POLICY.validation);
        let mut folds = Self::new(problem, policy.folds.min(rows), seed)?;
        if may_thin {
            folds.starts.truncate((policy.held_rows * folds.count).div_ceil(rows));
        }
        Ok(folds)
    }

    /// The number that are held out.
    pub(crate) fn used(&self) -> usize {
        self.starts.len()
    }

    pub(crate) fn is_thinned(&self) -> bool {
        self.used() < self.count
    }

    /// The places of their rows in the sample.
    pub(crate) fn held(&self) -> Vec<usize> {
        Vec::from_iter((0..self.of_rows.len()).filter(|&place| (self.of_rows[place] as usize) < self.used()))
    }

    /// Over those rows.
    pub(crate) fn quality(&self, problem: &Linear, scores: &Lists) -> Quality {
        if self.is_thinned() {
            Quality::on(problem, scores, &self.held())
        } else {
            Quality::of(problem, scores)
        }
    }

    /// Each row's scores from the fit without its fold. `mean` gets the mean of those fits.
    pub(super) fn hold_out(
        &mut self,
        problem: &Linear,
        working: &Data,
        fitter: &mut Fitter,
        mean: &mut Vec<Vec<f64>>,
    ) -> Result<Lists, Error> {
        let (sample, count) = (&*working.sample, self.used());
        let mut held_out = vec![vec![0.0; sample.rows.len()]; working.model.lists()];
        for fold in 0..count {
            let weights = self.weights_without(problem, fold as u32);
            let positions = fitter.fit(&problem.with_part(&weights)?, &self.starts[fold])?;
            self.score(fold, working, &positions, &mut held_out);
            mean.resize(positions.len(), vec![0.0; positions[0].len()]);
            mean.iter_mut().zip(&positions).for_each(|(mean, own)| axpy(mean, 1.0 / count as f64, own));
            // A fold's first fit starts from its neighbour's.
            if let Some(next) = self.starts.get_mut(fold + 1).filter(|next| next.positions.is_empty()) {
                next.positions.clone_from(&positions);
            }
            self.starts[fold].positions = positions;
        }
        Ok(held_out)
    }

    /// Writes the scores that these positions give the rows of a fold.
    pub(crate) fn score(&self, fold: usize, data: &Data, positions: &[Vec<f64>], held_out: &mut Lists) {
        let places =
            Vec::from_iter((0..self.of_rows.len()).filter(|&place| self.of_rows[place] == fold as u32));
        let rows: Vec<u32> = places.iter().map(|&place| data.sample.rows[place]).collect();
        for (all, own) in held_out.iter_mut().zip(data.scores(&rows, positions)) {
            places.iter().zip(own).for_each(|(&place, score)| all[place] = score);
        }
    }

    /// A weight for each row of the design.
    pub(crate) fn weights_without(&self, Linear { data, group }: &Linear, fold: u32) -> Vec<f64> {
        let (model, sample, mut weights) = (&data.model, &*data.sample, vec![0.0; data.design().rows()]);
        let rows = || sample.rows.iter().map(|&row| row as usize).zip(&sample.weights).zip(&self.of_rows);
        rows().filter(|(_, own)| **own != fold).for_each(|((row, &weight), _)| weights[row] = weight);
        // Without a class, or without any count, the intercept of such a loss falls without end.
        let needs_all =
            model.intercept && matches!(model.loss.kind().smoothness, Smoothness::Exponential { .. });
        for list in 0..if model.has_classes() { 1 } else { model.lists() } * usize::from(needs_all) {
            let (strata, mut outside) = (strata(data, list), vec![0.0; model.lists().max(2)]);
            rows().zip(&strata).for_each(|((_, own), &stratum)| outside[stratum] += f64::from(*own != fold));
            group.sum(&mut [&mut outside]);
            let is_lost =
                |stratum: usize| outside[stratum] == 0.0 && (stratum > 0 || model.loss.is_classifier());
            for (((row, weight), _), _) in rows().zip(&strata).filter(|(_, stratum)| is_lost(**stratum)) {
                weights[row] = POLICY.validation.kept_share * weight;
            }
        }
        weights
    }
}
