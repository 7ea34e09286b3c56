//! What a user says about a linear model.

use crate::design::within;
use crate::error::check_length;
use crate::{Design, Error, Loss};

/// G(θ, b) = Σᵢ wᵢ·loss(xᵢ·θ + b, yᵢ) / Σᵢ wᵢ + (λ/2)‖θ‖², of which the solver supplies λ.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct LinearModel<'a> {
    design: &'a Design<'a>,
    pub(super) targets: &'a [f64],
    pub(super) loss: Loss,
    pub(super) weights: Option<&'a [f64]>,
    pub(super) intercept: bool,
}

impl<'a> LinearModel<'a> {
    /// A model with equal row weights and an intercept.
    ///
    /// # Errors
    /// Unless there is one target a row: ±1 for a classifier, else at most [`Design::LARGEST`] in size.
    pub fn new(design: &'a Design<'a>, targets: &'a [f64], loss: Loss) -> Result<Self, Error> {
        check_length("the list of targets", design.rows(), targets.len())?;
        if loss == Loss::Squared {
            check_each(
                targets,
                |y| within(y, Design::LARGEST),
                "a target must be finite and at most 1e75 in size",
            )?;
        } else {
            check_each(targets, |y| y.abs() == 1.0, "the target of a classifier must be 1 or -1")?;
        }
        Ok(Self { design, targets, loss, weights: None, intercept: true })
    }

    /// Weights the rows. A weight of 0 deletes a row, and one of 2 repeats it.
    ///
    /// # Errors
    /// Unless there is one weight a row, from 0 to [`Design::LARGEST`].
    pub fn weights(self, weights: &'a [f64]) -> Result<Self, Error> {
        check_length("the list of row weights", self.design.rows(), weights.len())?;
        check_each(
            weights,
            |w| (0.0..=Design::LARGEST).contains(&w),
            "a weight must lie between 0 and 1e75",
        )?;
        Ok(Self { weights: Some(weights), ..self })
    }

    /// Whether to fit b, which is never penalised. Default: `true`.
    pub fn intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// X.
    pub fn design(&self) -> &'a Design<'a> {
        self.design
    }
}

fn check_each(values: &[f64], holds: impl Fn(f64) -> bool, rule: &'static str) -> Result<(), Error> {
    values.iter().position(|&value| !holds(value)).map_or(Ok(()), |row| Err(Error::Row { row, rule }))
}
