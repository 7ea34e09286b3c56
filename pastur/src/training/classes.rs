//! The classes of a fit, and their weights.

use pastur_parallel::{Design, Group, Loss};

use crate::data::{Class, Sameness, Targets, merged_numbers};
use crate::error::{listed, quoted};
use crate::{Dataset, Error, ErrorKind, Matrix, Notice};

/// The label of each class, rising. A regression has none.
#[derive(Default)]
pub(super) struct Classes {
    list: Vec<String>,
}

impl Classes {
    /// Replaces each target by the number of its class.
    pub(super) fn of(targets: &mut Targets, rows: usize, notices: &mut Vec<Notice>) -> Result<Self, Error> {
        let (classes, mut numbers) = (targets.classes(rows)?, vec![0.0; targets.labels.len()]);
        for (number, class) in classes.iter().enumerate() {
            class.iter().for_each(|&label| numbers[label] = number as f64);
        }
        for row in 0..targets.values.len() {
            targets.values[row] = targets.label_of(row).map_or(f64::NAN, |label| numbers[label]);
        }
        let spelling = |class: &Class, place: usize| &targets.labels[class[place]].1;
        let merged = classes.iter().find(|class| class.len() > 1);
        notices
            .extend(merged.map(|class| merged_numbers(spelling(class, 0), spelling(class, 1), "the labels")));
        Ok(Self { list: classes.iter().map(|class| spelling(class, 0).clone()).collect() })
    }

    pub(super) fn len(&self) -> usize {
        self.list.len()
    }

    pub(super) fn into_labels(self) -> Vec<String> {
        self.list
    }

    /// Multiplies the rows' weights by those that the data set asks for their classes, and returns the
    /// latter. Refuses a class that is left without weight, where that allows no optimum.
    pub(super) fn weigh(
        &self,
        data: &mut Dataset<Matrix>,
        classes: &[f64],
        loss: Loss,
        has_intercept: bool,
        group: Group,
    ) -> Result<Option<Vec<f64>>, Error> {
        let is_asked = data.is_balanced || !data.class_weights.is_empty();
        if self.list.is_empty() && is_asked {
            let cause = format!("--class-weight is for classes, and the {} loss has none", loss.name());
            return Err(ErrorKind::Target.because(cause));
        } else if self.list.is_empty() || !(is_asked || group.is_alone()) {
            return Ok(None);
        }
        let mut totals = vec![0.0; self.len()];
        for (row, &class) in classes.iter().enumerate() {
            totals[class as usize] += data.weights.as_ref().map_or(1.0, |weights| weights[row]);
        }
        group.sum(&mut [&mut totals]);
        let mean = totals.iter().sum::<f64>() / self.len() as f64;
        let mut factors = self.named(&data.class_weights)?;
        for (factor, total) in
            factors.iter_mut().zip(&totals).filter(|(_, total)| data.is_balanced && **total > 0.0)
        {
            *factor *= mean / total;
        }

        let is_empty = |&class: &usize| factors[class] * totals[class] == 0.0;
        if let Some(class) =
            (0..self.len()).find(is_empty).filter(|_| has_intercept && loss != Loss::SquaredHinge)
        {
            return Err(ErrorKind::Target.because(format!(
                "the class {} has no weight, so its intercept would fall without end; leave out its rows, or use --no-intercept",
                quoted(&self.list[class])
            )));
        }
        if is_asked {
            let weights = data.weights.get_or_insert_with(|| vec![1.0; classes.len()]);
            weights.iter_mut().zip(classes).for_each(|(weight, &class)| *weight *= factors[class as usize]);
        }
        Ok(is_asked.then_some(factors))
    }

    /// The weight of each class, which is 1 unless it is named.
    fn named(&self, weights: &[(String, f64)]) -> Result<Vec<f64>, Error> {
        let mut factors = vec![None; self.len()];
        for (label, weight) in weights {
            let refuse =
                |cause: &str| ErrorKind::Target.because(format!("--class-weight {}: {cause}", quoted(label)));
            let Some(class) = self.find(label) else {
                return Err(refuse(&format!("there is no such class; they are {}", listed(&self.list, 30))));
            };
            if !(0.0..=Design::LARGEST).contains(weight) {
                return Err(refuse("a weight must lie between 0 and 1e75"));
            } else if factors[class].replace(*weight).is_some() {
                return Err(refuse("that class is named twice"));
            }
        }
        Ok(factors.into_iter().map(|factor| factor.unwrap_or(1.0)).collect())
    }

    /// The class that is spelled so; or else the only one of that number, or of that text in another case.
    fn find(&self, wanted: &str) -> Option<usize> {
        let key = |text: &str| Sameness { ignores_case: true, by_value: true }.key(text);
        let is_alike = |&class: &usize| key(&self.list[class]) == key(wanted);
        let alike: Vec<usize> = (0..self.len()).filter(is_alike).collect();
        let exact = alike.iter().find(|&&class| self.list[class] == wanted);
        exact.or(alike.first().filter(|_| alike.len() == 1)).copied()
    }
}
