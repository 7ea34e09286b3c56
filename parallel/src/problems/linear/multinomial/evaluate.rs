//! Value, gradient and certificate of a multinomial model: one pass, and half of one for the intercepts.

use std::sync::Arc;

use pastur_kernel::linalg::{self, Product, View, vectorised};

use super::intercepts::{InterceptStep, Intercepts};
use super::{Hessian, Multinomial, State};
use crate::Error;
use crate::algebra::{axpy, dot};
use crate::design::{Swept, Tile};
use crate::driver::{Evaluated, Point, Problem, Trial};
use crate::error::all_finite;
use crate::loss::multinomial as loss;
use crate::problems::linear::Extent;
use crate::problems::linear::certificate::Evidence;
use crate::problems::linear::model::gather;

/// The sums over all classes: wℓ, w‖ℓ′‖₁ and w‖ℓ′‖₁·‖x‖.
const COMMON: usize = 3;
/// The sums of each class, where D = wp(1 − p): wℓ′, D, D‖x‖², and how far D has moved.
const EACH: usize = 4;
/// The longest step in the intercepts, beyond their own size.
const LONGEST: f64 = 30.0;

impl Problem for Multinomial<'_, '_> {
    type State = State;

    fn is_rounded(&self) -> bool {
        self.data.is_rounded
    }

    fn evaluate(&self, trials: Vec<Trial<State>>) -> Result<Evaluated<State>, Error> {
        Ok(trials.into_iter().map(|trial| self.point(trial)).collect())
    }
}

impl Multinomial<'_, '_> {
    fn point(&self, trial: Trial<State>) -> Option<Point<State>> {
        let (data, classes) = (&self.data, self.classes());
        let (Swept { sums, totals }, probabilities) = self.sweep(&trial);
        let (&[loss, absolute_slope, absolute_gradient], rest) = totals.split_first_chunk::<COMMON>()?;
        let (each, pairs) = rest.split_at(classes * EACH);
        let of_class = |k: usize| each.iter().skip(k).step_by(EACH).copied();

        let (theta, intercepts) = trial.position.split_at(classes * data.dim());
        let (value, mut gradient) = (loss + 0.5 * data.lambda * dot(theta, theta), sums.concat());
        axpy(&mut gradient, data.lambda, theta);
        if !(value <= trial.ceiling && all_finite(&gradient)) {
            return None;
        }
        let errors = theta.chunks(data.dim()).zip(intercepts).map(|(theta, &b)| data.score_error(theta, b));
        // The variance of K errors is at most twice the trace times the square of the largest.
        let (score_error, curvature) = (errors.fold(0.0, f64::max), 2.0 * of_class(1).sum::<f64>());
        let evidence = Evidence { value, score_error, curvature, absolute_slope, absolute_gradient };

        let mut hessian = Hessian { probabilities, centre: self.centre.clone(), intercepts: None };
        let (mut reduced_gradient, mut slopes) = (gradient.clone(), vec![0.0; classes]);
        let (mut intercept_step, mut is_feasible) = (vec![0.0; classes], true);
        if data.model.intercept {
            slopes = of_class(0).collect();
            let limit = LONGEST + intercepts.iter().fold(0.0, |most: f64, b| most.max(b.abs()));
            let InterceptStep { hessian: own, step, is_newton } =
                Intercepts::step(pairs, &slopes, 4.0 * f64::EPSILON * absolute_slope, limit)?;
            hessian.eliminate(data, self.group, &step, &slopes, &mut reduced_gradient);
            (is_feasible, hessian.intercepts, intercept_step) =
                (is_newton && loss::admits(&step), Some(own), step);
        }
        let gap = data.duality_gap(&evidence, &reduced_gradient, dot(&intercept_step, &slopes).abs().sqrt());
        let bounds = data.bounds(&evidence, if is_feasible { gap } else { f64::INFINITY });
        gradient.extend(slopes);

        let active = data.sample.shape.rows as usize;
        let extents =
            of_class(1).zip(of_class(2)).map(|(total, trace)| Extent { total, trace, active }).collect();
        let (hessian, moved) = (Arc::new(hessian), of_class(3).collect());
        let state = State {
            hessian,
            reduced_gradient,
            intercept_step,
            extents,
            moved,
            is_rounded: self.is_rounded(),
        };
        Some(Point { output: 0, position: trial.position, value, gradient, bounds, state })
    }

    /// Xᵀ(wℓ′) and the probabilities of each class. The totals end with the K×K matrix Σ wppᵀ where there
    /// are intercepts.
    fn sweep(&self, trial: &Trial<State>) -> (Swept, Vec<Vec<f64>>) {
        let (data, classes) = (&self.data, self.classes());
        let (theta, intercepts) = trial.position.split_at(classes * data.dim());
        let each = |Tile { places, rows, products: scores, weights: slopes, kept, totals, scratch }: Tile| {
            let ([labels, losses, misses, squares, curvatures, changes], height) = (scratch, rows.len());
            let weights = &data.sample.weights[places.clone()];
            for (scores, b) in scores.chunks_mut(height).zip(intercepts).filter(|_| data.model.intercept) {
                scores.iter_mut().for_each(|score| *score += b);
            }
            gather(data.model.labels(), rows, labels);
            loss::expand(scores, labels, kept, [&mut *losses, &mut *misses, &mut *squares]);
            gather(&data.design().squared_norms, rows, squares);

            let (common, rest) = totals.split_at_mut(COMMON);
            let (each, pairs) = rest.split_at_mut(classes * EACH);
            vectorised(
                #[inline(always)]
                || {
                    let lists = kept.chunks(height).zip(slopes.chunks_mut(height)).zip(each.chunks_mut(EACH));
                    for (k, ((now, masses), totals)) in lists.enumerate() {
                        let before =
                            trial.from.map_or(now, |state| &state.hessian.probabilities[k][places.clone()]);
                        let outs = masses.iter_mut().zip(&mut *curvatures).zip(&mut *changes);
                        for (((mass, curvature), change), ((p, old), w)) in
                            outs.zip(now.iter().zip(before).zip(weights))
                        {
                            (*mass, *curvature, *change) =
                                (w * p, p * (1.0 - p), (p * (1.0 - p) - old * (1.0 - old)).abs());
                        }
                        totals[1] += linalg::dot(curvatures, weights);
                        totals[3] += linalg::dot(changes, weights);
                        curvatures
                            .iter_mut()
                            .zip(&*squares)
                            .for_each(|(curvature, square)| *curvature *= square);
                        totals[2] += linalg::dot(curvatures, weights);
                    }
                },
            );
            if data.model.intercept {
                let (masses, probabilities) =
                    (View::new(slopes, classes, height), View::new(kept, classes, height));
                Product::new(masses, probabilities.transpose()).lower().add_to(pairs, classes);
            }
            for (row, (&label, weight)) in labels.iter().zip(weights).enumerate() {
                let miss = weight * misses[row];
                slopes[label as usize * height + row] = -miss;
                (common[1], common[2]) =
                    (common[1] + 2.0 * miss, common[2] + 2.0 * miss * squares[row].sqrt());
            }
            common[0] += dot(losses, weights);
            if data.model.intercept {
                changes.fill(1.0);
                each.chunks_mut(EACH)
                    .zip(slopes.chunks(height))
                    .for_each(|(totals, slopes)| totals[0] += dot(slopes, changes));
            }
        };
        let thetas: Vec<&[f64]> = theta.chunks(data.dim()).collect();
        let totals = COMMON + classes * EACH + if data.model.intercept { classes * classes } else { 0 };
        let mut kept: Vec<Vec<f64>> = (0..classes).map(|_| vec![0.0; data.sample.rows.len()]).collect();
        let lists = kept.iter_mut().map(Vec::as_mut_slice).collect();
        let mut swept = data.source.sweep(data.pass(&thetas, classes, totals), lists, each);
        self.group.sum(&mut swept.parts());
        (swept, kept)
    }
}
