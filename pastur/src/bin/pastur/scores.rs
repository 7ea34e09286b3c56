//! Scores, for people.

use pastur::text::{digits, printable};
use pastur::{Assessment, Score};

pub fn score(score: Score) -> String {
    match score {
        Score::Accuracy(share) => format!("accuracy {:.2}%", 100.0 * share),
        Score::Rmse(error) => format!("RMSE {}", digits(error, 6)),
        _ => String::new(),
    }
}

pub fn with_loss(merit: Score, loss: f64) -> String {
    format!("{}, loss {}", score(merit), digits(loss, 4))
}

/// The lines that `predict` shows above a classifier's accuracy.
pub fn assessment(classes: &[String], found: &Assessment) -> Vec<String> {
    let mut lines = found.confusion.as_ref().map(|counts| confusion(classes, counts)).unwrap_or_default();
    if found.unknown > 0 {
        lines.push(format!(
            "rows of a class that the model lacks, which count only in the accuracy: {}",
            found.unknown
        ));
    }
    lines.extend(found.log_loss.map(|loss| format!("log loss {}", digits(loss, 6))));
    lines.extend(found.area_under_curve.map(|area| format!("area under the ROC curve (AUC) {area:.6}")));
    lines
}

fn confusion(classes: &[String], counts: &[Vec<usize>]) -> Vec<String> {
    let names: Vec<String> =
        classes.iter().map(|class| printable(class).chars().take(24).collect()).collect();
    let mut table = vec![[&["true \\ predicted".into()], &names[..]].concat()];
    table.extend(
        names
            .into_iter()
            .zip(counts)
            .map(|(name, row)| [name].into_iter().chain(row.iter().map(usize::to_string)).collect()),
    );
    aligned(&table)
}

/// Lines of cells, the first to the left and the others to the right.
pub fn aligned(table: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| {
        table
            .iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
            .min(60)
    };
    let widths: Vec<usize> = (0..table.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let cell = |(column, (cell, &width)): (usize, (&String, &usize))| {
        if column == 0 { format!("{cell:<width$}") } else { format!("  {cell:>width$}") }
    };
    table.iter().map(|row| row.iter().zip(&widths).enumerate().map(cell).collect()).collect()
}
