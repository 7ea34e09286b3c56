//! The options of the solver.

use std::path::PathBuf;

use clap::{Args, value_parser};
use pastur::parallel::{EstimatorKind, LineSearch, Method, SketchKind};

use super::super::values::{one_of, tolerance};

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
