//! The kernel's line search on several outputs in step, so that their trials share a pass.

use pastur_kernel::solve::Backtracking;

use super::traits::{Directed, Evaluated, Problem, Request, Trial};
use crate::Error;
use crate::algebra::dot;

/// For each point θ and direction p, the θ − αp that Algorithm 3 accepts, if there is one.
pub(super) fn backtrack<P: Problem>(
    problem: &P,
    requests: &[Request<P::State>],
    directions: &Directed,
) -> Result<Evaluated<P::State>, Error> {
    let start = |(k, Request { point, .. }): (usize, &Request<P::State>)| {
        let direction = directions[k].as_ref()?;
        Some((
            k,
            direction,
            Backtracking::start(point.value, point.bounds.noise, dot(&point.gradient, direction))?,
        ))
    };
    let mut live: Vec<_> = requests.iter().enumerate().filter_map(start).collect();
    let mut found: Evaluated<P::State> = requests.iter().map(|_| None).collect();
    loop {
        let mut trials = Vec::new();
        live.retain(|&(k, direction, search)| {
            let (from, mut position) = (requests[k].point, requests[k].point.position.clone());
            position.iter_mut().zip(direction).for_each(|(x, p)| *x -= search.step() * p);
            let (moves, output, ceiling) = (position != from.position, from.output, search.ceiling());
            trials.extend(moves.then_some(Trial { output, position, ceiling, from: Some(&from.state) }));
            moves
        });
        if live.is_empty() {
            return Ok(found);
        }
        for ((k, p, search), trial) in std::mem::take(&mut live).into_iter().zip(problem.evaluate(trials)?) {
            found[k] = trial.filter(|trial| search.accepts(trial.value, || dot(&trial.gradient, p)));
            live.extend(search.shortened().filter(|_| found[k].is_none()).map(|search| (k, p, search)));
        }
    }
}
