//! Preconditioned directions for a block of outputs, each with its own sketch or all with one.

use std::collections::BTreeMap;

use pastur_kernel::Seed;

use super::shards::{Courier, Relay};
use super::sketcher::{Inherited, Sketcher, stop};
use crate::algebra::{Foresight, Preconditioner, Stop};
use crate::driver::{Directions, Request};
use crate::methods::cost::Cost;
use crate::problems::linear::separable::{Separable, State};
use crate::settings::Settings;
use crate::solution::Tally;
use crate::{Error, Method};

pub(crate) struct ForSeparable<'a> {
    exact: &'a Separable<'a, 'a>,
    /// The problem whose data give the sketches and products.
    working: &'a Separable<'a, 'a>,
    cost: Cost,
    settings: Settings,
    /// By [`Self::slot`].
    sketchers: BTreeMap<usize, Sketcher>,
    /// By slot too, until its sketcher is made.
    inherited: BTreeMap<usize, Inherited>,
    relay: Option<Relay<'a>>,
}

impl<'a> ForSeparable<'a> {
    pub(crate) fn new(
        exact: &'a Separable,
        rounded: Option<&'a Separable>,
        courier: Option<&'a Courier<'a>>,
        cost: Cost,
        settings: Settings,
    ) -> Self {
        let relay = courier.filter(|_| exact.data.model.outputs() == 1).map(Relay::new);
        Self {
            exact,
            working: rounded.unwrap_or(exact),
            cost,
            settings,
            sketchers: BTreeMap::new(),
            inherited: BTreeMap::new(),
            relay,
        }
    }

    /// The same, where the first slots start with these preconditioners.
    pub(crate) fn inheriting(self, inherited: &[Inherited]) -> Self {
        Self { inherited: inherited.iter().cloned().enumerate().collect(), ..self }
    }

    /// The outputs of a quadratic share one sketcher.
    fn slot(&self, output: usize) -> usize {
        if self.exact.is_quadratic() { 0 } else { output }
    }

    fn seed(&self, iteration: usize) -> Seed {
        self.settings.seed.child(iteration as u64)
    }

    /// The sketcher of the first of some outputs that have one Hessian, with a preconditioner for it.
    fn refreshed(&mut self, Request { point, iteration, .. }: &Request<State>) -> Sketcher {
        let (Separable { data, group, .. }, state) = (self.working, &point.state);
        let count = if self.exact.is_quadratic() { 1 } else { self.cost.width(Method::Preconditioned) };
        let last = self.sketchers.remove(&self.slot(point.output));
        let may_skip = self.settings.method == Method::Auto && group.is_alone() && !self.cost.is_sparse();
        let mut sketcher =
            last.unwrap_or_else(|| Sketcher::new(data, *group, self.cost, count).unless_flat(may_skip));
        if let Some(inherited) = self.inherited.remove(&self.slot(point.output)) {
            sketcher = sketcher.inheriting(inherited, state.extent());
        }
        let delivered = self.relay.as_mut().and_then(|relay| relay.collect(data, point));
        let grows = sketcher.review(state.extent(), state.moved, delivered);
        if sketcher.inverse().is_none() && self.settings.precondition {
            sketcher.build(data, *group, self.working.curvature(state), grows, self.seed(*iteration));
        }
        sketcher
    }
}

impl Directions<State> for ForSeparable<'_> {
    fn method(&self) -> Method {
        Method::Preconditioned
    }

    fn directions(
        &mut self,
        requests: &[Request<State>],
        tallies: &mut [Tally],
    ) -> Result<Vec<Option<Vec<f64>>>, Error> {
        let (problem, mut tasks) = (self.working, Vec::new());
        for alike in requests.chunk_by(|one, other| problem.share_hessian(one.point, other.point)) {
            let sketcher = self.refreshed(&alike[0]);
            let inverse = sketcher.inverse().cloned().unwrap_or_else(Preconditioner::identity);
            let foreseen = self.relay.as_ref().zip(sketcher.accuracy());
            let foresight =
                foreseen.map_or(Foresight::None, |(relay, (error, moved))| relay.foresight(error, moved));
            for request in alike {
                let (tally, objective) =
                    (&mut tallies[tasks.len()], (!problem.is_quadratic()).then_some(request.point.value));
                let stop =
                    Stop { objective, foresight, ..stop(request, self.settings.lambda, tally.products) };
                tasks.push((request.point, inverse.clone(), stop));
                tally.sketch = sketcher.estimate;
                self.sketchers.insert(self.slot(request.point.output), sketcher.clone());
            }
        }
        let steps = problem.newton_steps(&tasks)?;

        for ((Request { point, iteration, .. }, step), tally) in requests.iter().zip(&steps).zip(tallies) {
            tally.products += step.products;
            let (slot, extent, seed) =
                (self.slot(point.output), point.state.extent(), self.seed(iteration + 1));
            let Some(sketcher) = self.sketchers.get_mut(&slot) else { continue };
            if let Some(relay) = self.relay.as_mut().filter(|_| sketcher.accuracy().is_some()) {
                let renewal = sketcher
                    .renewal(extent)
                    .map(|(size, is_single)| (size, is_single, seed.child(size as u64)));
                relay.follow(problem, point, step, renewal);
            }
            sketcher.charge(extent, step.products, step.products as f64 * self.cost.share(requests.len()));
        }
        Ok(steps.into_iter().map(|step| Some(step.direction)).collect())
    }

    fn stalled(&mut self, output: usize) {
        self.working = self.exact;
        self.sketchers.entry(self.slot(output)).and_modify(Sketcher::distrust);
        self.relay.iter_mut().for_each(Relay::distrust);
    }

    fn end_block(&mut self) {
        if !self.exact.is_quadratic() {
            self.sketchers.clear();
        }
    }
}
