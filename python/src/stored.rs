//! The command's model file.

use std::path::PathBuf;

use numpy::PyArray1;
use pastur::{Dataset, Model, ReadOptions};
use pyo3::prelude::*;

use crate::errors::Outcome;
use crate::features::Features;
use crate::running;

/// Its JSON, once that is known to be sound.
#[pyfunction]
pub fn load_model(path: PathBuf) -> Outcome<String> {
    Ok(Model::load(path)?.to_json())
}

#[pyfunction]
pub fn save_model(json: &str, path: PathBuf) -> Outcome<()> {
    Ok(Model::from_json(json.as_bytes())?.save(path)?)
}

#[derive(FromPyObject)]
pub enum Rows<'py> {
    Matrix(Features<'py>),
    /// CSV, with a header.
    Table(String),
}

type Answers<'py> = ([Bound<'py, PyArray1<f64>>; 2], Vec<String>);

/// Each row's scores, and its probabilities or a regression's values, back to back, with NaN for a row that gets none; and the warnings.
#[pyfunction]
pub fn predict<'py>(py: Python<'py>, json: &str, rows: Rows, threads: usize) -> Outcome<Answers<'py>> {
    let source = match &rows {
        Rows::Matrix(features) => Ok(features.lend()?),
        Rows::Table(text) => Err(text.as_bytes()),
    };
    let (lists, warnings) = running::run(py, &*running::shared_pool(py, threads)?, false, |_| {
        let model = Model::from_json(json.as_bytes())?;
        let options = ReadOptions::for_model(&model)
            .format(pastur::Format::Csv)
            .header(true)
            .delimiter(b',')
            .decimal_comma(false)
            .skip(0);
        let data = match source {
            Ok(features) => Dataset::new(features.matrix()?),
            Err(text) => Dataset::from_bytes(text, &options)?,
        };
        let warnings: Vec<String> =
            data.notices().iter().filter(|notice| notice.is_warning()).map(ToString::to_string).collect();
        let (answers, [mut scores, mut probabilities]) = (model.predict(data)?, [Vec::new(), Vec::new()]);
        for row in 0..answers.rows() {
            scores.extend(
                answers.scores(row).map_or_else(|| vec![f64::NAN; model.weights().len()], <[f64]>::to_vec),
            );
            probabilities
                .extend(answers.probabilities(row).unwrap_or_else(|| vec![f64::NAN; model.classes().len()]));
        }
        if !model.loss().is_classifier() {
            probabilities = scores.iter().map(|&score| model.loss().mean(score)).collect();
        }
        Ok(([scores, probabilities], warnings))
    })?;
    Ok((lists.map(|list| PyArray1::from_vec(py, list)), warnings))
}
