//! Where a model keeps the covariances of its outputs: in its own text, or in a binary file beside it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::{Crc, CrcWriter};
use pastur_parallel::{Covariance, memory};
use serde::{Deserialize, Serialize, Serializer};

use crate::{Error, ErrorKind, limits, output};

/// The bytes of one covariance for each output, back to back.
#[derive(Clone, Debug, Deserialize)]
pub(super) struct Covariances {
    bytes: u64,
    crc32: u32,
    /// The name of the file that has them, or else the bytes themselves.
    file: Option<String>,
    hex: Option<String>,
    /// That of the model's own file.
    #[serde(skip)]
    pub(super) folder: Option<PathBuf>,
    /// Straight from a fit.
    #[serde(skip)]
    held: Option<Arc<Vec<Covariance>>>,
}

impl PartialEq for Covariances {
    fn eq(&self, other: &Self) -> bool {
        (self.bytes, self.crc32) == (other.bytes, other.crc32)
    }
}

impl Serialize for Covariances {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { bytes, crc32, .. } = self;
        let (field, text) = match (&self.file, &self.held) {
            (Some(name), _) => ("file", name.clone()),
            (_, Some(all)) => {
                let mut bytes = Vec::new();
                write_all(all, &mut bytes).map_err(serde::ser::Error::custom)?;
                let digits = bytes.into_iter().flat_map(|byte| [byte >> 4, byte & 15]);
                ("hex", digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect())
            }
            _ => ("hex", self.hex.clone().unwrap_or_default()),
        };
        serde_json::json!({"bytes": bytes, "crc32": crc32, field: text}).serialize(serializer)
    }
}

fn write_all(all: &[Covariance], out: &mut dyn Write) -> io::Result<()> {
    all.iter().try_for_each(|own| own.write(out))
}

impl Covariances {
    pub(super) fn of(all: Vec<Covariance>) -> Result<Self, Error> {
        let mut sum = CrcWriter::new(io::sink());
        write_all(&all, &mut sum)?;
        let (bytes, crc32) = (all.iter().map(|own| own.bytes() as u64).sum(), sum.crc().sum());
        Ok(Self { bytes, crc32, file: None, hex: None, folder: None, held: Some(Arc::new(all)) })
    }

    /// A name must not lead to another folder.
    pub(super) fn is_sound(&self) -> bool {
        match (&self.file, &self.hex) {
            (Some(name), None) => Path::new(name).file_name().is_some_and(|own| own == name.as_str()),
            (None, Some(hex)) => hex.len() as u64 == self.bytes.saturating_mul(2),
            _ => false,
        }
    }

    /// Reads them, unless they are held.
    pub(super) fn get(&self) -> Result<Arc<Vec<Covariance>>, Error> {
        if let Some(held) = &self.held {
            return Ok(held.clone());
        }
        let damaged = || ErrorKind::Model.because("this is not the covariance that the model was saved with");
        let decode = |bytes: Vec<u8>| {
            let (mut sum, mut rest, mut all) = (Crc::new(), &bytes[..], Vec::new());
            sum.update(&bytes);
            (sum.sum() == self.crc32).then_some(()).ok_or_else(damaged)?;
            while !rest.is_empty() {
                all.push(Covariance::read(&mut rest)?);
            }
            Ok(Arc::new(all))
        };
        let Some(name) = &self.file else {
            let digit = |letter: u8| char::from(letter).to_digit(16);
            let pairs = self.hex.iter().flat_map(|hex| hex.as_bytes().as_chunks().0);
            let bytes = pairs.map(|&[high, low]| Some((16 * digit(high)? + digit(low)?) as u8));
            return decode(bytes.collect::<Option<_>>().ok_or_else(damaged)?);
        };
        let unplaced =
            "a model's covariance is in this file beside it, so the model must be loaded from its path";
        let path =
            self.folder.as_ref().ok_or_else(|| ErrorKind::Model.because(unplaced).in_file(name))?.join(name);
        let read = || {
            (path.metadata()?.len() == self.bytes).then_some(()).ok_or_else(damaged)?;
            memory::ensure("this covariance", 2.0 * self.bytes as f64)?;
            decode(std::fs::read(&path)?)
        };
        read().map_err(|error| error.in_file(format_args!("the model's covariance, {}", path.display())))
    }

    /// As a model at this path keeps them, once any file beside it is written.
    pub(super) fn saved_with(&self, model: &Path) -> Result<Self, Error> {
        if self.bytes <= limits::INLINE_COVARIANCE || (self.file.is_some() && self.folder.is_none()) {
            return Ok(self.clone());
        }
        let (all, name) = (self.get()?, model.file_name().and_then(|name| name.to_str()));
        let file = name.filter(|_| !output::is_stream(model)).map(|name| format!("{name}.covariance"));
        if let Some(name) = &file {
            output::write(&model.with_file_name(name), |out| write_all(&all, out))?;
        }
        Ok(Self { file, hex: None, folder: None, held: Some(all), ..*self })
    }
}
