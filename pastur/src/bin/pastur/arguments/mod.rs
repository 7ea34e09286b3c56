//! The command line.

mod problem;
mod reading;
mod solving;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, value_parser};
use pastur::Level;
use problem::Problem;
use reading::{Columns, Reading};
pub use solving::{METHODS, Solving};

use super::values::{file, level, share, tolerance};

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
    /// Fit a model to a table, or to a LIBSVM, .npy or .npz file
    #[command(after_help = FIT_EXAMPLES, allow_negative_numbers = true)]
    Fit(Box<Fit>),
    /// Write one prediction for each row of a file
    #[command(after_help = PREDICT_EXAMPLES)]
    Predict(Box<Predict>),
    /// Fit a sequence of lambda, from the least that zeroes all weights
    #[command(
        after_help = "Example:\n  pastur path houses.csv --target price --standardize --l1-ratio 1 --plot weights.svg"
    )]
    Path(Box<Sequence>),
    /// Show each column of a table as a fit would read it
    #[command(after_help = "Example:\n  pastur describe houses.xlsx --target price")]
    Describe(Box<Describe>),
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
    /// A table (CSV, Parquet, .xlsx, JSON Lines), LIBSVM text, .npy or SciPy's .npz, plain or in gzip, bzip2, xz or zip; - for standard input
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
    /// Print progress as lines on standard error, for a log or another program
    #[arg(long)]
    pub progress: bool,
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
pub struct Predict {
    /// A model from `pastur fit`
    pub model: PathBuf,
    /// Data of the kind that the model was fitted on, with or without targets
    pub data: PathBuf,
    /// Where to write; Parquet if it ends in .parquet [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write a table with this column of the data before the predictions; may be repeated
    #[arg(long, value_name = "COLUMN")]
    pub copy: Vec<String>,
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
pub struct Describe {
    /// A table, in any format that `pastur fit` reads
    pub data: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten, next_help_heading = "Columns, by name or by number from 1")]
    pub columns: Columns,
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
