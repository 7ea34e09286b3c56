//! Preconditioned directions for a block of outputs, each with its own sketches or all with one.
//!
//! Each score's own block of the Hessian gets a row sketch. Where memory allows none for each class of a multinomial
//! model, classes of like weight share one.

use std::collections::BTreeMap;

use super::shards::{DeferredSums, Pipeline};
use super::sketcher::Sketcher;
use crate::algebra::{Preconditioner, Prediction};
use crate::driver::{Directed, Directions, Point, Request};
use crate::methods::Inherited;
use crate::policy::{Budget, Facts, NewtonPlan, POLICY};
use crate::problems::linear::{Linear, State, Step};
use crate::settings::Settings;
use crate::solution::Counts;
use crate::{Error, Method};

pub(crate) struct Preconditioned<'a> {
    exact: &'a Linear<'a>,
    /// The problem whose data give the sketches and products.
    working: &'a Linear<'a>,
    settings: Settings,
    /// The scores that share a sketch.
    groups: Vec<Vec<usize>>,
    /// One that has drawn nothing yet.
    fresh: Sketcher,
    /// By [`Self::slot`], one for each group.
    sketchers: BTreeMap<usize, Vec<Sketcher>>,
    /// By slot too, until its sketcher is made.
    inherited: BTreeMap<usize, Inherited>,
    pipeline: Option<Pipeline<'a>>,
}

impl<'a> Preconditioned<'a> {
    pub(crate) fn new(
        exact: &'a Linear,
        quantized: Option<&'a Linear>,
        sums: Option<&'a DeferredSums<'a>>,
        plan: NewtonPlan,
        settings: Settings,
        inherited: &[Inherited],
    ) -> Self {
        let (data, facts) = (&exact.data, Facts { may_quantize: plan.quantizes, ..exact.facts() });
        let mut scores = Vec::from_iter(0..data.model.scores());
        scores.sort_by(|&k, &l| data.sample.means[k][0].total_cmp(&data.sample.means[l][0]));
        let groups =
            Vec::from_iter(scores.chunks(scores.len().div_ceil(facts.class_groups())).map(<[_]>::to_vec));
        let kept = groups.len() * if facts.is_quadratic { 1 } else { plan.width };
        let fresh = Sketcher::new(Budget::new(facts, data.lambda(), kept), plan.flat_products);
        let inherited = inherited.iter().filter(|_| scores.len() == 1).cloned().enumerate().collect();
        let (working, pipeline) =
            (quantized.unwrap_or(exact), sums.filter(|_| data.model.lists() == 1).map(Pipeline::new));
        Self { exact, working, settings, groups, fresh, sketchers: BTreeMap::new(), inherited, pipeline }
    }

    /// The sketchers of the first of some outputs that have one Hessian, each with a preconditioner for it.
    fn refreshed(&mut self, &Request { point, iteration, goal }: &Request<State>) -> Vec<Sketcher> {
        let (problem, slot, State { hessian, moved, .. }) =
            (self.working, self.exact.data.hessian_slot(point.output), &point.state);
        let mut sketchers =
            self.sketchers.remove(&slot).unwrap_or_else(|| vec![self.fresh.clone(); self.groups.len()]);
        let (theta, intercepts) = point.position.split_at(point.position.len() - moved.len());
        let (groups, settings) = (&self.groups, self.settings);
        let is_zero = groups.len() > 1 && theta.iter().all(|&weight| weight == 0.0);
        // At θ = 0, classes with equal intercepts have one Hessian.
        let repeats = |index: usize| {
            let mut scores = groups[index.saturating_sub(1)..=index].iter().flatten();
            index > 0 && is_zero && scores.all(|&k| intercepts[k] == intercepts[groups[index][0]])
        };
        let build = |problem: &Linear, (index, sketcher): (usize, &mut Sketcher)| {
            if sketcher.inverse().is_none() && settings.precondition {
                let seed = settings.seed.child(iteration as u64);
                let seed = if intercepts.len() > 1 { seed.child(index as u64) } else { seed };
                sketcher.build(problem, hessian.curvature(&problem.data, &groups[index]), seed);
            }
        };
        for (index, scores) in groups.iter().enumerate().filter(|pair| !repeats(pair.0)) {
            // Where one class needs a sketch, the others are not looked at.
            sketchers[index].flat_products = sketchers[0].flat_products.and(sketchers[index].flat_products);
            let (sketcher, extent) = (&mut sketchers[index], hessian.size(scores));
            self.inherited
                .remove(&slot)
                .into_iter()
                .for_each(|inherited| sketcher.inherit(inherited, extent));
            let delivered =
                self.pipeline.as_mut().and_then(|pipeline| pipeline.collect(&problem.data, point));
            let distance = libm::log(point.bounds.by_gradient / goal);
            sketcher.review(extent, [point.state.moved_share(scores), distance], delivered);
            // The certificate weighs the strong directions most, and plain products take those out first.
            if point.is_within(POLICY.sketch.plain_gaps * settings.tolerance) {
                sketcher.begin_plainly();
            }
            if index == 0 && sketcher.flat_products.is_some() {
                build(problem, (index, sketcher));
            }
        }
        problem.map_lists(sketchers.iter_mut().enumerate().filter(|pair| !repeats(pair.0)).collect(), build);
        for index in (0..groups.len()).filter(|&index| repeats(index)) {
            sketchers[index] = sketchers[index - 1].clone();
        }
        sketchers
    }
}

impl Directions<State> for Preconditioned<'_> {
    fn method(&self) -> Method {
        Method::Preconditioned
    }

    fn directions(&mut self, requests: &[Request<State>], counts: &mut [Counts]) -> Result<Directed, Error> {
        let (problem, mut equations) = (self.working, Vec::new());
        for alike in requests.chunk_by(|one, other| problem.share_hessian(one.point, other.point)) {
            let (sketchers, mut inverses) = (self.refreshed(&alike[0]), Vec::new());
            for (scores, sketcher) in self.groups.iter().zip(&sketchers) {
                let inverse = sketcher.inverse().cloned().unwrap_or_else(Preconditioner::identity);
                inverses.extend(scores.iter().map(|&score| (score, inverse.clone())));
            }
            let inverse = problem.data.by_scores(inverses);
            let predicted = self.pipeline.as_ref().zip(sketchers[0].accuracy());
            for request in alike {
                let counts = &mut counts[equations.len()];
                let mut equation =
                    problem.equation(request, inverse.clone(), sketchers[0].most_products(counts.products));
                equation.stop.prediction =
                    predicted.map_or(Prediction::None, |(own, accuracy)| own.prediction(accuracy));
                equations.push(equation);
                let summaries = sketchers.iter().filter_map(|sketcher| sketcher.summary);
                counts.sketch =
                    summaries.max_by(|a, b| a.effective_dimension.total_cmp(&b.effective_dimension));
                self.sketchers.insert(self.exact.data.hessian_slot(request.point.output), sketchers.clone());
            }
        }
        let steps = problem.newton_steps(requests, &equations)?;

        let share = self.fresh.budget.facts.share((requests.len() * problem.data.model.scores()) as f64);
        for ((request, step @ Step { point, products, .. }), counts) in
            requests.iter().zip(&steps).zip(counts)
        {
            counts.products += products;
            let (slot, seed) = (
                self.exact.data.hessian_slot(point.output),
                self.settings.seed.child(request.iteration as u64 + 1),
            );
            for (scores, sketcher) in
                self.groups.iter().zip(self.sketchers.get_mut(&slot).into_iter().flatten())
            {
                let extent = point.state.hessian.size(scores);
                if let Some(pipeline) = self.pipeline.as_mut().filter(|_| sketcher.accuracy().is_some()) {
                    pipeline.follow(problem, step, sketcher.renewal(extent, seed));
                }
                sketcher.charge(extent, *products, *products as f64 * share * scores.len() as f64);
            }
        }
        Ok(steps.into_iter().map(|step| Some(step.direction)).collect())
    }

    /// From the shape of a flat spectrum, unless that is stale, and this point's trace.
    fn dimension(&self, Point { output, state, .. }: &Point<State>) -> Option<[f64; 2]> {
        let (data, hessian) = (&self.working.data, &state.hessian);
        let centre = if data.model.scores() > 1 { &[] } else { &hessian.centre[..] };
        let of_group = |(scores, sketcher): (&Vec<usize>, &Sketcher)| {
            let flat = sketcher.flat.filter(|_| state.moved_share(scores) <= POLICY.sketch.stale)?;
            let own = flat.dimension(hessian.size(scores), centre, data.lambda())?;
            Some(own * data.free_share() * scores.len() as f64 / data.model.scores() as f64)
        };
        let each = self.groups.iter().zip(self.sketchers.get(&data.hessian_slot(*output))?).map(of_group);
        Some([data.lambda(), each.sum::<Option<f64>>()?])
    }

    fn stalled(&mut self, output: usize) {
        self.working = self.exact;
        self.sketchers
            .get_mut(&self.exact.data.hessian_slot(output))
            .into_iter()
            .flatten()
            .for_each(Sketcher::distrust);
        self.pipeline.iter_mut().for_each(Pipeline::distrust);
    }

    fn end_block(&mut self) {
        self.sketchers.retain(|_, _| self.exact.data.is_quadratic());
    }
}
