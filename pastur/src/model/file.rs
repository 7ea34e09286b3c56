//! The model file: JSON, with a version.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use pastur_parallel::{Loss, memory};
use serde::Deserialize;

use super::{Input, Model, Stored, is_sound};
use crate::{Error, ErrorKind, limits, output};

/// Raise it with any change that an older program would misread, and keep reading every older one.
pub(super) const VERSION: u64 = 1;

const LOSSES: [(Loss, &str); 3] =
    [(Loss::Squared, "squared"), (Loss::Logistic, "logistic"), (Loss::SquaredHinge, "squared-hinge")];

pub(crate) fn loss_name(loss: Loss) -> &'static str {
    LOSSES.iter().find(|known| known.0 == loss).map_or("unknown", |known| known.1)
}

pub(super) mod loss {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use super::{LOSSES, Loss};

    pub(in crate::model) fn serialize<S: Serializer>(loss: &Loss, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(super::loss_name(*loss))
    }

    pub(in crate::model) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Loss, D::Error> {
        let name = String::deserialize(deserializer)?;
        LOSSES
            .iter()
            .find(|known| known.1 == name)
            .map(|known| known.0)
            .ok_or_else(|| D::Error::custom("unknown loss"))
    }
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
            Self::from_json(&bytes)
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
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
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
        let model = Self(serde_json::from_slice(bytes).map_err(|error| damaged(&error))?);
        model.fault().map_or(Ok(model), |fault| Err(damaged(&fault)))
    }

    /// The contents of the model file. Every number is read back exactly.
    pub fn to_json(&self) -> String {
        serde_json::to_string(&self.0).unwrap_or_default() + "\n"
    }

    /// Writes a temporary file and renames it, so that a failure never damages an earlier model.
    ///
    /// # Errors
    /// If the system cannot write.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        output::write(path.as_ref(), |out| {
            serde_json::to_writer(&mut *out, &self.0)?;
            out.write_all(b"\n")
        })
    }

    fn fault(&self) -> Option<&'static str> {
        let Stored { format_version, loss, lambda, classes, input, scaling, rbf, intercepts, weights } =
            &self.0;
        let has_sound_input = match input {
            Input::Indexed { first_index, .. } => *first_index <= 1,
            Input::Table(schema) => schema.is_sound(),
        };
        let has_sound_scaling = scaling.as_ref().is_none_or(|scaling| {
            let lengths = [scaling.centres.len(), scaling.scales.len()];
            lengths == [input.features(); 2] && scaling.scales.iter().all(|&scale| scale > 0.0)
        });
        let checks = [
            (*format_version > 0 && *lambda > 0.0, "format_version and lambda must be positive"),
            (
                if *loss == Loss::Squared { classes.is_empty() } else { classes.len() > 1 },
                "its classes do not suit its loss",
            ),
            (
                has_sound_input && (1..=limits::INDEX + 1).contains(&input.features()),
                "its input is out of range",
            ),
            (rbf.is_none_or(is_sound), "its rbf is out of range"),
            (has_sound_scaling, "its scaling does not suit its input"),
            (
                [weights.len(), intercepts.len()] == [self.outputs(); 2],
                "it needs weights and an intercept for each output",
            ),
            (
                weights.iter().all(|list| list.len() == self.features()),
                "it needs one weight for each feature",
            ),
        ];
        checks.into_iter().find(|&(holds, _)| !holds).map(|(_, fault)| fault)
    }
}
