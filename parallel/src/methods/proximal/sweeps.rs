//! The subproblem of a model that is not formed: by coordinate descent, and by conjugate gradients where those gain more.

use super::implicit::Implicit;
use super::subproblem::Subproblem;
use super::weighted::Weighted;
use super::working_set::Variable;
use crate::policy::POLICY;

/// How far the model fell in a sweep and those within it, and what they cost.
struct Sweep {
    /// The gain of the outer one alone, for each unit of its cost.
    rate: f64,
    gain: f64,
    cost: f64,
}

/// The slow sweeps that come before conjugate gradients are tried: those so far, and their number.
#[derive(Default)]
pub(super) struct Patience(usize, usize);

/// The values at which it is nearly least.
pub(super) fn minimize(
    mut model: Implicit<impl Weighted>,
    variables: &[Variable],
    Patience(slow, most): &mut Patience,
) -> Vec<f64> {
    let (mut own, policy) = (Subproblem::new(&mut model, variables), POLICY.proximal);
    let mut listed = Vec::from_iter(variables.iter().map(|own| own.stored as f64 + policy.visit).enumerate());
    listed.sort_by_key(|own| variables[own.0].score);
    let (cost, mut total, mut last) = (listed.iter().map(|own| own.1).sum::<f64>(), 0.0, f64::INFINITY);
    let mut has_solved = false;
    for _ in 0..policy.most_rounds {
        let mut swept = Sweep { rate: 0.0, gain: 0.0, cost: 0.0 };
        for part in listed.chunk_by(|a, b| variables[a.0].score == variables[b.0].score) {
            let score = variables[part[0].0].score;
            own.model.enter(&mut own.image, score);
            let found = sweep(&mut own, part, 0.0, policy.sweep_depth);
            own.model.leave(&mut own.image, score);
            swept.rate += found.rate * part.iter().map(|own| own.1).sum::<f64>() / cost;
            (swept.gain, swept.cost) = (swept.gain + found.gain, swept.cost + found.cost);
        }
        total += swept.gain;
        // Conjugate gradients have not lost after all if they left little to gain.
        if std::mem::take(&mut has_solved) && swept.rate < policy.settled * last {
            *most = 0;
        }
        if swept.rate * cost <= total * policy.forcing {
            break;
        }
        *slow += usize::from(swept.rate > policy.slow_sweeps * std::mem::replace(&mut last, swept.rate));
        if *slow > *most {
            let (gain, _) = own.newton_step();
            // Each that gains less than sweeps of its cost would have makes the next wait for several times that cost.
            let sweeps = own.model.products as f64 * cost / swept.cost;
            let has_lost = gain < swept.gain * sweeps.min(policy.lasting_sweeps);
            has_solved = true;
            (total, *slow, *most) =
                (total + gain, 0, if has_lost { *most + (policy.waiting * sweeps) as usize } else { 0 });
        }
    }
    own.values
}

/// A sweep over some variables, each with its cost. Then the same over those that gained most for their cost, for as long as
/// that beats this sweep's rate. The columns of text are slow to settle only in small groups of rare ones, which this finds.
fn sweep(
    own: &mut Subproblem<Implicit<impl Weighted>>,
    listed: &[(usize, f64)],
    least_rate: f64,
    depth: usize,
) -> Sweep {
    let gains = Vec::from_iter(listed.iter().map(|&(j, _)| own.descend(j)));
    let (gain, cost) = (gains.iter().sum::<f64>(), listed.iter().map(|own| own.1).sum::<f64>());
    let mut all = Sweep { rate: gain / cost, gain, cost };
    if depth > 0 && all.rate > least_rate {
        let is_better = |(entry, gain): (&(usize, f64), f64)| (gain > all.rate * entry.1).then_some(*entry);
        let better = Vec::from_iter(listed.iter().zip(gains).filter_map(is_better));
        while better.len() > 1 && all.cost < POLICY.proximal.inner_sweeps * cost {
            let inner = sweep(own, &better, all.rate, depth - 1);
            (all.gain, all.cost) = (all.gain + inner.gain, all.cost + inner.cost);
            if inner.rate <= all.rate {
                break;
            }
        }
    }
    all
}
