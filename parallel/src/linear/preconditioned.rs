//! The `preconditioned` method: when to sketch, and how large.
//!
//! Algorithm 1 starts from the size that costs a few passes, since a smaller sketch saves nothing, and
//! doubles until the test passes. What a sketch may cost is tied to what conjugate gradients have cost
//! so far, so neither can waste more than a small multiple of the other.

use super::cost::Cost;
use super::curvature::Curvature;
use super::problem::{Linear, State};
use crate::algebra::{Preconditioner, Stop};
use crate::driver::{Directions, Point};
use crate::solution::Tally;
use crate::solver::Settings;
use crate::{Error, Loss, Method};

/// The first sketch may cost this many passes.
const FIRST_PASSES: f64 = 3.0;
/// Any sketch may cost this much, in the unit of [`Cost`].
const SLIGHT: f64 = 1e6;
/// A sketch is stale once this share of the curvature has moved between rows.
const STALE: f64 = 0.3;
/// Scaling sparse columns fully would give rare features the weight of common ones, and undo the
/// clustering of the spectrum at λ.
const DIAGONAL_SHARE: f64 = 0.01;

pub(super) struct Preconditioned<'a> {
    exact: &'a Linear<'a>,
    /// The problem whose data give the sketches and products.
    working: &'a Linear<'a>,
    cost: Cost,
    settings: Settings,
    current: Option<Current>,
    /// The last size tried, and whether it passed.
    size: usize,
    passed: bool,
    allows_single: bool,
    /// The cost of all products so far.
    spent: f64,
    tally: Tally,
}

/// The preconditioner in use.
struct Current {
    inverse: Preconditioner<'static>,
    /// D for each row of the sample, when it was made.
    weights: Vec<f32>,
    /// Its cost, less that of the products since.
    unpaid: f64,
    /// The products that the last direction took.
    last_products: usize,
}

impl<'a> Preconditioned<'a> {
    pub(super) fn new(
        exact: &'a Linear<'a>,
        rounded: Option<&'a Linear<'a>>,
        cost: Cost,
        settings: Settings,
    ) -> Self {
        let (working, tally) = (rounded.unwrap_or(exact), Tally::default());
        Self {
            exact,
            working,
            cost,
            settings,
            current: None,
            size: 0,
            passed: false,
            allows_single: true,
            spent: 0.0,
            tally,
        }
    }

    /// Whether `f32` saves time, and resolves λ beside H.
    /// Woodbury's identity loses more digits than a direct factor.
    fn is_single(&self, curvature: &Curvature, size: usize) -> bool {
        let limit = if size < self.exact.dim() { 1e6 } else { 1e8 };
        let is_worthwhile = self.cost.factor(size, false) > 0.5 * SLIGHT;
        is_worthwhile && self.allows_single && curvature.trace <= limit * self.settings.lambda
    }

    /// The largest useful size that fits in memory and costs at most `budget`.
    fn affordable(&self, curvature: &Curvature, budget: f64) -> usize {
        let fits = |size: usize| {
            let is_single = self.is_single(curvature, size);
            self.cost.has_room_for(size, is_single) && self.cost.factor(size, is_single) <= budget
        };
        let (mut low, mut high) = (0, curvature.active.min(32 * self.exact.dim()).max(1) + 1);
        while high - low > 1 {
            let middle = usize::midpoint(low, high);
            *(if fits(middle) { &mut low } else { &mut high }) = middle;
        }
        low
    }

    fn largest_size(&self, curvature: &Curvature) -> usize {
        self.affordable(
            curvature,
            SLIGHT.max(2.0 * FIRST_PASSES * self.cost.pass(curvature.active)).max(self.spent),
        )
    }

    /// Whether a sketch of twice the size is needed, and has been earned.
    fn should_grow(&self, curvature: &Curvature) -> bool {
        let is_slow = self.current.as_ref().is_some_and(|current| current.last_products > 20);
        let doubled = (2 * self.size).clamp(10, curvature.active.max(10));
        (!self.passed || is_slow) && doubled > self.size && self.largest_size(curvature) >= doubled
    }

    fn is_stale(&self, current: &Current, state: &State) -> bool {
        if self.exact.loss == Loss::Squared || current.unpaid > SLIGHT {
            return false;
        }
        let moved =
            state.terms.iter().zip(&current.weights).map(|(term, &old)| (term[3] - f64::from(old)).abs());
        self.exact.group.total([moved.sum()])[0] > STALE * state.curvature.total
    }

    /// Algorithm 1 from the last size, and the diagonal where it fails on sparse data. Returns the cost too.
    fn build(
        &mut self,
        curvature: &Curvature,
        grows: bool,
        iteration: usize,
    ) -> (Preconditioner<'static>, f64) {
        let (pass, largest) = (self.cost.pass(curvature.active), self.largest_size(curvature));
        let first = self.affordable(curvature, SLIGHT.max(FIRST_PASSES * pass));
        let mut size = if grows { 2 * self.size } else { self.size }.max(first).min(largest);
        let mut cost = pass;
        // Sparse data seldom have a few directions that dwarf the rest, so a small sketch is no use.
        let least =
            if self.cost.is_sparse() { 128 } else { 10 }.min(curvature.active.min(self.exact.dim())).max(1);
        let failed_before = self.cost.is_sparse() && !self.passed && !grows && self.size > 0;
        while size >= least && !failed_before {
            let is_single = self.is_single(curvature, size);
            let seed = self.settings.seed.child(iteration as u64).child(size as u64);
            let sketch = if is_single { Linear::sketch::<f32> } else { Linear::sketch::<f64> };
            cost += self.cost.factor(size, is_single);
            match sketch(self.working, curvature, size, seed) {
                None if is_single => self.allows_single = false,
                None => break,
                Some(sketch) => {
                    (self.size, self.passed) = (size, sketch.passed);
                    let next = (2 * size).min(largest);
                    if !sketch.passed && (2 * next >= 3 * size || next >= curvature.active.max(size + 1)) {
                        size = next;
                    } else if sketch.passed || !self.cost.is_sparse() || size >= self.exact.dim() {
                        self.tally.sketch = Some((size, sketch.effective_dimension));
                        return (sketch.inverse, cost);
                    } else {
                        break;
                    }
                }
            }
        }
        (self.size, self.passed, self.tally.sketch) = (self.size.max(least / 2).max(size), false, None);
        (self.exact.diagonal_preconditioner(curvature, DIAGONAL_SHARE), cost + 4.0 * pass)
    }
}

impl Directions<State> for Preconditioned<'_> {
    fn direction(
        &mut self,
        point: &Point<State>,
        goal: f64,
        iteration: usize,
    ) -> Result<Option<Vec<f64>>, Error> {
        let (state, curvature) = (&point.state, &point.state.curvature);
        let grows = self.current.is_some() && self.should_grow(curvature);
        let mut current = match self.current.take().filter(|current| !grows && !self.is_stale(current, state))
        {
            _ if !self.settings.precondition => Current::new(Box::new(<[f64]>::to_vec), 0.0, state),
            Some(current) => current,
            None => {
                let (inverse, cost) = self.build(curvature, grows, iteration);
                Current::new(inverse, cost, state)
            }
        };
        let stop = Stop {
            objective: (self.exact.loss != Loss::Squared).then_some(point.value),
            most_forcing: Stop::most_forcing(iteration),
            enough: Stop::residual_for(goal, self.settings.lambda),
            // Each direction may double the work so far, and then the sketch is looked at again.
            max_steps: self.tally.products.clamp(30, 5000),
        };
        let (direction, products) = self.working.newton_step(point, &current.inverse, stop)?;
        let cost = products as f64 * self.cost.pass(curvature.active);
        (self.spent, self.tally.products) = (self.spent + cost, self.tally.products + products);
        (current.unpaid, current.last_products) = (current.unpaid - cost, products);
        self.current = Some(current);
        Ok(Some(direction))
    }

    fn method(&self) -> Method {
        Method::Preconditioned
    }

    fn tally(&self) -> Tally {
        self.tally
    }

    fn stalled(&mut self) {
        (self.working, self.allows_single, self.current) = (self.exact, false, None);
    }
}

impl Current {
    fn new(inverse: Preconditioner<'static>, cost: f64, state: &State) -> Self {
        let weights = state.terms.iter().map(|term| term[3] as f32).collect();
        Self { inverse, weights, unpaid: cost, last_products: 0 }
    }
}
