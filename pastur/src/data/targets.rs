//! The targets: numbers or text, and the classes that they name.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use crate::error::quoted;
use crate::{Error, ErrorKind, limits};

#[derive(Debug, Default)]
pub(crate) struct Targets {
    /// One a row. For text it is the place of the label in `labels`. NaN where there is none.
    /// Any further targets follow, a list each.
    pub(crate) values: Vec<f64>,
    /// The distinct values, each as first spelled, until there are more than the limit on classes.
    pub(crate) labels: Vec<(f64, String)>,
    seen: HashSet<u64>,
    pub(crate) is_text: bool,
    further: usize,
}

impl Targets {
    /// From labels in their order, and the place of each row's label among them.
    pub(crate) fn text(labels: Vec<String>, values: Vec<f64>) -> Self {
        let labels = labels.into_iter().enumerate().map(|(place, label)| (place as f64, label)).collect();
        Self { values, labels, seen: HashSet::new(), is_text: true, further: 0 }
    }

    #[inline]
    pub(crate) fn push(&mut self, value: f64, spelling: impl FnOnce() -> String) {
        // Adding zero turns −0 into 0.
        self.values.push(value + 0.0);
        if !self.labels.iter().take(2).any(|label| label.0 == value) {
            self.add_label(value + 0.0, spelling);
        }
    }

    /// From any texts, which are numbered in their own order.
    pub(crate) fn of_texts(texts: &[impl AsRef<str>], rows: Range<usize>) -> Self {
        let labels: BTreeSet<&str> = texts.iter().map(AsRef::as_ref).collect();
        let labels: Vec<String> = labels.into_iter().map(String::from).collect();
        let place = |text: &str| labels.partition_point(|label| label.as_str() < text) as f64;
        let values = texts[rows].iter().map(|text| place(text.as_ref())).collect();
        Self::text(labels, values)
    }

    pub(crate) fn of_numbers(values: impl IntoIterator<Item = f64>) -> Self {
        let mut targets = Self::default();
        values.into_iter().for_each(|value| targets.push(value, || value.to_string()));
        targets
    }

    /// Adds another numeric target for the same rows.
    pub(crate) fn add_list(&mut self, values: impl IntoIterator<Item = f64>) {
        self.values.extend(values.into_iter().map(|value| value + 0.0));
        self.further += 1;
    }

    /// The targets that each row has.
    pub(crate) fn lists(&self) -> usize {
        1 + self.further
    }

    /// The same numbers, with the labels of all shards.
    pub(crate) fn with_labels(self, labels: impl Iterator<Item = (f64, String)>) -> Self {
        let mut targets = Self { values: self.values, further: self.further, ..Self::default() };
        labels.for_each(|(value, spelling)| targets.add_label(value, || spelling));
        targets
    }

    fn add_label(&mut self, value: f64, spelling: impl FnOnce() -> String) {
        if !value.is_nan() && self.labels.len() <= limits::CLASSES && self.seen.insert(value.to_bits()) {
            self.labels.push((value, spelling()));
        }
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.values.extend(other.values);
        other.labels.into_iter().for_each(|(value, spelling)| self.add_label(value, || spelling));
    }

    /// The classes in rising order, if they allow a fit on this many rows.
    pub(crate) fn classes(&self, rows: usize) -> Result<Vec<(f64, String)>, Error> {
        let advice =
            if self.is_text { "name the target with --target" } else { "for regression use --loss squared" };
        match self.labels.as_slice() {
            [(_, lone)] => Err(ErrorKind::Target
                .because(format!("every row has the label {}; a classifier needs two classes", quoted(lone)))),
            labels if labels.len() > limits::CLASSES => Err(ErrorKind::Limit
                .because(format!("the target has more than {} classes, the limit; {advice}", limits::CLASSES))),
            labels if labels.len() > 20 && 2 * labels.len() > rows => Err(ErrorKind::Target.because(format!(
                "the target has {} distinct values in {rows} rows, such as {}, which are no classes; {advice}",
                labels.len(),
                quoted(&labels[0].1)
            ))),
            labels => {
                let mut classes = labels.to_vec();
                classes.sort_by(|a, b| a.0.total_cmp(&b.0));
                Ok(classes)
            }
        }
    }
}
