//! Newton's method with a line search, in pieces small enough for any budget.

use super::certificate::certify;
use super::state::{Phase, SolveState, fingerprint};
use super::work::Work;
use super::{Backtracking, ConjugateGradients, Evaluation, Objective, Outcome, Solver, Status, Stop};
use crate::error::{check_finite, check_length, require};
use crate::linalg::{axpy, dot, norm};
use crate::{Error, Hessian, Scalar};

/// The largest share of the residual that a direction may leave.
const MOST_FORCING: f64 = 0.3;

/// A way to the Newton direction.
pub(super) trait Directions<T: Scalar> {
    /// Tells its paused calls from those of another.
    const KIND: u64;
    /// The steps in a row that may gain nothing.
    const PATIENCE: usize;

    /// The products that the next piece of work needs.
    fn cost(&self) -> usize;

    /// Does one piece of work on the direction, which is zero in a fresh state, and tells whether it is
    /// complete. A gradient whose square is `enough` would end the solve.
    fn improve(
        &mut self,
        hessian: &impl Hessian<T>,
        work: &mut Work<T>,
        state: &mut SolveState,
        point: Point,
        enough: f64,
    ) -> Result<bool, Error>;
}

/// What is known at θ, besides the gradient.
#[derive(Clone, Copy)]
pub(super) struct Point {
    value: f64,
    /// Two values closer than this may differ by rounding alone.
    noise: f64,
    gap_bound: f64,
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
        self.newton(objective, &mut Preconditioned, lambda, theta, stop)
    }

    pub(super) fn newton<D: Directions<T>>(
        &mut self,
        objective: &mut impl Objective<T>,
        directions: &mut D,
        lambda: f64,
        theta: &mut [T],
        stop: Stop,
    ) -> Result<Outcome, Error> {
        let paused = self.paused.take();
        let mut work = self.begin(objective.dim(), lambda, theta, stop)?;
        require(stop.budget > directions.cost(), "the budget must be above the products of one worker")?;
        let mut point = evaluate(objective, lambda, theta, work.gradient)?
            .ok_or(Error::NotFinite("the objective at the start"))?;
        let resumed =
            paused.filter(|&(print, _)| print == fingerprint(D::KIND, lambda, [work.gradient, theta]));
        let fresh = SolveState { best: (point.value, point.gap_bound), ..SolveState::START };
        let (mut state, mut left) = (resumed.map_or(fresh, |(_, state)| state), stop.budget - 1);

        let status = loop {
            if point.gap_bound <= stop.goal(point.value) {
                break Status::Converged;
            } else if state.stalls >= D::PATIENCE {
                break Status::PrecisionExhausted;
            }
            if let Phase::Searching(search) = state.phase {
                let Some(fewer) = left.checked_sub(1) else { break Status::BudgetSpent };
                (left, state.phase) = (fewer, try_step(objective, search, &mut work, theta, &mut point)?);
            } else if left >= directions.cost() {
                if matches!(state.phase, Phase::Fresh) {
                    work.direction.fill(T::ZERO);
                }
                let (hessian, enough) = (objective.hessian(theta), lambda * stop.goal(point.value));
                check_length("a row of the Hessian", work.gradient.len(), hessian.dim())?;
                let mut is_complete = false;
                while !is_complete && left >= directions.cost() {
                    left -= directions.cost();
                    is_complete = directions.improve(&hessian, &mut work, &mut state, point, enough)?;
                }
                if is_complete {
                    let search = Backtracking::start(
                        point.value,
                        point.noise,
                        dot(work.gradient, work.direction).to_f64(),
                    );
                    state.phase = search.map_or(Phase::Fresh, Phase::Searching);
                }
            } else {
                break Status::BudgetSpent;
            }
            if matches!(state.phase, Phase::Fresh) {
                state.steps += 1;
                state.record(point.value, point.noise, point.gap_bound);
            }
        };
        self.paused = (status == Status::BudgetSpent)
            .then(|| (fingerprint(D::KIND, lambda, [work.gradient, theta]), state));
        Ok(Outcome {
            status,
            objective: point.value,
            gap_bound: point.gap_bound,
            products: stop.budget - left,
        })
    }
}

/// G at θ with its gradient, or `None` outside the domain.
fn evaluate<T: Scalar>(
    objective: &mut impl Objective<T>,
    lambda: f64,
    theta: &[T],
    gradient: &mut [T],
) -> Result<Option<Point>, Error> {
    let (Evaluation { value: own, error }, length) = (objective.evaluate(theta, gradient), norm(theta));
    let penalty = 0.5 * lambda * dot(theta, theta).to_f64();
    // A NaN counts as outside the domain: it is what the logarithm of a negative number gives.
    if !(own + penalty).is_finite() {
        return Ok(None);
    }
    check_finite("the gradient", gradient)?;
    require(error >= 0.0, "the error of a gradient must be a number, and not negative")?;
    let noise = 16.0 * T::EPSILON * (own.abs() + penalty) + error * length;
    Ok(Some(Point { value: own + penalty, noise, gap_bound: certify(gradient, error, lambda, theta) }))
}

/// Tries one length. The search goes on, or ends with θ moved if it may.
fn try_step<T: Scalar>(
    objective: &mut impl Objective<T>,
    search: Backtracking,
    work: &mut Work<T>,
    theta: &mut [T],
    point: &mut Point,
) -> Result<Phase, Error> {
    let (position, gradient) = (&mut *work.search, &mut *work.product);
    position.copy_from_slice(theta);
    axpy(position, T::from_f64(-search.step()), work.direction);
    if position == theta {
        return Ok(Phase::Fresh);
    }
    let is_finite = check_finite("", position).is_ok();
    let trial = if is_finite { evaluate(objective, work.lambda, position, gradient)? } else { None };
    let Some(trial) =
        trial.filter(|trial| search.accepts(trial.value, || dot(gradient, work.direction).to_f64()))
    else {
        return Ok(search.shortened().map_or(Phase::Fresh, Phase::Searching));
    };
    theta.copy_from_slice(position);
    work.gradient.copy_from_slice(gradient);
    *point = trial;
    Ok(Phase::Fresh)
}

/// Conjugate gradients, a step at a time.
struct Preconditioned;

impl<T: Scalar> Directions<T> for Preconditioned {
    const KIND: u64 = 1;
    const PATIENCE: usize = 4;

    fn cost(&self) -> usize {
        1
    }

    fn improve(
        &mut self,
        hessian: &impl Hessian<T>,
        work: &mut Work<T>,
        state: &mut SolveState,
        point: Point,
        enough: f64,
    ) -> Result<bool, Error> {
        let (mut gradients, wanted, steps) = match state.phase {
            Phase::Solving(gradients, wanted, steps) => (gradients, wanted, steps),
            _ => {
                work.residual.copy_from_slice(work.gradient);
                let gradients = work.start();
                // After a stall, only an accurate direction shows whether anything is left to gain.
                let most = if state.stalls > 0 { 1e-2 } else { MOST_FORCING };
                let forcing =
                    ConjugateGradients::forcing(gradients.energy(), point.value.abs()).min(most).max(1e-4);
                (gradients, gradients.energy() * forcing * forcing, 0)
            }
        };
        let goes_on = work.can_step(&gradients)
            && work.step(hessian, &mut gradients, None)?.is_some()
            && dot(work.residual, work.residual).to_f64() > enough
            && work.turn(&mut gradients);
        state.phase = Phase::Solving(gradients, wanted, steps + 1);
        Ok(!goes_on || gradients.energy() <= wanted || steps >= 20 + 4 * work.gradient.len())
    }
}
