//! The guess that ignores the features, and what its Hessian says about their scales.

use crate::algebra::{axpy, slices};
use crate::loss::Smoothness;
use crate::methods::Spectrum;
use crate::policy::{HessianSize, POLICY};
use crate::problems::linear::scores::{Derivatives, Lists, Weighted};
use crate::problems::linear::{Curvature, Linear};
use crate::{Quality, WarmStart};

pub(super) struct NullModel {
    /// Of the Hessian with the mean of the lists' curvatures.
    pub(super) diagonal: Vec<f64>,
    pub(super) extent: HessianSize,
    /// Only on one process, since shards would disagree on it.
    pub(super) spectrum: Option<Spectrum>,
    mean: Vec<f64>,
    loss: f64,
}

impl NullModel {
    /// From its scores and their quality.
    pub(super) fn of(problem: &Linear, scores: Lists, Quality { loss, .. }: Quality) -> Self {
        let (derivatives, mut mean) =
            (Derivatives::new(&problem.data, scores), vec![0.0; problem.data.sample.rows.len()]);
        for list in 0..derivatives.lists.len() {
            let Weighted { slopes, mut curvatures } = derivatives.of(list);
            if problem.data.model.loss.kind().smoothness == Smoothness::Kinked {
                // All rows may lie beyond the kinks, so each counts as a parabola with its slope and the mean loss.
                let rows = curvatures.iter_mut().zip(slopes).zip(&problem.data.sample.weights);
                rows.filter(|row| *row.0.0 == 0.0 && loss > 0.0)
                    .for_each(|((out, slope), w)| *out = slope * (slope / w) / (2.0 * loss));
            }
            axpy(&mut mean, 1.0 / derivatives.lists.len() as f64, &curvatures);
        }
        let curvature = Curvature::of_weights(problem, &mean);
        let spectrum = problem.group.is_alone().then(|| Spectrum::of(&problem.data, &curvature)).flatten();
        Self {
            diagonal: curvature.diagonal(problem),
            extent: curvature.extent,
            spectrum,
            mean: curvature.mean,
            loss,
        }
    }

    /// Whether freeing one column of a `fit` would lower the `loss` by a share that is neither slight nor chance.
    pub(super) fn holds_back(&self, problem: &Linear, fit: &WarmStart, loss: f64) -> bool {
        let (Linear { data, group }, policy) = (&problem.working(), POLICY.search);
        let derivatives = Derivatives::new(data, data.scores(&data.sample.rows, &fit.positions));
        let slopes = Vec::from_iter((0..derivatives.lists.len()).map(|list| derivatives.of(list).slopes));
        let mut squares = vec![0.0; data.dim()];
        for (mut gradient, slopes) in
            data.source.combine(&data.sample.rows, &slices(&slopes)).into_iter().zip(&slopes)
        {
            axpy(&mut gradient, -slopes.iter().sum::<f64>(), &self.mean);
            group.sum(&mut [&mut gradient]);
            squares.iter_mut().zip(gradient).for_each(|(square, slope)| *square += slope * slope);
        }
        // At an optimum the penalty is below the constant's loss, which bounds the slope. More is the doing of held-out rows.
        let most = data.penalty.squared_norm_for(self.loss * slopes.len() as f64);
        let share = (policy.column_rows / data.sample.shape.weighted_rows)
            .clamp(policy.least_column_gain, policy.most_column_gain);
        squares.iter().zip(&self.diagonal).enumerate().any(|(column, (square, &curvature))| {
            // A column that is constant has only its rounding for a curvature.
            let varies = curvature > self.mean.get(column).map_or(0.0, |mean| 1e-13 * mean * mean);
            varies && square.min(most) / (2.0 * curvature) > loss * share
        })
    }
}
