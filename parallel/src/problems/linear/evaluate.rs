//! Value, gradient and certificate of a block of outputs, from one pass.

use std::sync::{Arc, OnceLock};

use pastur_kernel::linalg::vectorised;

use super::certificate::Sums;
use super::intercepts::{InterceptStep, Intercepts};
use super::model::gather;
use super::{Linear, LinearHessian, Products, State};
use crate::Error;
use crate::algebra::{axpy, dot, sum_pairs};
use crate::data::{Swept, Tile};
use crate::driver::{Evaluated, Point, Problem, Trial};
use crate::error::all_finite;
use crate::loss::{Domain, Expansion, multinomial};
use crate::policy::HessianSize;

/// The sums of one score over the rows, where D = wℓ″: wℓ, wℓ′, w|ℓ′| and w|ℓ′|·‖x‖; D, D‖x‖², the rows
/// with D > 0, and how far D has moved.
type Totals = [f64; TOTALS];
const TOTALS: usize = 8;

impl Problem for Linear<'_> {
    type State = State;

    fn is_quantized(&self) -> bool {
        self.data.is_quantized
    }

    fn evaluate(&self, trials: Vec<Trial<State>>) -> Result<Evaluated<State>, Error> {
        let (data, count) = (&self.data, self.data.model.scores());
        let mut lists = Vec::new();
        let Swept { sums: mut gradients, totals } =
            data.design().unless_changed(Ok(self.sweep(&trials, &mut lists)))?;
        let (totals, pairs) = totals.split_at(trials.len() * count * TOTALS);
        let mut moments = gradients.split_off(trials.len()).into_iter();
        let mut scores = lists.split_off(self.hessians(trials.len()) * count).into_iter();
        let (mut gradients, mut lists) = (gradients.into_iter(), lists.into_iter());

        let (mut found, mut hessian) = (Vec::new(), None);
        for (trial, totals) in trials.into_iter().zip(totals.as_chunks().0.chunks(count)) {
            let sums = self.sums(&trial.position, totals);
            let slopes: Vec<f64> =
                totals.iter().map(|[_, slope, ..]| slope * f64::from(data.model.intercept)).collect();
            let mut step = Intercepts::step(data, &trial.position, &slopes, pairs, &sums);
            if lists.len() > 0 {
                let (lists, intercepts) = (
                    lists.by_ref().take(count).collect(),
                    step.as_mut().and_then(|step| step.hessian.take()),
                );
                hessian = Some(Arc::new(self.assemble(lists, moments.next(), totals, intercepts)));
            }
            let mut gradient = gradients.next().unwrap_or_default();
            data.penalty.add_gradient(&trial.position[..count * data.dim()], &mut gradient);
            let (scores, is_wanted) =
                (scores.next().unwrap_or_default(), sums.value <= trial.ceiling && all_finite(&gradient));
            let (true, Some(hessian), Some(InterceptStep { step, is_feasible, .. })) =
                (is_wanted, hessian.clone(), step)
            else {
                found.push(None);
                continue;
            };

            // The last point of a fit needs only the norm, so one intercept is eliminated when a step asks for that.
            let reduced_gradient = OnceLock::new();
            let square = if data.model.intercept && count > 1 {
                let mut reduced = Products::eliminate(self, &hessian, &step, &slopes, &gradient);
                let square = dot(&reduced, &reduced);
                data.project(&mut reduced);
                reduced_gradient.get_or_init(|| reduced);
                square
            } else if data.model.intercept {
                sum_pairs(&gradient, &hessian.centre, |own, centre| (own - slopes[0] * centre).powi(2))
            } else {
                dot(&gradient, &gradient)
            };
            let gap = data.duality_gap(&sums, square.sqrt(), dot(&step, &slopes).abs());
            let bounds = data.bounds(&sums, if is_feasible { gap } else { f64::INFINITY });
            gradient.extend(slopes);
            let (moved, is_quantized) =
                (totals.iter().map(|&[.., moved]| moved).collect(), data.is_quantized);
            let state =
                State { scores, hessian, reduced_gradient, intercept_step: step, moved, sums, is_quantized };
            let Trial { output, position, .. } = trial;
            found.push(Some(Point { output, position, value: sums.value, gradient, bounds, state }));
        }
        if data.model.intercept && matches!(data.model.loss.marginal().domain(), Domain::Rows) {
            self.withdraw_infeasible(found.iter_mut().flatten().collect());
        }
        Ok(found)
    }
}

impl Linear<'_> {
    /// The gradient in θ once the intercepts are eliminated.
    pub(crate) fn reduced_gradient<'p>(&self, point: &'p Point<State>) -> &'p [f64] {
        point.state.reduced_gradient.get_or_init(|| {
            let (theta, slopes) = point.gradient.split_at(self.data.model.scores() * self.data.dim());
            let mut reduced = theta.to_vec();
            axpy(&mut reduced, -slopes[0], &point.state.hessian.centre);
            self.data.project(&mut reduced);
            reduced
        })
    }

    /// The different Hessians of this many outputs.
    fn hessians(&self, outputs: usize) -> usize {
        if self.data.is_quadratic() { 1 } else { outputs }
    }

    fn sums(&self, position: &[f64], totals: &[Totals]) -> Sums {
        let (data, (theta, intercepts)) = (&self.data, position.split_at(position.len() - totals.len()));
        let [loss, _, absolute_slope, absolute_gradient, curvature, ..]: Totals =
            std::array::from_fn(|k| totals.iter().map(|totals| totals[k]).sum());
        let errors = theta.chunks(data.dim()).zip(intercepts).map(|(theta, &b)| data.score_error(theta, b));
        let (value, score_error) = (loss + data.penalty.value(theta), errors.fold(0.0, f64::max));
        Sums {
            value,
            score_error,
            curvature: curvature * totals.len().min(2) as f64,
            absolute_slope,
            absolute_gradient,
        }
    }

    fn assemble(
        &self,
        lists: Vec<Vec<f64>>,
        moment: Option<Vec<f64>>,
        totals: &[Totals],
        intercepts: Option<Intercepts>,
    ) -> LinearHessian {
        let sample = &*self.data.sample;
        let size = |&[.., total, trace, active, _]: &Totals| HessianSize {
            total,
            trace,
            active: if totals.len() > 1 { sample.shape.rows } else { active } as usize,
        };
        let sizes: Vec<_> = totals.iter().map(size).collect();
        let mean = |moment: Vec<f64>| {
            moment.into_iter().map(|sum| sum / sizes[0].total.max(f64::MIN_POSITIVE)).collect()
        };
        LinearHessian { lists, centre: moment.map_or_else(|| sample.centre.clone(), mean), sizes, intercepts }
    }

    /// The sums are Xᵀ(wℓ′) of each output, and then XᵀD of each Hessian that has one score and an intercept. The totals
    /// end with Σ wppᵀ where several scores have intercepts. `kept` gets the lists of each Hessian, and then any scores.
    fn sweep(&self, trials: &[Trial<State>], kept: &mut Vec<Vec<f64>>) -> Swept {
        let (data, model, count) = (&self.data, &self.data.model, self.data.model.scores());
        let (lists, hessians, weights) =
            (trials.len() * count, self.hessians(trials.len()), count * data.dim());
        let each = |Tile { places, rows, products, weights: outs, kept, totals, scratch }: Tile| {
            let ([targets, values, curvatures, extra, squares, norms, earlier], height) =
                (scratch, rows.len());
            let (shares, (totals, pairs)) =
                (&data.sample.weights[places.clone()], totals.split_at_mut(lists * TOTALS));
            let ((slopes, moments), (kept, kept_scores)) =
                (outs.split_at_mut(lists * height), kept.split_at_mut(hessians * count * height));
            model.offsets.into_iter().for_each(|offsets| gather(offsets, rows, extra));
            for (k, scores) in products.chunks_mut(height).enumerate() {
                let intercept = trials[k / count].position[weights + k % count];
                scores.iter_mut().for_each(|score| *score += intercept);
                model.offsets.into_iter().for_each(|_| axpy(scores, 1.0, extra));
            }
            if count > 1 {
                gather(model.labels(), rows, targets);
                multinomial::expand(products, targets, kept, [&mut *values, &mut *extra, &mut *norms]);
                Intercepts::add_pairs(kept, shares, slopes, pairs);
            }
            gather(&data.design().squared_norms, rows, squares);
            vectorised(
                #[inline(always)]
                || norms.iter_mut().zip(&*squares).for_each(|(norm, square)| *norm = square.sqrt()),
            );

            for (k, (slopes, totals)) in
                slopes.chunks_mut(height).zip(totals.as_chunks_mut::<TOTALS>().0).enumerate()
            {
                let (trial, own) = (&trials[k / count], k * height..(k + 1) * height);
                let mut before = trial.from.map(|state| &state.hessian.lists[k % count][places.clone()]);
                let out = Expansion { value: &mut *values, slope: &mut *slopes, curvature: &mut *curvatures };
                if let Some(loss) = model.loss.pointwise() {
                    model.targets(trial.output, rows, targets);
                    loss.expand_all(&products[own.clone()], targets, out);
                } else {
                    multinomial::of_class(k, &kept[own.clone()], targets, extra, out);
                    let old = before.into_iter().flatten().zip(shares);
                    earlier.iter_mut().zip(old).for_each(|(out, (p, w))| *out = w * (p * (1.0 - p)));
                    before = before.map(|_| &*earlier);
                }
                let sums = vectorised(
                    #[inline(always)]
                    || weigh(shares, [slopes, curvatures], [values, squares, norms], before),
                );
                *totals = std::array::from_fn(|k| totals[k] + sums[k]);
                if count == 1 && k < hessians {
                    kept[own].copy_from_slice(curvatures);
                }
            }
            moments.copy_from_slice(&kept[..moments.len()]);
            kept_scores.copy_from_slice(&products[..kept_scores.len()]);
        };
        let thetas: Vec<_> =
            trials.iter().flat_map(|trial| trial.position[..weights].chunks(data.dim())).collect();
        let moments = if model.intercept && count == 1 { hessians } else { 0 };
        let pairs = if model.intercept && count > 1 { count * count } else { 0 };
        let scores = if count == 1 && !data.is_quadratic() { lists } else { 0 };
        kept.resize_with(hessians * count + scores, || vec![0.0; data.sample.rows.len()]);
        let pass = data.pass(&thetas, lists + moments, lists * TOTALS + pairs);
        let mut swept = data.source.sweep(pass, kept.iter_mut().map(Vec::as_mut_slice).collect(), each);
        self.group.sum(&mut swept.parts());
        swept
    }
}

/// Multiplies the slopes and curvatures of some rows by their `weights`, and sums up. `before` has the last point's D.
#[inline(always)]
fn weigh(
    weights: &[f64],
    [slopes, curvatures]: [&mut [f64]; 2],
    [values, squares, norms]: [&[f64]; 3],
    before: Option<&[f64]>,
) -> Totals {
    for list in [&mut *slopes, &mut *curvatures] {
        list.iter_mut().zip(weights).for_each(|(entry, weight)| *entry *= weight);
    }
    [
        sum_pairs(values, weights, |value, weight| value * weight),
        sum_pairs(slopes, slopes, |slope, _| slope),
        sum_pairs(slopes, slopes, |slope, _| slope.abs()),
        sum_pairs(slopes, norms, |slope, norm| slope.abs() * norm),
        sum_pairs(curvatures, curvatures, |curvature, _| curvature),
        sum_pairs(curvatures, squares, |curvature, square| curvature * square),
        sum_pairs(curvatures, curvatures, |curvature, _| if curvature > 0.0 { 1.0 } else { 0.0 }),
        sum_pairs(curvatures, before.unwrap_or_default(), |curvature, before| (curvature - before).abs()),
    ]
}
