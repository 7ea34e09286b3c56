//! The `preconditioned` method: when to sketch, and Algorithm 1 within the [`Budget`].

use pastur_kernel::Seed;

use super::budget::{Budget, SLIGHT};
use super::cost::Cost;
use super::curvature::Curvature;
use super::problem::{Linear, State};
use super::row_sketch::RowSketch;
use super::step::Step;
use crate::algebra::{Foresight, Preconditioner, Stop};
use crate::driver::{Directions, Point};
use crate::shards::Courier;
use crate::solution::Tally;
use crate::solver::Settings;
use crate::{Error, Loss, Method};

/// A sketch is stale once this share of the curvature has moved between rows.
const STALE: f64 = 0.3;
/// A stack of sketches is more accurate, so it goes stale sooner.
const STALE_STACK: f64 = 0.05;
/// Rounding leaves about this error in a sketch that is otherwise exact.
const LEAST_ERROR: f64 = 0.01;
/// Scaling sparse columns fully would give rare features the weight of common ones, and undo the
/// clustering of the spectrum at λ.
const DIAGONAL_SHARE: f64 = 0.01;

pub(super) struct Preconditioned<'a> {
    exact: &'a Linear<'a>,
    /// The problem whose data give the sketches and products.
    working: &'a Linear<'a>,
    courier: Option<&'a Courier<'a>>,
    /// Where the last step from a stack ends, if the line search takes it whole.
    expected: Option<Vec<f64>>,
    budget: Budget,
    settings: Settings,
    current: Option<Current>,
    /// The last size tried, and whether it passed.
    size: usize,
    passed: bool,
    /// Whether every step from a stack has gone as foreseen.
    trusts_foresight: bool,
    tally: Tally,
}

/// The preconditioner in use.
struct Current {
    inverse: Preconditioner<'static>,
    /// The share of the curvature that has moved between rows, summed over the steps since it was made.
    moved: f64,
    stacked_error: Option<f64>,
    /// Its cost, less that of the products since.
    unpaid: f64,
    /// The products that the last direction took.
    last_products: usize,
}

impl Current {
    fn new(inverse: Preconditioner<'static>, cost: f64) -> Self {
        Self { inverse, moved: 0.0, stacked_error: None, unpaid: cost, last_products: 0 }
    }
}

impl<'a> Preconditioned<'a> {
    pub(super) fn new(
        exact: &'a Linear<'a>,
        rounded: Option<&'a Linear<'a>>,
        courier: Option<&'a Courier<'a>>,
        cost: Cost,
        settings: Settings,
    ) -> Self {
        Self {
            exact,
            working: rounded.unwrap_or(exact),
            courier,
            expected: None,
            budget: Budget::new(exact, cost),
            settings,
            current: None,
            size: 0,
            passed: false,
            trusts_foresight: true,
            tally: Tally::default(),
        }
    }

    /// Whether a sketch of twice the size is needed, and has been earned.
    fn should_grow(&self, current: &Current, curvature: &Curvature) -> bool {
        let doubled = (2 * self.size).clamp(10, curvature.active.max(10));
        let is_needed = !self.passed || current.last_products > 20;
        is_needed && doubled > self.size && self.budget.largest_size(curvature) >= doubled
    }

    /// Whether this is a stack that may be drawn again at every step.
    fn is_renewable(&self, current: &Current, curvature: &Curvature) -> bool {
        current.stacked_error.is_some() && self.size.min(curvature.active) <= self.budget.free_size(curvature)
    }

    fn is_stale(&self, current: &Current, curvature: &Curvature) -> bool {
        if self.is_renewable(current, curvature) {
            return current.moved > STALE_STACK;
        }
        current.unpaid <= SLIGHT && current.moved > STALE
    }

    fn seed(&self, iteration: usize, size: usize) -> Seed {
        self.settings.seed.child(iteration as u64).child(size as u64)
    }

    fn accept(&mut self, sketch: RowSketch, cost: f64) -> Current {
        self.tally.sketch = Some((sketch.size, sketch.effective_dimension));
        Current { stacked_error: sketch.stacked_error, ..Current::new(sketch.inverse, cost) }
    }

    /// Algorithm 1 from the last size, and the diagonal where it fails on sparse data.
    fn build(&mut self, curvature: &Curvature, grows: bool, iteration: usize) -> Current {
        let (prices, largest) = (self.budget.cost, self.budget.largest_size(curvature));
        let last = if grows { 2 * self.size } else { self.size };
        let mut size = last.max(self.budget.first_size(curvature)).min(largest);
        let pass = prices.pass(curvature.active);
        let mut cost = pass;
        // Sparse data seldom have a few directions that dwarf the rest, so a small sketch is no use.
        let least =
            if prices.is_sparse() { 128 } else { 10 }.min(curvature.active.min(self.exact.dim())).max(1);
        let failed_before = prices.is_sparse() && !self.passed && !grows && self.size > 0;
        while size >= least && !failed_before {
            let is_single = self.budget.is_single(curvature, size);
            let sketch = if is_single { Linear::sketch::<f32> } else { Linear::sketch::<f64> };
            cost += prices.factor(size, is_single);
            match sketch(self.working, curvature, size, self.seed(iteration, size)) {
                None if is_single => self.budget.allows_single = false,
                None => break,
                Some(sketch) => {
                    (self.size, self.passed) = (size, sketch.passed);
                    let next = (2 * size).min(largest);
                    if !sketch.passed && (2 * next >= 3 * size || next >= curvature.active.max(size + 1)) {
                        size = next;
                    } else if sketch.passed || !prices.is_sparse() || size >= self.exact.dim() {
                        return self.accept(sketch, cost);
                    } else {
                        break;
                    }
                }
            }
        }
        (self.size, self.passed, self.tally.sketch) = (self.size.max(least / 2).max(size), false, None);
        Current::new(self.exact.diagonal_preconditioner(curvature, DIAGONAL_SHARE), cost + 4.0 * pass)
    }

    /// A long step leaves a stack stale. The next one is drawn now, for the curvature where the step
    /// ends, and travels with the gradient there.
    fn post_stack(&self, point: &Point<State>, step: &Step, iteration: usize) {
        let Some((courier, moves)) = self.courier.zip(step.moves.as_ref()) else { return };
        let (curvature, size) = (self.working.curvature_after(&point.state, moves), self.size);
        let stack =
            if self.budget.is_single(&curvature, size) { Linear::stack::<f32> } else { Linear::stack::<f64> };
        courier.post(stack(self.working, &curvature, size, self.seed(iteration + 1, size)));
    }

    /// The posted stack, if it was drawn for this point and passes the test.
    fn collect_stack(&mut self, curvature: &Curvature, is_expected: bool) -> Option<Current> {
        let sum = self.courier?.collect().filter(|_| is_expected)?;
        let sketch = self.working.stacked_sketch(sum, curvature).filter(|sketch| sketch.passed)?;
        Some(self.accept(sketch, self.budget.sketch(curvature, self.size)))
    }

    /// The preconditioner for this point: one that came with it, the last one, or a new one.
    fn preconditioner(&mut self, point: &Point<State>, iteration: usize) -> Current {
        if !self.settings.precondition {
            return Current::new(Box::new(<[f64]>::to_vec), 0.0);
        }
        let (curvature, last) = (&point.state.curvature, self.current.take());
        let is_expected = self.expected.take().map(|position| position == point.position);
        self.trusts_foresight &= is_expected != Some(false);
        let grows = last.as_ref().is_some_and(|last| self.should_grow(last, curvature));
        let last = last.map(|last| Current { moved: last.moved + point.state.moved, ..last });
        let kept = self
            .collect_stack(curvature, is_expected == Some(true))
            .or(last)
            .filter(|kept| !grows && !self.is_stale(kept, curvature));
        kept.unwrap_or_else(|| self.build(curvature, grows, iteration))
    }
}

impl Directions<State> for Preconditioned<'_> {
    fn direction(
        &mut self,
        point: &Point<State>,
        goal: f64,
        iteration: usize,
    ) -> Result<Option<Vec<f64>>, Error> {
        let (mut current, curvature) = (self.preconditioner(point, iteration), &point.state.curvature);
        let stop = Stop {
            objective: (self.exact.loss != Loss::Squared).then_some(point.value),
            most_forcing: Stop::most_forcing(iteration),
            enough: Stop::residual_for(goal, self.settings.lambda),
            // Each direction may double the work so far, and then the sketch is looked at again.
            max_steps: self.tally.products.clamp(30, 5000),
            // However little has moved, it may be all the curvature of a rare feature.
            foresight: match current.stacked_error.filter(|_| self.trusts_foresight) {
                Some(error) if current.moved == 0.0 => Foresight::Expected(error.max(LEAST_ERROR)),
                Some(_) => Foresight::Measured,
                None => Foresight::None,
            },
        };
        let step = self.working.newton_step(point, &current.inverse, stop)?;
        self.expected = current
            .stacked_error
            .map(|_| point.position.iter().zip(&step.direction).map(|(x, p)| x - p).collect());
        if self.is_renewable(&current, curvature) {
            self.post_stack(point, &step, iteration);
        }
        let cost = step.products as f64 * self.budget.cost.pass(curvature.active);
        self.budget.spent += cost;
        self.tally.products += step.products;
        (current.unpaid, current.last_products) = (current.unpaid - cost, step.products);
        self.current = Some(current);
        Ok(Some(step.direction))
    }

    fn method(&self) -> Method {
        Method::Preconditioned
    }

    fn tally(&self) -> Tally {
        self.tally
    }

    fn stalled(&mut self) {
        (self.working, self.current, self.expected) = (self.exact, None, None);
        (self.budget.allows_single, self.trusts_foresight) = (false, false);
    }
}
