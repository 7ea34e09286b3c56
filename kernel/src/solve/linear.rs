//! (H + λI)x = b by preconditioned conjugate gradients.
//!
//! The residual that the recurrence carries drifts from the true one, in `f32` soon. So it only says when to
//! look: every bound comes from one more product, with x itself.

use super::certificate::{certify, product_error};
use super::state::{Phase, SolveState, fingerprint};
use super::work::Work;
use super::{Outcome, Solver, Status, Stop};
use crate::error::{check_finite, check_length};
use crate::linalg::{axpy, dot, norm};
use crate::{Error, Hessian, Scalar, Seed};

/// The restarts in a row that may gain nothing.
const PATIENCE: usize = 2;
const KIND: u64 = 0;

/// One call.
struct System<'a, T, H: ?Sized> {
    hessian: &'a H,
    right: &'a [T],
    work: Work<'a, T>,
    declared_error: Option<f64>,
    frobenius: f64,
    products: usize,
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
        let (paused, declared_error, frobenius) = (self.paused.take(), self.product_error, self.frobenius);
        let least = frobenius.unwrap_or(self.loaded_frobenius());
        let work = self.begin(hessian.dim(), lambda, solution, stop)?;
        check_length("the right side", solution.len(), right.len())?;
        check_finite("the right side", right)?;
        if right.iter().all(|&entry| entry == T::ZERO) {
            solution.fill(T::ZERO);
        }
        let mut system = System { hessian, right, work, declared_error, frobenius: least, products: 0 };
        if frobenius.or(declared_error).is_none() {
            system.probe_norm()?;
        }
        let resumed = paused.filter(|&(print, _)| print == fingerprint(KIND, lambda, [right, solution]));
        let mut state = resumed.map_or(SolveState::START, |(_, state)| state);
        let outcome = system.run(&mut state, solution, stop)?;
        self.frobenius = Some(system.frobenius);
        if outcome.status == Status::BudgetSpent {
            self.paused = Some((fingerprint(KIND, lambda, [right, solution]), state));
        }
        Ok(outcome)
    }
}

impl<T: Scalar, H: Hessian<T> + ?Sized> System<'_, T, H> {
    /// ‖Hv‖² has the mean ‖H‖²_F where v has independent entries of variance 1. Signs could all cancel, and
    /// Gaussians need 6 KB of flash, so they are uniform.
    fn probe_norm(&mut self) -> Result<(), Error> {
        for (entry, index) in self.work.search.iter_mut().zip(0..) {
            let uniform = f64::from(Seed::new(0).child(index).value() as i32) / f64::from(i32::MAX);
            *entry = T::from_f64(libm::sqrt(3.0) * uniform);
        }
        self.hessian.apply(self.work.search, self.work.product);
        check_finite("a product with the Hessian", self.work.product)?;
        // A v that nearly misses an H of low rank still shows its size in ‖Hv‖²/vᵀHv, as far as rounding resolves that.
        let (image, own) = (norm(self.work.product), dot(self.work.search, self.work.product).to_f64());
        let quotient = image / (own / image).max(libm::sqrt(T::EPSILON) * norm(self.work.search));
        self.count_product(image.max(quotient));
        Ok(())
    }

    /// Each product shows that H is at least of some `size`. This is the one place where the estimate of its norm grows.
    fn count_product(&mut self, size: f64) {
        (self.frobenius, self.products) = (self.frobenius.max(size), self.products + 1);
    }

    fn run(&mut self, state: &mut SolveState, solution: &mut [T], stop: Stop) -> Result<Outcome, Error> {
        let mut objective = state.best.0;
        loop {
            self.descend(state, objective, solution, stop)?;
            let gap_bound;
            (objective, gap_bound) = self.certify(solution)?;
            if let Phase::Solving(..) = state.phase {
                state.best.0 = objective;
            } else {
                state.record(objective, 64.0 * T::EPSILON * objective.abs(), gap_bound);
                self.work
                    .residual
                    .iter_mut()
                    .zip(&*self.work.gradient)
                    .for_each(|(out, &slope)| *out = -slope);
            }
            let status = match () {
                () if gap_bound <= stop.goal(objective) => Status::Converged,
                () if state.stalls >= PATIENCE => Status::PrecisionExhausted,
                () => Status::BudgetSpent,
            };
            if status == Status::BudgetSpent && matches!(state.phase, Phase::Fresh) {
                state.phase = Phase::Solving(self.work.start(), 0.0, 0);
            }
            if status != Status::BudgetSpent || self.products + 2 > stop.budget {
                return Ok(Outcome { status, objective, gap_bound, products: self.products });
            }
        }
    }

    /// Steps until the carried residual is small enough, which ends the phase, or only one product is left.
    fn descend(
        &mut self,
        state: &mut SolveState,
        mut objective: f64,
        solution: &mut [T],
        stop: Stop,
    ) -> Result<(), Error> {
        let Phase::Solving(mut gradients, ..) = core::mem::replace(&mut state.phase, Phase::Fresh) else {
            return Ok(());
        };
        let (noise, mut goes_on) = (0.25 * T::EPSILON * norm(self.right), self.work.can_step(&gradients));
        while goes_on {
            if self.products + 2 > stop.budget {
                state.phase = Phase::Solving(gradients, 0.0, 0);
                break;
            }
            let fall = self.work.step(self.hessian, &mut gradients, Some(solution))?;
            // A random vector can miss an H of low rank, which the search directions do not.
            let stretch = norm(self.work.product) / norm(self.work.search) - self.work.lambda;
            self.count_product(if stretch.is_finite() { stretch } else { 0.0 });
            let Some(fall) = fall else { break };
            objective -= fall;
            // Half the goal leaves room for the rounding. After a miss, the aim is lower.
            let enough = self.work.lambda * stop.goal(objective).min(0.25 * state.best.1);
            let square = dot(self.work.residual, self.work.residual).to_f64();
            goes_on = square > enough.max(noise * noise) && self.work.turn(&mut gradients);
        }
        Ok(())
    }

    /// G and its gap bound, from the true gradient, which is left in the work's.
    fn certify(&mut self, solution: &[T]) -> Result<(f64, f64), Error> {
        check_finite("the solution", solution)?;
        let length = norm(solution);
        self.work.gradient.fill(T::ZERO);
        if length > 0.0 {
            self.hessian.apply(solution, self.work.gradient);
            check_finite("a product with the Hessian", self.work.gradient)?;
            self.count_product(norm(self.work.gradient) / length);
        }
        let gradient = &mut *self.work.gradient;
        axpy(gradient, -T::ONE, self.right);
        let error = self.declared_error.unwrap_or_else(|| product_error::<T>(solution.len(), self.frobenius));
        let gap_bound =
            certify(gradient, error * length + T::EPSILON * norm(gradient), self.work.lambda, solution);
        let objective = 0.5 * (dot(solution, gradient).to_f64() - dot(solution, self.right).to_f64());
        (objective.is_finite() && !gap_bound.is_nan())
            .then_some((objective, gap_bound))
            .ok_or(Error::NotFinite("the objective"))
    }
}
