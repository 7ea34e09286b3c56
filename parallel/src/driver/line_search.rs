//! The kernel's line search on several outputs in step, so that their trials share a pass.

use pastur_kernel::solve::Backtracking;

use super::traits::{Evaluated, Point, Problem, Trial};
use crate::Error;
use crate::algebra::dot;

/// For each point θ and direction p, the θ − αp that Algorithm 3 accepts, if there is one.
pub(super) fn backtrack<P: Problem>(
    problem: &P,
    lines: &[(&Point<P::State>, &[f64])],
) -> Result<Evaluated<P::State>, Error> {
    let start = |(k, (from, direction)): (usize, &(&Point<P::State>, &[f64]))| {
        Some((k, Backtracking::start(from.value, from.bounds.noise, dot(&from.gradient, direction))?))
    };
    let mut live: Vec<_> = lines.iter().enumerate().filter_map(start).collect();
    let mut found: Evaluated<P::State> = lines.iter().map(|_| None).collect();
    loop {
        let mut trials = Vec::new();
        live.retain(|&(k, search)| {
            let (from, direction) = lines[k];
            let position: Vec<f64> =
                from.position.iter().zip(direction).map(|(x, p)| x - search.step() * p).collect();
            let (moves, ceiling) = (position != from.position, search.ceiling());
            trials.extend(moves.then_some(Trial {
                output: from.output,
                position,
                ceiling,
                from: Some(&from.state),
            }));
            moves
        });
        if live.is_empty() {
            return Ok(found);
        }
        for ((k, search), trial) in std::mem::take(&mut live).into_iter().zip(problem.evaluate(trials)?) {
            found[k] = trial.filter(|trial| search.accepts(trial.value, || dot(&trial.gradient, lines[k].1)));
            live.extend(search.shortened().filter(|_| found[k].is_none()).map(|search| (k, search)));
        }
    }
}
