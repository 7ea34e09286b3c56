//! `verify report`: the paper's tables and figures, made again.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

/// The paper, reproduced. VERIFY_SEED reseeds it.
#[derive(Parser)]
enum Command {
    /// Write SVG figures, and report.md with the table of claims
    Report {
        /// LIBSVM files on which to show convergence
        files: Vec<PathBuf>,
        /// Use the paper's sizes and trials for Figure 1 too, which takes hours
        #[arg(long)]
        full: bool,
        /// Leave out the section with this title; may be repeated
        #[arg(long, value_name = "TITLE")]
        skip: Vec<String>,
        /// The folder to write to
        #[arg(long, default_value = "target/report")]
        out: PathBuf,
    },
}

fn main() -> ExitCode {
    let Command::Report { files, full, skip, out } = Command::parse();
    match verify::seed().and_then(|seed| verify::report::write(&out, &files, &skip, full, seed)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
