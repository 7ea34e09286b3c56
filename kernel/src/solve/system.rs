//! What every linear solve does around its method: it keeps the estimate of ‖H‖_F that the certificate rests on.

use super::products::{Accuracy, CHANGE, Products};
use super::work::{Brought, reborrow};
use super::{Outcome, Solver, Status, Stop};
use crate::error::{check_finite, check_length};
use crate::{Error, Hessian, Scalar};

/// The estimate is made anew when a preconditioner's trace has moved by this share of it.
const MOST_DRIFT: f64 = 0.5;

/// (H + λI)x = b, and when to stop.
pub(super) struct System<'a, T, H: ?Sized> {
    pub(super) hessian: &'a H,
    pub(super) lambda: f64,
    pub(super) right: &'a [T],
    pub(super) stop: Stop,
}

impl<T: Scalar> Solver<'_, T> {
    /// Runs a `method`, which must keep the count of the products within the budget. It gets at least one.
    pub(super) fn solve_by<H: Hessian<T> + ?Sized>(
        &mut self,
        system: &System<T, H>,
        mut brought: Brought<T>,
        solution: &mut [T],
        method: impl Fn(&mut Self, &Products<H>, Brought<T>, &mut [T]) -> Result<Outcome, Error>,
    ) -> Result<Outcome, Error> {
        self.check(system.hessian.dim(), &brought, system.lambda, solution, system.stop)?;
        check_length("the right side", solution.len(), system.right.len())?;
        check_finite("the right side", system.right)?;
        if system.right.iter().all(|&entry| entry == T::ZERO) {
            solution.fill(T::ZERO);
        }

        let Accuracy { declared, norm, mut trace, .. } = self.accuracy;
        let new_trace = brought.as_ref().map_or(trace, |own| own.trace());
        let known = norm
            .map(|norm| (norm, (new_trace - trace).abs()))
            .filter(|(norm, drift)| *drift <= MOST_DRIFT * norm);
        let products = Products::new(
            system.hessian,
            &self.accuracy,
            known.unwrap_or_else(|| (self.loaded_frobenius(), 0.0)),
        );
        if known.is_none() && declared.is_none() {
            products.probe(self.scratch())?;
            (trace, self.paused) = (new_trace, None);
        }
        let (outcome, is_doubted) = loop {
            let outcome = method(self, &products, reborrow(&mut brought), solution)?;
            // H may have shrunk since the estimate was made, which only a new one shows.
            let is_doubted = outcome.status == Status::PrecisionExhausted
                && !products.has_probed.get()
                && declared.is_none();
            if !is_doubted || products.count.get() + 2 > system.stop.budget {
                break (outcome, is_doubted);
            }
            let before = products.norm();
            products.probe(self.scratch())?;
            if before <= CHANGE * products.seen.get() {
                break (outcome, false);
            }
            products.remembered.set((0.0, 0.0));
        };

        let status = if is_doubted { Status::BudgetSpent } else { outcome.status };
        let (seen, has_probed, is_wide) =
            (products.seen.get(), products.has_probed.get(), products.is_wide.get());
        let found = products.remembered.get().0.max(seen);
        self.accuracy = if status == Status::BudgetSpent {
            let norm = if has_probed { Some(found) } else { norm.filter(|_| !is_doubted) };
            Accuracy { declared, norm, seen, trace, has_probed, is_wide }
        } else {
            let is_lasting = known.is_none_or(|(old, _)| found <= CHANGE * old);
            Accuracy { declared, norm: is_lasting.then_some(found), trace, ..Accuracy::default() }
        };
        Ok(Outcome { status, products: products.count.get(), ..outcome })
    }
}
