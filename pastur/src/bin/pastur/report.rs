//! The closing summary of a fit, for people and as JSON.

use std::path::Path;

use pastur::parallel::{Loss, Solution};
use pastur::text::{digits, printable};
use pastur::{Model, Score, Summary};
use serde::Serialize;

use super::arguments::METHODS;
use super::diagnostics::Sureness;
use super::held_out::HeldOut;
use super::scores::{score, with_loss};
use super::values::name_of;

/// The fields of `--json`. A field, once released, stays.
#[derive(Serialize)]
pub struct Report<'a> {
    status: &'static str,
    objective: f64,
    gap_bound: f64,
    iterations: usize,
    method: &'static str,
    rows: usize,
    features: usize,
    nonzeros: usize,
    lambda: f64,
    loss: &'static str,
    loss_parameter: Option<f64>,
    classes: &'a [String],
    target: Option<String>,
    sketch_size: Option<usize>,
    effective_dimension: Option<f64>,
    products: usize,
    lost_workers: usize,
    accuracy: Option<f64>,
    rmse: Option<f64>,
    training_loss: f64,
    class_counts: Vec<usize>,
    commonest_accuracy: Option<f64>,
    short_of_memory: bool,
    passes: Option<f64>,
    #[serde(flatten)]
    held_out: HeldOut,
    #[serde(flatten)]
    sureness: Sureness,
    #[serde(flatten)]
    costs: Costs,
    #[serde(skip)]
    score: Score,
    #[serde(skip)]
    outputs: usize,
}

/// What the command measured around the library.
#[derive(Clone, Copy, Serialize)]
pub struct Costs {
    pub read_seconds: f64,
    pub solve_seconds: f64,
    pub communication_rounds: Option<u64>,
    pub communication_bytes: Option<u64>,
}

impl<'a> Report<'a> {
    pub fn new(model: &'a Model, summary: &Summary, rows: usize, costs: Costs) -> Self {
        let total = |count: fn(&Solution) -> usize| summary.solutions().iter().map(count).sum();
        let largest = summary.solutions().iter().max_by_key(|solution| solution.sketch_size());
        let score = summary.score();
        Self {
            status: summary.status().name(),
            objective: summary.objective(),
            gap_bound: summary.gap_bound(),
            iterations: total(Solution::iterations),
            method: name_of(METHODS, summary.method()),
            rows,
            features: model.features(),
            nonzeros: model.nonzeros(),
            lambda: model.lambda(),
            loss: model.loss().name(),
            loss_parameter: model.loss_function().parameter(),
            classes: model.classes(),
            target: model.target(),
            sketch_size: largest.and_then(Solution::sketch_size),
            effective_dimension: summary
                .path()
                .map(|path| path.best().effective_dimension())
                .or(largest.and_then(Solution::effective_dimension)),
            products: total(Solution::products),
            lost_workers: total(Solution::lost_workers),
            accuracy: if let Score::Accuracy(share) = score { Some(share) } else { None },
            rmse: if let Score::Rmse(error) = score { Some(error) } else { None },
            training_loss: summary.training_loss(),
            class_counts: summary.class_counts().to_vec(),
            commonest_accuracy: summary.commonest_accuracy(),
            short_of_memory: summary.was_short_of_memory(),
            passes: summary.passes(),
            held_out: HeldOut::of(summary.path()),
            sureness: Sureness::of(model, summary.diagnostics()),
            costs,
            score,
            outputs: model.weights().len(),
        }
    }

    /// Each class with its rows, or the range of their rows where they are many.
    fn counts(&self) -> Option<String> {
        let (least, most) = (self.class_counts.iter().min()?, self.class_counts.iter().max()?);
        let each =
            self.classes.iter().zip(&self.class_counts).map(|(class, count)| format!("{class}: {count}"));
        Some(if self.classes.len() > 12 {
            format!("{least} to {most} rows a class")
        } else {
            each.collect::<Vec<_>>().join(", ")
        })
    }

    pub fn text(&self, saved: Option<&Path>) -> String {
        let task = match self.classes {
            [] if self.outputs > 1 => format!("regression on {} targets", self.outputs),
            [] => "regression".to_string(),
            classes if self.loss == Loss::Multinomial.name() => format!("{} classes", classes.len()),
            [negative, positive] => format!("{positive} against {negative}"),
            classes => format!("{} classes, each against the rest", classes.len()),
        };
        let is_against_rest = self.outputs > 1 && self.loss == Loss::Logistic.name();
        let option = Loss::NAMES.iter().find(|loss| loss.0 == self.loss).and_then(|loss| loss.1);
        let parameter = option
            .zip(self.loss_parameter)
            .map_or(String::new(), |(name, value)| format!(", {name} {value}"));
        let each = if self.outputs > 1 { " an output" } else { "" };
        let [held_out, constant] = self.held_out.scores();
        let relative = if self.objective > 0.0 { self.gap_bound / self.objective } else { 0.0 };
        let Costs { read_seconds, solve_seconds, communication_rounds, communication_bytes } = self.costs;
        let traffic = communication_rounds.zip(communication_bytes);
        let lines = [
            ("status", Some(self.status.replace('_', " "))),
            ("data", Some(format!("{} rows, {} features", self.rows, self.features))),
            ("target", self.target.clone()),
            ("class counts", self.counts()),
            ("loss", Some(format!("{} ({task}){parameter}, lambda {}", self.loss, digits(self.lambda, 3)))),
            (
                "",
                is_against_rest
                    .then(|| "--loss multinomial fits the classes together, with true probabilities".into()),
            ),
            ("lambda", self.held_out.choice()),
            (
                "nonzeros",
                (self.nonzeros < self.features * self.outputs)
                    .then(|| format!("{} of {} weights", self.nonzeros, self.features * self.outputs)),
            ),
            ("objective", Some(digits(self.objective, 10))),
            ("certified gap", Some(format!("{:.1e} ({relative:.1e} of the objective)", self.gap_bound))),
            ("method", Some(format!("{}, Newton steps: {}", self.method, self.iterations))),
            ("sketch size", Some(self.sketch_size.map_or("none".into(), |size| size.to_string()))),
            (
                "effective dimension",
                Some(
                    self.effective_dimension
                        .map_or("not estimated".into(), |d| format!("{d:.1} degrees of freedom{each}")),
                ),
            ),
            ("workers left out", (self.lost_workers > 0).then(|| self.lost_workers.to_string())),
            ("communication", traffic.map(|(rounds, bytes)| format!("{rounds} rounds, {bytes} bytes"))),
            ("training score", Some(with_loss(self.score, self.training_loss))),
            (
                "commonest class",
                self.commonest_accuracy
                    .map(|share| format!("{}, by always guessing it", score(Score::Accuracy(share)))),
            ),
            ("standard errors", self.sureness.errors()),
            ("deviance", self.sureness.deviance()),
            ("held-out score", held_out),
            ("sparsest as good", self.held_out.sparsest()),
            ("constant guess", constant),
            ("held out by", self.held_out.method()),
            (
                "memory",
                self.short_of_memory.then(|| "short, so the model's last digits may depend on it".into()),
            ),
            ("streamed", self.passes.map(|passes| format!("from a disk, in {passes:.1} passes"))),
            ("time", Some(format!("{read_seconds:.3} s to read, {solve_seconds:.3} s to solve"))),
            (
                "model",
                Some(saved.map_or("not saved (-o MODEL saves it)".into(), |path| path.display().to_string())),
            ),
        ];
        lines
            .iter()
            .filter_map(|(name, value)| Some(format!("{name:<21}{}\n", printable(value.as_ref()?))))
            .collect()
    }
}
