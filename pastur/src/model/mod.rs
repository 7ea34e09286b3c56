//! A fitted model.

mod answers;
mod assess;
mod c_header;
mod covariances;
mod file;
mod inspect;
mod interval;
mod liblinear;
#[cfg(feature = "parquet")]
mod parquet;
mod predict;
mod score;
mod sparse;
mod streaming;
mod tally;
mod uncertainty;
mod wald;

pub use answers::Answer;
pub use assess::Assessment;
pub use inspect::{Coefficients, Weight};
pub use interval::Interval;
use pastur_parallel::{Loss, LossFunction};
pub use predict::Predictions;
pub use score::Score;
use serde::{Deserialize, Serialize};
pub use streaming::{AnswerFormat, Predicted};
pub(crate) use uncertainty::Assumption;
pub use wald::{Level, Wald};

use crate::data::{Input, Offset, Place};
use crate::error::quoted;
use crate::features::{Fourier, Scaling, rescaling};
use crate::{Error, ErrorKind, ReadOptions, limits};

/// The features that a message names.
const NAMED: usize = 12;

/// Weights, and all that is needed to apply them to a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Model(Stored);

/// The fields of a model file, in its order. `docs/formats.md` describes them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Stored {
    format_version: u64,
    #[serde(flatten, serialize_with = "file::write_loss", deserialize_with = "file::read_loss")]
    loss: LossFunction,
    lambda: f64,
    classes: Vec<String>,
    input: Input,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    offset: Option<Offset>,
    scaling: Option<Scaling>,
    rbf: Option<Fourier>,
    intercepts: Vec<f64>,
    /// The only features that the file's lists have an entry for. In memory they have one for each.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    indices: Option<Vec<usize>>,
    weights: Vec<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    intercept_errors: Option<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    standard_errors: Option<Vec<Vec<f64>>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    uncertainty: Option<uncertainty::Uncertainty>,
}

impl Model {
    pub(crate) fn untrained(
        loss: LossFunction,
        lambda: f64,
        classes: Vec<String>,
        (input, offset): (Input, Option<Offset>),
        scaling: Option<Scaling>,
        rbf: Option<Fourier>,
    ) -> Result<Self, Error> {
        if rbf.is_some_and(|rbf| !is_sound(rbf)) {
            let limit = limits::INDEX;
            let cause =
                format!("--rbf must lie in (0, 1e75], and --components between 1 and the limit of {limit}");
            return Err(ErrorKind::Limit.because(cause));
        }
        let (intercepts, weights) = (Vec::new(), Vec::new());
        Ok(Self(Stored {
            format_version: 1,
            loss,
            lambda,
            classes,
            input,
            offset,
            scaling,
            rbf,
            intercepts,
            indices: None,
            weights,
            intercept_errors: None,
            standard_errors: None,
            uncertainty: None,
        }))
    }

    pub(crate) fn push_output(&mut self, weights: Vec<f64>, intercept: f64) {
        self.0.weights.push(weights);
        self.0.intercepts.push(intercept);
        self.0.format_version = self.least_version();
    }

    pub(crate) fn set_lambda(&mut self, lambda: f64) {
        self.0.lambda = lambda;
    }

    /// Gives the weights the columns' own units, and the intercepts too unless that would cost the scores their digits.
    pub(crate) fn take_off_scaling(&mut self) {
        let Some((weights, intercepts)) = self.unscaled((self.weights(), self.intercepts())) else { return };
        let centres = self.0.scaling.take().map(|scaling| scaling.centres).unwrap_or_default();
        if rescaling::swamp(&centres, &weights, self.intercepts()) {
            self.0.scaling = Some(Scaling { scales: vec![1.0; centres.len()], centres });
        } else {
            self.0.intercepts = intercepts;
        }
        self.0.weights = weights;
    }

    /// These weights and intercepts as they act on the columns of the file, unless one overflows.
    fn unscaled(&self, (weights, intercepts): (&[Vec<f64>], &[f64])) -> Option<(Vec<Vec<f64>>, Vec<f64>)> {
        let (mut weights, mut intercepts) = (weights.to_vec(), intercepts.to_vec());
        self.0.scaling.iter().for_each(|scaling| scaling.undo(&mut weights, &mut intercepts));
        weights
            .iter()
            .flatten()
            .chain(&intercepts)
            .all(|weight| weight.is_finite())
            .then_some((weights, intercepts))
    }

    /// The loss that it was fitted with.
    pub fn loss(&self) -> Loss {
        self.0.loss.loss()
    }

    /// The same, with its parameter.
    pub fn loss_function(&self) -> LossFunction {
        self.0.loss
    }

    /// The λ that it was fitted with.
    pub fn lambda(&self) -> f64 {
        self.0.lambda
    }

    /// The labels in rising order, as the training file spelled them. None for regression.
    pub fn classes(&self) -> &[String] {
        &self.0.classes
    }

    /// One list an output: for each target, or each class. Unless the loss is multinomial, two classes have
    /// one output, and a positive score means the second.
    pub fn weights(&self) -> &[Vec<f64>] {
        &self.0.weights
    }

    /// One an output.
    pub fn intercepts(&self) -> &[f64] {
        &self.0.intercepts
    }

    /// The name of the target, for a model of a table. Several are joined by commas.
    pub fn target(&self) -> Option<String> {
        let Input::Table(schema) = &self.0.input else { return None };
        Some(schema.targets().map(Place::title).collect::<Vec<_>>().join(", "))
    }

    /// The length of each list of weights.
    pub fn features(&self) -> usize {
        self.0.rbf.map_or_else(|| self.0.input.features(), |rbf| rbf.components)
    }

    /// The first few of these features, for a message.
    pub(crate) fn name_features(&self, features: impl ExactSizeIterator<Item = u32>) -> String {
        let more = features.len().saturating_sub(NAMED);
        let name = |feature: u32| match self.0.rbf {
            Some(_) => self.feature_name(feature as usize),
            None => quoted(&self.input().name(feature as usize)),
        };
        let names = Vec::from_iter(features.take(NAMED).map(name)).join(", ");
        if more > 0 { format!("{names} and {more} more") } else { names }
    }

    /// The weights that are not zero, over all outputs.
    pub fn nonzeros(&self) -> usize {
        self.weights().iter().flatten().filter(|&&weight| weight != 0.0).count()
    }

    /// What a feature's column is divided by, and what is taken off it before. Random features have neither.
    pub(crate) fn scale(&self, feature: usize) -> f64 {
        self.0
            .scaling
            .as_ref()
            .filter(|_| self.0.rbf.is_none())
            .map_or(1.0, |scaling| scaling.scales[feature])
    }

    pub(crate) fn centre(&self, feature: usize) -> f64 {
        self.0
            .scaling
            .as_ref()
            .filter(|_| self.0.rbf.is_none())
            .map_or(0.0, |scaling| scaling.centres[feature])
    }

    pub(crate) fn feature_name(&self, feature: usize) -> String {
        self.0.rbf.map_or_else(|| self.input().name(feature), |_| format!("random feature {}", feature + 1))
    }

    pub(crate) fn outputs(&self) -> usize {
        self.0.weights.len()
    }

    pub(crate) fn offset(&self) -> Option<Offset> {
        self.0.offset
    }

    pub(crate) fn input(&self) -> &Input {
        &self.0.input
    }
}

impl ReadOptions {
    /// For data to predict on. The model's columns are matched and encoded as they were in training.
    pub fn for_model(model: &Model) -> Self {
        Self::for_input(model.input().clone())
    }
}

/// The lists of weights of a classifier.
pub(crate) fn outputs_for(loss: Loss, classes: usize) -> usize {
    if classes == 2 && loss != Loss::Multinomial { 1 } else { classes }
}

fn is_sound(rbf: Fourier) -> bool {
    rbf.gamma > 0.0 && rbf.gamma <= 1e75 && (1..=limits::INDEX).contains(&rbf.components)
}
