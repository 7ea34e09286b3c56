//! Applying a model to data.

use pastur_parallel::{Group, memory};
use rayon::prelude::*;

use super::assess::{best_class, probabilities};
use super::interval::{ScoreErrors, intervals};
use super::tally::Tally;
use super::{Assessment, Interval, Level, Model, Score};
use crate::data::{Input, Matrix, Offset, Origin, Place, Schema, Targets, fold};
use crate::error::{counted, quoted};
use crate::{Dataset, Error, ErrorKind, Notice};

/// A model's answers, row by row. Each is `None` past the last row, for a row that `--missing drop`
/// leaves out, and where the model gives no such answer.
#[derive(Clone, Debug)]
pub struct Predictions<'a> {
    pub(super) model: &'a Model,
    pub(super) copied: Vec<(String, Vec<String>)>,
    /// One an output for each row; NaN for a row that is left out.
    scores: Vec<f64>,
    /// Of the scores, if they were asked for. A multinomial model has one a row.
    errors: Vec<f64>,
    score: Option<Score>,
    assessment: Option<Assessment>,
    notices: Vec<Notice>,
}

impl Model {
    /// Predicts for data that were read with [`ReadOptions::for_model`](crate::ReadOptions::for_model), or
    /// for a matrix in memory that has the model's columns.
    ///
    /// # Errors
    /// If the data have other columns than the model's, lack its offsets, or a score overflows.
    pub fn predict(&self, data: Dataset<Matrix<'_>>) -> Result<Predictions<'_>, Error> {
        self.answer_all(data, None)
    }

    /// As [`Self::predict`], with [`Predictions::intervals`].
    ///
    /// # Errors
    /// As for [`Self::predict`]; or if the model has no standard errors, or its covariance cannot be read.
    pub fn predict_intervals(&self, data: Dataset<Matrix<'_>>) -> Result<Predictions<'_>, Error> {
        self.answer_all(data, Some(&ScoreErrors::of(self)?))
    }

    fn answer_all(
        &self,
        data: Dataset<Matrix<'_>>,
        of_errors: Option<&ScoreErrors>,
    ) -> Result<Predictions<'_>, Error> {
        let mut tally = Tally::new(self);
        let predictions = self.answer(data, of_errors, &mut tally)?;
        let (score, assessment, notices) = tally.finish();
        Ok(Predictions { score, assessment, notices, ..predictions })
    }

    /// For rows that follow those of the `tally`, which gets their scores and notices.
    pub(super) fn answer(
        &self,
        data: Dataset<Matrix<'_>>,
        of_errors: Option<&ScoreErrors>,
        tally: &mut Tally,
    ) -> Result<Predictions<'_>, Error> {
        let Dataset { mut matrix, origin, targets, offset, offsets, incomplete, name, copied, .. } = data;
        let mismatch = |cause: &str| Err(ErrorKind::Mismatch.because(cause).in_file(&name));
        self.conform(&mut matrix, &origin, tally).map_err(|error| error.in_file(&name))?;
        let offsets = match (self.offset(), offset, self.input()) {
            (None, None, _) | (Some(Offset::Given), Some(Offset::Given), _) => offsets,
            (Some(Offset::Index(index)), None, &Input::Indexed { first_index, .. }) => {
                matrix.take_column(index - first_index as usize)?
            }
            (Some(Offset::Given), ..) => {
                return mismatch("the model was fitted with offsets, and the data have none");
            }
            _ => return mismatch("the data have offsets, and the model takes none beside its columns"),
        };
        let lists = if self.classes().is_empty() { self.outputs() } else { 1 };
        if let Some(found) = targets.as_ref().map(Targets::lists).filter(|&found| found != lists) {
            return mismatch(&format!("the data have {}, and the model {lists}", counted(found, "target")));
        }
        memory::ensure("the predictions", 8.0 * matrix.rows as f64 * self.outputs() as f64)?;
        let (mut scores, mut errors) = (vec![0.0; matrix.rows * self.outputs()], Vec::new());
        matrix.into_blocks(|first, block| {
            let scores = &mut scores[first * self.outputs()..][..block.rows * self.outputs()];
            self.scores(block, scores, |features, scores| {
                errors.extend(
                    of_errors.map(|own| own.of_rows(features, scores)).transpose()?.unwrap_or_default(),
                );
                Ok(())
            })
        })?;
        for (scores, offset) in scores.chunks_mut(self.outputs()).zip(offsets) {
            scores.iter_mut().for_each(|score| *score += offset);
        }
        if let Some(place) =
            scores.iter().position(|&score| !(score.is_finite() && self.loss().mean(score).is_finite()))
        {
            let cause = format!("the score of row {} overflows", tally.rows + place / self.outputs() + 1);
            return Err(ErrorKind::Number.because(cause).in_file(name));
        }
        if !errors.iter().all(|error| error.is_finite()) {
            return Err(ErrorKind::Number.because("the error of a score overflows").in_file(name));
        }
        incomplete.iter().for_each(|row| scores[row * self.outputs()] = f64::NAN);
        let predictions = Predictions {
            model: self,
            copied,
            scores,
            errors,
            score: None,
            assessment: None,
            notices: Vec::new(),
        };
        tally.add(predictions.rows(), targets.as_ref(), |row| predictions.scores(row));
        Ok(predictions)
    }

    /// Gives the matrix the model's input columns.
    fn conform(&self, matrix: &mut Matrix, origin: &Origin, tally: &mut Tally) -> Result<(), Error> {
        match (origin, self.input()) {
            (&Origin::Libsvm { base }, &Input::Indexed { features, first_index }) => {
                let (known, (count, is_shifted)) =
                    (first_index as usize..first_index as usize + features, &mut tally.ignored);
                matrix.for_each_entry(|_, index, _| *count += usize::from(!known.contains(&index)))?;
                *is_shifted |= base < first_index;
                matrix.rebase(first_index, features)
            }
            (Origin::Array { .. }, input) if matrix.columns != input.features() => {
                let cause = format!(
                    "the array has {}, and the model needs {}",
                    counted(matrix.columns, "column"),
                    input.features()
                );
                Err(ErrorKind::Mismatch.because(cause))
            }
            (Origin::Array { names }, input) => {
                if let Input::Table(schema) = input {
                    check_names(names.as_deref().unwrap_or_default(), schema)?;
                }
                matrix.check()
            }
            (Origin::Table(read), Input::Table(own)) if **read == **own => Ok(()),
            _ => Err(ErrorKind::Mismatch.because("the data were not read for this model")),
        }
    }

    /// Sets those of rows in memory. `each` gets the features of each block of them, with their scores.
    fn scores(
        &self,
        mut matrix: Matrix,
        scores: &mut [f64],
        mut each: impl FnMut(Matrix, &[f64]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let outputs = self.outputs();
        self.0.scaling.iter().try_for_each(|scaling| scaling.apply(&mut matrix))?;
        let fill = |features: &Matrix, scores: &mut [f64]| {
            scores.par_chunks_mut(outputs).with_min_len(64).enumerate().for_each(|(row, scores)| {
                // Each sum waits for its last term, so four go side by side.
                for (scores, weights) in scores.chunks_mut(4).zip(self.weights().chunks(4)) {
                    let (weights, mut sums) =
                        ([0, 1, 2, 3].map(|k| &weights[k % weights.len()][..]), [0.0; 4]);
                    match scores.len() {
                        1 => features.for_each_in(row, |column, value| sums[0] += weights[0][column] * value),
                        _ => features.for_each_in(row, |column, value| {
                            (0..4).for_each(|k| sums[k] += weights[k][column] * value)
                        }),
                    }
                    scores.copy_from_slice(&sums[..scores.len()]);
                }
                scores.iter_mut().zip(self.intercepts()).for_each(|(score, intercept)| *score += intercept);
            });
        };
        let Some(rbf) = self.0.rbf else {
            fill(&matrix, scores);
            return each(matrix, scores);
        };
        // The features of all rows are never held at once.
        let (map, block) =
            (rbf.draw(&matrix.drop_empty_columns(Group::default())?)?, (1 << 23) / rbf.components + 1);
        for (scores, first) in scores.chunks_mut(block * outputs).zip((0..).step_by(block)) {
            let features = map.apply(&matrix, first..first + scores.len() / outputs)?;
            fill(&features, scores);
            each(features, scores)?;
        }
        Ok(())
    }
}

/// An array serves a model of a table whose columns are all numbers, if any names that it has agree.
fn check_names(names: &[String], schema: &Schema) -> Result<(), Error> {
    if schema.numeric().contains(&false) || schema.has_dates() {
        return Err(ErrorKind::Mismatch.because("the model has text columns or dates, and needs a table"));
    }
    for (Place { name: own, number, .. }, name) in schema.inputs().zip(names) {
        if let Some(own) = own.as_ref().filter(|own| fold(own) != fold(name)) {
            let cause = format!(
                "the array has {} where the model's column {number} is {}",
                quoted(name),
                quoted(own)
            );
            return Err(ErrorKind::Mismatch.because(cause));
        }
    }
    Ok(())
}

impl Predictions<'_> {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.scores.len() / self.model.outputs()
    }

    /// A regression's value, which for counts is e^z. With several targets, that of the first.
    pub fn value(&self, row: usize) -> Option<f64> {
        self.values(row)?.next()
    }

    /// A regression's value for each target.
    pub fn values(&self, row: usize) -> Option<impl Iterator<Item = f64>> {
        let scores = self.scores(row).filter(|_| self.model.classes().is_empty())?;
        Some(scores.iter().map(|&score| self.model.loss().mean(score)))
    }

    /// A classifier's label.
    pub fn label(&self, row: usize) -> Option<&str> {
        self.model.classes().get(best_class(self.scores(row)?)).map(String::as_str)
    }

    /// The probability of each class. A multinomial model gives the softmax of its scores. A logistic one
    /// with more than two classes divides each one's probability against the rest by their sum.
    pub fn probabilities(&self, row: usize) -> Option<Vec<f64>> {
        Some(
            probabilities(self.model.loss(), self.scores(row)?)?
                .map(|(_, probability)| probability)
                .collect(),
        )
    }

    /// The score of each output: x·θ + b, and any offset.
    pub fn scores(&self, row: usize) -> Option<&[f64]> {
        self.scores.chunks(self.model.outputs()).nth(row).filter(|scores| !scores[0].is_nan())
    }

    /// After [`Model::predict_intervals`]: one for each target. A classifier has one, for the second of two classes, or
    /// else for the predicted class, as a multinomial model always has.
    pub fn intervals(&self, row: usize, level: Level) -> Option<Vec<Interval>> {
        let (scores, count) = (self.scores(row)?, self.errors.len() / self.rows());
        (count > 0).then(|| intervals(self.model, scores, &self.errors[row * count..][..count], level))
    }

    /// Accuracy or RMSE, over the rows that have a target.
    pub fn score(&self) -> Option<Score> {
        self.score
    }

    /// For a classifier, more on the rows that have a target.
    pub fn assessment(&self) -> Option<&Assessment> {
        self.assessment.as_ref()
    }

    /// What was ignored.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }
}
