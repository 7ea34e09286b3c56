//! The preconditioner of one Hessian as it changes: when to sketch, and Algorithm 1 within the [`Budget`].

use std::ops::RangeInclusive;

use pastur_kernel::Seed;

use super::draw::Draw;
use super::row_sketch::SketchedInverse;
use super::shards;
use super::spectrum::Spectrum;
use crate::algebra::Preconditioner;
use crate::methods::Inherited;
use crate::policy::{Budget, HessianSize, POLICY};
use crate::problems::linear::{Curvature, Linear};
use crate::solution::SketchSummary;

#[derive(Clone)]
pub(super) struct Sketcher {
    pub(super) budget: Budget,
    /// As in [`NewtonPlan`](crate::policy::NewtonPlan), until the spectrum is seen not to be flat.
    pub(super) flat_products: Option<usize>,
    current: Option<Current>,
    /// The last size tried, whether it passed, and whether the next is to be twice that.
    size: usize,
    passed: bool,
    grows: bool,
    /// The logarithm of the gap over its goal, at the last point.
    distance: f64,
    /// Of the sketch in use.
    pub(super) summary: Option<SketchSummary>,
    /// While it goes without one.
    pub(super) flat: Option<Spectrum>,
}

/// The preconditioner in use.
#[derive(Clone)]
struct Current {
    inverse: Preconditioner<'static>,
    /// The share of the curvature that has moved between rows, summed over the steps since it was made.
    moved: f64,
    /// As in [`SketchedInverse`].
    error: Option<f64>,
    /// What its successor will cost, less the products since.
    unpaid: f64,
    /// The products that the last direction took.
    last_products: usize,
}

/// Those two fields of a preconditioner whose error is known.
#[derive(Clone, Copy)]
pub(crate) struct Accuracy {
    pub(super) error: f64,
    pub(super) moved: f64,
}

/// For one of `kept` Hessians that do not change, whose products will cost about `spent` each.
pub(crate) fn preconditioner(
    problem: &Linear,
    curvature: Curvature,
    kept: usize,
    spent: f64,
    seed: Seed,
) -> Preconditioner<'static> {
    let mut sketcher = Sketcher::new(Budget::new(problem.facts(), problem.data.lambda(), kept), None);
    sketcher.budget.spent = spent;
    sketcher.build(problem, curvature, seed);
    sketcher.inverse().cloned().unwrap_or_else(Preconditioner::identity)
}

impl Sketcher {
    pub(super) fn new(budget: Budget, flat_products: Option<usize>) -> Self {
        Self {
            budget,
            flat_products,
            current: None,
            size: 0,
            passed: false,
            grows: false,
            distance: 0.0,
            summary: None,
            flat: None,
        }
    }

    fn adopt(&mut self, inverse: Preconditioner<'static>, error: Option<f64>, cost: f64) {
        self.current = Some(Current { inverse, moved: 0.0, error, unpaid: cost, last_products: 0 });
    }

    fn accept(&mut self, sketch: SketchedInverse, cost: f64) {
        self.summary = Some(sketch.summary);
        self.adopt(sketch.inverse, sketch.error, cost);
    }

    /// Uses this preconditioner until it has paid for itself and gone stale.
    pub(super) fn inherit(&mut self, Inherited { inverse, size }: Inherited, extent: HessianSize) {
        (self.size, self.passed, self.flat_products) = (size, true, None);
        self.adopt(inverse, None, self.budget.sketch(extent, size));
    }

    /// Takes note of a step that moved this share of the curvature and left this `distance`, and of any sketch that came with it.
    /// Drops a preconditioner that is stale or outgrown.
    pub(super) fn review(
        &mut self,
        extent: HessianSize,
        [moved, distance]: [f64; 2],
        delivered: Option<SketchedInverse>,
    ) {
        let (policy, gain) = (POLICY.sketch, std::mem::replace(&mut self.distance, distance) - distance);
        let is_near = gain.is_finite() && distance <= policy.last_share * gain;
        self.current.iter_mut().for_each(|last| last.moved += moved);
        let products = self.current.as_ref().map(|last| last.last_products);
        if self.flat_products.is_some() {
            let was_slow = self.flat_products.take_if(|most| !is_near && products > Some(*most)).is_some();
            self.current.take_if(|last| was_slow || last.moved > policy.stale);
            return;
        }
        // Twice the size must be needed, and have been earned.
        let doubled = (2 * self.size).clamp(policy.least_size, extent.active.max(policy.least_size));
        // Where sparse rows have no sketch that passes, they have their diagonal.
        let is_lacking = !self.passed && !self.budget.facts.is_sparse();
        let is_needed =
            !is_near && products.is_some_and(|products| is_lacking || products > policy.slow_products);
        self.grows = is_needed && doubled > self.size && self.budget.largest_size(extent) >= doubled;
        delivered.into_iter().for_each(|sketch| self.accept(sketch, self.budget.sketch(extent, self.size)));
        let is_renewable = self.is_renewable(extent);
        self.current.take_if(|kept| match is_renewable {
            true => self.grows || kept.moved > policy.stale_stack,
            false => self.grows || (kept.unpaid <= 0.0 && kept.moved > policy.stale),
        });
    }

    /// The preconditioner in use, unless one has to be built.
    pub(super) fn inverse(&self) -> Option<&Preconditioner<'static>> {
        self.current.as_ref().map(|current| &current.inverse)
    }

    /// Has its first direction go without a sketch, if it may. It is stale after that.
    pub(super) fn begin_plainly(&mut self) {
        if self.flat_products.is_some() && self.budget.spent == 0.0 && self.current.is_none() {
            let inverse = Preconditioner::identity();
            self.current =
                Some(Current { inverse, moved: f64::INFINITY, error: None, unpaid: 0.0, last_products: 0 });
        }
    }

    /// The most products of a direction, where the solve has taken so many.
    pub(super) fn most_products(&self, so_far: usize) -> usize {
        let is_trial = self.current.as_ref().is_some_and(|own| own.moved.is_infinite());
        if is_trial { POLICY.sketch.plain_products } else { so_far.max(POLICY.newton.least_products) }
    }

    /// Algorithm 1 from the last size, or twice that; and the diagonal where that fails on sparse data. A curvature
    /// that needs a centre and has none gets it here. One of many sketches is drawn from few rows.
    pub(super) fn build(&mut self, problem: &Linear, mut curvature: Curvature, seed: Seed) {
        let (data, extent, thins) = (&problem.data, curvature.extent, self.budget.kept > 1);
        let first_size = self.budget.first_size(extent);
        self.flat = self.flat_products.and_then(|_| Spectrum::of(data, &curvature));
        if let Some(level) = self.flat.and_then(|own| own.flat_level(data.lambda(), first_size)) {
            return self.adopt(Preconditioner::diagonal(vec![0.0; data.dim()], 0.0, level), None, 0.0);
        }
        self.flat_products = None;
        if thins {
            curvature.thin(problem, seed);
        }
        if thins || (data.model.intercept && curvature.mean.is_empty()) {
            curvature.recount(problem);
        }
        let largest = self.budget.largest_size(extent).min(curvature.extent.active.max(1));
        let first = (self.size << usize::from(self.grows)).max(first_size).min(largest);
        self.search(problem, &curvature, first..=largest, seed);
    }

    /// Algorithm 1 over these sizes.
    pub(super) fn search(
        &mut self,
        problem: &Linear,
        curvature: &Curvature,
        sizes: RangeInclusive<usize>,
        seed: Seed,
    ) {
        let (facts, policy, (mut size, largest)) = (self.budget.facts, POLICY.sketch, sizes.into_inner());
        let known = self.flat.take();
        let (active, dim, pass) =
            (curvature.extent.active, problem.data.dim(), facts.pass(curvature.extent.active));
        let least = if facts.is_sparse() { policy.sparse_size } else { policy.least_size }
            .min(active.min(dim))
            .max(1);
        let (failed_before, mut cost) =
            (facts.is_sparse() && !self.passed && !self.grows && self.size > 0, pass);
        // A sparse sketch that fails is of no use, and on text it would take more memory than the data.
        let must_fail = |own: Spectrum| own.least_dimension(problem.data.lambda()) > largest as f64;
        let may_be_futile = facts.is_sparse() && facts.is_alone && size >= least;
        let diagonal = may_be_futile.then(|| curvature.diagonal(problem));
        let is_futile = failed_before
            || diagonal.as_ref().is_some_and(|own| self.budget.has_too_many_columns(own, largest))
            || (may_be_futile
                && known.or_else(|| Spectrum::of(&problem.data, curvature)).is_some_and(must_fail));
        // A first sketch would spread a mild spectrum about as much as it is. It comes once slow products have doubled this size.
        let can_wait =
            may_be_futile && !is_futile && known.is_some_and(|own| own.is_mild(problem.data.lambda()));
        size >>= usize::from(can_wait);
        while size >= least && !is_futile && !can_wait {
            let draw = self.draw(curvature.extent, size, seed);
            cost += facts.factor(size, draw.is_single);
            match shards::sketch(problem, curvature, draw) {
                None if draw.is_single => self.budget.allows_single = false,
                None => break,
                Some(sketch) => {
                    (self.size, self.passed) = (size, sketch.passed);
                    let next = (2 * size).min(largest);
                    if !sketch.passed && (2 * next >= 3 * size || next >= active.max(size + 1)) {
                        size = next;
                    } else if sketch.passed || !facts.is_sparse() || size >= dim {
                        return self.accept(sketch, cost);
                    } else {
                        break;
                    }
                }
            }
        }
        (self.size, self.passed, self.summary) = (self.size.max(least / 2).max(size), false, None);
        let inverse = Preconditioner::diagonal(
            diagonal.unwrap_or_else(|| curvature.diagonal(problem)),
            self.budget.diagonal_share(curvature.effective_rows(problem)),
            problem.data.lambda(),
        );
        self.adopt(inverse, None, policy.diagonal_passes * pass);
    }

    fn draw(&self, extent: HessianSize, size: usize, seed: Seed) -> Draw {
        Draw { size, is_single: self.budget.is_single(extent, size), seed: seed.child(size as u64) }
    }

    /// Takes note of a direction, whose `products` cost this many single `passes`.
    pub(super) fn charge(&mut self, extent: HessianSize, products: usize, passes: f64) {
        let cost = passes * self.budget.facts.pass(extent.active);
        self.budget.spent += cost;
        if let Some(current) = &mut self.current {
            (current.unpaid, current.last_products) = (current.unpaid - cost, products);
        }
    }

    pub(super) fn accuracy(&self) -> Option<Accuracy> {
        self.current
            .as_ref()
            .and_then(|current| Some(Accuracy { error: current.error?, moved: current.moved }))
    }

    /// The next sketch, if the one in use may be drawn again at every step.
    pub(super) fn renewal(&self, extent: HessianSize, seed: Seed) -> Option<Draw> {
        self.is_renewable(extent).then(|| self.draw(extent, self.size, seed))
    }

    fn is_renewable(&self, extent: HessianSize) -> bool {
        self.accuracy().is_some() && self.size.min(extent.active) <= self.budget.free_size(extent)
    }

    /// Gives up the sketch in use, and `f32`.
    pub(super) fn distrust(&mut self) {
        (self.current, self.budget.allows_single, self.flat_products) = (None, false, None);
    }
}
