//! `--checkpoint`: the last iterate of each output, and the problem that it belongs to.

use std::io;
use std::path::{Path, PathBuf};

use pastur::parallel::Progress;
use pastur::{Error, ErrorKind, output};
use serde::{Deserialize, Serialize};
use serde_json::Value;

const VERSION: u64 = 1;

pub struct Checkpoint {
    /// `None` on a rank that only follows.
    path: Option<PathBuf>,
    stored: Stored,
}

/// The fields of the file. `docs/formats.md` describes them.
#[derive(Serialize, Deserialize)]
struct Stored {
    format_version: u64,
    fingerprint: String,
    settings: Value,
    outputs: Vec<Iterate>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Iterate {
    pub iteration: usize,
    pub intercept: f64,
    pub theta: Vec<f64>,
}

/// The file's contents, which are none if it does not exist yet.
pub fn read(path: &Path) -> Result<Vec<u8>, Error> {
    match std::fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        read => read.map_err(|error| Error::from(error).in_file(path.display())),
    }
}

impl Checkpoint {
    pub fn open(
        path: &Path,
        bytes: &[u8],
        writes: bool,
        fingerprint: u64,
        settings: Value,
    ) -> Result<Self, Error> {
        let refuse = |cause: &str| {
            ErrorKind::Mismatch.because(format!("{cause}; remove it or name another")).in_file(path.display())
        };
        let mut stored = Stored {
            format_version: VERSION,
            fingerprint: format!("{fingerprint:016x}"),
            settings,
            outputs: vec![],
        };
        if !bytes.is_empty() {
            let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
            let damaged = |error| refuse(&format!("this is no sound checkpoint: {error}"));
            let value: Value = serde_json::from_slice(bytes).map_err(damaged)?;
            if value["format_version"].as_u64().is_some_and(|version| version > VERSION) {
                return Err(refuse("this checkpoint comes from a newer pastur"));
            }
            let old: Stored = serde_json::from_value(value).map_err(damaged)?;
            if old.fingerprint != stored.fingerprint {
                return Err(refuse("this checkpoint is of another problem: its data differ"));
            } else if old.settings != stored.settings {
                return Err(refuse(&format!("this checkpoint is of another problem, with {}", old.settings)));
            }
            stored.outputs = old.outputs;
        }
        Ok(Self { path: writes.then(|| path.to_path_buf()), stored })
    }

    pub fn iterate(&self, output: usize) -> Option<Iterate> {
        self.stored.outputs.get(output).cloned()
    }

    /// Outputs are solved in order, so `output` is at most one past those that are stored.
    pub fn save(&mut self, output: usize, progress: &Progress) -> Result<(), Error> {
        let Some(path) = &self.path else { return Ok(()) };
        let iterate = Iterate {
            iteration: progress.iteration(),
            intercept: progress.intercept(),
            theta: progress.theta().to_vec(),
        };
        match self.stored.outputs.get_mut(output) {
            Some(old) if old.iteration == iterate.iteration => return Ok(()),
            Some(old) => *old = iterate,
            None => self.stored.outputs.push(iterate),
        }
        output::write(path, |out| Ok(serde_json::to_writer(out, &self.stored)?))
    }
}
