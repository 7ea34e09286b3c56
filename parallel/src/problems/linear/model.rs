//! What a user says about a linear model.

use rayon::prelude::*;

use crate::error::{check_length, require, within};
use crate::loss::Response;
use crate::policy::POLICY;
use crate::{Design, ElasticNet, Error, Loss, LossFunction};

/// G(θ, b) = Σᵢ wᵢ·loss(xᵢ·θ + b + oᵢ, yᵢ) / Σᵢ wᵢ + (λ/2)‖θ‖², of which the solver supplies λ.
///
/// A model may have several outputs, each with its own targets and its own G.
/// [`Solver::fit_all`](crate::Solver::fit_all) solves them together.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct LinearModel<'a> {
    design: &'a Design<'a>,
    targets: Targets<'a>,
    pub(crate) loss: LossFunction,
    pub(super) weights: Option<&'a [f64]>,
    pub(crate) offsets: Option<&'a [f64]>,
    pub(crate) intercept: bool,
    pub(crate) net: Option<&'a ElasticNet>,
}

#[derive(Clone, Copy, Debug)]
enum Targets<'a> {
    /// A list of n for each output, and their number.
    Values(&'a [f64], usize),
    /// Each row's class, and the number of classes.
    Classes(&'a [f64], usize),
}

/// Past this a count of classes or outputs is surely a mistake.
const MOST_OUTPUTS: usize = 1 << 24;

impl<'a> LinearModel<'a> {
    /// A model of one output, with equal row weights and an intercept.
    ///
    /// [`Loss::Multinomial`] takes the classes to run from 0 to the largest target. A shard may lack
    /// some, and so needs [`Self::of_classes`].
    ///
    /// # Errors
    /// Unless there is one target a row, as the [`Loss`] describes it, of at most [`Design::LARGEST`] in size.
    pub fn new(
        design: &'a Design<'a>,
        targets: &'a [f64],
        loss: impl Into<LossFunction>,
    ) -> Result<Self, Error> {
        let loss: LossFunction = loss.into();
        if loss == Loss::Multinomial {
            let last = targets.iter().fold(1.0, |last: f64, &label| last.max(label));
            return Self::of_classes(design, targets, (last as usize).min(MOST_OUTPUTS - 1) + 1, loss);
        }
        Self::of_outputs(design, targets, 1, loss)
    }

    /// A model of several outputs. `targets` holds the n of the first, then those of the second, and so on.
    ///
    /// # Errors
    /// As for [`Self::new`]; without an output; and for [`Loss::Multinomial`].
    pub fn of_outputs(
        design: &'a Design<'a>,
        targets: &'a [f64],
        outputs: usize,
        loss: impl Into<LossFunction>,
    ) -> Result<Self, Error> {
        let loss: LossFunction = loss.into();
        require((1..=MOST_OUTPUTS).contains(&outputs), "a model needs between 1 and 2^24 outputs")?;
        require(loss != Loss::Multinomial, "a multinomial model has one target a row")?;
        check_length("the list of targets", design.rows().saturating_mul(outputs), targets.len())?;
        let response = loss.kind().response;
        let fault = |y: f64| match response {
            Response::Sign => (y.abs() != 1.0).then_some("the target of a classifier must be 1 or -1"),
            _ if !within(y, Design::LARGEST) => Some("a target must be finite and at most 1e75 in size"),
            Response::Positive { allows_zero, rule } => {
                (y < 0.0 || (y == 0.0 && !allows_zero)).then_some(rule)
            }
            Response::Real => None,
        };
        targets.chunks(design.rows().max(1)).try_for_each(|targets| check_each(targets, fault))?;
        Ok(Self::of(design, Targets::Values(targets, outputs), loss))
    }

    /// A classifier of rows whose `labels` lie in 0, 1, …, `classes` − 1. [`Loss::Multinomial`] has one
    /// output for all of them. Another loss has an output for each class, against the rest.
    ///
    /// # Errors
    /// For the loss of a regression, with fewer than two classes, or unless each row has such a label.
    pub fn of_classes(
        design: &'a Design<'a>,
        labels: &'a [f64],
        classes: usize,
        loss: impl Into<LossFunction>,
    ) -> Result<Self, Error> {
        let loss: LossFunction = loss.into();
        require(loss.is_classifier(), "the loss of a regression takes no classes")?;
        require((2..=MOST_OUTPUTS).contains(&classes), "a classifier needs between 2 and 2^24 classes")?;
        check_length("the list of targets", design.rows(), labels.len())?;
        let is_class = |label: f64| label >= 0.0 && label < classes as f64 && label.fract() == 0.0;
        check_each(labels, |label| {
            (!is_class(label)).then_some("a label must be the number of a class, from 0")
        })?;
        Ok(Self::of(design, Targets::Classes(labels, classes), loss))
    }

    fn of(design: &'a Design<'a>, targets: Targets<'a>, loss: LossFunction) -> Self {
        Self { design, targets, loss, weights: None, offsets: None, intercept: true, net: None }
    }

    /// Weights the rows. A weight of 0 deletes a row, and one of 2 repeats it.
    ///
    /// # Errors
    /// Unless there is one weight a row, from 0 to [`Design::LARGEST`].
    pub fn weights(self, weights: &'a [f64]) -> Result<Self, Error> {
        check_length("the list of row weights", self.design.rows(), weights.len())?;
        let rule = "a weight must lie between 0 and 1e75";
        check_each(weights, |w| (!(0.0..=Design::LARGEST).contains(&w)).then_some(rule))?;
        Ok(Self { weights: Some(weights), ..self })
    }

    /// Adds a known oᵢ to each row's score, such as the logarithm of a count's exposure.
    ///
    /// # Errors
    /// For [`Loss::Multinomial`], and unless there is one offset a row, of at most [`Design::LARGEST`] in
    /// size, or 170 where the mean is e^z.
    pub fn offsets(self, offsets: &'a [f64]) -> Result<Self, Error> {
        let useless = "a multinomial model takes no offset: one that all classes share changes nothing";
        require(self.loss != Loss::Multinomial, useless)?;
        let (limit, rule) = match self.loss.kind().response {
            Response::Positive { .. } => (
                170.0,
                "the offset of a count is a logarithm, as is that of an amount, and must lie between -170 and 170",
            ),
            _ => (Design::LARGEST, "an offset must be finite and at most 1e75 in size"),
        };
        check_length("the list of offsets", self.design.rows(), offsets.len())?;
        check_each(offsets, |offset| (!within(offset, limit)).then_some(rule))?;
        Ok(Self { offsets: Some(offsets), ..self })
    }

    /// Whether to fit b, which is never penalised. Default: `true`.
    pub fn intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// Takes this penalty in place of (λ/2)‖θ‖². Such a model has no standard errors, shards or averaged method.
    ///
    /// # Errors
    /// If it has factors or bounds, but not one for each column.
    pub fn penalty(self, net: &'a ElasticNet) -> Result<Self, Error> {
        net.check(self.design.columns()).map(|()| Self { net: Some(net), ..self })
    }

    /// The same with the plain penalty.
    pub(crate) fn without_net(self) -> Self {
        Self { net: None, ..self }
    }

    /// X.
    pub fn design(&self) -> &'a Design<'a> {
        self.design
    }

    /// The number of objectives, each of which gets a [`Solution`](crate::Solution).
    pub fn outputs(&self) -> usize {
        self.lists() / self.scores()
    }

    /// The scores that one output gives a row: the classes of a multinomial model, and else 1.
    pub fn scores(&self) -> usize {
        if self.loss == Loss::Multinomial { self.lists() } else { 1 }
    }

    /// The vectors of weights, over all outputs.
    pub(crate) fn lists(&self) -> usize {
        let (Targets::Values(_, count) | Targets::Classes(_, count)) = self.targets;
        count
    }

    /// Writes the targets of these rows for one list. For a class they are ±1.
    pub(crate) fn targets(&self, list: usize, rows: &[u32], out: &mut [f64]) {
        match self.targets {
            Targets::Values(values, _) => gather(&values[list * self.design.rows()..], rows, out),
            Targets::Classes(labels, _) => {
                let sign = |row: u32| if labels[row as usize] == list as f64 { 1.0 } else { -1.0 };
                out.iter_mut().zip(rows).for_each(|(out, &row)| *out = sign(row));
            }
        }
    }

    /// The same on another design of as many rows.
    pub(crate) fn on(self, design: &'a Design<'a>) -> Self {
        Self { design, ..self }
    }

    pub(crate) fn has_classes(&self) -> bool {
        matches!(self.targets, Targets::Classes(..))
    }

    /// Each row's class; or, for a model without classes, all targets.
    pub(crate) fn labels(&self) -> &'a [f64] {
        let (Targets::Values(labels, _) | Targets::Classes(labels, _)) = self.targets;
        labels
    }
}

/// Writes the values of these rows.
pub(super) fn gather(values: &[f64], rows: &[u32], out: &mut [f64]) {
    out.iter_mut().zip(rows).for_each(|(out, &row)| *out = values[row as usize]);
}

fn check_each(values: &[f64], fault: impl Fn(f64) -> Option<&'static str> + Sync) -> Result<(), Error> {
    let length = 4 * POLICY.blocks.task;
    let first_fault = |(index, values): (usize, &[f64])| {
        (index * length..).zip(values).find_map(|(row, &value)| Some(Error::Row { row, rule: fault(value)? }))
    };
    values.par_chunks(length).enumerate().find_map_first(first_fault).map_or(Ok(()), Err)
}
