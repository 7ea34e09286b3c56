//! True leave-one-out for the few rows on which one Newton step is not enough.

use super::{Fitter, Quality};
use crate::policy::POLICY;
use crate::problems::linear::Linear;
use crate::problems::linear::scores::Lists;
use crate::{Error, WarmStart};

/// Mends the `left_out` scores of a model of one list on one process, whose fit is `start` and has the scores `fitted`.
pub(super) fn influential_rows(
    problem: &Linear,
    fitter: &mut Fitter,
    start: &WarmStart,
    fitted: &[f64],
    left_out: &mut Lists,
) -> Result<(), Error> {
    let (data, sample, policy) = (&problem.data, &*problem.data.sample, POLICY.validation);
    let least = policy.influential_share * Quality::of(problem, left_out).loss;
    let loss = |place: usize| {
        sample.weights[place] * data.expand(0, place..place + 1, &left_out[0][place..], true).value[0]
    };
    let moved = (0..fitted.len())
        .filter(|&place| (left_out[0][place] - fitted[place]).abs() > policy.influential_move);
    let mut places = Vec::from_iter(moved.map(|place| (loss(place), place)).filter(|pair| pair.0 >= least));
    places.sort_by(|a, b| b.0.total_cmp(&a.0));

    for (_, place) in places.into_iter().take(policy.refits) {
        let mut weights = sample.all_weights(data.design().rows());
        weights[sample.rows[place] as usize] = 0.0;
        match problem.with_part(&weights) {
            // Without the only row of a class there is no optimum, and the estimate stands.
            Err(Error::Invalid(_)) => {}
            rest => {
                left_out[0][place] =
                    data.scores(&sample.rows[place..=place], &fitter.fit(&rest?, start)?)[0][0]
            }
        }
    }
    Ok(())
}
