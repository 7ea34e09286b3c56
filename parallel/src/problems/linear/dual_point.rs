//! The [certificate](super::certificate) of a loss on one score, at the dual point of a method that has its own.
//!
//! With α = ℓ′, an error in θ along a strong direction of H counts by that eigenvalue over λ, times what it costs G. A method on the
//! dual ends with θ = −Xᵀwa/λ, and with α = a that factor is gone. So each row takes the α nearest to its a whose Bregman distance
//! from ℓ′ is known. Beside an intercept α must sum to zero, so the rows that have room for it also move by −ℓ″δ.
//! That is a dual point whatever a is.

use super::Linear;
use super::certificate::Sums;
use super::model::gather;
use crate::algebra::{axpy, dot, sum_pairs};
use crate::data::{Swept, Tile};
use crate::loss::{Domain, Expansion, Pointwise};
use crate::policy::POLICY;

/// The sums of an output over the rows: wℓ, w|ℓ′| and w(|ℓ′| + |α|)·‖x‖; and w times each field of [`Dual`].
const TOTALS: usize = 7;

/// Where a method on the dual has left an output.
pub(crate) struct PrimalDual<'a> {
    pub(crate) output: usize,
    /// θ and then b.
    pub(crate) position: &'a [f64],
    /// a, for each row of the sample.
    pub(crate) slopes: &'a [f64],
}

/// One row's part of a dual point.
struct Dual {
    /// α, and at least its distance from ℓ′.
    slope: f64,
    distance: f64,
    /// ℓ″ if δ moves it, and else zero.
    mobility: f64,
    /// The curvature that the rounding of its score meets.
    curvature: f64,
}

/// The α that a loss admits, with room for any δ up to `reach`.
struct Admitted {
    /// As in [`Pointwise::slope_range`], for a target below zero and above.
    ranges: Option<[[f64; 2]; 2]>,
    /// Without those, the ends of the steps s that give α = ℓ′ − ℓ″s.
    steps: [f64; 2],
    reach: f64,
}

impl Admitted {
    fn new(loss: &dyn Pointwise, reach: f64) -> Self {
        let [below, above] = [-1.0, 1.0].map(|target| loss.slope_range(target));
        let ranges = below.zip(above).map(Into::into);
        let steps = match loss.domain() {
            Domain::Steps(steps) => [*steps.start(), *steps.end()],
            Domain::Rows => [0.0; 2],
        };
        let reach = if ranges.is_some() { reach } else { reach.min(0.25 * steps[1].min(-steps[0])) };
        Self { ranges, steps: [steps[0] + 2.0 * reach, steps[1] - 2.0 * reach], reach }
    }

    /// The nearest to a `wanted` one, for a row with this ℓ′ and ℓ″.
    #[inline(always)]
    fn nearest(&self, wanted: f64, score: f64, target: f64, [slope, curvature]: [f64; 2]) -> Dual {
        let Some(ranges) = &self.ranges else {
            let step = if curvature > 0.0 { (slope - wanted) / curvature } else { 0.0 };
            let step = step.max(self.steps[0]).min(self.steps[1]);
            let (slope, distance) = (slope - curvature * step, curvature * step * step);
            return Dual { slope, distance, mobility: curvature, curvature };
        };
        // Within that range the conjugate is αy + α²/4, so the distance is exact. Its second term is zero where ℓ″ is not.
        let [least, most] = ranges[usize::from(target > 0.0)];
        let own = wanted.max(least).min(most);
        let beyond = if curvature > 0.0 { 0.0 } else { (score - target - 0.5 * slope).abs() };
        let has_room = least < own - 4.0 * self.reach && own + 4.0 * self.reach < most;
        Dual {
            slope: own,
            distance: (slope - own).abs() * (0.25 * (slope - own).abs() + beyond),
            mobility: if has_room { curvature } else { 0.0 },
            curvature: 2.0,
        }
    }
}

impl Linear<'_> {
    /// G and a bound on its gap for each, from one pass over one process's rows. Either may be infinite or NaN.
    pub(crate) fn certify(&self, pairs: &[PrimalDual], tolerance: f64) -> Vec<[f64; 2]> {
        let (data, model, dim) = (&self.data, &self.data.model, self.data.dim());
        // A δ that is much longer than this would cost the whole tolerance.
        let admitted = |own: &PrimalDual| {
            let square = sum_pairs(own.slopes, &data.sample.weights, |slope, weight| weight * slope * slope);
            Admitted::new(model.loss.marginal(), POLICY.ascent.intercept_room * (tolerance * square).sqrt())
        };
        let (admitted, each_has) =
            (Vec::from_iter(pairs.iter().map(admitted)), 1 + usize::from(model.intercept));
        let each = |Tile { places, rows, products, weights: outs, totals, scratch, .. }: Tile| {
            let ([targets, values, slopes, curvatures, offsets, norms, _], height) = (scratch, rows.len());
            model.offsets.into_iter().for_each(|all| gather(all, rows, offsets));
            gather(&data.design().squared_norms, rows, norms);
            let lists = products.chunks_mut(height).zip(outs.chunks_mut(each_has * height));
            for (((scores, outs), totals), (own, admitted)) in
                lists.zip(totals.as_chunks_mut::<TOTALS>().0).zip(pairs.iter().zip(&admitted))
            {
                scores.iter_mut().for_each(|score| *score += own.position[dim]);
                model.offsets.into_iter().for_each(|_| axpy(scores, 1.0, offsets));
                model.targets(own.output, rows, targets);
                let out = Expansion { value: &mut *values, slope: &mut *slopes, curvature: &mut *curvatures };
                model.loss.marginal().expand_all(scores, targets, out);
                for (k, place) in places.clone().enumerate() {
                    let (weight, slope) = (data.sample.weights[place], slopes[k].abs());
                    let dual = admitted.nearest(
                        own.slopes[place],
                        scores[k],
                        targets[k],
                        [slopes[k], curvatures[k]],
                    );
                    let size = (slope + dual.slope.abs()) * norms[k].sqrt();
                    let terms =
                        [values[k], slope, size, dual.slope, dual.distance, dual.mobility, dual.curvature];
                    *totals = std::array::from_fn(|j| totals[j] + weight * terms[j]);
                    outs[k] = weight * dual.slope;
                    outs.get_mut(height + k).into_iter().for_each(|out| *out = weight * dual.mobility);
                }
            }
        };
        let thetas = Vec::from_iter(pairs.iter().map(|own| &own.position[..dim]));
        let pass = data.pass(&thetas, each_has * pairs.len(), TOTALS * pairs.len());
        let Swept { mut sums, totals } = data.source.sweep::<f64>(pass, Vec::new(), each);

        let finish = |k: usize, vectors: &mut [Vec<f64>]| {
            let [loss, absolute_slope, absolute_gradient, total, distance, mobility, curvature] =
                totals.as_chunks().0[k];
            let (gradient, moments) = vectors.split_at_mut(1);
            let shift = if model.intercept && total != 0.0 { total / mobility } else { 0.0 };
            moments.iter().for_each(|moment| axpy(&mut gradient[0], -shift, moment));
            data.penalty.add_gradient(thetas[k], &mut gradient[0]);
            let (value, score_error) =
                (loss + data.penalty.value(thetas[k]), data.score_error(thetas[k], pairs[k].position[dim]));
            let sums = Sums { value, score_error, curvature, absolute_slope, absolute_gradient };
            let distance = (distance.sqrt() + (shift * total).sqrt()).powi(2);
            let gap = data.duality_gap(&sums, dot(&gradient[0], &gradient[0]).sqrt(), distance);
            [value, if shift.abs() <= admitted[k].reach { gap } else { f64::INFINITY }]
        };
        sums.chunks_mut(each_has).enumerate().map(|(k, vectors)| finish(k, vectors)).collect()
    }
}

#[cfg(test)]
mod tests {
    use pastur_kernel::Seed;

    use super::*;
    use crate::loss::Response;
    use crate::{Design, Group, LinearModel, Loss, LossFunction};

    /// Where a convex function of one variable is least.
    fn least(of: impl Fn(f64) -> f64) -> f64 {
        let narrow = |[low, high]: [f64; 2], _| {
            let [a, b] = [0.6 * low + 0.4 * high, 0.4 * low + 0.6 * high];
            if of(a) < of(b) { [low, b] } else { [a, high] }
        };
        (0..50).fold([-5.0, 5.0], narrow)[0]
    }

    #[test]
    fn any_slopes_give_a_true_bound_and_the_best_a_close_one() {
        let entries = [-2.0, -1.1, -0.3, 0.2, 0.9, 1.4, 2.5, 4.0];
        let design = Design::dense(&entries[..], 1).unwrap();
        let losses =
            Loss::NAMES.iter().map(|&(name, own)| LossFunction::named(name, own.and(Some(1.3))).unwrap());
        for (function, intercept) in losses.flat_map(|own| [(own, false), (own, true)]) {
            let Some(loss) = function.pointwise() else { continue };
            let targets = match loss.kind().response {
                Response::Sign => [-1.0, -1.0, 1.0, -1.0, 1.0, 1.0, 1.0, 1.0],
                _ => [0.5, 1.0, 6.0, 0.2, 2.0, 3.0, 1.0, 9.0],
            };
            let model = LinearModel::new(&design, &targets, function).unwrap().intercept(intercept);
            let problem = Linear::new(&model, 0.05, Group::default()).unwrap();
            let rows =
                |[theta, b]: [f64; 2]| (0..8).map(move |i| loss.expand(theta * entries[i] + b, targets[i]));
            let value =
                |at: [f64; 2]| rows(at).map(|own| own.value / 8.0).sum::<f64>() + 0.025 * at[0] * at[0];
            let at = |theta: f64| [theta, if intercept { least(|b| value([theta, b])) } else { 0.0 }];
            let (best, mut finite) = (at(least(|theta| value(at(theta)))), 0);
            for case in 0..2000 {
                let noise = |k: u64| Seed::new(case).child(k).value() as f64 / 2_f64.powi(63) - 1.0;
                let [far, wrong] =
                    [[1.0, 0.1, 0.01][case as usize % 3], [0.0, 0.01, 0.3, 3.0][case as usize % 4]];
                let position = &[best[0] + far * noise(8), best[1] + far * noise(9) * f64::from(intercept)];
                let slopes =
                    &Vec::from_iter(rows(best).zip(0..).map(|(own, k)| own.slope + wrong * noise(k)));
                let tolerance = [1e-6, 1e-4, 3e-3, 1e-2, 1.0][case as usize % 5];
                let [found, bound] =
                    problem.certify(&[PrimalDual { output: 0, position, slopes }], tolerance)[0];
                let gap = value(*position) - value(best);
                assert!(
                    (found / value(*position) - 1.0).abs() < 1e-13 && gap <= bound + 1e-13,
                    "{function:?}, {case}"
                );
                assert!(
                    far > 0.01 || wrong > 0.0 || tolerance > 1e-4 || bound <= 2.2 * gap + 1e-9,
                    "{function:?}, {case}"
                );
                finite += usize::from(bound.is_finite() && wrong > 0.1);
            }
            assert!(finite > 200, "{function:?}");
        }
    }
}
