//! Algorithm 3: backtracking.

use super::traits::{Evaluated, Point, Problem, Trial};
use crate::Error;
use crate::algebra::dot;

/// a: the share of the linear prediction that a step must gain.
const SUFFICIENT: f64 = 0.1;
/// b: the factor by which a refused step shrinks.
const SHRINK: f64 = 0.5;
const MAX_TRIALS: usize = 80;

/// For each point θ and direction p, the first θ − αp, for α = 1, b, b², …, at which G has fallen by aα·gᵀp.
///
/// Where G cannot tell two points apart, the fall is measured by the mean of the slopes at the two
/// ends. That is exact for a quadratic, and keeps its digits long after G has lost them.
pub(super) fn backtrack<P: Problem>(
    problem: &P,
    lines: &[(&Point<P::State>, &[f64])],
) -> Result<Evaluated<P::State>, Error> {
    let slopes: Vec<f64> = lines.iter().map(|(from, direction)| dot(&from.gradient, direction)).collect();
    let mut live: Vec<usize> =
        (0..lines.len()).filter(|&k| slopes[k] > 0.0 && slopes[k].is_finite()).collect();
    let mut found: Evaluated<P::State> = lines.iter().map(|_| None).collect();
    for step in std::iter::successors(Some(1.0), |step| Some(step * SHRINK)).take(MAX_TRIALS) {
        let mut trials = Vec::new();
        live.retain(|&k| {
            let (from, direction) = lines[k];
            let position: Vec<f64> = from.position.iter().zip(direction).map(|(x, p)| x - step * p).collect();
            let (moves, ceiling) =
                (position != from.position, from.value - SUFFICIENT * step * slopes[k] + from.bounds.noise);
            trials.extend(moves.then_some(Trial {
                output: from.output,
                position,
                ceiling,
                from: Some(&from.state),
            }));
            moves
        });
        if live.is_empty() {
            break;
        }
        for (&k, trial) in live.iter().zip(problem.evaluate(trials)?) {
            let (from, direction) = lines[k];
            found[k] = trial.filter(|trial| {
                let by_value = from.value - trial.value;
                let by_slopes = || 0.5 * step * (slopes[k] + dot(&trial.gradient, direction));
                (if by_value > from.bounds.noise { by_value } else { by_slopes() })
                    >= SUFFICIENT * step * slopes[k]
            });
        }
        live.retain(|&k| found[k].is_none());
    }
    Ok(found)
}
