//! `pastur predict`.

use std::io::{self, Write};
use std::path::Path;

use pastur::parallel::Loss;
use pastur::text::printable;
use pastur::{Dataset, Error, ErrorKind, Interval, Level, Model, Predictions, ReadOptions};

use super::arguments::Predict;
use super::{check_output, scores, terminal};

/// Stands for a row that gets no prediction.
const NONE: &str = "NA";

pub fn run(arguments: &Predict) -> Result<(), Error> {
    let output = arguments.output.as_deref();
    let inputs: Vec<&Path> =
        [&*arguments.model, &arguments.data].into_iter().chain(arguments.reading.labels.as_deref()).collect();
    check_output(output, &inputs)?;
    pastur::parallel::memory::allow(arguments.reading.memory, 1);
    let model = Model::load(&arguments.model)?;
    if arguments.probabilities && ![Loss::Logistic, Loss::Multinomial].contains(&model.loss()) {
        let cause = "--probabilities needs a model that was fitted with --loss logistic or multinomial";
        return Err(ErrorKind::Model.because(cause).in_file(arguments.model.display()));
    }
    let data = Dataset::read(&arguments.data, &arguments.reading.apply(ReadOptions::for_model(&model)))?;
    terminal::tell(data.notices(), false);
    let predictions = if arguments.interval { model.predict_intervals(data) } else { model.predict(data) }?;
    terminal::tell(predictions.notices(), false);

    let is_csv =
        output.and_then(Path::extension).is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
    terminal::write(output, |out| {
        if arguments.probabilities {
            write_table(out, &model, &predictions)
        } else if arguments.interval {
            write_intervals(out, &model, &predictions, arguments.level.unwrap_or_default())
        } else {
            write_lines(out, &model, &predictions, is_csv)
        }
    })?;
    let lines =
        predictions.assessment().map(|found| scores::assessment(model.classes(), found)).unwrap_or_default();
    lines.into_iter().chain(predictions.score().map(scores::score)).for_each(terminal::say);
    Ok(())
}

fn write_lines(
    out: &mut dyn Write,
    model: &Model,
    predictions: &Predictions,
    is_csv: bool,
) -> io::Result<()> {
    let width = if model.classes().is_empty() { model.weights().len() } else { 1 };
    (0..predictions.rows()).try_for_each(|row| match (predictions.label(row), predictions.values(row)) {
        (Some(label), _) if is_csv => writeln!(out, "{}", cell(label)),
        (Some(label), _) => writeln!(out, "{}", printable(label)),
        (_, Some(values)) => values.zip(1..).try_for_each(|(value, place)| {
            write!(out, "{value:?}{}", if place < width { ',' } else { '\n' })
        }),
        _ => writeln!(out, "{}", vec![NONE; width].join(",")),
    })
}

fn write_table(out: &mut dyn Write, model: &Model, predictions: &Predictions) -> io::Result<()> {
    let classes: Vec<String> = model.classes().iter().map(|class| cell(class)).collect();
    writeln!(out, "label,{}", classes.join(","))?;
    (0..predictions.rows()).try_for_each(|row| {
        out.write_all(cell(predictions.label(row).unwrap_or(NONE)).as_bytes())?;
        match predictions.probabilities(row) {
            Some(probabilities) => {
                probabilities.iter().try_for_each(|probability| write!(out, ",{probability:?}"))?
            }
            None => classes.iter().try_for_each(|_| write!(out, ",{NONE}"))?,
        }
        writeln!(out)
    })
}

/// Several targets have the five columns each, with their number after the name.
fn write_intervals(
    out: &mut dyn Write,
    model: &Model,
    predictions: &Predictions,
    level: Level,
) -> io::Result<()> {
    let (names, count) = (["prediction", "score", "score_error", "lower", "upper"], model.weights().len());
    let suffixes = match (model.classes(), count) {
        ([], 2..) => (1..=count).map(|target| format!("_{target}")).collect(),
        _ => vec![String::new()],
    };
    let head = Vec::from_iter(suffixes.iter().flat_map(|suffix| names.map(|name| format!("{name}{suffix}"))));
    writeln!(out, "{}", head.join(","))?;
    (0..predictions.rows()).try_for_each(|row| {
        let cells = |Interval { score, score_error, lower, upper, .. }| {
            let answer =
                predictions.label(row).map_or_else(|| format!("{:?}", model.loss().mean(score)), cell);
            format!("{answer},{score:?},{score_error:?},{lower:?},{upper:?}")
        };
        let all = predictions.intervals(row, level).map(|all| all.into_iter().map(cells).collect());
        writeln!(out, "{}", all.unwrap_or_else(|| vec![NONE.to_string(); head.len()]).join(","))
    })
}

/// A label as a CSV cell. An apostrophe keeps a spreadsheet from running it; a plain number needs none.
fn cell(label: &str) -> String {
    let is_formula =
        label.trim_start().starts_with(['=', '+', '-', '@']) && !label.parse().is_ok_and(f64::is_finite);
    let text = format!("{}{}", if is_formula { "'" } else { "" }, printable(label));
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}
