//! Applying a model to data.

use pastur_parallel::{Loss, memory};
use rayon::prelude::*;

use super::{Input, Model};
use crate::dataset::Origin;
use crate::error::counted;
use crate::matrix::Matrix;
use crate::read::fold;
use crate::targets::Targets;
use crate::{Dataset, Error, ErrorKind, Notice, Score};

/// A model's answers, row by row. Each is `None` past the last row, for a row that `--missing drop`
/// leaves out, and where the model gives no such answer.
#[derive(Clone, Debug)]
pub struct Predictions<'a> {
    model: &'a Model,
    /// One an output for each row; NaN for a row that is left out.
    scores: Vec<f64>,
    score: Option<Score>,
    notices: Vec<Notice>,
}

/// The place of the class that these scores choose. A tie goes to the smaller label.
pub(crate) fn best_class(scores: &[f64]) -> usize {
    match scores {
        [score] => usize::from(*score > 0.0),
        _ => (0..scores.len()).fold(0, |best, class| if scores[class] > scores[best] { class } else { best }),
    }
}

impl Model {
    /// Predicts for data that were read with [`ReadOptions::for_model`](crate::ReadOptions::for_model).
    ///
    /// # Errors
    /// If the data have other columns than the model's, or a score overflows.
    pub fn predict(&self, data: Dataset) -> Result<Predictions<'_>, Error> {
        let Dataset { mut matrix, origin, targets, incomplete, name, .. } = data;
        let notices = self.conform(&mut matrix, &origin).map_err(|error| error.in_file(&name))?;
        let mut scores = self.scores(matrix)?;
        if let Some(place) = scores.iter().position(|score| !score.is_finite()) {
            let cause = format!("the score of row {} overflows", place / self.outputs() + 1);
            return Err(ErrorKind::Number.because(cause).in_file(name));
        }
        incomplete.iter().for_each(|row| scores[row * self.outputs()] = f64::NAN);
        let mut predictions = Predictions { model: self, scores, score: None, notices };
        predictions.score = targets.and_then(|targets| predictions.compare(&targets));
        Ok(predictions)
    }

    /// Gives the matrix the model's input columns.
    fn conform(&self, matrix: &mut Matrix, origin: &Origin) -> Result<Vec<Notice>, Error> {
        match (origin, self.input()) {
            (&Origin::Libsvm { base }, &Input::Indexed { features, first_index }) => {
                let ignored = matrix.rebase(first_index, features);
                let (values, last) = (counted(ignored, "value"), features + first_index as usize - 1);
                let hint = if base < first_index {
                    "; if this file counts from 0, all its columns are off by one"
                } else {
                    ""
                };
                let text =
                    format!("ignored {values} outside the model's indices {first_index} to {last}{hint}");
                Ok((ignored > 0).then(|| Notice::warning(text)).into_iter().collect())
            }
            (Origin::Array, &Input::Indexed { features, .. }) if matrix.columns != features => {
                let cause = format!(
                    "the array has {}, and the model needs {features}",
                    counted(matrix.columns, "column")
                );
                Err(ErrorKind::Mismatch.because(cause))
            }
            (Origin::Array, Input::Indexed { .. }) => Ok(Vec::new()),
            (Origin::Table(read), Input::Table(own)) if read == own => Ok(Vec::new()),
            _ => Err(ErrorKind::Mismatch.because("the data were not read for this model")),
        }
    }

    fn scores(&self, mut matrix: Matrix) -> Result<Vec<f64>, Error> {
        let outputs = self.outputs();
        memory::ensure("the predictions", 8.0 * matrix.rows as f64 * outputs as f64)?;
        let mut scores = vec![0.0; matrix.rows * outputs];
        self.0.scaling.iter().try_for_each(|scaling| scaling.apply(&mut matrix))?;
        let fill = |features: &Matrix, scores: &mut [f64]| {
            scores.par_chunks_mut(outputs).with_min_len(64).enumerate().for_each(|(row, scores)| {
                for ((score, weights), intercept) in
                    scores.iter_mut().zip(self.weights()).zip(self.intercepts())
                {
                    features.for_each_in(row, |column, value| *score += weights[column] * value);
                    *score += intercept;
                }
            });
        };
        let Some(rbf) = self.0.rbf else {
            fill(&matrix, &mut scores);
            return Ok(scores);
        };
        // The features of all rows are never held at once.
        let (map, block) = (rbf.draw(&matrix.drop_empty_columns(|_| ()))?, (1 << 23) / rbf.components + 1);
        for (scores, first) in scores.chunks_mut(block * outputs).zip((0..).step_by(block)) {
            fill(&map.apply(&matrix, first..first + scores.len() / outputs)?, scores);
        }
        Ok(scores)
    }
}

impl Predictions<'_> {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.scores.len() / self.model.outputs()
    }

    /// A regression's value.
    pub fn value(&self, row: usize) -> Option<f64> {
        Some(self.scores(row).filter(|_| self.model.classes().is_empty())?[0])
    }

    /// A classifier's label.
    pub fn label(&self, row: usize) -> Option<&str> {
        self.model.classes().get(best_class(self.scores(row)?)).map(String::as_str)
    }

    /// A logistic model's probability of each class. With more than two, each class's own probability
    /// against the rest is divided by their sum.
    pub fn probabilities(&self, row: usize) -> Option<Vec<f64>> {
        let logarithm = |score: f64| score.min(0.0) - libm::log1p(libm::exp(-score.abs()));
        let logarithms: Vec<f64> = match self.scores(row).filter(|_| self.model.loss() == Loss::Logistic)? {
            &[score] => vec![logarithm(-score), logarithm(score)],
            scores => scores.iter().map(|&score| logarithm(score)).collect(),
        };
        let largest = logarithms.iter().copied().fold(f64::MIN, f64::max);
        let odds = logarithms.iter().map(|logarithm| libm::exp(logarithm - largest));
        let sum: f64 = odds.clone().sum();
        Some(odds.map(|odds| odds / sum).collect())
    }

    /// The score of each output: x·θ + b.
    pub fn scores(&self, row: usize) -> Option<&[f64]> {
        self.scores.chunks(self.model.outputs()).nth(row).filter(|scores| !scores[0].is_nan())
    }

    /// Accuracy or RMSE, over the rows that have a target.
    pub fn score(&self) -> Option<Score> {
        self.score
    }

    /// What was ignored.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    fn compare(&self, targets: &Targets) -> Option<Score> {
        let keep_case = !matches!(self.model.input(), Input::Table(schema) if !schema.keep_case);
        let merit = |(row, &target): (usize, &f64)| match self.label(row) {
            _ if target.is_nan() => None,
            Some(label) if targets.is_text => {
                let spelled = &targets.labels[target as usize].1;
                Some(f64::from(label == spelled || (!keep_case && fold(label) == fold(spelled))))
            }
            Some(label) => Some(f64::from(label.parse() == Ok(target))),
            None => self.value(row).filter(|_| !targets.is_text).map(|value| (value - target).powi(2)),
        };
        let (sum, count) = targets
            .values
            .iter()
            .enumerate()
            .filter_map(merit)
            .fold((0.0, 0.0), |(sum, count), merit| (sum + merit, count + 1.0));
        let mean: f64 = (count > 0.0).then_some(sum / count)?;
        Some(if self.model.classes().is_empty() { Score::Rmse(mean.sqrt()) } else { Score::Accuracy(mean) })
    }
}
