//! `pastur predict`.

use std::path::Path;

use pastur::parallel::Loss;
use pastur::text::printable;
use pastur::{Answer, Dataset, Error, ErrorKind, Model, ReadOptions};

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
    let data = Dataset::read(&arguments.data, &arguments.reading.apply(options))?;
    terminal::tell(data.notices(), false);
    let predictions = if arguments.interval { model.predict_intervals(data) } else { model.predict(data) }?;
    terminal::tell(predictions.notices(), false);

    let answer = match (arguments.probabilities, arguments.interval) {
        (true, _) => Answer::Probabilities,
        (_, true) => Answer::Interval(arguments.level.unwrap_or_default()),
        _ => Answer::Prediction,
    };
    let are_labels = answer == Answer::Prediction && arguments.copy.is_empty() && !model.classes().is_empty();
    terminal::write(output, |out| match () {
        #[cfg(feature = "parquet")]
        () if ends_with("parquet") => predictions.write_parquet(answer, out),
        () if are_labels && !ends_with("csv") => (0..predictions.rows())
            .try_for_each(|row| writeln!(out, "{}", printable(predictions.label(row).unwrap_or("NA")))),
        () => predictions.write_csv(answer, out),
    })?;
    let lines =
        predictions.assessment().map(|found| scores::assessment(model.classes(), found)).unwrap_or_default();
    lines.into_iter().chain(predictions.score().map(scores::score)).for_each(terminal::say);
    Ok(())
}
