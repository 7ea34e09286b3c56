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

        let Accuracy { declared, norm, mut probed, mut trace, mut owes_probe, .. } = self.accuracy;
        let new_trace = brought.as_ref().map_or(trace, |own| own.trace());
        let known = norm
            .map(|norm| (norm, (new_trace - trace).abs()))
            .filter(|(norm, drift)| *drift <= MOST_DRIFT * norm);
        let products = Products::new(
            system.hessian,
            &self.accuracy,
            known.unwrap_or_else(|| (self.sketched_norm(), 0.0)),
        );
        owes_probe |= known.is_none() && declared.is_none();
        let mut last = None;
        let outcome = loop {
            if core::mem::take(&mut owes_probe) {
                let (before, size) = (products.norm(), products.probe(self.scratch())?);
                if CHANGE * size < core::mem::replace(&mut probed, size) {
                    products.remembered.set((self.sketched_norm(), 0.0));
                }
                (trace, self.paused) = (new_trace, None);
                if let Some(outcome) = last.filter(|_| before <= CHANGE * products.norm()) {
                    break outcome;
                }
            }
            let outcome = *last.insert(method(self, &products, reborrow(&mut brought), solution)?);
            // H may have shrunk since the estimate was made, which only a new one shows.
            owes_probe = outcome.status == Status::PrecisionExhausted
                && !products.has_probed.get()
                && declared.is_none();
            if !owes_probe || products.count.get() + 2 > system.stop.budget {
                break outcome;
            }
        };

        let status = if owes_probe { Status::BudgetSpent } else { outcome.status };
        let (seen, has_probed, is_wide) =
            (products.seen.get(), products.has_probed.get(), products.is_wide.get());
        let norm = if has_probed { Some(products.remembered.get().0.max(seen)) } else { norm };
        self.accuracy = if status == Status::BudgetSpent {
            Accuracy { declared, norm, probed, seen, trace, has_probed, is_wide, owes_probe }
        } else {
            // An H that has grown may be another next time.
            let has_grown = known.is_some_and(|(old, drift)| seen > CHANGE * (old + drift));
            Accuracy { declared, norm: norm.filter(|_| !has_grown), probed, trace, ..Accuracy::default() }
        };
        Ok(Outcome { status, products: products.count.get(), ..outcome })
    }
}
