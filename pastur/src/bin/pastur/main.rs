//! The `pastur` command. The Python package includes it as a module, so its paths are relative.

mod arguments;
#[cfg_attr(feature = "mpi", path = "cluster/mod.rs")]
#[cfg_attr(not(feature = "mpi"), path = "cluster/absent.rs")]
mod cluster;
mod describe;
mod diagnostics;
mod fit;
mod held_out;
mod inspect;
mod path;
mod predict;
mod report;
mod scores;
mod terminal;
mod values;
mod watch;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use pastur::{Error, ErrorKind, Model};

/// The exit statuses besides clap's 2, for bad usage.
const SUCCESS: u8 = 0;
const BAD_INPUT: u8 = 1;
const NOT_CONVERGED: u8 = 3;

fn main() -> ExitCode {
    run(std::env::args_os()).into()
}

/// The exit status for these arguments, of which the first is the command's own name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let status = match Arguments::parse_from(arguments).command {
        Command::Fit(arguments) => fit::run(&arguments),
        Command::Path(arguments) => path::run(&arguments),
        Command::Predict(arguments) => predict::run(&arguments).map(|()| SUCCESS),
        Command::Describe(arguments) => describe::run(&arguments).map(|()| SUCCESS),
        Command::Inspect(arguments) => inspect::run(&arguments).map(|()| SUCCESS),
        Command::Export { model, output, c, name, .. } => {
            export(&model, c.then_some(&name), output.as_deref()).map(|()| SUCCESS)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "pastur", &mut script);
            terminal::write(None, |out| out.write_all(&script)).map(|()| SUCCESS)
        }
    };
    status.unwrap_or_else(|error| {
        terminal::say(format_args!("error: {error}{}", terminal::advice(&error)));
        BAD_INPUT
    })
}

/// As a C header if that has a name.
fn export(model: &Path, name: Option<&str>, output: Option<&Path>) -> Result<(), Error> {
    check_output(output, &[model])?;
    let loaded = Model::load(model)?;
    let text = name
        .map_or_else(|| loaded.to_liblinear(), |name| loaded.to_c(name))
        .map_err(|error| error.in_file(model.display()))?;
    terminal::write(output, |out| out.write_all(text.as_bytes()))
}

/// Refuses, before any work, an output that cannot be written or that would replace an input.
fn check_output(output: Option<&Path>, inputs: &[&Path]) -> Result<(), Error> {
    let Some(output) = output.filter(|&path| path != Path::new("-")) else { return Ok(()) };
    if inputs.iter().any(|input| pastur::output::is_same(input, output)) {
        return Err(ErrorKind::Mismatch
            .because("this output would replace another of the files")
            .in_file(output.display()));
    }
    pastur::output::check(output)
}
