//! Leave-one-out from one fit (Rad and Maleki, arXiv 1801.10243).
//!
//! Without row i, one Newton step moves its score from z to z + wℓ′·q/(1 − h), for its variance q and its leverage
//! h = wℓ″q. That is exact for the squared loss. A free intercept adds 1/Σwℓ″ to q.

use std::ops::Range;

use super::leverage::{Gram, Request, Variances, variances};
use super::scores::{self, Derivatives, Lists, sum_tiles};
use crate::Group;
use crate::methods::Inherited;
use crate::problems::linear::{Curvature, Data};

/// An estimated leverage counts as at most the first number, and is doubtful above the second.
const SKETCHED: [f64; 2] = [0.9, 0.7];
/// An exact one is below 1 but for rounding.
const EXACT: [f64; 2] = [1.0 - 1e-12, f64::INFINITY];

/// What leaving out each row comes to.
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
    pub(super) doubt: [f64; 2],
    pub(super) inherited: Vec<Inherited>,
}

/// One list's rows, with the intercept's part in their variances.
pub(super) struct Rows {
    pub(super) slopes: Vec<f64>,
    curvatures: Vec<f64>,
    halves: [Vec<f64>; 2],
    of_intercept: f64,
    limits: [f64; 2],
}

impl Rows {
    pub(super) fn new(
        data: &Data,
        group: Group,
        [slopes, curvatures]: [Vec<f64>; 2],
        request: Request,
        held: &mut Option<Gram>,
    ) -> Option<(Self, Inherited)> {
        let curvature = Curvature::of_weights(data, group, &curvatures);
        let Variances { halves, inherited } = variances(data, group, &curvature, request, held)?;
        let of_intercept = if data.model.intercept { 1.0 / curvature.extent.total.max(1e-200) } else { 0.0 };
        let limits = if request.probes.is_some() { SKETCHED } else { EXACT };
        Some((Self { slopes, curvatures, halves, of_intercept, limits }, inherited))
    }

    /// q/(1 − h), the row's variance in a fit without it; from one half of the probes, or else from all.
    pub(super) fn left_out(&self, place: usize, half: Option<usize>) -> f64 {
        let variance = self.variance(place, half).min(self.limits[0] / self.curvatures[place]);
        variance / (1.0 - self.curvatures[place] * variance)
    }

    pub(super) fn is_doubtful(&self, place: usize) -> bool {
        self.curvatures[place] * self.variance(place, None) > self.limits[1]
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
pub(super) fn separable(
    data: &Data,
    group: Group,
    scores: Lists,
    request: Request,
    held: &mut Option<Gram>,
) -> Option<LeftOut> {
    let (mut derivatives, mut shared) = (Derivatives::new(data, scores), None::<Rows>);
    let mut out = LeftOut {
        scores: Vec::new(),
        freedom: 0.0,
        most_freedom: 0.0,
        bias: 0.0,
        doubt: [0.0; 2],
        inherited: Vec::new(),
    };
    for list in 0..derivatives.lists.len() {
        let [slopes, curvatures] = derivatives.of(list);
        let rows = if let Some(rows) = shared.take() {
            Rows { slopes, ..rows }
        } else {
            let request = Request { seed: request.seed.child(list as u64), ..request };
            let (rows, inherited) = Rows::new(data, group, [slopes, curvatures], request, held)?;
            out.inherited.extend((list < request.kept).then_some(inherited));
            rows
        };
        let mut scores = std::mem::take(&mut derivatives.lists[list]);
        if request.probes.is_some() {
            let [bias, loss, weight] =
                group.total(sum_tiles(scores.len(), |places| appraise(data, list, &rows, &scores, places)));
            (out.bias, out.doubt) = (
                out.bias + bias,
                [out.doubt[0] + loss, out.doubt[1] + weight / derivatives.lists.len() as f64],
            );
        }
        scores
            .iter_mut()
            .enumerate()
            .for_each(|(place, score)| *score += rows.slopes[place] * rows.left_out(place, None));
        let freedom = rows.freedom(group);
        (out.freedom, out.most_freedom) = (out.freedom + freedom, out.most_freedom.max(freedom));
        out.scores.push(scores);
        if data.is_quadratic() {
            shared = Some(rows);
        } else {
            *held = None;
        }
    }
    Some(out)
}

/// A tile's part in [`LeftOut::bias`] and [`LeftOut::doubt`]. Half the probes have twice the bias.
fn appraise(data: &Data, list: usize, rows: &Rows, scores: &[f64], places: Range<usize>) -> [f64; 3] {
    let [all, first, second] = [None, Some(0), Some(1)].map(|half| {
        let moved: Vec<f64> = places
            .clone()
            .map(|place| scores[place] + rows.slopes[place] * rows.left_out(place, half))
            .collect();
        scores::expand(data, list, places.clone(), &moved)[0]
    });
    places.enumerate().fold([0.0; 3], |[bias, loss, share], (k, place)| {
        match (data.sample.weights[place], rows.is_doubtful(place)) {
            (weight, true) => [bias, loss + weight * all[k], share + weight],
            (weight, false) => [bias + weight * (0.5 * (first[k] + second[k]) - all[k]), loss, share],
        }
    })
}
