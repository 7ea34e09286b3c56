//! A classifier's answers beside the true classes.

use std::collections::HashMap;

use pastur_parallel::Loss;

use super::Model;
use crate::data::{Input, Sameness, Targets, narrow};

/// How a classifier did on the rows whose target is one of its classes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assessment {
    /// The mean of −ln p of the true class, for a model that has probabilities.
    pub log_loss: Option<f64>,
    /// For two classes that both occur: the area under the ROC curve, where a tie counts half.
    pub area_under_curve: Option<f64>,
    /// For at most 20 classes: for each true class, the rows that were put in each class.
    pub confusion: Option<Vec<Vec<usize>>>,
    /// The rows that are left out of these, since the model does not know their class.
    pub unknown: usize,
}

/// The place of the class that these scores choose. A tie goes to the smaller label.
pub(super) fn best_class(scores: &[f64]) -> usize {
    match scores {
        [score] => usize::from(*score > 0.0),
        _ => (0..scores.len()).fold(0, |best, class| if scores[class] > scores[best] { class } else { best }),
    }
}

/// For each class, ln p and then p, where the loss gives probabilities.
pub(super) fn probabilities(loss: Loss, scores: &[f64]) -> Option<impl Iterator<Item = (f64, f64)>> {
    let logarithm = |score: f64| score.min(0.0) - libm::log1p(libm::exp(-score.abs()));
    let logarithms: Vec<f64> = match (loss, scores) {
        (Loss::Multinomial, scores) => scores.to_vec(),
        (Loss::Logistic, &[score]) => vec![logarithm(-score), logarithm(score)],
        (Loss::Logistic, scores) => scores.iter().map(|&score| logarithm(score)).collect(),
        _ => return None,
    };
    let largest = logarithms.iter().copied().fold(f64::MIN, f64::max);
    let sum: f64 = logarithms.iter().map(|logarithm| libm::exp(logarithm - largest)).sum();
    let excess = libm::log(sum);
    Some(
        logarithms
            .into_iter()
            .map(move |logarithm| (logarithm - largest - excess, libm::exp(logarithm - largest) / sum)),
    )
}

impl Model {
    /// For each of the targets' labels, the place of the class that is spelled so, or else of the first that is the same.
    pub(super) fn classes_of(&self, targets: &Targets) -> Vec<Option<usize>> {
        let ignores_case = matches!(self.input(), Input::Table(schema) if !schema.keep_case);
        let key = |label: &str| Sameness { ignores_case, by_value: true }.key(&narrow(label));
        let classes = || self.classes().iter().enumerate().rev();
        let spelled: HashMap<&str, usize> = classes().map(|(place, label)| (&**label, place)).collect();
        let keyed: HashMap<String, usize> = classes().map(|(place, label)| (key(label), place)).collect();
        targets
            .labels
            .iter()
            .map(|(_, label)| spelled.get(&**label).or_else(|| keyed.get(&key(label))).copied())
            .collect()
    }
}
