//! Held-out losses, and the choice of λ by them.

use pastur_parallel::{Design, Estimate, Path, Solver, Validation, WarmStart};

use super::Training;
use crate::text::digits;
use crate::{Error, Notice};

impl Training<Design<'_>> {
    /// Finds the λ with the least held-out loss, and makes it this fit's. The next solve starts from the path's rough
    /// fit, and its [`Summary`](crate::Summary) has the path. Any warning joins the [notices](Self::notices).
    ///
    /// ```
    /// use pastur::parallel::Validation;
    /// use pastur::{Dataset, FitOptions, ReadOptions, Training};
    ///
    /// let data = Dataset::from_bytes(b"x,y\n0,0.3\n1,0.6\n2,2.4\n3,2.5\n7,6.6\n5,4.7\n", &ReadOptions::new())?;
    /// let mut training = Training::new(data, &FitOptions::new())?;
    /// let best = training.choose_lambda(Validation::LeaveOneOut, training.solver())?.best();
    /// let (model, summary) = training.fit()?;
    ///
    /// assert_eq!(model.lambda(), best.lambda());
    /// assert!(summary.training_loss() < best.held_out().loss());
    /// # Ok::<(), pastur::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the solver refuses.
    pub fn choose_lambda(&mut self, validation: Validation, solver: Solver) -> Result<&Path, Error> {
        let (path, warm) = solver.choose_lambda(&self.problem()?, validation)?;
        let is_best = |end: Option<&_>| end == Some(&path.best());
        let warning = if path.is_stopped() {
            Some("the search for lambda was cut short; it keeps the best so far")
        } else if is_best(path.points().first()) {
            Some("the best lambda is at the large end of the path: the features do not beat a constant guess")
        } else if is_best(path.points().last()) {
            Some("the best lambda is at the small end of the path: on these data a penalty gains nothing")
        } else {
            None
        };
        self.notices.extend(warning.map(|text| Notice::warning(text.into())));
        Ok(self.adopt(validation, path, warm))
    }

    /// As [`Self::choose_lambda`], but only at the solver's own λ.
    ///
    /// # Errors
    /// If the solver refuses.
    pub fn validate(&mut self, validation: Validation, solver: Solver) -> Result<&Path, Error> {
        let (path, warm) = solver.validate(&self.problem()?, validation)?;
        Ok(self.adopt(validation, path, warm))
    }

    fn adopt(&mut self, validation: Validation, path: Path, warm: WarmStart) -> &Path {
        if let (Validation::LeaveOneOut, Estimate::Folds(count)) = (validation, path.best().estimate()) {
            let folds = if count == 1 { "one fold stands".into() } else { format!("{count} folds stand") };
            let text =
                format!("leverages would be too dear or too uncertain here, so {folds} in for leave-one-out");
            self.notices.push(Notice::note(text));
        }
        self.notices.extend(path.unfinished().map(|lambda| {
            Notice::warning(format!(
                "a fit for the held-out loss ran out of steps at lambda {}, so the loss there and below is not known; --standardize may help",
                digits(lambda, 3)
            ))
        }));
        self.model.set_lambda(path.best().lambda());
        self.warm = warm;
        self.path.insert(path)
    }
}
