//! The scores of predictions, summed over blocks of rows.

use super::assess::{best_class, probabilities};
use super::{Assessment, Model, Score};
use crate::Notice;
use crate::data::{Input, Targets};
use crate::error::{counted, listed};

/// With more classes a confusion table is too large to read.
const MOST_TABULATED: usize = 20;
/// The labels that a warning lists.
const LISTED: usize = 8;
/// Losses are summed in this unit, so that no sum of finite ones overflows.
const UNIT: f64 = (1_u64 << 40) as f64;

pub(super) struct Tally<'a> {
    model: &'a Model,
    pub(super) rows: usize,
    /// The values of LIBSVM text that the model has no weight for, and whether that text counts from 0 where the model does not.
    pub(super) ignored: (usize, bool),
    /// The answers that have a target, those of them whose class the model knows, and those that are right.
    judged: usize,
    known: usize,
    right: usize,
    /// Squared errors, or −ln p of the true class.
    loss: Option<f64>,
    confusion: Option<Vec<Vec<usize>>>,
    /// For each of two classes, the margins of its rows. They are all that grows with the rows.
    margins: [Vec<f64>; 2],
    unknown_labels: Vec<String>,
}

impl<'a> Tally<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let classes = model.classes().len();
        Self {
            model,
            rows: 0,
            ignored: (0, false),
            judged: 0,
            known: 0,
            right: 0,
            loss: None,
            confusion: (classes <= MOST_TABULATED).then(|| vec![vec![0; classes]; classes]),
            margins: Default::default(),
            unknown_labels: Vec::new(),
        }
    }

    /// `scores` gives those of each of so many rows that has any.
    pub(super) fn add<'s>(
        &mut self,
        rows: usize,
        targets: Option<&Targets>,
        scores: impl Fn(usize) -> Option<&'s [f64]>,
    ) {
        self.rows += rows;
        let Some(targets) = targets else { return };
        let given = targets.values.iter().enumerate().filter(|(_, target)| !target.is_nan());
        let given = given.filter_map(|(place, target)| Some((place, target, scores(place % rows)?)));
        if self.model.classes().is_empty() {
            for (place, target, scores) in given.filter(|_| !targets.is_text) {
                *self.loss.get_or_insert(0.0) +=
                    (self.model.loss().mean(scores[place / rows]) - target).powi(2);
                self.judged += 1;
            }
            return;
        }
        let class_of = self.model.classes_of(targets);
        for ((_, label), _) in targets.labels.iter().zip(&class_of).filter(|(_, class)| class.is_none()) {
            if self.unknown_labels.len() <= LISTED && !self.unknown_labels.contains(label) {
                self.unknown_labels.push(label.clone());
            }
        }
        for (row, _, scores) in given {
            self.judged += 1;
            targets
                .label_of(row)
                .and_then(|label| class_of[label])
                .into_iter()
                .for_each(|class| self.add_known(scores, class));
        }
    }

    fn add_known(&mut self, scores: &[f64], class: usize) {
        let best = best_class(scores);
        (self.known, self.right) = (self.known + 1, self.right + usize::from(best == class));
        if let Some((logarithm, _)) =
            probabilities(self.model.loss(), scores).and_then(|mut all| all.nth(class))
        {
            *self.loss.get_or_insert(0.0) -= logarithm / UNIT;
        }
        self.confusion.iter_mut().for_each(|table| table[class][best] += 1);
        if self.model.classes().len() == 2 {
            self.margins[class].push(if let [first, second] = scores { second - first } else { scores[0] });
        }
    }

    /// Accuracy or RMSE, a classifier's further figures, and what was ignored.
    pub(super) fn finish(self) -> (Option<Score>, Option<Assessment>, Vec<Notice>) {
        let notices = self.ignored().into_iter().chain(self.lacking()).map(Notice::warning).collect();
        let Self { model, judged, known, right, loss, confusion, margins, .. } = self;
        if model.classes().is_empty() || judged == 0 {
            return (loss.map(|sum| Score::Rmse((sum / judged as f64).sqrt())), None, notices);
        }
        let (log_loss, area_under_curve) = (loss.map(|sum| sum / known as f64 * UNIT), area(margins));
        let assessment = Assessment { log_loss, area_under_curve, confusion, unknown: judged - known };
        (Some(Score::Accuracy(right as f64 / judged as f64)), Some(assessment), notices)
    }

    fn ignored(&self) -> Option<String> {
        let (&Input::Indexed { features, first_index }, (count @ 1.., is_shifted)) =
            (self.model.input(), self.ignored)
        else {
            return None;
        };
        let (values, last) = (counted(count, "value"), features + first_index as usize - 1);
        let hint =
            if is_shifted { "; if this file counts from 0, all its columns are off by one" } else { "" };
        Some(format!("ignored {values} outside the model's indices {first_index} to {last}{hint}"))
    }

    fn lacking(&self) -> Option<String> {
        let (unknown, known) = (listed(&self.unknown_labels, LISTED), listed(self.model.classes(), LISTED));
        (!self.unknown_labels.is_empty()).then(|| {
            format!(
                "the model lacks the labels {unknown}, whose rows count as wrong; its classes are {known}"
            )
        })
    }
}

/// The chance that a row of the second class scores above one of the first, where a tie counts half.
fn area(mut margins: [Vec<f64>; 2]) -> Option<f64> {
    margins.iter_mut().for_each(|own| own.sort_unstable_by(f64::total_cmp));
    let ([negatives, positives], mut below, mut up_to, mut wins) = (margins, 0, 0, 0.0);
    for margin in &positives {
        below += negatives[below..].iter().take_while(|&other| other < margin).count();
        up_to += negatives[up_to..].iter().take_while(|&other| other <= margin).count();
        wins += 0.5 * (below + up_to) as f64;
    }
    let pairs = negatives.len() as f64 * positives.len() as f64;
    (pairs > 0.0).then(|| wins / pairs)
}
