//! Leave-one-out from one fit (Rad and Maleki, arXiv 1801.10243).
//!
//! Without row i, one Newton step moves its score from z to z + wℓ′·q/(1 − h), for its variance q and its leverage
//! h = wℓ″q. That is exact for the squared loss. A free intercept adds 1/Σwℓ″ to q.

use std::ops::Range;

use crate::Group;
use crate::algebra::sum_tiles;
use crate::inverse::{Gram, Query, Variances, variances};
use crate::methods::Inherited;
use crate::policy::POLICY;
use crate::problems::linear::scores::{Derivatives, Lists, Weighted};
use crate::problems::linear::{Curvature, Data, Linear};

/// What leaving out each row comes to.
#[derive(Default)]
pub(super) struct LeftOut {
    /// Each row's scores without it.
    pub(super) scores: Lists,
    /// Σh over all lists, without the intercepts' part.
    pub(super) freedom: f64,
    /// The largest of the lists' own.
    pub(super) most_freedom: f64,
    /// What the noise of the probes has added to the loss, by the jackknife.
    pub(super) bias: f64,
    /// The loss that rests on doubtful leverages, and the weight of their rows.
    pub(super) doubtful_loss: f64,
    pub(super) doubtful_weight: f64,
    pub(super) inherited: Vec<Inherited>,
}

impl LeftOut {
    /// The mean over the lists.
    pub(super) fn effective_dimension(&self, data: &Data) -> f64 {
        (self.freedom / data.model.lists() as f64).min(data.dim() as f64)
    }
}

/// One list's rows, with the intercept's part in their variances.
pub(super) struct RowVariances {
    pub(super) slopes: Vec<f64>,
    curvatures: Vec<f64>,
    halves: [Vec<f64>; 2],
    of_intercept: f64,
    is_sketched: bool,
}

impl RowVariances {
    /// The inverse that gave them joins `inherited`.
    pub(super) fn new(
        problem: &Linear,
        Weighted { slopes, curvatures }: Weighted,
        query: Query,
        held: &mut Option<Gram>,
        inherited: &mut Vec<Inherited>,
    ) -> Option<Self> {
        let curvature = Curvature::of_weights(problem, &curvatures);
        let Variances { halves, inherited: inverse } = variances(problem, &curvature, query, held)?;
        inherited.extend(inverse.filter(|_| inherited.len() < query.kept));
        let of_intercept = f64::from(problem.data.model.intercept) / curvature.extent.total.max(1e-200);
        Some(Self { slopes, curvatures, halves, of_intercept, is_sketched: query.probes.is_some() })
    }

    /// q/(1 − h), the row's variance in a fit without it; from one half of the probes, or else from all.
    pub(super) fn left_out(&self, place: usize, half: Option<usize>) -> f64 {
        // An exact leverage is below 1 but for rounding.
        let most = if self.is_sketched { POLICY.validation.most_leverage } else { 1.0 - 1e-12 };
        let variance = self.variance(place, half).min(most / self.curvatures[place]);
        variance / (1.0 - self.curvatures[place] * variance)
    }

    pub(super) fn is_doubtful(&self, place: usize) -> bool {
        self.is_sketched
            && self.curvatures[place] * self.variance(place, None) > POLICY.validation.doubtful_leverage
    }

    /// d_H.
    pub(super) fn freedom(&self, group: Group) -> f64 {
        let own = |place: usize| self.curvatures[place] * (self.variance(place, None) - self.of_intercept);
        group.total(sum_tiles(self.slopes.len(), |places| [places.map(own).sum()]))[0].max(0.0)
    }

    fn variance(&self, place: usize, half: Option<usize>) -> f64 {
        let [first, second] = half.map_or([0, 1], |half| [half; 2]).map(|half| self.halves[half][place]);
        0.5 * (first + second) + self.of_intercept
    }
}

/// For a pointwise loss, from the fit's `scores`. `held` serves outputs and λ that have one Hessian.
pub(super) fn pointwise(
    problem: &Linear,
    scores: Lists,
    query: Query,
    held: &mut Option<Gram>,
) -> Option<LeftOut> {
    let (Linear { data, group }, count, mut out, mut shared) =
        (problem, scores.len(), LeftOut::default(), None);
    let mut derivatives = Derivatives::new(data, scores);
    for list in 0..count {
        let (own, query) = (derivatives.of(list), Query { seed: query.seed.child(list as u64), ..query });
        let rows = match shared.take() {
            Some(rows) => RowVariances { slopes: own.slopes, ..rows },
            None => RowVariances::new(problem, own, query, held, &mut out.inherited)?,
        };
        let mut scores = std::mem::take(&mut derivatives.lists[list]);
        if rows.is_sketched {
            let [bias, loss, weight] =
                group.total(sum_tiles(scores.len(), |places| appraise(data, list, &rows, &scores, places)));
            (out.bias, out.doubtful_loss) = (out.bias + bias, out.doubtful_loss + loss);
            out.doubtful_weight += weight / count as f64;
        }
        scores
            .iter_mut()
            .enumerate()
            .for_each(|(k, score)| *score += rows.slopes[k] * rows.left_out(k, None));
        let freedom = rows.freedom(*group);
        (out.freedom, out.most_freedom) = (out.freedom + freedom, out.most_freedom.max(freedom));
        out.scores.push(scores);
        shared = data.is_quadratic().then_some(rows);
        held.take_if(|_| shared.is_none());
    }
    Some(out)
}

/// Those [`doubts`] of one list.
fn appraise(data: &Data, list: usize, rows: &RowVariances, scores: &[f64], places: Range<usize>) -> [f64; 3] {
    let losses = [None, Some(0), Some(1)].map(|half| {
        let moved =
            Vec::from_iter(places.clone().map(|k| scores[k] + rows.slopes[k] * rows.left_out(k, half)));
        data.expand(list, places.clone(), &moved, true).value
    });
    doubts(data, places, losses, |place| rows.is_doubtful(place))
}

/// A tile's part in the bias, the doubtful loss and the doubtful weight, from its rows' losses with all probes and with each half.
/// Half the probes have twice the bias.
pub(super) fn doubts(
    data: &Data,
    places: Range<usize>,
    losses: [impl AsRef<[f64]>; 3],
    is_doubtful: impl Fn(usize) -> bool,
) -> [f64; 3] {
    let [all, first, second] = losses.each_ref().map(AsRef::as_ref);
    places.enumerate().fold([0.0; 3], |[bias, loss, share], (k, place)| {
        match (data.sample.weights[place], is_doubtful(place)) {
            (weight, true) => [bias, loss + weight * all[k], share + weight],
            (weight, false) => [bias + weight * (0.5 * (first[k] + second[k]) - all[k]), loss, share],
        }
    })
}
