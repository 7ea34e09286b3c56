//! What `--errors` and `--rows` add to the output of a fit.

use std::io::{self, Write};

use pastur::parallel::Influence;
use pastur::text::digits;
use pastur::{Diagnostics, Model};
use serde::Serialize;

/// The fields of `--json`.
#[derive(Default, Serialize)]
pub struct Sureness {
    errors: Option<&'static str>,
    errors_method: Option<&'static str>,
    errors_accuracy: Option<f64>,
    degrees_of_freedom: Option<f64>,
    dispersion: Option<f64>,
    deviance: Option<f64>,
    aic: Option<f64>,
}

impl Sureness {
    pub fn of(model: &Model, found: Option<&Diagnostics>) -> Self {
        found.map_or_else(Self::default, |found| Self {
            errors: model.kind_of_errors(),
            errors_method: Some(if found.accuracy.is_some() { "sketched" } else { "exact" }),
            errors_accuracy: found.accuracy,
            degrees_of_freedom: Some(found.degrees_of_freedom),
            dispersion: if let [only] = found.dispersions[..] { only } else { None },
            deviance: Some(found.deviance),
            aic: found.aic,
        })
    }

    pub fn errors(&self) -> Option<String> {
        let way = self.errors_accuracy.map_or("exact".into(), |accuracy| {
            format!("sketched, each typically within {}%", digits(100.0 * accuracy, 2))
        });
        self.errors.map(|kind| format!("{kind}; {way}"))
    }

    pub fn deviance(&self) -> Option<String> {
        let others = [("dispersion", self.dispersion), ("AIC", self.aic)];
        let others =
            others.iter().filter_map(|&(name, value)| Some(format!(", {name} {}", digits(value?, 6))));
        Some(digits(self.deviance?, 6) + &others.collect::<String>())
    }
}

/// Rows count from 1. Several outputs follow one another, with their number in a last column.
pub fn write_rows(out: &mut dyn Write, outputs: &[Vec<Influence>]) -> io::Result<()> {
    let last = |text: String| if outputs.len() > 1 { format!(",{text}") } else { String::new() };
    writeln!(out, "row,leverage,held_out_score,held_out_loss,cook{}", last("output".into()))?;
    for (rows, output) in outputs.iter().zip(1..) {
        let output = last(format!("{output}"));
        for Influence { row, leverage, held_out_score, held_out_loss, cook, .. } in rows {
            let cook = if cook.is_nan() { "NA".into() } else { format!("{cook:?}") };
            writeln!(out, "{},{leverage:?},{held_out_score:?},{held_out_loss:?},{cook}{output}", row + 1)?;
        }
    }
    Ok(())
}
