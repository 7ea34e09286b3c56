//! Plain cross-validation.

use pastur_kernel::Seed;

use super::WarmStart;
use super::fitter::{Fitter, solve};
use super::scores::{self, Derivatives, Lists};
use crate::algebra::{axpy, dot};
use crate::error::require;
use crate::problems::linear::Data;
use crate::{Error, Group, LinearModel, Loss};

/// A fit needs every class, and some count above zero, or its intercept falls without end. So where a fold holds all of
/// them, they keep this share of their weight.
const KEPT_SHARE: f64 = 0.01;
/// The rows of all probes of d_H together.
const PROBED_ROWS: f64 = 30_000.0;

pub(super) struct Folds {
    /// That of each row of the sample.
    of_rows: Vec<u32>,
    /// Each fold's last fit.
    starts: Vec<WarmStart>,
}

/// A row's class, or whether its count is above zero.
fn strata(data: &Data, list: usize) -> Vec<usize> {
    let (model, rows) = (&data.model, &data.sample.rows);
    if model.has_classes() {
        return rows.iter().map(|&row| model.labels()[row as usize] as usize).collect();
    }
    let mut targets = vec![0.0; rows.len()];
    model.targets(list, rows, &mut targets);
    targets.into_iter().map(|target| usize::from(target > 0.0 && !data.is_quadratic())).collect()
}

impl Folds {
    /// Deals out the rows in turn, stratum by stratum and in a random order within each.
    pub(super) fn new(data: &Data, group: Group, count: usize, seed: Seed) -> Result<Self, Error> {
        let own = data.sample.rows.len();
        require(count >= 2, "cross-validation needs at least two folds")?;
        require(count as f64 <= group.total([own as f64])[0], "there are more folds than rows with weight")?;
        group.ensure(
            "the fits of these folds",
            8.0 * count as f64 * data.model.lists() as f64 * data.dim() as f64,
        )?;
        let (strata, seed) = (strata(data, 0), seed.child(group.index() as u64));
        let mut order: Vec<_> =
            (0..own).map(|place| (strata[place], seed.child(place as u64).value(), place)).collect();
        order.sort_unstable();
        let (first, mut of_rows) = (group.count_before(own, data.sample.shape.shards as usize), vec![0; own]);
        order.iter().zip(first..).for_each(|(&(.., place), turn)| of_rows[place] = (turn % count) as u32);
        Ok(Self { of_rows, starts: vec![WarmStart::default(); count] })
    }

    pub(super) fn count(&self) -> usize {
        self.starts.len()
    }

    /// Each row's scores from the fit without its fold, and the mean of those fits.
    pub(super) fn hold_out(
        &mut self,
        data: &Data,
        working: &Data,
        fitter: &mut Fitter,
    ) -> Result<(Lists, Vec<Vec<f64>>), Error> {
        let (sample, count) = (&*data.sample, self.count());
        let (mut held_out, mut mean) = (vec![vec![0.0; sample.rows.len()]; data.model.lists()], Vec::new());
        for fold in 0..count {
            let weights = self.weights_without(data, fitter.group, fold as u32);
            let [share] = fitter.group.total([weights.iter().sum()]);
            let rest =
                Data::new(&data.model.weights(&weights)?, data.lambda / share.max(1e-100), fitter.group)?;
            let positions = fitter.fit(&rest, &self.starts[fold])?;

            let places: Vec<usize> =
                (0..sample.rows.len()).filter(|&place| self.of_rows[place] == fold as u32).collect();
            let rows: Vec<u32> = places.iter().map(|&place| sample.rows[place]).collect();
            for (all, own) in held_out.iter_mut().zip(scores::at(working, &rows, &positions)) {
                places.iter().zip(own).for_each(|(&place, score)| all[place] = score);
            }
            mean.resize(positions.len(), vec![0.0; positions[0].len()]);
            mean.iter_mut()
                .zip(&positions)
                .for_each(|(mean, position)| axpy(mean, 1.0 / count as f64, position));
            // A fold's first fit starts from its neighbour's.
            if let Some(next) = self.starts.get_mut(fold + 1).filter(|next| next.positions.is_empty()) {
                next.positions.clone_from(&positions);
            }
            self.starts[fold].positions = positions;
        }
        Ok((held_out, mean))
    }

    /// A weight for each row of the design.
    fn weights_without(&self, data: &Data, group: Group, fold: u32) -> Vec<f64> {
        let (model, sample, mut weights) = (&data.model, &*data.sample, vec![0.0; data.design().rows()]);
        let rows = || sample.rows.iter().map(|&row| row as usize).zip(&sample.weights).zip(&self.of_rows);
        rows().filter(|(_, own)| **own != fold).for_each(|((row, &weight), _)| weights[row] = weight);
        let needs_all = model.intercept && ![Loss::Squared, Loss::SquaredHinge].contains(&model.loss);
        for list in 0..if model.has_classes() { 1 } else { model.lists() } * usize::from(needs_all) {
            let (strata, mut outside) = (strata(data, list), vec![0.0; model.lists().max(2)]);
            rows().zip(&strata).for_each(|((_, own), &stratum)| outside[stratum] += f64::from(*own != fold));
            group.sum(&mut [&mut outside]);
            let is_lost =
                |stratum: usize| outside[stratum] == 0.0 && (stratum > 0 || model.loss.is_classifier());
            for (((row, weight), _), _) in rows().zip(&strata).filter(|(_, stratum)| is_lost(**stratum)) {
                weights[row] = KEPT_SHARE * weight;
            }
        }
        weights
    }
}

/// d_H where no leverages are known, as a mean over the lists.
///
/// For random signs s, a ridge fit of s/√D with weights D leaves sᵀ(I − P)s, where P is the matrix whose trace is d_H.
pub(super) fn effective_dimension(data: &Data, fitter: &Fitter, scores: Lists) -> Result<f64, Error> {
    let (group, sample, rows, classes) =
        (fitter.group, &*data.sample, data.design().rows(), data.model.scores() as f64);
    let (derivatives, mut sum) = (Derivatives::new(data, scores), 0.0);
    // A few lists stand for all.
    let count = derivatives.lists.len();
    let lists: Vec<usize> =
        (0..count).step_by(if data.is_quadratic() { count } else { count.div_ceil(10) }).collect();
    let probes = (PROBED_ROWS / sample.shape.rows / lists.len() as f64).ceil().min(48.0) as usize;
    for &list in &lists {
        let [_, curvatures] = derivatives.of(list);
        let [total] = group.total([curvatures.iter().sum()]);
        if total < 1e-100 {
            continue;
        }
        let (mut weights, mut targets) = (vec![0.0; rows], vec![0.0; probes * rows]);
        let seed = fitter.settings.seed.child(list as u64).child(group.index() as u64);
        for (&row, curvature) in
            sample.rows.iter().zip(curvatures).filter(|pair| pair.1 > 1e-12 * total / sample.shape.rows)
        {
            let (bits, root) = (seed.child(row.into()).value(), (curvature / total).sqrt());
            weights[row as usize] = curvature / total;
            (0..probes).for_each(|probe| {
                targets[probe * rows + row as usize] = if bits >> probe & 1 == 0 { 1.0 } else { -1.0 } / root
            });
        }
        let ridge =
            LinearModel::of_outputs(data.design(), &targets, probes, Loss::Squared)?.weights(&weights)?;
        let ridge = Data::new(&ridge.intercept(data.model.intercept), 2.0 * data.lambda / total, group)?;
        let mut settings = fitter.settings;
        settings.tolerance = (settings.tolerance * 10.0).min(0.01 * data.dim() as f64 / sample.shape.rows);
        for (solution, targets) in solve(&ridge, group, settings, &WarmStart::default(), None)?
            .iter()
            .zip(targets.chunks(rows.max(1)).chain(std::iter::repeat(&[][..])))
        {
            let [active, mean] = group.total([
                weights.iter().filter(|&&weight| weight > 0.0).count() as f64,
                dot(&weights, targets),
            ]);
            sum += active - if data.model.intercept { mean * mean } else { 0.0 } - solution.objective;
        }
    }
    let share = if classes > 1.0 { (classes - 1.0) / classes } else { 1.0 };
    Ok(share * (sum / (probes * lists.len()) as f64).clamp(0.0, data.dim() as f64))
}
