//! The whole method on the paper's synthetic tasks, at a fifth of their size: debiasing saves rounds, and
//! lost workers cost no more than absent ones.

use pastur_kernel::Seed;
use pastur_parallel::{Executor, Reply, Round, SketchKind, Worker};

use crate::check::{Estimate, trials};
use crate::sketches::KINDS;
use crate::tasks::{Synthetic, course, optimum, rounds};
use crate::{Check, Result};

/// Keeps this many workers of each round, at random.
struct Lossy(usize, Seed);

impl Executor for Lossy {
    fn run(&mut self, round: &Round, local: &Worker) -> Vec<Reply> {
        let mut workers: Vec<usize> = (0..round.workers()).collect();
        workers.sort_by_key(|&worker| self.1.child(round.index() as u64).child(worker as u64).value());
        local.answer_all(workers.into_iter().take(self.0))
    }
}

#[derive(Clone, Copy)]
struct Run {
    kind: SketchKind,
    debias: bool,
    workers: usize,
    answers: usize,
}

/// The mean of the rounds of one run less those of the other.
fn excess(task: &Synthetic, one: Run, other: Run, count: usize, seed: Seed) -> Result<Estimate> {
    let best = optimum(|solver| Ok(solver.minimize(task)?))?;
    let measure = |run: Run, seed: Seed| {
        let mut executor = Lossy(run.answers, seed.child(u64::MAX));
        let gaps = course(best, 300, Some(&mut executor), |solver| {
            Ok(solver
                .sketch(run.kind)
                .debias(run.debias)
                .workers(run.workers)
                .seed(seed.value())
                .minimize(task)?)
        });
        gaps.map(|gaps| rounds(&gaps))
    };
    Estimate::mean(&trials(count, seed, |seed| {
        Ok(measure(one, seed.child(0))? - measure(other, seed.child(1))?)
    })?)
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    // On the logistic task as a mean, d_H is a small part of m₀ and variance rules. There debiasing
    // does not help, as the report shows, so the suite does not claim it.
    for task in Synthetic::all(5, seed.child(u64::MAX))?.iter().filter(|task| task.name != "logistic, mean") {
        // The rounds of the mean form vary by about 2, and those of the sum by under 0.1.
        let count = if task.name.ends_with("mean") { 40 } else { 8 };
        for kind in KINDS {
            let (workers, case) = (task.workers, || format!("{}, {kind:?}", task.name));
            let (run, is_first) = (Run { kind, debias: true, workers, answers: workers }, kind == KINDS[0]);
            let saved = |other: Run| -> Result<Check> {
                let saved = excess(task, Run { debias: false, ..run }, other, count, seed)?.lower_bound();
                Ok(saved.within(
                    0.0..=f64::INFINITY,
                    "lower bound on the rounds that debiasing saves",
                    case(),
                ))
            };
            let lost = |answers: usize| -> Result<Check> {
                let halved = Run { workers: workers / 2, answers: workers / 2, ..run };
                let more = excess(task, Run { answers, ..run }, halved, count, seed)?;
                Ok(more.within(0.0..=0.0, "rounds with half the workers lost, less those at q/2", case()))
            };
            checks.push(saved(run)?);
            // Only where qm is near d do the rounds depend much on q.
            if task.name == "ridge, mean" {
                checks.push(lost(workers / 2)?);
                if is_first {
                    checks.push(lost(1)?.control("all workers but one lost"));
                }
            } else if is_first && task.name == "ridge, sum" {
                checks.push(saved(Run { debias: false, ..run })?.control("no debiasing on either side"));
            }
        }
    }
    Ok(checks)
}
