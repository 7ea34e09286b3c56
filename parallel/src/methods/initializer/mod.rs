//! The first step of `auto`, where another algorithm gets near the optimum sooner than Newton's method does.
//!
//! It proves nothing: a pass over the exact rows certifies its end, or Newton's method goes on from there.

mod ascent;
mod dual_system;
mod sampled;

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use ascent::{Common, Goal};
use pastur_kernel::Seed;
use rayon::prelude::*;
use sampled::{SampleUse, Sampled};

use super::starts::Proof;
use crate::algebra::Factor;
use crate::driver::Directions;
use crate::error::all_finite;
use crate::policy::{Initializer, NewtonPlan, POLICY, Patience, Plan};
use crate::problems::linear::basis::RowBasis;
use crate::problems::linear::{Linear, State};
use crate::settings::Settings;
use crate::streams::Stream;
use crate::{Error, Solution};

/// Where an initializer ended.
pub(super) struct Guess {
    /// θ and then b.
    pub(super) position: Vec<f64>,
    /// Whether the quantized copy has nothing to add to it.
    pub(super) is_near: bool,
    /// About its G, where it is trusted to be within the tolerance as it stands.
    pub(super) value: Option<f64>,
    /// Where a method on the dual of one score has got near, its ℓ′ for each row of the sample.
    pub(super) slopes: Option<Vec<f64>>,
}

impl Guess {
    fn new(position: Vec<f64>, is_near: bool) -> Self {
        Self { position, is_near, value: None, slopes: None }
    }
}

/// An initializer that takes each output by itself, with what they share.
enum OneByOne {
    Ascent(Common, Patience),
    DualSystem(usize),
}

/// The guesses of all outputs.
pub(super) struct Initialization<'a> {
    problem: &'a Linear<'a>,
    seed: Seed,
    goal: Goal<'a>,
    one_by_one: Option<OneByOne>,
    /// Whether that has ended the first far from the optimum.
    pub(super) has_given_up: bool,
    ready: BTreeMap<usize, Option<Guess>>,
    factors: Vec<Option<Factor<f64>>>,
}

impl<'a> Initialization<'a> {
    /// Runs the initializer for the first output at least. `solve` fits a smaller problem.
    pub(super) fn run(
        problem: &'a Linear,
        initializer: Option<Initializer>,
        settings: Settings,
        proof: Proof,
        interrupt: Option<&'a AtomicBool>,
        solve: impl FnOnce(&Linear, Settings) -> Result<Vec<Solution>, Error>,
    ) -> Result<Self, Error> {
        let settings = Settings { seed: Stream::Initializer.of(settings.seed), ..settings };
        let mut own = Self {
            problem,
            seed: settings.seed,
            goal: Goal {
                tolerance: settings.tolerance
                    * if proof == Proof::Estimated { POLICY.ascent.trusted_lag } else { 1.0 },
                proof,
                interrupt,
            },
            one_by_one: match initializer {
                Some(Initializer::Ascent(patience)) => Some(OneByOne::Ascent(Common::of(problem), patience)),
                Some(Initializer::DualSystem(products)) => Some(OneByOne::DualSystem(products)),
                _ => None,
            },
            has_given_up: false,
            ready: BTreeMap::new(),
            factors: Vec::new(),
        };
        if own.one_by_one.is_some() {
            own.run_from(0);
            own.has_given_up = !own.goal.is_interrupted()
                && own.ready.get(&0).is_some_and(|guess| !guess.as_ref().is_some_and(|own| own.is_near));
        } else if initializer == Some(Initializer::Sample) {
            let policy = POLICY.sample;
            let part = Linear { data: problem.data.thinned(policy.thinning, settings.seed), ..*problem };
            let solutions = solve(
                &part,
                Settings { tolerance: policy.tolerance, max_iterations: policy.steps, ..settings },
            )?;
            for (output, position) in solutions.iter().map(Solution::position).enumerate() {
                let found = sampled::appraise(&part, output, &position)?;
                let is_near = matches!(found, SampleUse::Steps(_));
                own.ready.insert(
                    output,
                    (!matches!(found, SampleUse::Nothing)).then_some(Guess::new(position, is_near)),
                );
                own.factors.push(if let SampleUse::Steps(factor) = found { Some(factor) } else { None });
            }
        } else if initializer == Some(Initializer::RowBasis)
            && let Some(basis) = RowBasis::of(problem)
        {
            let tolerance = POLICY.precision.gap_share * settings.tolerance;
            let solutions = solve(&problem.on(&basis.design)?, Settings { tolerance, ..settings })?;
            let position = basis.restore(problem, solutions[0].position());
            own.ready.insert(0, all_finite(&position).then_some(Guess::new(position, true)));
        }
        Ok(own)
    }

    /// From this output on, on each thread one. How many those are changes none of them.
    fn run_from(&mut self, first: usize) {
        let Self { problem, seed, goal, one_by_one: Some(ref initializer), .. } = *self else { return };
        let data = &problem.data;
        let run = |output: usize| match *initializer {
            OneByOne::Ascent(ref common, patience) => {
                ascent::ascend(data, common, output, goal, patience, seed.child(output as u64))
            }
            OneByOne::DualSystem(products) => dual_system::solve(data, output, goal, products),
        };
        let outputs = first..data.model.outputs().min(first + rayon::current_num_threads());
        // An ascent has thousands of short parallel loops, so it runs inside the pool.
        self.ready = rayon::scope(|_| outputs.into_par_iter().map(|output| (output, run(output))).collect());
    }

    /// The part of the plan that applies. An ascent that was too slow shows that the problem is ill-conditioned.
    pub(super) fn follow(&self, plan: Plan) -> NewtonPlan {
        if self.has_given_up || self.factors.iter().any(Option::is_none) {
            plan.fallback
        } else {
            plan.newton
        }
    }

    /// The directions that go on from these guesses.
    pub(super) fn before<'d>(
        &mut self,
        regular: Box<dyn Directions<State> + 'd>,
    ) -> Box<dyn Directions<State> + 'd>
    where
        'a: 'd,
    {
        let factors = self.factors.drain(..).map(|factor| Some((factor?, f64::INFINITY))).collect();
        Box::new(Sampled { problem: self.problem, factors, regular })
    }

    /// Outputs ask in order, once each.
    pub(super) fn guess(&mut self, output: usize) -> Option<Guess> {
        if !self.ready.contains_key(&output) {
            self.run_from(output);
        }
        self.ready.remove(&output)?
    }
}
