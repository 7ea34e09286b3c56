//! A fitted model.

mod file;
mod liblinear;
mod predict;

pub(crate) use file::loss_name;
use pastur_parallel::Loss;
pub use predict::Predictions;
pub(crate) use predict::best_class;
use serde::{Deserialize, Serialize};

use crate::features::{Fourier, Scaling};
use crate::read::Schema;
use crate::{Error, ErrorKind, limits};

/// Weights, and all that is needed to apply them to a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Model(Stored);

/// The fields of a model file, in its order. `docs/formats.md` describes them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Stored {
    format_version: u64,
    #[serde(with = "file::loss")]
    loss: Loss,
    lambda: f64,
    classes: Vec<String>,
    input: Input,
    scaling: Option<Scaling>,
    rbf: Option<Fourier>,
    intercepts: Vec<f64>,
    weights: Vec<Vec<f64>>,
}

/// The data that a model takes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Input {
    /// LIBSVM text or an array.
    Indexed {
        features: usize,
        first_index: u32,
    },
    Table(Schema),
}

impl Input {
    fn features(&self) -> usize {
        match self {
            Self::Indexed { features, .. } => *features,
            Self::Table(schema) => schema.features(),
        }
    }

    /// For each feature, whether it is a number and not a category's indicator.
    pub(crate) fn numeric(&self) -> Vec<bool> {
        if let Self::Table(schema) = self { schema.numeric() } else { vec![true; self.features()] }
    }
}

impl Model {
    pub(crate) fn untrained(
        loss: Loss,
        lambda: f64,
        classes: Vec<String>,
        input: Input,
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
            format_version: file::VERSION,
            loss,
            lambda,
            classes,
            input,
            scaling,
            rbf,
            intercepts,
            weights,
        }))
    }

    pub(crate) fn push_output(&mut self, weights: Vec<f64>, intercept: f64) {
        self.0.weights.push(weights);
        self.0.intercepts.push(intercept);
    }

    /// The loss that it was fitted with.
    pub fn loss(&self) -> Loss {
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

    /// One list an output. With two classes there is one output, and a positive score means the second.
    pub fn weights(&self) -> &[Vec<f64>] {
        &self.0.weights
    }

    /// One an output.
    pub fn intercepts(&self) -> &[f64] {
        &self.0.intercepts
    }

    /// The name of the target, for a model of a table.
    pub fn target(&self) -> Option<String> {
        if let Input::Table(schema) = &self.0.input { Some(schema.target()) } else { None }
    }

    /// The length of each list of weights.
    pub fn features(&self) -> usize {
        self.0.rbf.map_or_else(|| self.0.input.features(), |rbf| rbf.components)
    }

    pub(crate) fn outputs(&self) -> usize {
        if self.0.classes.len() > 2 { self.0.classes.len() } else { 1 }
    }

    pub(crate) fn input(&self) -> &Input {
        &self.0.input
    }
}

fn is_sound(rbf: Fourier) -> bool {
    rbf.gamma > 0.0 && rbf.gamma <= 1e75 && (1..=limits::INDEX).contains(&rbf.components)
}
