//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, value_parser};
use pastur::parallel::{
    Errors, EstimatorKind, LineSearch, Loss, LossFunction, Method, SketchKind, Validation,
};
use pastur::{Dataset, FitOptions, Format, Level, Missing, ReadOptions};

use super::values::{
    ClassWeight, Lambda, bound, class_weight, delimiter, file, folds, lambda, level, loss, one_of,
    penalty_factor, positive, share, size, tolerance,
};

pub const METHODS: &[(&str, Method)] = &[
    ("auto", Method::Auto),
    ("averaged", Method::Averaged),
    ("preconditioned", Method::Preconditioned),
    ("exact", Method::Exact),
];
const SKETCHES: &[(&str, SketchKind)] = &[
    ("gaussian", SketchKind::Gaussian),
    ("rademacher", SketchKind::Rademacher),
    ("sparse", SketchKind::Sparse),
];
const ESTIMATORS: &[(&str, EstimatorKind)] =
    &[("debiased", EstimatorKind::Debiased), ("nystrom", EstimatorKind::Nystrom)];
const LINE_SEARCHES: &[(&str, LineSearch)] =
    &[("backtracking", LineSearch::Backtracking), ("exact", LineSearch::Exact)];

const FIT_EXAMPLES: &str = "Examples:
  pastur fit houses.csv --target price --standardize --lambda auto -o houses.json
  pastur fit train.svm --loss squared-hinge -c 10 -o svm.json
  pastur fit images.npy --labels labels.npy --loss multinomial --rbf 0.005 --components 4096
  pastur fit claims.csv --target count --loss poisson --offset log_years
  pastur fit claims.csv --target amount --loss tweedie --power 1.5
  pastur fit trial.csv --target cured --lambda 0 --cluster clinic --rows rows.csv -o trial.json

Exit status: 0 converged, 1 bad input or I/O, 2 bad usage, 3 not converged (the model is still written).";
const PREDICT_EXAMPLES: &str = "Examples:
  pastur predict houses.json new-houses.csv
  pastur predict spam.json test.svm --probabilities -o probabilities.csv
  pastur predict trial.json patients.csv --interval --level 0.9";
const EXAMPLES: &str = "Examples:
  pastur fit houses.csv --target price -o houses.json
  pastur predict houses.json new-houses.csv
  pastur inspect houses.json
  pastur export svm.json --liblinear -o svm.model";

/// Fast ridge, logistic, GLM, robust and SVM fits, with a certificate of accuracy.
#[derive(Parser)]
#[command(name = "pastur", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Fit a model to a LIBSVM, CSV, .npy or .npz file
    #[command(after_help = FIT_EXAMPLES, allow_negative_numbers = true)]
    Fit(Box<Fit>),
    /// Write one prediction for each row of a file
    #[command(after_help = PREDICT_EXAMPLES)]
    Predict(Predict),
    /// Fit a sequence of lambda, from the least that zeroes all weights
    #[command(
        after_help = "Example:\n  pastur path houses.csv --target price --standardize --l1-ratio 1 --plot weights.svg"
    )]
    Path(Box<Sequence>),
    /// List a model's largest weights, by name and in the units of its data, with any standard errors
    #[command(after_help = "Example:\n  pastur inspect houses.json --plot weights.svg")]
    Inspect(Inspect),
    /// Write a model in another program's format
    #[command(
        after_help = "Examples:\n  pastur export svm.json --liblinear -o svm.model\n  pastur export digits.json --c --name digits -o digits.h"
    )]
    Export {
        /// A model from `pastur fit`
        model: PathBuf,
        /// For liblinear-predict
        #[arg(long, required_unless_present = "c", conflicts_with_all = ["c", "name"])]
        liblinear: bool,
        /// As a C header that needs no library
        #[arg(long)]
        c: bool,
        /// What the names in that header begin with
        #[arg(long, default_value = "model")]
        name: String,
        /// Where to write [default: standard output]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Print a completion script
    #[command(after_help = "Example:\n  source <(pastur completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Fit {
    /// LIBSVM text, a table, .npy or SciPy's .npz, plain or in gzip, bzip2 or xz; - for standard input
    pub data: PathBuf,
    /// Where to save the model [default: nowhere]
    #[arg(short, long, value_name = "MODEL")]
    pub output: Option<PathBuf>,
    /// Print the summary as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Draw an SVG of the held-out loss against lambda, or else of the gap against the step
    #[arg(long, value_name = "FILE", value_parser = file)]
    pub plot: Option<PathBuf>,
    /// Write a CSV of each training row's leverage, held-out score and loss, and Cook's distance
    #[arg(long, value_name = "FILE", value_parser = file)]
    pub rows: Option<PathBuf>,
    /// Print no progress, notes or plain summary
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten, next_help_heading = "Model")]
    pub problem: Problem,
    #[command(flatten, next_help_heading = "Solver")]
    pub solving: Solving,
    #[command(flatten, next_help_heading = "Columns of a table, by name or by number from 1")]
    pub columns: Columns,
    #[command(flatten, next_help_heading = "Reading")]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Sequence {
    /// The values of lambda
    #[arg(long, value_name = "L,L,...", value_delimiter = ',', value_parser = tolerance, allow_hyphen_values = true, conflicts_with_all = ["steps", "min_ratio"])]
    pub lambdas: Vec<f64>,
    /// Or their number
    #[arg(long, value_name = "N", default_value_t = 50, value_parser = value_parser!(u32).range(1..=100_000))]
    pub steps: u32,
    /// And the last over the first
    #[arg(long, value_name = "R", default_value_t = 0.01, value_parser = share, allow_hyphen_values = true)]
    pub min_ratio: f64,
    #[command(flatten)]
    pub fit: Fit,
}

#[derive(Args)]
pub struct Problem {
    /// [default: logistic for a target of text or of two values, else squared]
    #[arg(long, value_parser = loss())]
    loss: Option<String>,
    /// For tweedie: the variance grows as the mean to this power, between 1 and 2
    #[arg(long, value_name = "P")]
    power: Option<f64>,
    /// For negative-binomial: the variance of a count is mean + A mean^2
    #[arg(long, value_name = "A")]
    dispersion: Option<f64>,
    /// For huber: errors beyond this size count linearly
    #[arg(long, value_name = "D")]
    delta: Option<f64>,
    /// The weight of the penalty (L/2)|theta|^2 beside the mean loss, or 0 for none; auto finds the best on held-out rows [default: 1/rows]
    #[arg(long, value_name = "L|auto", value_parser = lambda, allow_hyphen_values = true)]
    lambda: Option<Lambda>,
    /// The share of the penalty that is |theta|: 1 for the lasso, and between for the elastic net
    #[arg(long, value_name = "R", default_value_t = 0.0, value_parser = share, allow_hyphen_values = true)]
    l1_ratio: f64,
    /// Multiply a column's penalty by F, where 0 frees it; may be repeated
    #[arg(long, value_name = "COLUMN=F", value_parser = penalty_factor, allow_hyphen_values = true)]
    penalty_factor: Vec<(String, f64)>,
    /// Keep a column's weights in this interval, in its own units; either end may be empty; may be repeated
    #[arg(long, value_name = "COLUMN=LOW:HIGH", value_parser = bound, allow_hyphen_values = true)]
    bound: Vec<(String, [f64; 2])>,
    /// Let no weight be negative
    #[arg(long)]
    positive: bool,
    /// Score on held-out rows: by K folds, or by leave-one-out [default: loo with --lambda auto, else none]
    #[arg(long, value_name = "K|loo", value_parser = folds)]
    pub folds: Option<Validation>,
    /// The C of LIBLINEAR and scikit-learn: lambda = 1/(C rows)
    #[arg(short, value_name = "C", value_parser = positive, conflicts_with = "lambda")]
    c: Option<f64>,
    /// Multiply the weight of a class's rows by W, or make all classes weigh the same; may be repeated
    #[arg(long, value_name = "balanced|LABEL=W", value_parser = class_weight, allow_hyphen_values = true)]
    class_weight: Vec<ClassWeight>,
    /// Give the model standard errors: those that trust the loss as a likelihood, or those that do not
    #[arg(long, value_parser = one_of(&[("model", Errors::Model), ("robust", Errors::Robust)]))]
    errors: Option<Errors>,
    /// Fit no intercept
    #[arg(long)]
    no_intercept: bool,
    /// Scale numeric columns to variance 1 and, except in LIBSVM text, mean 0
    #[arg(long)]
    standardize: bool,
    /// Leave columns that lie far from zero, such as timestamps, as they are
    #[arg(long)]
    no_rescale: bool,
    /// Use random Fourier features of the kernel exp(-GAMMA |x - x'|^2)
    #[arg(long, value_name = "GAMMA", value_parser = positive, requires = "components")]
    rbf: Option<f64>,
    /// The number of those features
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..), requires = "rbf")]
    components: Option<u64>,
    /// The root of all randomness
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
}

#[derive(Args)]
pub struct Solving {
    /// The way to each Newton direction
    #[arg(long, default_value = "auto", value_parser = one_of(METHODS))]
    pub method: Method,
    /// The relative gap to certify
    #[arg(long, value_name = "E", default_value = "1e-8", value_parser = tolerance, allow_hyphen_values = true)]
    pub tol: f64,
    /// The most Newton steps for each output
    #[arg(long, value_name = "N", default_value_t = 500)]
    pub max_iter: usize,
    /// The model is the same for any number [default: one a core]
    #[arg(long, value_name = "T", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// For averaged: the workers in a round [default: 10]
    #[arg(long, value_name = "Q", value_parser = value_parser!(u32).range(1..=1 << 20))]
    pub workers: Option<u32>,
    /// For averaged: the workers' sketch [default: gaussian]
    #[arg(long, value_parser = one_of(SKETCHES))]
    pub sketch: Option<SketchKind>,
    /// For averaged: the paper's estimator, or one that needs fewer workers [default: debiased]
    #[arg(long, value_parser = one_of(ESTIMATORS))]
    pub estimator: Option<EstimatorKind>,
    /// For averaged: how the length of a step is found [default: backtracking]
    #[arg(long, value_name = "SEARCH", value_parser = one_of(LINE_SEARCHES))]
    pub line_search: Option<LineSearch>,
    /// For averaged: use the paper's estimator without its correction
    #[arg(long, conflicts_with = "estimator")]
    pub no_debias: bool,
    /// Save each iterate here, and resume from here
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// Under mpirun: share the workers of averaged, or else the rows. {rank} in a path is the rank
    #[arg(long)]
    pub mpi: bool,
    /// For averaged with --mpi: end a round at the first K answers
    #[arg(long, value_name = "K", value_parser = value_parser!(u32).range(1..), requires = "mpi")]
    pub quorum: Option<u32>,
    /// The baseline of benchmarks
    #[arg(long, hide = true)]
    pub no_preconditioner: bool,
}

#[derive(Args)]
pub struct Columns {
    /// The column to predict; a regression may have several [default: the last]
    #[arg(long, value_name = "COLUMN")]
    target: Vec<String>,
    /// A column that is added to the score, such as the logarithm of an exposure; for LIBSVM or .npy, its index
    #[arg(long, value_name = "COLUMN")]
    offset: Option<String>,
    /// Robust standard errors for rows that depend on those with the same value here; for LIBSVM or .npy, an index
    #[arg(long, value_name = "COLUMN")]
    pub cluster: Option<String>,
    /// The column of row weights
    #[arg(long, value_name = "COLUMN")]
    weights: Option<String>,
    /// Leave out a column; may be repeated
    #[arg(long, value_name = "COLUMN")]
    drop: Vec<String>,
    /// Use a column that looks like an identifier or free text; may be repeated
    #[arg(long, value_name = "COLUMN")]
    keep: Vec<String>,
    /// Read a column as text, whatever numbers it holds; may be repeated
    #[arg(long, value_name = "COLUMN")]
    categorical: Vec<String>,
    /// Read a column as a quantity, although it looks like a code; may be repeated
    #[arg(long, value_name = "COLUMN")]
    numeric: Vec<String>,
    /// A word for a missing cell, in place of NA, N/A, #N/A, NaN, null and ?; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    na: Vec<String>,
    /// What a missing cell gets: the column's mean, its row left out, or an error [default: mean]
    #[arg(long, value_parser = one_of(&[("mean", Missing::Mean), ("drop", Missing::Drop), ("error", Missing::Error)]))]
    missing: Option<Missing>,
    /// Tell apart labels and categories that differ only in letter case
    #[arg(long)]
    keep_case: bool,
    /// Tell apart those that differ in any way, such as 7.1 and 7.10; also in LIBSVM text and arrays
    #[arg(long)]
    keep_spelling: bool,
}

#[derive(Args)]
pub struct Reading {
    /// The .npy file of targets for .npy data: one a row, or several
    #[arg(long, value_name = "FILE")]
    pub labels: Option<PathBuf>,
    /// [default: told from the contents, as are the options below]
    #[arg(long, value_parser = one_of(&[("libsvm", Format::Libsvm), ("csv", Format::Csv), ("npy", Format::Npy), ("npz", Format::Npy)]))]
    format: Option<Format>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is data
    #[arg(long)]
    no_header: bool,
    /// The character between cells, or tab, or space
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark
    #[arg(long, value_name = "MARK", value_parser = one_of(&[("point", false), ("comma", true)]))]
    decimal: Option<bool>,
    /// The order in a date such as 04/03/2021
    #[arg(long, value_name = "ORDER", value_parser = one_of(&[("day-first", true), ("month-first", false)]))]
    dates: Option<bool>,
    /// The encoding of text, such as windows-1250 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The lines above the table
    #[arg(long, value_name = "LINES")]
    skip: Option<usize>,
    /// LIBSVM indices count from 0
    #[arg(long)]
    zero_based: bool,
    /// The memory to use on this host, such as 12G, in place of what the system calls available
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory: Option<u64>,
}

#[derive(Args)]
pub struct Predict {
    /// A model from `pastur fit`
    pub model: PathBuf,
    /// Data of the kind that the model was fitted on, with or without targets
    pub data: PathBuf,
    /// Where to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write a CSV table of the label and each class's probability
    #[arg(long)]
    pub probabilities: bool,
    /// Write a CSV table with each score's standard error, and an interval for the mean or the probability
    #[arg(long, conflicts_with = "probabilities")]
    pub interval: bool,
    /// The chance that such an interval covers [default: 0.95]
    #[arg(long, value_parser = level, requires = "interval", allow_hyphen_values = true)]
    pub level: Option<Level>,
    #[command(flatten, next_help_heading = "Reading")]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Inspect {
    /// A model from `pastur fit`
    pub model: PathBuf,
    /// The weights to list for each output [default: 20, or all with --json]
    #[arg(long, value_name = "N")]
    pub top: Option<usize>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Draw them as an SVG
    #[arg(long, value_name = "FILE", value_parser = file)]
    pub plot: Option<PathBuf>,
}

/// Applies `set` where the option was given.
fn given<T, V>(options: T, values: impl IntoIterator<Item = V>, set: impl Fn(T, V) -> T) -> T {
    values.into_iter().fold(options, set)
}

impl Problem {
    pub fn weigh_classes(&self, data: Dataset) -> Dataset {
        given(data, &self.class_weight, |data, weight| match weight {
            ClassWeight::Balanced => data.balance_classes(),
            ClassWeight::Of(label, weight) => data.class_weight(label, *weight),
        })
    }

    /// Sets the factors and bounds of the columns.
    pub fn shape_penalty(&self, training: &mut pastur::Training) -> Result<(), pastur::Error> {
        self.penalty_factor
            .iter()
            .try_for_each(|(column, factor)| training.penalty_factor(column, *factor))?;
        self.bound.iter().try_for_each(|(column, [lower, upper])| training.bound(column, *lower, *upper))
    }

    /// The first option that a path cannot take.
    pub fn unsuited_to_path(&self) -> Option<&'static str> {
        let given = [
            ("--lambda", self.lambda.is_some()),
            ("-c", self.c.is_some()),
            ("--folds", self.folds.is_some()),
            ("--errors", self.errors.is_some()),
        ];
        given.into_iter().find(|option| option.1).map(|option| option.0)
    }

    pub fn has_penalty(&self) -> bool {
        self.lambda != Some(Lambda::Of(0.0))
    }

    pub fn chooses_lambda(&self) -> bool {
        self.lambda == Some(Lambda::Auto)
    }

    /// The loss with its parameter, or what is wrong with those options.
    fn loss(&self) -> Result<Option<LossFunction>, String> {
        let given = [("power", self.power), ("dispersion", self.dispersion), ("delta", self.delta)];
        let mut own = None;
        for (name, option) in Loss::NAMES.iter().filter_map(|&(name, option)| Some((name, option?))) {
            let value = given.iter().find(|pair| pair.0 == option).and_then(|pair| pair.1);
            match (self.loss.as_deref() == Some(name), value) {
                (true, None) => return Err(format!("--loss {name} needs --{option}")),
                (false, Some(_)) => return Err(format!("--{option} is only for --loss {name}")),
                _ => own = own.or(value),
            }
        }
        self.loss
            .as_deref()
            .map(|name| LossFunction::named(name, own).map_err(|error| error.to_string()))
            .transpose()
    }

    /// Or the cause of a bad usage.
    pub fn options(&self) -> Result<FitOptions, String> {
        let options = FitOptions::new()
            .intercept(!self.no_intercept)
            .standardize(self.standardize)
            .l1_ratio(self.l1_ratio)
            .positive(self.positive)
            .rescale(!self.no_rescale)
            .seed(self.seed);
        let options = given(options, self.loss()?, FitOptions::loss);
        let options =
            if let Some(Lambda::Of(lambda)) = self.lambda { options.lambda(lambda) } else { options };
        let options = given(options, self.errors, FitOptions::errors);
        let options = given(options, self.c, FitOptions::c);
        let components = self.components.map(|count| usize::try_from(count).unwrap_or(usize::MAX));
        Ok(given(options, self.rbf.zip(components), |options, (gamma, count)| options.rbf(gamma, count)))
    }
}

impl Columns {
    pub fn apply(&self, options: ReadOptions) -> ReadOptions {
        let options = given(options.targets(&self.target), &self.offset, ReadOptions::offset);
        let options = given(options, &self.cluster, ReadOptions::cluster);
        let options = given(options, &self.weights, ReadOptions::weights);
        let options = given(options, &self.drop, ReadOptions::drop);
        let options = given(options, &self.keep, ReadOptions::keep);
        let options = given(options, &self.categorical, ReadOptions::categorical);
        let options = given(options, self.missing, ReadOptions::missing);
        let options = given(options, &self.numeric, ReadOptions::numeric);
        let options = given(options, &self.na, ReadOptions::na);
        let options = if self.keep_spelling { options.keep_spelling() } else { options };
        if self.keep_case { options.keep_case() } else { options }
    }
}

impl Reading {
    pub fn apply(&self, options: ReadOptions) -> ReadOptions {
        let options = given(options, &self.labels, ReadOptions::labels);
        let options = given(options, self.format, ReadOptions::format);
        let options =
            given(options, (self.header || self.no_header).then_some(self.header), ReadOptions::header);
        let options = given(options, self.delimiter, ReadOptions::delimiter);
        let options = given(options, self.decimal, ReadOptions::decimal_comma);
        let options = given(options, self.skip, ReadOptions::skip);
        let options = given(options, self.dates, ReadOptions::day_first);
        let options = given(options, &self.encoding, ReadOptions::encoding);
        if self.zero_based { options.zero_based() } else { options }
    }
}
