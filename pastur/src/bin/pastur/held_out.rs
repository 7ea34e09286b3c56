//! The part of a fit's summary that comes from held-out rows.

use pastur::Score;
use pastur::parallel::{Estimate, Path, PathPoint};
use pastur::text::digits;
use serde::Serialize;

use super::scores::with_loss;

/// Fields of `--json`, which are null without a path.
#[derive(Default, Serialize)]
pub struct HeldOut {
    held_out_loss: Option<f64>,
    held_out_accuracy: Option<f64>,
    held_out_rmse: Option<f64>,
    held_out_method: Option<&'static str>,
    folds: Option<usize>,
    constant_loss: Option<f64>,
    constant_accuracy: Option<f64>,
    constant_rmse: Option<f64>,
    path: Option<Vec<Point>>,
    sparsest: Option<Point>,
}

#[derive(Serialize)]
struct Point {
    lambda: f64,
    held_out_loss: f64,
    effective_dimension: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    nonzeros: Option<usize>,
}

impl HeldOut {
    pub fn of(path: Option<&Path>) -> Self {
        let Some(path) = path else { return Self::default() };
        let (held_out, constant) = (path.best().held_out(), path.constant());
        let (method, folds) = match path.best().estimate() {
            Estimate::Folds(count) => ("folds", Some(count)),
            Estimate::ExactLeverages => ("exact_leverages", None),
            _ => ("sketched_leverages", None),
        };
        let point = |point: &PathPoint| Point {
            lambda: point.lambda(),
            held_out_loss: point.held_out().loss(),
            effective_dimension: point.effective_dimension(),
            nonzeros: point.nonzeros(),
        };
        Self {
            held_out_loss: Some(held_out.loss()),
            held_out_accuracy: held_out.accuracy(),
            held_out_rmse: held_out.rmse(),
            held_out_method: Some(method),
            folds,
            constant_loss: Some(constant.loss()),
            constant_accuracy: constant.accuracy(),
            constant_rmse: constant.rmse(),
            sparsest: path.sparsest().as_ref().map(point),
            path: Some(path.points().iter().map(point).collect()),
        }
    }

    /// Where λ came from, if from a search.
    pub fn choice(&self) -> Option<String> {
        let path @ [first, .., last] = &self.path.as_ref()?[..] else { return None };
        Some(format!(
            "the best of {}, from {} down to {}",
            path.len(),
            digits(first.lambda, 2),
            digits(last.lambda, 2)
        ))
    }

    pub fn sparsest(&self) -> Option<String> {
        let Point { lambda, held_out_loss, nonzeros, .. } = self.sparsest.as_ref()?;
        Some(format!(
            "{} nonzeros at lambda {}, whose loss of {} is within one standard error",
            (*nonzeros)?,
            digits(*lambda, 3),
            digits(*held_out_loss, 4)
        ))
    }

    /// The held-out score, and that of the constant guess.
    pub fn scores(&self) -> [Option<String>; 2] {
        [
            (self.held_out_accuracy, self.held_out_rmse, self.held_out_loss),
            (self.constant_accuracy, self.constant_rmse, self.constant_loss),
        ]
        .map(|(accuracy, rmse, loss)| {
            Some(with_loss(accuracy.map(Score::Accuracy).or(rmse.map(Score::Rmse))?, loss?))
        })
    }

    pub fn method(&self) -> Option<String> {
        let leverages = self.held_out_method?.replace('_', " ");
        Some(self.folds.map_or_else(
            || format!("leave-one-out, from {leverages}"),
            |count| if count == 1 { "one fold".into() } else { format!("{count} folds") },
        ))
    }
}
