//! The last iterate of each output in a file, with the problem that it belongs to.

use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use pastur_parallel::{Design, Group, Iterate, Observer, Progress, Shards};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{FitOptions, Training};
use crate::data::Rules;
use crate::features::Fourier;
use crate::text::without_mark;
use crate::{Error, ErrorKind, ReadOptions, output};

const VERSION: u64 = 1;

/// A file that a fit can go on from. As the solver's [`Observer`], it replaces the file after every step.
///
/// ```
/// use pastur::{Checkpoint, Dataset, FitOptions, ReadOptions, Training};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("fit.checkpoint");
/// let data = Dataset::from_bytes(b"1 1:1\n0 1:2\n1 1:0\n", &ReadOptions::new())?;
/// let fingerprint = data.fingerprint();
/// let training = Training::new(data, &FitOptions::new())?;
///
/// let mut checkpoint = Checkpoint::open(&path, &training, fingerprint)?;
/// let iterates = checkpoint.iterates();
/// let solutions = training.solve_all(training.solver().resume(&iterates).observer(&mut checkpoint))?;
///
/// assert!(checkpoint.take_failure().is_none());
/// assert_eq!(Checkpoint::open(&path, &training, fingerprint)?.iterates()[0].theta, solutions[0].theta());
/// # Ok::<(), pastur::Error>(())
/// ```
#[derive(Debug)]
pub struct Checkpoint {
    /// `None` on a process that only follows, and after a failure to write.
    path: Option<PathBuf>,
    stored: Stored,
    /// The lists of weights that one output has.
    scores: usize,
    failure: Option<Error>,
}

/// The fields of the file. `docs/formats.md` describes them.
#[derive(Debug, Serialize, Deserialize)]
struct Stored {
    format_version: u64,
    fingerprint: String,
    settings: Value,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rules: Option<u64>,
    outputs: Vec<List>,
}

#[derive(Debug, Serialize, Deserialize)]
struct List {
    iteration: usize,
    intercept: f64,
    theta: Vec<f64>,
}

fn refuse(cause: &str) -> Error {
    ErrorKind::Mismatch.because(format!("{cause}; remove it or name another"))
}

fn damaged(cause: &dyn std::fmt::Display) -> Error {
    refuse(&format!("this is no sound checkpoint: {cause}"))
}

impl Stored {
    /// `None` where the file is absent or empty.
    fn read(path: &Path) -> Result<Option<Self>, Error> {
        let bytes = match std::fs::read(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            read => read?,
        };
        if bytes.is_empty() {
            return Ok(None);
        }
        let value: Value = serde_json::from_slice(without_mark(&bytes)).map_err(|error| damaged(&error))?;
        if value["format_version"].as_u64().is_some_and(|version| version > VERSION) {
            return Err(refuse("this checkpoint comes from a newer pastur"));
        }
        serde_json::from_value(value).map_err(|error| damaged(&error))
    }
}

impl Training<Design<'_>> {
    /// All that defines the problem besides its data, as JSON. Two fits are of one problem if this and
    /// the [`fingerprint`](crate::Dataset::fingerprint) of their data agree.
    pub fn settings(&self) -> String {
        self.settings_value().to_string()
    }

    fn settings_value(&self) -> Value {
        let FitOptions { no_intercept, standardize, rbf, seed, .. } = self.options;
        let mut settings = json!({
            "loss": self.model.loss().name(),
            "lambda": self.model.lambda(),
            "intercept": !no_intercept,
            "standardize": standardize,
            "rbf": rbf.map(|(gamma, components)| Fourier { gamma, components, seed }),
        });
        for (key, value) in [
            ("l1_ratio", json!(self.net.as_ref().map(|_| self.options.l1_ratio))),
            ("penalty_factors", json!(self.net.as_ref().map(|_| &self.shape.factors))),
            // JSON has no infinity, and writes null for it.
            ("bounds", json!(self.net.as_ref().map(|_| &self.shape.bounds))),
            ("loss_parameter", json!(self.model.loss_function().parameter())),
            ("class_weights", json!(self.class_weights)),
            ("offset", json!(self.model.offset())),
            ("rescaled", json!(self.is_rescaled.then_some(true))),
        ] {
            if !value.is_null() {
                settings[key] = value;
            }
        }
        settings
    }
}

impl ReadOptions {
    /// For the data of a fit that goes on from this checkpoint, if there is one. Their columns are then told by the rules
    /// that it was made with. Every process of the `group` must call it, and only the first looks at the file.
    pub fn for_checkpoint(mut self, path: impl AsRef<Path>, group: Group) -> Self {
        let is_file = group.index() == 0 && path.as_ref().is_file();
        let stored = if is_file { Stored::read(path.as_ref()).ok().flatten() } else { None };
        self.rules = match group.total([stored.map_or(0.0, |stored| stored.rules.unwrap_or(1) as f64)]) {
            [1.0] => Rules::First,
            [2.0] => Rules::Second,
            _ => Rules::default(),
        };
        self
    }
}

impl Checkpoint {
    /// Reads the file, if it exists. `fingerprint` is [that of the data](crate::Dataset::fingerprint).
    ///
    /// # Errors
    /// If it cannot be read, is damaged, comes from a newer version, or is of another problem.
    pub fn open(
        path: impl AsRef<Path>,
        training: &Training<Design>,
        fingerprint: u64,
    ) -> Result<Self, Error> {
        let (path, mut checkpoint) = (path.as_ref(), Self::empty(training, fingerprint));
        checkpoint.load(path, training).map_err(|error| error.in_file(path.display()))?;
        Ok(Self { path: Some(path.to_path_buf()), ..checkpoint })
    }

    /// As [`Self::open`], on every process that holds a shard, each with the fingerprint of its own data.
    /// Only the first reads and writes the file. The rows may be split otherwise than when it was written.
    ///
    /// # Errors
    /// As for [`Self::open`], on every process.
    pub fn open_shard(
        path: impl AsRef<Path>,
        training: &Training<Design>,
        fingerprint: u64,
        shards: &dyn Shards,
    ) -> Result<Self, Error> {
        let (group, dim) = (Group::of(shards), training.design.columns());
        // Sums of 16-bit digits are exact.
        let digits = group.total([0, 16, 32, 48].map(|shift| f64::from((fingerprint >> shift) as u16)));
        let whole = digits.iter().rev().fold(0_u64, |sum, &digit| (sum << 16).wrapping_add(digit as u64));
        let opened = if group.index() == 0 {
            Self::open(&path, training, whole)
        } else {
            Ok(Self::empty(training, whole))
        };
        let [count] =
            group.total([opened.as_ref().map_or(-1.0, |opened| opened.stored.outputs.len() as f64)]);
        let mut checkpoint = opened?;
        if count < 0.0 {
            return Err(ErrorKind::Mismatch
                .because("the first process refused it")
                .in_file(path.as_ref().display()));
        }
        let flat = |list: &List| [&[list.iteration as f64, list.intercept], &list.theta[..]].concat();
        let mut numbers: Vec<f64> = checkpoint.stored.outputs.iter().flat_map(flat).collect();
        numbers.resize(count as usize * (dim + 2), 0.0);
        group.sum(&mut [&mut numbers]);
        let list = |flat: &[f64]| List {
            iteration: flat[0] as usize,
            intercept: flat[1],
            theta: flat[2..].to_vec(),
        };
        checkpoint.stored.outputs = numbers.chunks(dim + 2).map(list).collect();
        Ok(checkpoint)
    }

    /// Where each output that was begun goes on from, for [`Solver::resume`](pastur_parallel::Solver::resume).
    pub fn iterates(&self) -> Vec<Iterate> {
        let iterate = |lists: &[List]| Iterate {
            iteration: lists[0].iteration,
            theta: lists.iter().flat_map(|list| &list.theta).copied().collect(),
            intercepts: lists.iter().map(|list| list.intercept).collect(),
        };
        self.stored.outputs.chunks(self.scores).map(iterate).collect()
    }

    /// Why the file could not be written, once. A fit is worth more than its checkpoint, so it goes on
    /// without one, and the last that was written stays whole.
    pub fn take_failure(&mut self) -> Option<Error> {
        self.failure.take()
    }

    fn empty(training: &Training<Design>, fingerprint: u64) -> Self {
        let (fingerprint, settings) = (format!("{fingerprint:016x}"), training.settings_value());
        let stored = Stored {
            format_version: VERSION,
            fingerprint,
            settings,
            rules: (training.rules > Rules::First).then_some(training.rules as u64),
            outputs: Vec::new(),
        };
        Self { path: None, stored, scores: training.scores(), failure: None }
    }

    fn load(&mut self, path: &Path, training: &Training<Design>) -> Result<(), Error> {
        let Some(Stored { fingerprint, settings, rules, outputs, .. }) = Stored::read(path)? else {
            return Ok(());
        };
        let (dim, count) = (training.design.columns(), outputs.len());
        let older = if rules < self.stored.rules {
            ", unless it is read with ReadOptions::for_checkpoint"
        } else {
            ""
        };
        if fingerprint != self.stored.fingerprint {
            return Err(refuse(&format!("this checkpoint is of another problem: its data differ{older}")));
        } else if !is_alike(&settings, &self.stored.settings) {
            return Err(refuse(&format!("this checkpoint is of another problem, with {settings}{older}")));
        } else if count > training.vectors() || !count.is_multiple_of(self.scores) {
            return Err(damaged(&format_args!(
                "it has {count} outputs, and the model {}",
                training.vectors()
            )));
        } else if let Some(list) = outputs.iter().find(|list| list.theta.len() != dim) {
            return Err(damaged(&format_args!(
                "a theta has length {}, where {dim} is needed",
                list.theta.len()
            )));
        }
        self.stored.outputs = outputs;
        Ok(())
    }

    /// Keeps an iterate, and tells whether it is new. Outputs begin in order, so it is at most one past
    /// those that are stored.
    fn keep(&mut self, progress: &Progress) -> bool {
        let (lists, first, iteration) =
            (&mut self.stored.outputs, progress.output() * self.scores, progress.iteration());
        if first > lists.len() || lists.get(first).is_some_and(|old| old.iteration == iteration) {
            return false;
        }
        let thetas = progress.theta().chunks(progress.theta().len().div_ceil(self.scores));
        let new = thetas.zip(progress.intercepts()).map(|(theta, &intercept)| List {
            iteration,
            intercept,
            theta: theta.to_vec(),
        });
        lists.splice(first..lists.len().min(first + self.scores), new);
        true
    }
}

/// Whether two settings agree. Balanced class weights are sums, whose last digits depend on the shards.
fn is_alike(one: &Value, other: &Value) -> bool {
    let split = |settings: &Value| {
        let mut rest = settings.as_object().cloned().unwrap_or_default();
        let weights =
            rest.remove("class_weights").and_then(|list| serde_json::from_value::<Vec<f64>>(list).ok());
        (rest, weights.unwrap_or_default())
    };
    let ((one, first), (other, second)) = (split(one), split(other));
    one == other
        && first.len() == second.len()
        && first.iter().zip(second).all(|(a, b)| (a - b).abs() <= 1e-10 * b)
}

impl Observer for Checkpoint {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.observe_block(&[*progress])
    }

    fn observe_block(&mut self, block: &[Progress]) -> ControlFlow<()> {
        if let Some(path) = self.path.take() {
            if block.iter().filter(|progress| self.keep(progress)).count() > 0 {
                self.failure =
                    output::write(&path, |out| Ok(serde_json::to_writer(out, &self.stored)?)).err();
            }
            self.path = self.failure.is_none().then_some(path);
        }
        ControlFlow::Continue(())
    }
}
