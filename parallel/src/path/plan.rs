//! A whole path: on which design, with which estimate, and from which starts.

use super::fitter::Fitter;
use super::folds::Folds;
use super::judge::{Judge, working};
use super::scores::{self, Derivatives};
use super::search::{Scale, Search};
use super::{Path, Validation, WarmStart, basis};
use crate::algebra::{axpy, slices};
use crate::error::require;
use crate::methods::Cost;
use crate::problems::linear::Data;
use crate::settings::Settings;
use crate::{Error, Group, LinearModel, Observer};

/// Those that stand in for leave-one-out.
const FOLDS: usize = 5;

/// Finds the best λ if it `searches`, and else judges that of the settings.
pub(crate) fn run<'a>(
    model: &LinearModel,
    (validation, searches): (Validation, bool),
    settings: Settings,
    group: Group<'a>,
    observer: Option<&'a mut dyn Observer>,
) -> Result<(Path, WarmStart), Error> {
    let data = Data::new(model, settings.lambda, group)?;
    let (shape, cost) = (data.sample.shape, Cost::of(&data, group));
    let [rows] = group.total([data.sample.rows.len() as f64]);
    require(rows >= 2.0, "holding out a row needs at least two that have weight")?;
    group.ensure(
        "the held-out scores",
        8.0 * (model.lists() * model.scores().min(5) + 8) as f64 * shape.rows / shape.shards,
    )?;
    // Leave-one-out is the better estimate, so it may cost more than folds would; and more again if only once.
    let allowance = cost.folds(FOLDS).max(3e8) * if searches { 3.0 } else { 30.0 };
    let reduced =
        (validation == Validation::LeaveOneOut).then(|| basis::of_rows(&data, group, allowance)).flatten();
    let data = match &reduced {
        Some(design) => Data::new(&model.on(design), settings.lambda, group)?,
        None => data,
    };
    let seed = settings.seed.child(u64::MAX - 2);
    let folds = match validation {
        Validation::Folds(count) => Some(Folds::new(&data, group, count, seed)?),
        Validation::LeaveOneOut => None,
    };

    let (constant, null) =
        (scores::quality(&data, group, &scores::of_constant(&data)), Null::of(&data, group));
    let trace: f64 = null.diagonal.iter().sum();
    let scale = Scale {
        trace,
        rows,
        rank: (data.dim() as f64).min(rows - f64::from(model.intercept))
            * if model.scores() > 1 { 1.0 - 1.0 / model.scores() as f64 } else { 1.0 },
        perfect: constant.loss * if model.loss.is_classifier() { 1e-5 } else { 1e-12 },
        least_lambda: (if reduced.is_some() { basis::LEAST_LAMBDA } else { 1e-60 } * trace).max(1e-280),
    };
    // The basis was made for exact leverages.
    let allowance = if reduced.is_some() { f64::INFINITY } else { allowance };
    let mut walk = Walk {
        judge: Judge::new(Fitter::new(settings, group, observer), folds, allowance),
        null,
        constant: constant.loss,
        searches,
    };
    let mut first = if searches { scale.first() } else { settings.lambda };
    let (search, start) = loop {
        match walk.from(&data, scale, first)? {
            Ok(found) => break found,
            Err(last) => {
                (first, walk.judge.folds) =
                    (last, Some(Folds::new(&data, group, FOLDS.min(rows as usize), seed)?))
            }
        }
    };
    let (best, is_stopped) = (search.points[search.best()], walk.judge.fitter.has_stopped());
    // On sparse rows an ascent from zero is faster than Newton's method from near by.
    let is_cold = reduced.is_some() || (cost.is_sparse() && cost.is_wide());
    Ok((
        Path { points: search.points, best, constant, is_stopped },
        if is_cold { WarmStart::default() } else { start },
    ))
}

/// The Hessian at the constant guess.
struct Null {
    diagonal: Vec<f64>,
    mean: Vec<f64>,
}

impl Null {
    fn of(data: &Data, group: Group) -> Self {
        let curvature = Derivatives::new(data, scores::of_constant(data)).mean_curvature(group);
        Self { diagonal: curvature.diagonal(data.design(), group), mean: curvature.mean }
    }
}

struct Walk<'a> {
    judge: Judge<'a>,
    null: Null,
    /// The loss of the constant guess.
    constant: f64,
    searches: bool,
}

impl Walk<'_> {
    /// The points and the fit at the best. Or, where leverages failed before it was found, the last λ that they served.
    fn from(
        &mut self,
        data: &Data,
        scale: Scale,
        first: f64,
    ) -> Result<Result<(Search, WarmStart), f64>, Error> {
        let (mut search, mut next) = (Search::new(scale), Some(first));
        let (mut best, mut last) = (WarmStart::default(), WarmStart::default());
        while let Some(lambda) = next {
            let data = Data { lambda, ..data.clone() };
            let is_lowest = search.points.last().is_none_or(|point| lambda < point.lambda);
            let found = self.judge.point(
                &data,
                if is_lowest { &last } else { &best },
                (search.expected_dimension(lambda), search.least()),
            )?;
            let is_sound =
                !(std::mem::take(&mut self.judge.fitter.has_failed) || self.judge.fitter.has_stopped());
            match found {
                Some((point, start)) if is_sound || search.points.is_empty() => {
                    search.add(point);
                    if search.points[search.best()].lambda == lambda {
                        best = start.clone();
                    }
                    last = start;
                }
                None if search.points.is_empty() || (is_sound && !search.has_passed_best()) => {
                    return Ok(Err(search.points.last().map_or(first, |point| point.lambda)));
                }
                _ => search.turn_back(),
            }
            let loss = search.least();
            let goes_on = self.searches && !self.judge.fitter.has_stopped();
            next = goes_on.then(|| search.next(|| self.holds_back(&data, &last, loss, scale.rows))).flatten();
        }
        Ok(Ok((search, best)))
    }

    /// Whether freeing one column would lower the `loss` by a share that is neither slight nor chance.
    fn holds_back(&self, data: &Data, fit: &WarmStart, loss: f64, rows: f64) -> bool {
        let (data, group) = (working(data, &self.judge.fitter), self.judge.fitter.group);
        let derivatives = Derivatives::new(&data, scores::at(&data, &data.sample.rows, &fit.positions));
        let slopes: Vec<Vec<f64>> =
            (0..derivatives.lists.len()).map(|list| std::mem::take(&mut derivatives.of(list)[0])).collect();
        let (mut gradients, mut gains) =
            (data.source.combine(&data.sample.rows, &slices(&slopes)), vec![0.0; data.dim()]);
        for (gradient, slopes) in gradients.iter_mut().zip(&slopes) {
            axpy(gradient, -slopes.iter().sum::<f64>(), &self.null.mean);
            group.sum(&mut [gradient]);
            for ((gain, slope), curvature) in
                gains.iter_mut().zip(&*gradient).zip(&self.null.diagonal).filter(|pair| *pair.1 > 0.0)
            {
                *gain += slope * slope / (2.0 * curvature);
            }
        }
        // A column that is constant has only its rounding for a curvature.
        let varies = |column: usize| {
            self.null.mean.get(column).is_none_or(|mean| self.null.diagonal[column] > 1e-13 * mean * mean)
        };
        // At an optimum the slope is λθ, and λ‖θ‖²/2 is below the constant's loss. More is the doing of held-out rows.
        let most =
            |column: usize| data.lambda * self.constant * slopes.len() as f64 / self.null.diagonal[column];
        gains.iter().enumerate().any(|(column, &gain)| {
            varies(column) && gain.min(most(column)) > loss * (25.0 / rows).clamp(0.005, 0.3)
        })
    }
}
