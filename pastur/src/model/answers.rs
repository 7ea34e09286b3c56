//! Predictions as a table, and that table as text.

use std::io::{self, Write};

use super::{Interval, Level, Predictions};
use crate::text::printable;

/// What is written for each row, after any [copied](crate::ReadOptions::copy) columns.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Answer {
    /// The label, or a value for each target.
    Prediction,
    /// The label, and the probability of each class.
    Probabilities,
    /// The prediction, its score with the error of that, and the ends of its interval.
    Interval(Level),
}

#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Text(&'a str),
    Number(f64),
    /// In a row that gets no prediction.
    Absent,
}

impl Predictions<'_> {
    /// The name of each column, and whether it holds text. Several targets have their number after the name.
    pub(super) fn heads(&self, answer: Answer) -> Vec<(String, bool)> {
        let (classes, names) =
            (self.model.classes(), ["prediction", "score", "score_error", "lower", "upper"]);
        let suffixes = match (classes, self.model.outputs()) {
            ([], count @ 2..) => (1..=count).map(|target| format!("_{target}")).collect(),
            _ => vec![String::new()],
        };
        let mut heads = Vec::from_iter(self.copied.iter().map(|(name, _)| (name.clone(), true)));
        if answer == Answer::Probabilities {
            heads.push(("label".into(), true));
            heads.extend(classes.iter().map(|class| (class.clone(), false)));
        } else {
            let names = if answer == Answer::Prediction { &names[..1] } else { &names };
            let head = |suffix: &String, name: &str| {
                (format!("{name}{suffix}"), name == "prediction" && !classes.is_empty())
            };
            heads.extend(suffixes.iter().flat_map(|suffix| names.iter().map(|name| head(suffix, name))));
        }
        heads
    }

    /// One for each of so many columns.
    pub(super) fn cells(&self, row: usize, answer: Answer, width: usize) -> Vec<Cell<'_>> {
        let mut cells = Vec::from_iter(self.copied.iter().map(|(_, cells)| Cell::Text(&cells[row])));
        let label = self.label(row).map(Cell::Text);
        match answer {
            Answer::Prediction => cells
                .extend(label.into_iter().chain(self.values(row).into_iter().flatten().map(Cell::Number))),
            Answer::Probabilities => cells.extend(
                label.into_iter().chain(self.probabilities(row).into_iter().flatten().map(Cell::Number)),
            ),
            Answer::Interval(level) => {
                for Interval { score, score_error, lower, upper, .. } in
                    self.intervals(row, level).into_iter().flatten()
                {
                    cells.push(label.unwrap_or(Cell::Number(self.model.loss().mean(score))));
                    cells.extend([score, score_error, lower, upper].map(Cell::Number));
                }
            }
        }
        cells.resize(width, Cell::Absent);
        cells
    }

    /// One line for each row, with `NA` where there is no answer. A header comes first, unless there is only the prediction.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_csv(&self, answer: Answer, out: &mut dyn Write) -> io::Result<()> {
        self.continue_csv(answer, true, out)
    }

    /// The same for rows that may follow others.
    pub(super) fn continue_csv(&self, answer: Answer, is_first: bool, out: &mut dyn Write) -> io::Result<()> {
        let heads = self.heads(answer);
        if is_first && (answer != Answer::Prediction || !self.copied.is_empty()) {
            write_row(out, heads.iter().map(|(name, _)| Cell::Text(name)))?;
        }
        (0..self.rows()).try_for_each(|row| write_row(out, self.cells(row, answer, heads.len())))
    }
}

fn write_row<'a>(out: &mut dyn Write, cells: impl IntoIterator<Item = Cell<'a>>) -> io::Result<()> {
    for (column, cell) in cells.into_iter().enumerate() {
        let comma = if column > 0 { "," } else { "" };
        match cell {
            Cell::Text(text) => write!(out, "{comma}{}", escaped(text)),
            Cell::Number(number) => write!(out, "{comma}{number:?}"),
            Cell::Absent => write!(out, "{comma}NA"),
        }?;
    }
    writeln!(out)
}

/// An apostrophe keeps a spreadsheet from running a text; a plain number needs none.
fn escaped(text: &str) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && !text.parse().is_ok_and(f64::is_finite);
    let text = format!("{}{}", if is_formula { "'" } else { "" }, printable(text));
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}
