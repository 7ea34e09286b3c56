//! Algorithm 3: backtracking.

use crate::Error;
use crate::algebra::dot;
use crate::driver::{Point, Problem};

/// a: the share of the linear prediction that a step must gain.
const SUFFICIENT: f64 = 0.1;
/// b: the factor by which a refused step shrinks.
const SHRINK: f64 = 0.5;
const MAX_TRIALS: usize = 80;

/// The first of the points θ − αp, for α = 1, b, b², …, at which G has fallen by aα·gᵀp.
///
/// Where G cannot tell two points apart, the fall is measured by the mean of the slopes at the two
/// ends. That is exact for a quadratic, and keeps its digits long after G has lost them.
pub(crate) fn backtrack<P: Problem>(
    problem: &P,
    from: &Point<P::State>,
    direction: &[f64],
) -> Result<Option<Point<P::State>>, Error> {
    let slope = dot(&from.gradient, direction);
    if !(slope > 0.0 && slope.is_finite()) {
        return Ok(None);
    }
    let mut step = 1.0;
    for _ in 0..MAX_TRIALS {
        let position: Vec<f64> = from.position.iter().zip(direction).map(|(x, p)| x - step * p).collect();
        if position == from.position {
            break;
        }
        let wanted = SUFFICIENT * step * slope;
        if let Some(trial) =
            problem.evaluate(position, from.value - wanted + from.noise, Some(&from.state))?
        {
            let by_value = from.value - trial.value;
            let by_slopes = || 0.5 * step * (slope + dot(&trial.gradient, direction));
            if (if by_value > from.noise { by_value } else { by_slopes() }) >= wanted {
                return Ok(Some(trial));
            }
        }
        step *= SHRINK;
    }
    Ok(None)
}
