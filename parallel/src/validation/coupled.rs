//! Leave-one-out for a multinomial model, whose classes share one Hessian.
//!
//! Without row i its scores move by R·wℓ′, where R is their K×K covariance in the fit without it. That is too dear, so
//! R is taken as c·diag(r), with each rₖ from the leverages of its class alone. The one factor c makes up for the
//! coupling: it is set so that Σ (wℓ′)ᵀQ(wℓ′), with Q = (R⁻¹ + wJ)⁻¹, is what a few probes find on the whole Hessian.

use std::ops::Range;

use pastur_kernel::Seed;

use super::leave_one_out::{LeftOut, RowVariances, doubts};
use crate::algebra::{Preconditioner, sum_tiles};
use crate::driver::{Problem, Trial};
use crate::inverse::Query;
use crate::loss::multinomial;
use crate::policy::POLICY;
use crate::problems::linear::scores::{Derivatives, Lists};
use crate::problems::linear::{Data, Linear};
use crate::streams::Stream;
use crate::{Error, Group};

/// From the fit's `position` and its `scores`. `None` where the leverages cannot be afforded, or c not be found.
pub(super) fn multinomial(
    problem: &Linear,
    position: &[f64],
    mut scores: Lists,
    query: Query,
) -> Result<Option<LeftOut>, Error> {
    let (data, group, classes) = (&problem.data, problem.group, scores.len());
    let (derivatives, mut doubtful) = (Derivatives::new(data, scores.clone()), vec![false; scores[0].len()]);
    let (mut variances, mut inherited, mut most_freedom) = (Vec::new(), Vec::new(), 0.0_f64);
    let mut halves = [Vec::new(), Vec::new()];
    for class in 0..classes {
        let query = Query { seed: query.seed.child(class as u64), kept: classes, ..query };
        let rows = RowVariances::new(problem, derivatives.of(class), query, &mut None, &mut inherited);
        let Some(rows) = rows else { return Ok(None) };
        variances.push((0..doubtful.len()).map(|place| rows.left_out(place, None)).collect());
        for (half, lists) in halves.iter_mut().enumerate().filter(|_| query.probes.is_some()) {
            lists.push(Vec::from_iter(
                (0..doubtful.len()).map(|place| rows.left_out(place, Some(half)) as f32),
            ));
        }
        doubtful.iter_mut().enumerate().for_each(|(place, own)| *own |= rows.is_doubtful(place));
        most_freedom = most_freedom.max(rows.freedom(group));
    }
    let model = RowModel { data, probabilities: derivatives.lists, variances };
    let inverse = data.by_scores(inherited.into_iter().map(|own| own.inverse).enumerate().collect());
    let factor = match classes {
        // One class's block is then the whole Hessian.
        2 => Some(1.0),
        _ => model
            .probe(problem, position, inverse, Stream::Coupling.of(query.seed))?
            .and_then(|sum| model.calibrate(group, sum)),
    };
    let Some(factor) = factor else { return Ok(None) };

    let appraise = |places: Range<usize>| {
        let all = model.losses(&scores, &model.variances, factor, places.clone());
        let [first, second] = halves.each_ref().map(|own| model.losses(&scores, own, factor, places.clone()));
        doubts(data, places, [all, first, second], |place| doubtful[place])
    };
    let sketched = if query.probes.is_some() { doubtful.len() } else { 0 };
    let [bias, doubtful_loss, doubtful_weight] = group.total(sum_tiles(sketched, appraise));
    for (class, (list, variances)) in scores.iter_mut().zip(&model.variances).enumerate() {
        list.iter_mut()
            .enumerate()
            .for_each(|(k, score)| *score += factor * variances[k] * model.slope(class, k));
    }
    let [_, freedom] = model.sums(group, factor);
    let freedom = (freedom - if data.model.intercept { classes as f64 - 1.0 } else { 0.0 }).max(0.0);
    Ok(Some(LeftOut {
        scores,
        freedom,
        most_freedom,
        bias,
        doubtful_loss,
        doubtful_weight,
        inherited: Vec::new(),
    }))
}

struct RowModel<'a> {
    data: &'a Data<'a>,
    probabilities: Lists,
    /// r.
    variances: Lists,
}

impl RowModel<'_> {
    /// wℓ′.
    fn slope(&self, class: usize, place: usize) -> f64 {
        let label = self.data.model.labels()[self.data.sample.rows[place] as usize];
        self.data.sample.weights[place]
            * (self.probabilities[class][place] - f64::from(label == class as f64))
    }

    /// The losses of some rows without them, from the fit's `scores`, with these `variances` for r and this c.
    fn losses<T: Copy + Into<f64>>(
        &self,
        scores: &Lists,
        variances: &[Vec<T>],
        factor: f64,
        places: Range<usize>,
    ) -> Vec<f64> {
        let moved = |class: usize, k: usize| {
            scores[class][k] + factor * variances[class][k].into() * self.slope(class, k)
        };
        let moved =
            Vec::from_iter((0..scores.len()).flat_map(|class| places.clone().map(move |k| moved(class, k))));
        let labels = Vec::from_iter(
            self.data.sample.rows[places].iter().map(|&row| self.data.model.labels()[row as usize]),
        );
        let [mut losses, mut misses, mut largest] = [(); 3].map(|()| vec![0.0; labels.len()]);
        multinomial::expand(
            &moved,
            &labels,
            &mut vec![0.0; moved.len()],
            [&mut losses, &mut misses, &mut largest],
        );
        losses
    }

    /// The sum, from gradients whose rows have random signs.
    fn probe(
        &self,
        problem: &Linear,
        position: &[f64],
        inverse: Preconditioner,
        seed: Seed,
    ) -> Result<Option<f64>, Error> {
        let point = problem.evaluate(vec![Trial::first(0, position.to_vec())])?.swap_remove(0);
        let (Some(point), sample, policy) = (point, &*self.data.sample, POLICY.validation) else {
            return Ok(None);
        };
        let (count, mut sum) =
            ((policy.coupling_rows / sample.shape.rows).ceil().min(policy.coupling_probes), 0.0);
        for probe in 0..count as u64 {
            let seed = seed.child(probe).child(problem.group.index() as u64);
            let signs = Vec::from_iter(
                sample.rows.iter().map(|&row| (seed.child(row.into()).value() & 2) as f64 - 1.0),
            );
            let of_class =
                |class| signs.iter().enumerate().map(|(k, sign)| sign * self.slope(class, k)).collect();
            let slopes: Lists = (0..self.variances.len()).map(of_class).collect();
            sum += problem.energy(&point.state.hessian, &slopes, inverse.clone())?;
        }
        Ok(Some(sum / count))
    }

    /// The sum, and Σ tr(wJQ), at a factor c. Q is a diagonal a plus a term of rank one, by Sherman and Morrison.
    fn sums(&self, group: Group, factor: f64) -> [f64; 2] {
        let of_row = |place: usize| {
            let weight = self.data.sample.weights[place];
            let [mut diagonal, mut overlap, mut rest, mut trace, mut returned] = [0.0; 5];
            for (class, variances) in self.variances.iter().enumerate() {
                let (p, slope) = (self.probabilities[class][place], self.slope(class, place));
                let variance = factor * variances[place];
                let kept = 1.0 / (1.0 + weight * p * variance);
                let a = variance * kept;
                (diagonal, overlap, rest) =
                    (diagonal + a * slope * slope, overlap + a * p * slope, rest + p * kept);
                (trace, returned) = (trace + p * a, returned + a * p * p * kept);
            }
            [diagonal + weight * overlap * overlap / rest, weight * (trace - returned / rest)]
        };
        let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
        group.total(sum_tiles(self.data.sample.rows.len(), |places| places.map(of_row).fold([0.0; 2], add)))
    }

    /// c by the secant method on logarithms.
    fn calibrate(&self, group: Group, measured: f64) -> Option<f64> {
        let ([mut last, _], mut step, mut factor) =
            (self.sums(group, 1.0), POLICY.validation.first_step, 1.0);
        if last == 0.0 {
            return Some(1.0);
        }
        for _ in 0..POLICY.length.trials {
            factor *= libm::exp(step);
            let [sum, _] = self.sums(group, factor);
            let power =
                Some(libm::log(sum / last) / step).filter(|&power| power >= POLICY.validation.least_power)?;
            (last, step) = (sum, (libm::log(measured / sum) / power).clamp(-1.0, 1.0));
            if step.abs() < POLICY.validation.last_step {
                return Some(factor);
            }
        }
        None
    }
}
