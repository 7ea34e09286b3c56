//! `pastur predict`.

use std::io;
use std::path::Path;

use pastur::parallel::Loss;
use pastur::{Answer, AnswerFormat, Error, ErrorKind, Model, Predicted, ReadOptions};

use super::arguments::Predict;
use super::{check_output, scores, terminal};

pub fn run(arguments: &Predict) -> Result<(), Error> {
    let output = arguments.output.as_deref();
    let inputs: Vec<&Path> =
        [&*arguments.model, &arguments.data].into_iter().chain(arguments.reading.labels.as_deref()).collect();
    check_output(output, &inputs)?;
    let ends_with =
        |wanted: &str| output.and_then(Path::extension).is_some_and(|own| own.eq_ignore_ascii_case(wanted));
    if ends_with("parquet") && !cfg!(feature = "parquet") {
        return Err(ErrorKind::Mismatch.because("this pastur was built without the feature parquet"));
    }
    pastur::parallel::memory::allow(arguments.reading.memory, 1);
    let model = Model::load(&arguments.model)?;
    if arguments.probabilities && ![Loss::Logistic, Loss::Multinomial].contains(&model.loss()) {
        let cause = "--probabilities needs a model that was fitted with --loss logistic or multinomial";
        return Err(ErrorKind::Model.because(cause).in_file(arguments.model.display()));
    }
    let options = arguments.copy.iter().fold(ReadOptions::for_model(&model), ReadOptions::copy);
    let options = arguments.reading.apply(options);
    let answer = match (arguments.probabilities, arguments.interval) {
        (true, _) => Answer::Probabilities,
        (_, true) => Answer::Interval(arguments.level.unwrap_or_default()),
        _ => Answer::Prediction,
    };
    let format = match () {
        #[cfg(feature = "parquet")]
        () if ends_with("parquet") => AnswerFormat::Parquet,
        () if ends_with("csv") => AnswerFormat::Csv,
        () => AnswerFormat::Text,
    };
    // A fault in the data must fail the write too, which then leaves the old file.
    let mut outcome = None;
    let written = terminal::write(output, |out| {
        let is_sound =
            outcome.insert(model.predict_file(&arguments.data, &options, answer, format, out)?).is_ok();
        if is_sound { Ok(()) } else { Err(io::ErrorKind::InvalidData.into()) }
    });
    let Some(Predicted { score, assessment, notices, .. }) = outcome.transpose()? else { return written };
    written?;
    terminal::tell(&notices, false);
    let lines = assessment.map(|found| scores::assessment(model.classes(), &found)).unwrap_or_default();
    lines.into_iter().chain(score.map(scores::score)).for_each(terminal::say);
    Ok(())
}
