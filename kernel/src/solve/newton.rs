//! Newton's method with a line search, in pieces small enough for any budget.

use super::certificate::{add_penalty, gap_bound};
use super::directions::{Aim, Directions, Truncated};
use super::function::{Function, Given, Region};
use super::state::{Paused, Phase, SolveState, fingerprint};
use super::work::{All, Brought, Work, reborrow};
use super::{Backtracking, Evaluation, Objective, Outcome, Solver, Status, Stop};
use crate::error::{check_finite, check_length, require};
use crate::linalg::{axpy, dot, norm};
use crate::{Error, Hessian, Scalar};

/// What is known at θ, besides the gradient.
#[derive(Clone, Copy)]
struct Point {
    value: f64,
    /// Two values closer than this may differ by rounding alone.
    noise: f64,
    gap_bound: f64,
    /// Whether the gradient is so short that its rounding is a large part of that bound.
    is_blurred: bool,
}

/// A problem, and the way to its directions.
pub(super) struct Newton<'a, F, R, D> {
    pub(super) function: F,
    pub(super) region: R,
    pub(super) directions: &'a mut D,
    pub(super) lambda: f64,
    pub(super) stop: Stop,
}

impl<T: Scalar> Solver<'_, T> {
    /// Improves `theta` towards the minimum of F(θ) + (λ/2)‖θ‖². Directions come from conjugate gradients,
    /// with the solver's sketch if it has one. Each call begins with a gradient.
    ///
    /// # Errors
    /// For a wrong length, an argument that is out of range or not finite, a start outside F's domain, a
    /// gradient or product that is not finite, or a Hessian that is found not to be positive semi-definite.
    pub fn minimize(
        &mut self,
        objective: &mut impl Objective<T>,
        lambda: f64,
        theta: &mut [T],
        stop: Stop,
    ) -> Result<Outcome, Error> {
        Newton { function: Given(objective), region: All, directions: &mut Truncated, lambda, stop }
            .minimize(self, None, theta)
    }
}

impl<O, R, D> Newton<'_, Given<'_, O>, R, D> {
    /// Checks the arguments, and runs.
    pub(super) fn minimize<T: Scalar>(
        self,
        solver: &mut Solver<T>,
        brought: Brought<T>,
        theta: &mut [T],
    ) -> Result<Outcome, Error>
    where
        O: Objective<T>,
        R: Region<T>,
        D: Directions<T>,
    {
        solver.check(self.function.0.dim(), &brought, self.lambda, theta, self.stop)?;
        require(
            self.stop.budget > self.directions.cost(),
            "the budget must be above the products of one worker",
        )?;
        self.run(solver, brought, theta)
    }
}

impl<F, R, D> Newton<'_, F, R, D> {
    /// The budget may be as low as one product.
    pub(super) fn run<T: Scalar>(
        self,
        solver: &mut Solver<T>,
        mut brought: Brought<T>,
        theta: &mut [T],
    ) -> Result<Outcome, Error>
    where
        F: Function<T>,
        R: Region<T>,
        D: Directions<T>,
    {
        let (paused, Self { function, region, directions, lambda, stop }) = (solver.paused.take(), self);
        let work = solver.work(reborrow(&mut brought), lambda, R::IS_BOUNDED)?;
        region.project(theta);
        let mut call = Call { function, region, work, theta, left: stop.budget };
        let mut point = call.evaluate_start()?;
        let mut state = call.resume(paused, D::KIND, point);

        let status = loop {
            if point.gap_bound <= stop.goal(point.value) {
                break Status::Converged;
            } else if state.stalls >= D::PATIENCE {
                break Status::PrecisionExhausted;
            } else if let Phase::Searching(search) = state.phase {
                if call.left == 0 {
                    break Status::BudgetSpent;
                }
                state.phase = call.try_step(search, &mut point)?;
            } else if call.left < directions.cost() {
                break Status::BudgetSpent;
            } else if point.is_blurred && matches!(state.phase, Phase::Fresh) && call.function.widen() {
                point = call.evaluate_start()?;
                continue;
            } else if call.find_direction(directions, &mut state, point.value, stop)? {
                state.phase = call.search(point).map_or(Phase::Fresh, Phase::Searching);
            }
            if matches!(state.phase, Phase::Fresh) {
                state.steps = state.steps.wrapping_add(1);
                state.record(point.value, point.noise, point.gap_bound);
            }
        };
        let (products, print) = (stop.budget - call.left, |vector| fingerprint(D::KIND, lambda, vector));
        solver.paused = (status == Status::BudgetSpent).then(|| Paused {
            iterate: print(call.theta),
            problem: print(call.work.gradient),
            state,
        });
        Ok(Outcome { status, objective: point.value, gap_bound: point.gap_bound, products })
    }
}

/// One call. A trial point lies in the work's search, and its gradient in the product.
struct Call<'a, T, F, R> {
    function: F,
    region: R,
    work: Work<'a, T>,
    theta: &'a mut [T],
    /// Of the budget.
    left: usize,
}

impl<T: Scalar, F: Function<T>, R: Region<T>> Call<'_, T, F, R> {
    /// If F has changed since the last call, whatever direction that one had reached is tried first. Otherwise θ would
    /// never move while F changes faster than a direction is found.
    fn resume(&mut self, paused: Option<Paused>, kind: u32, point: Point) -> SolveState {
        let fresh = SolveState { best: (point.value, point.gap_bound), ..SolveState::START };
        let print = |vector| fingerprint(kind, self.work.lambda, vector);
        let Some(Paused { problem, state, .. }) = paused.filter(|paused| paused.iterate == print(self.theta))
        else {
            return fresh;
        };
        let search = match state.phase {
            _ if problem == print(self.work.gradient) => return state,
            Phase::Fresh => None,
            Phase::Searching(old) => self.search(point).and_then(|search| search.at(old.step())),
            _ => self.search(point),
        };
        SolveState { phase: search.map_or(Phase::Fresh, Phase::Searching), ..fresh }
    }

    fn search(&self, point: Point) -> Option<Backtracking> {
        Backtracking::start(point.value, point.noise, dot(self.work.gradient, self.work.direction).to_f64())
    }

    /// Tells whether the direction is complete.
    fn find_direction<D: Directions<T>>(
        &mut self,
        directions: &mut D,
        state: &mut SolveState,
        value: f64,
        stop: Stop,
    ) -> Result<bool, Error> {
        if matches!(state.phase, Phase::Fresh) {
            self.work.direction.fill(T::ZERO);
            if directions.begin(&mut self.work, state, self.theta)? {
                return Ok(true);
            }
        }
        let (hessian, aim) = (
            self.function.hessian(self.theta),
            Aim { theta: self.theta, value, enough: self.work.lambda * stop.goal(value) },
        );
        check_length("a row of the Hessian", self.theta.len(), hessian.dim())?;
        while self.left >= directions.cost() {
            let piece = directions.improve(&hessian, &mut self.work, state, aim)?;
            self.left -= piece.products;
            if piece.is_last {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn evaluate_start(&mut self) -> Result<Point, Error> {
        self.evaluate(false)?.ok_or(Error::NotFinite("the objective at the start"))
    }

    /// G with its gradient, or `None` outside the domain.
    fn evaluate(&mut self, is_trial: bool) -> Result<Option<Point>, Error> {
        let Work { gradient, search, product, preconditioned: scratch, lambda, .. } = &mut self.work;
        let (theta, gradient) = if is_trial { (&**search, product) } else { (&*self.theta, gradient) };
        let length = norm(theta);
        let (Evaluation { value: own, error }, products) =
            self.function.evaluate((theta, length), gradient, scratch)?;
        self.left -= products;
        let penalty = 0.5 * *lambda * dot(theta, theta).to_f64();
        // A NaN counts as outside the domain: it is what the logarithm of a negative number gives.
        if !(own + penalty).is_finite() {
            return Ok(None);
        }
        check_finite("the gradient", gradient)?;
        require(error >= 0.0, "the error of a gradient must be a number, and not negative")?;
        let noise = 16.0 * T::EPSILON * (own.abs() + penalty) + error * length;
        let error = error + add_penalty(gradient, *lambda, theta, length);
        let slope = self.region.slope(gradient, theta, scratch);
        Ok(Some(Point {
            value: own + penalty,
            noise,
            gap_bound: gap_bound::<T>(slope, error, *lambda),
            is_blurred: slope < error,
        }))
    }

    /// Tries one length. The search goes on, or ends with θ moved if it may.
    fn try_step(&mut self, search: Backtracking, point: &mut Point) -> Result<Phase, Error> {
        let Work { gradient, direction, residual: moved, search: position, .. } = &mut self.work;
        position.copy_from_slice(self.theta);
        axpy(position, T::from_f64(-search.step()), direction);
        let is_projected = self.region.project(position);
        if position == &self.theta {
            return Ok(Phase::Fresh);
        }
        // A projected step is judged along the chord that it took.
        let judge = if is_projected {
            moved.copy_from_slice(self.theta);
            axpy(moved, -T::ONE, position);
            Backtracking::start(point.value, point.noise, dot(gradient, moved).to_f64())
        } else {
            Some(search)
        };
        if let Some(judge) = judge.filter(|_| check_finite("", position).is_ok())
            && let Some(trial) = self.evaluate(true)?
            && judge.accepts(trial.value, || {
                dot(self.work.product, if is_projected { self.work.residual } else { self.work.direction })
                    .to_f64()
            })
        {
            self.theta.copy_from_slice(self.work.search);
            self.work.gradient.copy_from_slice(self.work.product);
            *point = trial;
            return Ok(Phase::Fresh);
        }
        Ok(self
            .region
            .shorten(search, self.theta, self.work.direction)
            .map_or(Phase::Fresh, Phase::Searching))
    }
}
