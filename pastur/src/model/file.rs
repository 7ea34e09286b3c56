//! The model file: JSON, with a version.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use pastur_parallel::{Loss, LossFunction, memory};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::uncertainty::Uncertainty;
use super::{Model, Stored, is_sound, outputs_for};
use crate::data::{Input, Offset};
use crate::text::without_mark;
use crate::{Error, ErrorKind, Missing, limits, output};

/// Raise it with any change that an older program would misread, and keep reading every older one.
const VERSION: u64 = 5;

/// The two fields of a file that name its loss.
#[derive(Serialize, Deserialize)]
struct NamedLoss {
    loss: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    loss_parameter: Option<f64>,
}

pub(super) fn write_loss<S: Serializer>(loss: &LossFunction, serializer: S) -> Result<S::Ok, S::Error> {
    NamedLoss { loss: loss.loss().name().into(), loss_parameter: loss.parameter() }.serialize(serializer)
}

pub(super) fn read_loss<'de, D: Deserializer<'de>>(deserializer: D) -> Result<LossFunction, D::Error> {
    let NamedLoss { loss, loss_parameter } = NamedLoss::deserialize(deserializer)?;
    LossFunction::named(&loss, loss_parameter).map_err(serde::de::Error::custom)
}

impl Model {
    /// Reads a model file of this or any earlier version.
    ///
    /// # Errors
    /// If it cannot be read, is damaged, or comes from a newer version.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let load = |path: &Path| {
            // A weight takes at least two bytes of text, and eight in a list that grows by doubling.
            memory::ensure("this model", 6.0 * path.metadata()?.len() as f64)?;
            let mut bytes = Vec::new();
            let mut file = File::open(path)?;
            file.by_ref().take(1 << 16).read_to_end(&mut bytes)?;
            // What does not start as JSON is not read further: it may have no end.
            if bytes.iter().take(16).any(|&byte| byte == b'{') {
                file.read_to_end(&mut bytes)?;
            }
            let mut model = Self::from_json(&bytes)?;
            if let Some(own) = &mut model.0.uncertainty {
                own.covariance.folder = std::path::absolute(path)?.parent().map(Path::to_path_buf);
            }
            Ok::<_, Error>(model)
        };
        load(path.as_ref()).map_err(|error| error.in_file(path.as_ref().display()))
    }

    /// As [`Self::load`], from the contents of the file.
    ///
    /// # Errors
    /// As for [`Self::load`].
    pub fn from_json(bytes: &[u8]) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            format_version: u64,
        }
        let bytes = without_mark(bytes);
        let damaged = |cause: &dyn std::fmt::Display| {
            ErrorKind::Model.because(format!("this is no sound model: {cause}"))
        };
        let Versioned { format_version } = serde_json::from_slice(bytes).map_err(|error| damaged(&error))?;
        if format_version > VERSION {
            let cause = format!(
                "the model has format version {format_version}, and this pastur reads up to {VERSION}"
            );
            return Err(ErrorKind::Model.because(format!("{cause}; upgrade to a newer pastur")));
        }
        let mut model = Self(serde_json::from_slice(bytes).map_err(|error| damaged(&error))?);
        model.expand()?.or_else(|| model.fault()).map_or(Ok(model), |fault| Err(damaged(&fault)))
    }

    /// The contents of the model file. Every number is read back exactly.
    pub fn to_json(&self) -> String {
        serde_json::to_string(&self.compact()).unwrap_or_default() + "\n"
    }

    /// Writes a temporary file and renames it, so that a failure never damages an earlier model. A large covariance
    /// goes beside it, into a file with `.covariance` after its name.
    ///
    /// # Errors
    /// If the system cannot write.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let mut stored = self.compact();
        if let Some(own) = &self.0.uncertainty {
            let covariance = own.covariance.saved_with(path.as_ref())?;
            stored.to_mut().uncertainty = Some(Uncertainty { covariance, ..own.clone() });
        }
        output::write(path.as_ref(), |out| {
            serde_json::to_writer(&mut *out, &stored)?;
            out.write_all(b"\n")
        })
    }

    /// The oldest format that can express it, which is the one that it is written in.
    pub(super) fn least_version(&self) -> u64 {
        let is_old_loss = matches!(self.loss(), Loss::Squared | Loss::Logistic | Loss::SquaredHinge);
        let has_several_targets = self.classes().is_empty() && self.outputs() > 1;
        match self.input() {
            _ if self.0.indices.is_some() => 5,
            Input::Table(schema) if schema.has_amounts() || schema.missing == Missing::Category => 5,
            _ if self.lambda() == 0.0 || self.0.uncertainty.is_some() => 4,
            _ if !(is_old_loss || matches!(self.loss(), Loss::Multinomial | Loss::Poisson)) => 4,
            Input::Table(schema) if schema.by_value || schema.na.is_some() || schema.has_dates() => 3,
            _ if is_old_loss && self.0.offset.is_none() && !has_several_targets => 1,
            _ => 2,
        }
    }

    fn fault(&self) -> Option<&'static str> {
        let Stored {
            format_version,
            loss,
            lambda,
            classes,
            input,
            offset,
            scaling,
            rbf,
            intercepts,
            weights,
            ..
        } = &self.0;
        let loss = &loss.loss();
        let has_sound_input = match input {
            Input::Indexed { first_index, .. } => *first_index <= 1,
            Input::Table(schema) => schema.is_sound(),
        };
        let has_sound_scaling = scaling.as_ref().is_none_or(|scaling| scaling.is_sound(input.features()));
        let has_sound_offset = match (input, offset) {
            (_, Some(_)) if *loss == Loss::Multinomial => false,
            (&Input::Indexed { features, first_index }, &Some(Offset::Index(index))) => {
                index.checked_sub(first_index as usize).is_some_and(|column| column < features)
            }
            (Input::Table(_), Some(Offset::Index(_))) => false,
            (Input::Table(schema), None) => schema.offset.is_none(),
            _ => true,
        };
        let targets = if let Input::Table(schema) = input { Some(schema.targets().count()) } else { None };
        let outputs = if loss.is_classifier() {
            outputs_for(*loss, classes.len())
        } else {
            targets.unwrap_or(weights.len().max(1))
        };
        let checks = [
            (
                *format_version > 0 && *lambda >= 0.0,
                "format_version must be positive, and lambda not negative",
            ),
            (
                if loss.is_classifier() {
                    classes.len() > 1 && targets.is_none_or(|count| count == 1)
                } else {
                    classes.is_empty()
                },
                "its classes do not suit its loss",
            ),
            (
                has_sound_input && (1..=limits::INDEX + 1).contains(&input.features()),
                "its input is out of range",
            ),
            (has_sound_offset, "its offset does not suit its input"),
            (rbf.is_none_or(is_sound), "its rbf is out of range"),
            (has_sound_scaling, "its scaling does not suit its input"),
            (
                [weights.len(), intercepts.len()] == [outputs; 2],
                "it needs weights and an intercept for each output",
            ),
            (
                weights.iter().all(|list| list.len() == self.features()),
                "it needs one weight for each feature",
            ),
            (self.has_sound_errors(), "its standard errors do not suit its weights"),
            (*format_version >= self.least_version(), "its format_version is too old for its contents"),
        ];
        checks.into_iter().find(|&(holds, _)| !holds).map(|(_, fault)| fault)
    }
}
