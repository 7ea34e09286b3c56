//! True leave-one-out for the few rows on which one Newton step is not enough.

use super::WarmStart;
use super::fitter::Fitter;
use super::scores::{self, Lists};
use crate::Error;
use crate::problems::linear::Data;

/// A row is fitted again if its score moves this far, and it has this share of the held-out loss.
const FAR: f64 = 0.5;
const SHARE: f64 = 0.005;
const MOST_ROWS: usize = 8;

/// Mends the `left_out` scores of a model of one list on one process, whose fit is `start`.
pub(super) fn influential_rows(
    data: &Data,
    fitter: &mut Fitter,
    start: &WarmStart,
    left_out: &mut Lists,
) -> Result<(), Error> {
    let (sample, group) = (&*data.sample, fitter.group);
    let (fitted, total) =
        (scores::at(data, &sample.rows, &start.positions), scores::quality(data, group, left_out).loss);
    let loss = |place: usize| {
        sample.weights[place] * scores::expand(data, 0, place..place + 1, &left_out[0][place..])[0][0]
    };
    let moved = (0..sample.rows.len()).filter(|&place| (left_out[0][place] - fitted[0][place]).abs() > FAR);
    let mut places: Vec<(f64, usize)> =
        moved.map(|place| (loss(place), place)).filter(|pair| pair.0 >= SHARE * total).collect();
    places.sort_by(|a, b| b.0.total_cmp(&a.0));

    for (_, place) in places.into_iter().take(MOST_ROWS) {
        let mut weights = vec![0.0; data.design().rows()];
        sample.rows.iter().zip(&sample.weights).for_each(|(&row, &weight)| weights[row as usize] = weight);
        weights[sample.rows[place] as usize] = 0.0;
        let share: f64 = weights.iter().sum();
        let rest = Data::new(&data.model.weights(&weights)?, data.lambda / share.max(1e-100), group)?;
        match fitter.fit(&rest, start) {
            // Without the only row of a class there is no optimum, and the estimate stands.
            Err(Error::Invalid(_)) => {}
            positions => {
                left_out[0][place] = scores::at(data, &sample.rows[place..=place], &positions?)[0][0]
            }
        }
    }
    Ok(())
}
