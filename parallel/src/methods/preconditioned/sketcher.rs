//! The preconditioner of one Hessian as it changes: when to sketch, and Algorithm 1 within the [`Budget`].

use std::ops::RangeInclusive;

use pastur_kernel::Seed;

use super::budget::{Budget, SLIGHT};
use super::draw::thin;
use super::flatness::flat_level;
use super::row_sketch::RowSketch;
use super::shards;
use crate::Group;
use crate::algebra::{Foresight, Preconditioner, Stop};
use crate::driver::Request;
use crate::methods::cost::Cost;
use crate::problems::linear::{Curvature, Data, Extent};

/// A sketch is stale once this share of the curvature has moved between rows.
const STALE: f64 = 0.3;
/// One whose error is known is more accurate, so it goes stale sooner.
const STALE_ACCURATE: f64 = 0.05;
/// Scaling sparse columns fully would give rare features the weight of common ones, and undo the
/// clustering of the spectrum at λ.
const DIAGONAL_SHARE: f64 = 0.01;
/// A direction that takes more products shows that the spectrum was not flat after all.
const FLAT_PRODUCTS: usize = 10;

#[derive(Clone)]
pub(super) struct Sketcher {
    budget: Budget,
    /// Whether it is one of many, and so draws from few rows.
    thins: bool,
    /// Whether it goes without a sketch for as long as the spectrum is flat.
    may_be_flat: bool,
    current: Option<Current>,
    /// The last size tried, and whether it passed.
    size: usize,
    passed: bool,
    /// The size of the sketch in use, and its estimate of d_H.
    pub(super) estimate: Option<(usize, f64)>,
}

/// A preconditioner from a fit at a neighbouring λ, and the rows of its sketch.
#[derive(Clone)]
pub(crate) struct Inherited {
    pub(crate) inverse: Preconditioner<'static>,
    pub(crate) size: usize,
}

/// The preconditioner in use.
#[derive(Clone)]
struct Current {
    inverse: Preconditioner<'static>,
    /// The share of the curvature that has moved between rows, summed over the steps since it was made.
    moved: f64,
    /// As in [`RowSketch`].
    error: Option<f64>,
    /// Its cost, less that of the products since.
    unpaid: f64,
    /// The products that the last direction took.
    last_products: usize,
}

impl Current {
    fn new(inverse: Preconditioner<'static>, cost: f64) -> Self {
        Self { inverse, moved: 0.0, error: None, unpaid: cost, last_products: 0 }
    }
}

/// When conjugate gradients stop, after an output's `products` so far.
pub(super) fn stop<S>(request: &Request<S>, lambda: f64, products: usize) -> Stop {
    Stop {
        objective: Some(request.point.value),
        most_forcing: Stop::most_forcing(request.iteration),
        enough: Stop::residual_for(request.goal, lambda),
        // Each direction may double the work so far, and then the sketch is looked at again.
        max_steps: products.clamp(30, 5000),
        foresight: Foresight::None,
    }
}

impl Sketcher {
    /// One of `count` that are held at once.
    pub(super) fn new(data: &Data, group: Group, cost: Cost, count: usize) -> Self {
        let budget = Budget::new(data, cost, shards::first_passes(group) * cost.sharers(), count);
        Self {
            budget,
            thins: count > 1,
            may_be_flat: false,
            current: None,
            size: 0,
            passed: false,
            estimate: None,
        }
    }

    /// The same, with no sketch for as long as the spectrum is flat, if that is `allowed`.
    pub(super) fn unless_flat(self, allowed: bool) -> Self {
        Self { may_be_flat: allowed, ..self }
    }

    /// The same, with this preconditioner until it has paid for itself and gone stale.
    pub(super) fn inheriting(self, Inherited { inverse, size }: Inherited, extent: Extent) -> Self {
        let current = Some(Current::new(inverse, self.budget.sketch(extent, size)));
        Self { current, size, passed: true, may_be_flat: false, ..self }
    }

    /// Takes note of a step that moved this share of the curvature, and of any sketch that came with it.
    /// Drops a preconditioner that is stale or outgrown, and tells whether it was outgrown.
    pub(super) fn review(&mut self, extent: Extent, moved: f64, delivered: Option<RowSketch>) -> bool {
        let last = self.current.take().map(|last| Current { moved: last.moved + moved, ..last });
        if self.may_be_flat {
            self.may_be_flat = last.as_ref().is_none_or(|last| last.last_products <= FLAT_PRODUCTS);
            self.current = last.filter(|last| self.may_be_flat && last.moved <= STALE);
            return false;
        }
        let grows = last.as_ref().is_some_and(|last| self.should_grow(last, extent));
        let delivered = delivered.map(|sketch| self.accept(sketch, self.budget.sketch(extent, self.size)));
        self.current = delivered.or(last).filter(|kept| !grows && !self.is_stale(kept, extent));
        grows
    }

    /// The preconditioner in use, unless one has to be built.
    pub(super) fn inverse(&self) -> Option<&Preconditioner<'static>> {
        self.current.as_ref().map(|current| &current.inverse)
    }

    /// Algorithm 1 from the last size, or twice that if it `grows`; and the diagonal where that fails on
    /// sparse data. A curvature that needs a centre and has none gets it here.
    pub(super) fn build(
        &mut self,
        data: &Data,
        group: Group,
        mut curvature: Curvature,
        grows: bool,
        seed: Seed,
    ) {
        let extent = curvature.extent;
        if let Some(level) =
            self.may_be_flat.then(|| flat_level(data, &curvature, self.budget.first_size(extent))).flatten()
        {
            let inverse = Preconditioner::diagonal(vec![0.0; data.dim()], 0.0, level);
            self.current = Some(Current::new(inverse, 0.0));
            return;
        }
        self.may_be_flat = false;
        if self.thins {
            thin(data, &mut curvature, seed.child(u64::MAX).child(group.index() as u64));
        }
        if self.thins || (data.model.intercept && curvature.mean.is_empty()) {
            curvature.recount(data, group);
        }
        let largest = self.budget.largest_size(extent).min(curvature.extent.active.max(1));
        let last = if grows { 2 * self.size } else { self.size };
        let first = last.max(self.budget.first_size(extent)).min(largest);
        self.search(data, group, (&curvature, extent), (first..=largest, grows), seed);
    }

    /// Algorithm 1 over these sizes, for a curvature that had this extent before it was thinned.
    pub(super) fn search(
        &mut self,
        data: &Data,
        group: Group,
        (curvature, extent): (&Curvature, Extent),
        (sizes, grows): (RangeInclusive<usize>, bool),
        seed: Seed,
    ) {
        let (prices, (mut size, largest)) = (self.budget.cost, sizes.into_inner());
        let (active, pass) = (curvature.extent.active, prices.pass(curvature.extent.active));
        let mut cost = pass;
        // Sparse data seldom have a few directions that dwarf the rest, so a small sketch is no use.
        let least = if prices.is_sparse() { 128 } else { 10 }.min(active.min(data.dim())).max(1);
        let failed_before = prices.is_sparse() && !self.passed && !grows && self.size > 0;
        while size >= least && !failed_before {
            let is_single = self.budget.is_single(extent, size);
            let sketch = if is_single { shards::sketch::<f32> } else { shards::sketch::<f64> };
            cost += prices.factor(size, is_single);
            match sketch(data, group, curvature, size, seed.child(size as u64)) {
                None if is_single => self.budget.allows_single = false,
                None => break,
                Some(sketch) => {
                    (self.size, self.passed) = (size, sketch.passed);
                    let next = (2 * size).min(largest);
                    if !sketch.passed && (2 * next >= 3 * size || next >= active.max(size + 1)) {
                        size = next;
                    } else if sketch.passed || !prices.is_sparse() || size >= data.dim() {
                        self.current = Some(self.accept(sketch, cost));
                        return;
                    } else {
                        break;
                    }
                }
            }
        }
        (self.size, self.passed, self.estimate) = (self.size.max(least / 2).max(size), false, None);
        let inverse =
            Preconditioner::diagonal(curvature.diagonal(data.design(), group), DIAGONAL_SHARE, data.lambda);
        self.current = Some(Current::new(inverse, cost + 4.0 * pass));
    }

    /// Takes note of a direction, whose `products` cost this many single `passes`.
    pub(super) fn charge(&mut self, extent: Extent, products: usize, passes: f64) {
        let cost = passes * self.budget.cost.pass(extent.active);
        self.budget.spent += cost;
        if let Some(current) = &mut self.current {
            (current.unpaid, current.last_products) = (current.unpaid - cost, products);
        }
    }

    /// The error of the sketch in use, where it is known, and the share of the curvature that has moved.
    pub(super) fn accuracy(&self) -> Option<(f64, f64)> {
        self.current.as_ref().and_then(|current| Some((current.error?, current.moved)))
    }

    /// If the sketch in use may be drawn again at every step: its size, and whether in `f32`.
    pub(super) fn renewal(&self, extent: Extent) -> Option<(usize, bool)> {
        let is_renewable = self.current.as_ref().is_some_and(|current| self.is_renewable(current, extent));
        is_renewable.then(|| (self.size, self.budget.is_single(extent, self.size)))
    }

    /// Gives up the sketch in use, and `f32`.
    pub(super) fn distrust(&mut self) {
        (self.current, self.budget.allows_single, self.may_be_flat) = (None, false, false);
    }

    /// Whether a sketch of twice the size is needed, and has been earned.
    fn should_grow(&self, current: &Current, extent: Extent) -> bool {
        let doubled = (2 * self.size).clamp(10, extent.active.max(10));
        let is_needed = !self.passed || current.last_products > 20;
        is_needed && doubled > self.size && self.budget.largest_size(extent) >= doubled
    }

    fn is_renewable(&self, current: &Current, extent: Extent) -> bool {
        current.error.is_some() && self.size.min(extent.active) <= self.budget.free_size(extent)
    }

    fn is_stale(&self, current: &Current, extent: Extent) -> bool {
        if self.is_renewable(current, extent) {
            return current.moved > STALE_ACCURATE;
        }
        current.unpaid <= SLIGHT && current.moved > STALE
    }

    fn accept(&mut self, sketch: RowSketch, cost: f64) -> Current {
        self.estimate = Some((sketch.size, sketch.effective_dimension));
        Current { error: sketch.error, ..Current::new(sketch.inverse, cost) }
    }
}
