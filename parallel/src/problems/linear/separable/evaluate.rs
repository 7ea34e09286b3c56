//! Value, gradient and certificate of a block of outputs, from one pass.

use std::sync::Arc;

use super::{Hessian, Separable, State};
use crate::Error;
use crate::algebra::{axpy, dot};
use crate::design::{Swept, Tile};
use crate::driver::{Evaluated, Point, Problem, Trial};
use crate::error::all_finite;
use crate::loss::Domain;
use crate::problems::linear::Extent;
use crate::problems::linear::certificate::Evidence;
use crate::problems::linear::model::gather;

/// The sums of one output over the rows, where D = wℓ″: wℓ, wℓ′, w|ℓ′| and w|ℓ′|·‖x‖; D, D‖x‖², the rows
/// with D > 0, and how far D has moved.
const TOTALS: usize = 8;

impl Problem for Separable<'_, '_> {
    type State = State;

    fn is_rounded(&self) -> bool {
        self.data.is_rounded
    }

    fn evaluate(&self, trials: Vec<Trial<State>>) -> Result<Evaluated<State>, Error> {
        let (dim, count) = (self.data.dim(), trials.len());
        let (Swept { sums: mut gradients, totals }, mut curvatures) = self.sweep(&trials);
        let (mut scores, mut moments) =
            (curvatures.split_off(self.hessians(count)), gradients.split_off(count));
        scores.resize(count, Vec::new());
        moments.resize(curvatures.len(), Vec::new());
        let totals = totals.as_chunks::<TOTALS>().0;

        let hessian = |((weights, mut mean), &[.., total, trace, active, _]): (
            (Vec<f64>, Vec<f64>),
            &[f64; TOTALS],
        )| {
            mean.iter_mut().for_each(|moment| *moment /= total.max(f64::MIN_POSITIVE));
            Arc::new(Hessian { weights, mean, extent: Extent { total, trace, active: active as usize } })
        };
        let hessians: Vec<_> = curvatures.into_iter().zip(moments).zip(totals).map(hessian).collect();
        let mut found = Vec::new();
        for (k, ((trial, mut gradient), scores)) in trials.into_iter().zip(gradients).zip(scores).enumerate()
        {
            let [loss, slope, absolute_slope, absolute_gradient, curvature, .., moved] = totals[k];
            let (theta, hessian) = (&trial.position[..dim], hessians[k % hessians.len()].clone());
            let value = loss + 0.5 * self.data.lambda * dot(theta, theta);
            axpy(&mut gradient, self.data.lambda, theta);
            if !(value <= trial.ceiling && all_finite(&gradient)) {
                found.push(None);
                continue;
            }
            let slope = if self.data.model.intercept { slope } else { 0.0 };
            let mut reduced_gradient = gradient.clone();
            axpy(&mut reduced_gradient, -slope, &hessian.mean);
            gradient.push(slope);
            let [intercept_step, moved] = [slope, moved].map(|sum| sum / curvature.max(f64::MIN_POSITIVE));
            let score_error = self.data.score_error(theta, trial.position[dim]);
            let evidence = Evidence { value, score_error, curvature, absolute_slope, absolute_gradient };
            let gap =
                self.data.duality_gap(&evidence, &reduced_gradient, intercept_step.abs() * curvature.sqrt());
            let (output, position, bounds) = (trial.output, trial.position, self.data.bounds(&evidence, gap));
            let state = State {
                scores,
                hessian,
                reduced_gradient,
                intercept_step,
                moved,
                is_rounded: self.is_rounded(),
            };
            found.push(Some((Point { output, position, value, gradient, bounds, state }, evidence)));
        }
        if self.data.model.intercept {
            self.withdraw_infeasible(found.iter_mut().flatten().collect());
        }
        Ok(found.into_iter().map(|found| Some(found?.0)).collect())
    }
}

impl Separable<'_, '_> {
    /// The different Hessians of this many outputs.
    fn hessians(&self, outputs: usize) -> usize {
        if self.is_quadratic() { 1 } else { outputs }
    }

    /// The sums are Xᵀ(wℓ′) of each trial, and then XᵀD of each Hessian where there is an intercept. The
    /// lists are D of each Hessian, and then the scores of each trial unless the loss is quadratic.
    fn sweep(&self, trials: &[Trial<State>]) -> (Swept, Vec<Vec<f64>>) {
        let (data, loss, count, hessians) =
            (&self.data, self.loss, trials.len(), self.hessians(trials.len()));
        let each = |tile: Tile| {
            let Tile { places, rows, products, weights: outs, kept, totals, scratch } = tile;
            let ([targets, values, curvatures, offsets, squares, norms], height) = (scratch, rows.len());
            let weights = &data.sample.weights[places.clone()];
            gather(&data.design().squared_norms, rows, squares);
            norms.iter_mut().zip(&*squares).for_each(|(norm, square)| *norm = square.sqrt());
            if let Some(all) = data.model.offsets {
                gather(all, rows, offsets);
            }
            let ((slopes, moments), (kept_curvatures, kept_scores)) =
                (outs.split_at_mut(count * height), kept.split_at_mut(hessians * height));
            let lists = products.chunks_mut(height).zip(slopes.chunks_mut(height));
            for (k, ((trial, (scores, slopes)), totals)) in
                trials.iter().zip(lists).zip(totals.as_chunks_mut::<TOTALS>().0).enumerate()
            {
                let intercept = trial.position[data.dim()];
                scores.iter_mut().for_each(|score| *score += intercept);
                if data.model.offsets.is_some() {
                    axpy(scores, 1.0, offsets);
                }
                data.model.targets(trial.output, rows, targets);
                loss.expand_all(scores, targets, [&mut *values, &mut *slopes, &mut *curvatures]);
                let before = trial.from.map(|state| &state.hessian.weights[places.clone()]);
                let mut sums = [0.0; TOTALS];
                for (i, &weight) in weights.iter().enumerate() {
                    let (slope, curvature) = (weight * slopes[i], weight * curvatures[i]);
                    let terms = [
                        weight * values[i],
                        slope,
                        slope.abs(),
                        slope.abs() * norms[i],
                        curvature,
                        curvature * squares[i],
                        f64::from(curvature > 0.0),
                        before.map_or(0.0, |before| (curvature - before[i]).abs()),
                    ];
                    (slopes[i], curvatures[i], sums) =
                        (slope, curvature, std::array::from_fn(|k| sums[k] + terms[k]));
                }
                *totals = std::array::from_fn(|k| totals[k] + sums[k]);
                if k < hessians {
                    kept_curvatures[k * height..][..height].copy_from_slice(curvatures);
                }
            }
            moments.copy_from_slice(&kept_curvatures[..moments.len()]);
            kept_scores.copy_from_slice(&products[..kept_scores.len()]);
        };
        let thetas: Vec<&[f64]> = trials.iter().map(|trial| &trial.position[..data.dim()]).collect();
        let pass =
            data.pass(&thetas, count + if data.model.intercept { hessians } else { 0 }, count * TOTALS);
        let lists = if self.is_quadratic() { 1 } else { 2 * count };
        let mut kept: Vec<Vec<f64>> = (0..lists).map(|_| vec![0.0; pass.rows.len()]).collect();
        let mut swept = data.source.sweep(pass, kept.iter_mut().map(Vec::as_mut_slice).collect(), each);
        self.group.sum(&mut swept.parts());
        (swept, kept)
    }

    /// Replaces the bounds whose dual point lies outside the domain of the loss's conjugate.
    fn withdraw_infeasible(&self, points: Vec<&mut (Point<State>, Evidence)>) {
        let (data, sample) = (&self.data, &*self.data.sample);
        let (admits, reach) = match self.loss.domain() {
            Domain::Rows { admits, reach } => (admits, reach),
            Domain::Steps(steps) => {
                for (point, evidence) in
                    points.into_iter().filter(|pair| !steps.contains(&pair.0.state.intercept_step))
                {
                    point.bounds = data.bounds(evidence, f64::INFINITY);
                }
                return;
            }
        };
        let mut targets = vec![0.0; sample.rows.len()];
        let mut refusals: Vec<f64> = Vec::new();
        for (Point { output, state, .. }, _) in points.iter().map(|pair| &**pair) {
            data.model.targets(*output, &sample.rows, &mut targets);
            let rows = state.scores.iter().zip(&targets);
            refusals
                .push(rows.filter(|&(&score, &y)| !admits(score, y, state.intercept_step)).count() as f64);
        }
        if !refusals.is_empty() {
            self.group.sum(&mut [&mut refusals]);
        }
        for ((point, evidence), _) in points.into_iter().zip(refusals).filter(|&(_, count)| count > 0.0) {
            // By convexity in b. An optimal b exists with |b| ≤ reach + max|x·θ* + o|, and λ‖θ*‖² ≤ 2G.
            let radius = dot(&sample.reach, &sample.reach).sqrt() * (2.0 * point.value / data.lambda).sqrt();
            let distance = point.position[data.dim()].abs() + reach + sample.offset_reach + radius;
            let slope = point.gradient[data.dim()].abs() + f64::EPSILON * evidence.absolute_slope;
            let bound = data.by_gradient(evidence, &point.gradient[..data.dim()]) + slope * distance;
            point.bounds = data.bounds(evidence, bound);
        }
    }
}
