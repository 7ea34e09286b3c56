//! `pastur._native`. The Python side checks and converts; this side borrows the arrays and calls the library.

#[path = "../../pastur/src/bin/pastur/main.rs"]
#[allow(dead_code, reason = "its `main` belongs to the binary")]
mod command;
mod errors;
mod features;
mod inference;
mod law;
mod linear;
mod objective;
mod path;
mod running;
mod stored;

use std::ffi::OsString;

use pyo3::prelude::*;

#[pyfunction]
fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| command::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        errors::NoOptimum,
        features::needs_sorting,
        inference::{Inferred, infer},
        law::{effective_dimension, law_at, law_support, sketched_dimension},
        linear::{fit, hold_out},
        objective::{answer, minimize},
        path::path,
        run_command,
        stored::{load_model, predict, save_model},
    };
}
