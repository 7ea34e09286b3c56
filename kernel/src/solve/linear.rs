//! (H + λI)x = b by preconditioned conjugate gradients.
//!
//! The residual that the recurrence carries drifts from the true one, in `f32` soon. So it only says when to
//! look: every bound comes from one more product, with x itself. The steps move a candidate, which lies in the
//! work's direction and replaces the caller's x only if that product shows it to be no worse.

use super::certificate::{add_penalty, gap_bound};
use super::products::Products;
use super::state::{Linear, More, Paused, Phase, SolveState, fingerprint};
use super::system::System;
use super::work::{All, Brought, Work, reborrow};
use super::{Outcome, Solver, Status, Stop};
use crate::linalg::{axpy, dot, norm};
use crate::{Error, Hessian, Scalar};

/// The restarts in a row that may gain nothing.
const PATIENCE: u32 = 2;
/// G is known to this many roundings of its size.
const ROUNDINGS: f64 = 64.0;
const KIND: u32 = 0;

/// What one product proves of a point.
#[derive(Clone, Copy)]
struct Certified {
    objective: f64,
    gap_bound: f64,
    /// Of its gradient.
    error: f64,
}

/// One call. The work's gradient is that at the `solution`, and its product that at a certified candidate.
struct Call<'a, T, H: ?Sized> {
    products: &'a Products<'a, H>,
    right: &'a [T],
    solution: &'a mut [T],
    work: Work<'a, T>,
    stop: Stop,
    state: SolveState,
    own: Linear,
}

impl<T: Scalar> Solver<'_, T> {
    /// Improves `solution` towards the x with (H + λI)x = `right`. A warm start costs one product, and the
    /// certificate another. Unless it has made a sketch itself, the solver's first call takes one more to estimate the norm of H.
    ///
    /// # Errors
    /// For a wrong length, an argument that is out of range or not finite, a product that is not finite, or
    /// a Hessian that is found not to be positive semi-definite.
    pub fn solve(
        &mut self,
        hessian: &(impl Hessian<T> + ?Sized),
        lambda: f64,
        right: &[T],
        solution: &mut [T],
        stop: Stop,
    ) -> Result<Outcome, Error> {
        self.solve_linear(&System { hessian, lambda, right, stop }, None, solution)
    }

    pub(super) fn solve_linear<H: Hessian<T> + ?Sized>(
        &mut self,
        system: &System<T, H>,
        brought: Brought<T>,
        solution: &mut [T],
    ) -> Result<Outcome, Error> {
        let &System { lambda, right, stop, .. } = system;
        let prints = |solution: &[T]| (fingerprint(KIND, lambda, solution), fingerprint(KIND, lambda, right));
        self.solve_by(system, brought, solution, |solver, products, mut brought, solution| {
            let paused = solver.paused.take();
            let resumed = paused.filter(|paused| (paused.iterate, paused.problem) == prints(solution));
            let own = match paused.map(|paused| paused.state.more) {
                Some(More::Linear(own)) if resumed.is_some() => own,
                Some(More::Linear(own)) => Linear { step: own.step, ..Linear::default() },
                _ => Linear::default(),
            };
            let (work, state) = (
                solver.work(reborrow(&mut brought), lambda, false)?,
                resumed.map_or(SolveState::START, |paused| paused.state),
            );
            let mut call = Call { products, right, solution, work, stop, state, own };
            let (status, Certified { objective, gap_bound, .. }) = call.run(resumed.is_none())?;
            if status == Status::BudgetSpent {
                let ((iterate, problem), state) =
                    (prints(call.solution), SolveState { more: More::Linear(call.own), ..call.state });
                solver.paused = Some(Paused { iterate, problem, state });
            }
            Ok(Outcome { status, objective, gap_bound, products: 0 })
        })
    }
}

impl<T: Scalar, H: Hessian<T> + ?Sized> Call<'_, T, H> {
    fn left(&self) -> usize {
        self.stop.budget - self.products.count.get()
    }

    fn has_converged(&self, point: Certified) -> bool {
        point.gap_bound <= self.stop.goal(point.objective)
    }

    fn run(&mut self, is_new: bool) -> Result<(Status, Certified), Error> {
        let is_exact = is_new && self.work.brought.as_ref().is_some_and(|own| own.is_exact(self.work.lambda));
        let is_cold = || self.solution.iter().all(|&entry| entry == T::ZERO);
        let mut point =
            if is_exact && (self.left() >= 2 || is_cold()) { Some(self.solve_directly()?) } else { None };
        let mut has_stepped = point.is_some();
        loop {
            if let Phase::Solving(..) = self.state.phase {
                match point {
                    Some(start) if self.left() == 1 => return self.step_blindly(start),
                    _ => (point, has_stepped) = (self.descend(point)?, true),
                }
            }
            let found = match point {
                Some(found) => found,
                // The last bound is that of an earlier call, whose H may have been another.
                None if self.left() == 0 => {
                    return Ok((
                        Status::BudgetSpent,
                        Certified { objective: self.state.best.0, gap_bound: f64::INFINITY, error: 0.0 },
                    ));
                }
                None => *point.insert(self.certify_solution()?),
            };
            if self.has_converged(found) {
                return Ok((Status::Converged, found));
            } else if let Phase::Solving(..) = self.state.phase {
                self.state.best.0 = found.objective;
            } else {
                self.state.record(
                    found.objective,
                    ROUNDINGS * T::EPSILON * found.objective.abs(),
                    found.gap_bound,
                );
                if self.state.stalls >= PATIENCE || self.own.is_spent {
                    return Ok((Status::PrecisionExhausted, found));
                }
                self.restart()?;
            }
            if self.left() < 1 + usize::from(has_stepped) {
                return Ok((Status::BudgetSpent, found));
            }
        }
    }

    fn restart(&mut self) -> Result<(), Error> {
        self.work.residual.iter_mut().zip(&*self.work.gradient).for_each(|(out, &slope)| *out = -slope);
        self.state.phase = Phase::Solving(self.work.start(&All)?, 0.0, 0);
        Ok(())
    }

    /// Tries M⁻¹b. The start is looked at only if that falls short.
    fn solve_directly(&mut self) -> Result<Certified, Error> {
        self.work.direction.copy_from_slice(self.right);
        self.work.brought.iter_mut().for_each(|own| own.apply(self.work.direction));
        let candidate = self.certify_candidate()?;
        if self.has_converged(candidate) {
            return Ok(self.accept(candidate));
        }
        let start = self.certify_solution()?;
        self.work.residual.fill(T::ZERO);
        Ok(if self.doubt(candidate, start.objective).is_none() { self.accept(candidate) } else { start })
    }

    /// Steps until the carried residual is small enough, which ends the phase, or only one product is left. Returns
    /// what this call has proved of the solution, of which it knew `start`.
    fn descend(&mut self, start: Option<Certified>) -> Result<Option<Certified>, Error> {
        let Phase::Solving(mut gradients, ..) = core::mem::replace(&mut self.state.phase, Phase::Fresh)
        else {
            return Ok(start);
        };
        let before = start.map_or(self.state.best.0, |start| start.objective);
        let (noise, mut objective, mut goes_on) =
            (0.25 * T::EPSILON * norm(self.right), before, self.work.can_step(&gradients));
        self.work.direction.copy_from_slice(self.solution);
        while goes_on && self.left() >= 2 {
            let Some(fall) = self.work.step(&self.products, self.own.damping, &All, &mut gradients)? else {
                goes_on = false;
                break;
            };
            objective -= fall;
            // Half the goal leaves room for the rounding. After a miss, the aim is lower.
            let enough = self.work.lambda * self.stop.goal(objective).min(0.25 * self.state.best.1);
            let square = dot(self.work.residual, self.work.residual).to_f64();
            goes_on = square > enough.max(noise * noise) && self.work.turn(&All, &mut gradients);
        }
        let (candidate, is_damped) = (self.certify_candidate()?, self.own.damping > 0.0);
        let doubt = self.doubt(candidate, before).filter(|_| !self.has_converged(candidate));
        if goes_on && doubt.is_none() {
            self.state.phase = Phase::Solving(gradients, 0.0, 0);
        } else if is_damped {
            // More damped rounds would gain, but ever more slowly, and prove no more.
            self.own.is_spent = true;
        } else if let Some(noise) = doubt.filter(|noise| start.is_some() && noise.is_finite()) {
            self.own.damping = 4.0 * noise;
        }
        Ok(if doubt.is_none() { Some(self.accept(candidate)) } else { start })
    }

    /// With one product left, which the certificate needs, a step takes the length that was right for the last such
    /// one. So x follows a right side that changes at every call, even on a budget of two.
    fn step_blindly(&mut self, start: Certified) -> Result<(Status, Certified), Error> {
        let is_plain = self.work.sketch.is_none() && self.work.brought.is_none();
        let first = if is_plain { 1.0 / (self.products.norm() + self.work.lambda) } else { 1.0 };
        let step = if self.own.step > 0.0 { self.own.step } else { first };
        self.work.direction.copy_from_slice(self.solution);
        axpy(self.work.direction, T::from_f64(step), self.work.search);
        if !dot(self.work.direction, self.work.direction).is_finite() {
            self.own.step = 0.0;
            return Ok((Status::BudgetSpent, start));
        }
        let candidate = self.certify_candidate()?;
        let [before, after] = [&self.work.gradient, &self.work.product]
            .map(|gradient| dot(gradient, self.work.search).to_f64());
        self.own.step = Some(step * before / (before - after)).filter(|step| step.is_finite()).unwrap_or(0.0);
        if self.has_converged(candidate) {
            return Ok((Status::Converged, self.accept(candidate)));
        } else if self.doubt(candidate, start.objective).is_some() {
            return Ok((Status::BudgetSpent, start));
        }
        self.state.best.0 = self.accept(candidate).objective;
        self.restart().map(|()| (Status::BudgetSpent, candidate))
    }

    /// `None` if G at the candidate is no larger than at the solution, but for the rounding of G itself. Otherwise
    /// the curvature that rounding could hide along the way there.
    ///
    /// G changes by the mean of the two gradients times the move. Their errors are bounded, but often far smaller, as
    /// the distance between the carried residual and the computed one shows.
    fn doubt(&mut self, candidate: Certified, objective: f64) -> Option<f64> {
        let Work { gradient, direction, residual, product, preconditioned: moved, .. } = &mut self.work;
        moved.copy_from_slice(direction);
        axpy(moved, -T::ONE, self.solution);
        let (change, length) =
            (0.5 * (dot(gradient, moved).to_f64() + dot(product, moved).to_f64()), norm(moved));
        let is_safe = |error: f64| change + error * length <= ROUNDINGS * T::EPSILON * objective.abs();
        let bound = 0.5 * (self.own.error + candidate.error);
        if is_safe(bound) {
            return None;
        }
        let damping = T::from_f64(self.own.damping);
        for ((entry, &carried), &computed) in moved.iter_mut().zip(&**residual).zip(&**product) {
            *entry = damping * *entry + carried + computed;
        }
        let drift = norm(moved);
        (!is_safe(drift)).then(|| drift.min(2.0 * bound) / length)
    }

    fn accept(&mut self, candidate: Certified) -> Certified {
        self.solution.copy_from_slice(self.work.direction);
        self.work.gradient.copy_from_slice(self.work.product);
        self.own.error = candidate.error;
        candidate
    }

    fn certify_solution(&mut self) -> Result<Certified, Error> {
        let point = self.certify(false)?;
        self.own.error = point.error;
        Ok(point)
    }

    fn certify_candidate(&mut self) -> Result<Certified, Error> {
        self.certify(true)
    }

    /// G and its gap bound, from the true gradient. A candidate's product is wide if a plain one's rounding would take
    /// half the goal, or has been in the way.
    fn certify(&mut self, is_candidate: bool) -> Result<Certified, Error> {
        let Work { gradient, direction, product, preconditioned, lambda, .. } = &mut self.work;
        let (x, gradient) = if is_candidate { (&**direction, product) } else { (&*self.solution, gradient) };
        let (length, gain) = (norm(x), dot(x, self.right).to_f64());
        length.is_finite().then_some(()).ok_or(Error::NotFinite("the solution"))?;
        let is_coarse = || {
            let error = self.products.error() * length;
            self.state.stalls > 0 || error * error > *lambda * self.stop.goal(0.5 * gain)
        };
        let scratch = (is_candidate && is_coarse()).then_some(&mut **preconditioned);
        let error = self.products.gradient((x, length), self.right, gradient, scratch)?
            + add_penalty(gradient, *lambda, x, length);
        let (objective, gap_bound) =
            (0.5 * (dot(x, gradient).to_f64() - gain), gap_bound::<T>(norm(gradient), error, *lambda));
        (objective.is_finite() && !gap_bound.is_nan())
            .then_some(Certified { objective, gap_bound, error })
            .ok_or(Error::NotFinite("the objective"))
    }
}
