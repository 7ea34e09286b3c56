//! Predictions for a file of any size, written as it is read.

use std::io::{self, Write};
use std::path::Path;

use super::interval::ScoreErrors;
use super::tally::Tally;
use super::{Answer, Assessment, Model, Predictions, Score};
use crate::text::printable;
use crate::{Dataset, Error, Notice, ReadOptions};

/// How [`Model::predict_file`] writes its answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnswerFormat {
    /// As [`Predictions::write_csv`] does.
    Csv,
    /// The same, but a label that stands alone on its line has no quotes.
    Text,
    /// As [`Predictions::write_parquet`] does.
    #[cfg(feature = "parquet")]
    Parquet,
}

/// What [`Model::predict_file`] has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Predicted {
    /// The rows that it has answered.
    pub rows: usize,
    /// As [`Predictions::score`].
    pub score: Option<Score>,
    /// As [`Predictions::assessment`].
    pub assessment: Option<Assessment>,
    /// Those of the reading, and then those of the predictions.
    pub notices: Vec<Notice>,
}

impl Model {
    /// Reads a file with [`ReadOptions::for_model`] and writes an answer for each row, a block at a time, in little memory.
    ///
    /// ```
    /// use pastur::{Answer, AnswerFormat, Dataset, FitOptions, ReadOptions, Training};
    ///
    /// let file = tempfile::NamedTempFile::new()?;
    /// std::fs::write(&file, "x,tree\n0,ash\n1,ash\n8,oak\n9,oak\n")?;
    /// let (model, _) = Training::new(Dataset::read(&file, &ReadOptions::new())?, &FitOptions::new())?.fit()?;
    ///
    /// let (options, mut out) = (ReadOptions::for_model(&model), Vec::new());
    /// model.predict_file(&file, &options, Answer::Prediction, AnswerFormat::Csv, &mut out)??;
    /// assert_eq!(out, b"ash\nash\noak\noak\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The outer one if `out` fails. The inner one as for [`Dataset::read`] and [`Self::predict_intervals`]; the answers to earlier
    /// rows may have been written then.
    pub fn predict_file(
        &self,
        path: impl AsRef<Path>,
        options: &ReadOptions,
        answer: Answer,
        format: AnswerFormat,
        out: &mut dyn Write,
    ) -> io::Result<Result<Predicted, Error>> {
        let of_errors = match matches!(answer, Answer::Interval(_)).then(|| ScoreErrors::of(self)).transpose()
        {
            Ok(of_errors) => of_errors,
            Err(error) => return Ok(Err(error)),
        };
        let mut writer = Writer {
            answer,
            format,
            out,
            is_first: true,
            #[cfg(feature = "parquet")]
            parquet: None,
        };
        let (mut tally, mut notices, mut failure) = (Tally::new(self), Vec::new(), None);
        let read = Dataset::read_blocks(path.as_ref(), options, &mut |mut block| {
            notices.append(&mut block.notices);
            let written = writer.add(&self.answer(block, of_errors.as_ref(), &mut tally)?);
            written.map_err(|error| io::Error::from(failure.insert(error).kind()).into())
        });
        failure.map_or(Ok(()), Err)?;
        if let Err(error) = read {
            return Ok(Err(error));
        }
        #[cfg(feature = "parquet")]
        writer.parquet.map(|file| file.finish(writer.out)).transpose()?;
        let (rows, (score, assessment, own)) = (tally.rows, tally.finish());
        Ok(Ok(Predicted { rows, score, assessment, notices: [notices, own].concat() }))
    }
}

struct Writer<'a> {
    answer: Answer,
    format: AnswerFormat,
    out: &'a mut dyn Write,
    is_first: bool,
    #[cfg(feature = "parquet")]
    parquet: Option<super::parquet::Writer>,
}

impl Writer<'_> {
    fn add(&mut self, block: &Predictions) -> io::Result<()> {
        let are_labels =
            self.answer == Answer::Prediction && block.copied.is_empty() && !block.model.classes().is_empty();
        match self.format {
            #[cfg(feature = "parquet")]
            AnswerFormat::Parquet => match &mut self.parquet {
                Some(file) => file.add(block, self.out),
                none => none.insert(super::parquet::Writer::new(block, self.answer)?).add(block, self.out),
            },
            AnswerFormat::Text if are_labels => (0..block.rows())
                .try_for_each(|row| writeln!(self.out, "{}", printable(block.label(row).unwrap_or("NA")))),
            _ => block.continue_csv(self.answer, std::mem::take(&mut self.is_first), self.out),
        }
    }
}
