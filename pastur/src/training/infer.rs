//! Standard errors for the model, and diagnostics for the summary.

use pastur_parallel::{Design, Errors, Inference, Influence, Inquiry, Solver, Status};

use super::{Summary, Training};
use crate::model::Assumption;
use crate::{Error, ErrorKind, Model, Notice};

/// What is found beside standard errors, over all outputs. [`Inference`] has the definitions.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The typical relative error of a standard error, where they are sketched; `None` where they are exact.
    pub accuracy: Option<f64>,
    /// Their sum, with the intercepts.
    pub degrees_of_freedom: f64,
    /// That of each output.
    pub dispersions: Vec<Option<f64>>,
    /// Their sum.
    pub deviance: f64,
    /// Their sum.
    pub aic: Option<f64>,
    /// For each output, if they were asked for. A table's rows are counted with those that were left out.
    pub influences: Vec<Vec<Influence>>,
}

impl Training<Design<'_>> {
    pub(super) fn inquiry(&self) -> Inquiry<'_> {
        let inquiry = self.options.errors.into_iter().fold(Inquiry::new(), Inquiry::errors);
        self.clusters.as_deref().into_iter().fold(inquiry, Inquiry::clusters).rows(self.options.influence)
    }

    /// Adds what the options ask for, if anything, to the outcome of [`Self::finish`]: standard errors to the model, and
    /// [`Diagnostics`] to the summary. [`Self::fit`] has done so. The solver's method chooses exact or sketched ones.
    ///
    /// # Errors
    /// If the fit has not reached its optimum, or as for [`Solver::infer`]. Both are then as they were.
    pub fn infer(&self, model: &mut Model, summary: &mut Summary, solver: Solver) -> Result<(), Error> {
        if self.options.errors.is_none() && !self.options.influence {
            return Ok(());
        } else if ![Status::Converged, Status::PrecisionExhausted].contains(&summary.status()) {
            return Err(
                ErrorKind::Solver.because("standard errors and leverages need a fit that has converged")
            );
        } else if (model.input(), model.outputs(), model.features())
            != (self.model.input(), self.vectors(), self.model.features())
        {
            return Err(ErrorKind::Mismatch.because("this model is of another fit"));
        }
        let levels = model.input().first_levels();
        let references =
            Vec::from_iter(levels.iter().filter_map(|level| self.features.binary_search(level).ok()));
        let mut found =
            solver.infer(&self.problem()?, &summary.solutions, &self.inquiry().references(&references))?;
        let renumbered = |own: &mut Inference| {
            let mut rows = std::mem::take(&mut own.rows);
            rows.iter_mut().for_each(|own| own.row = self.places.get(own.row).copied().unwrap_or(own.row));
            rows
        };
        let diagnostics = Diagnostics {
            influences: found.iter_mut().filter(|_| self.options.influence).map(renumbered).collect(),
            accuracy: found.iter().filter_map(|own| own.accuracy).reduce(f64::max),
            degrees_of_freedom: found.iter().map(|own| own.degrees_of_freedom).sum(),
            dispersions: found.iter().map(|own| own.dispersion).collect(),
            deviance: found.iter().map(|own| own.deviance).sum(),
            aic: found.iter().map(|own| own.aic).sum(),
        };
        if let Some(errors) = self.options.errors {
            let held = self.name_columns(&found[0].references);
            let assumption = match errors {
                _ if self.clusters.is_some() => Assumption::Clustered,
                Errors::Model => Assumption::Model,
                _ => Assumption::Robust,
            };
            model.adopt(found, assumption, &self.model, &self.features)?;
            summary.notices.extend(held.map(|names| {
                Notice::note(format!(
                    "the standard errors are of contrasts, in which these are held at zero: {names}"
                ))
            }));
        }
        (summary.diagnostics, summary.passes) = (Some(diagnostics), self.design.passes());
        Ok(())
    }
}
