//! A model's weights by name, in the units of its data.

use pastur_parallel::Loss;
use serde::Serialize;

use super::{Level, Model, Wald};
use crate::data::{Input, Place};
use crate::features::Scaling;
use crate::{Error, ErrorKind};

/// The weights of one class or target.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Coefficients {
    /// The class that a high score stands for, or the target.
    pub output: String,
    /// The score where every column is zero, and every date the first of training.
    pub intercept: f64,
    /// The largest in size come first, by their weight for one standard deviation where they have that.
    /// Those that are zero are left out.
    pub weights: Vec<Weight>,
    /// The intercept's, where the model has standard errors and an intercept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intercept_test: Option<Wald>,
    /// The redundant features that are held at zero, so that the others are contrasts with them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub references: Vec<String>,
}

/// What one feature adds to the score.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Weight {
    /// Its column's name, or else that column's number or index.
    pub column: String,
    /// For a text column, the value that it stands for.
    pub category: Option<String>,
    /// For a column of dates, the unit of time: `year`, `day`, `hour`, `minute` or `second`.
    pub per: Option<&'static str>,
    /// For each unit of the column as the file has it, or for being in the category.
    pub weight: f64,
    /// For each standard deviation, where the column was standardised.
    pub standardized: Option<f64>,
    /// With a 95% interval, where the model has standard errors.
    #[serde(flatten)]
    pub test: Option<Wald>,
    /// There too, e to the weight, if that is a [ratio](Model::ratio).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ratio: Option<f64>,
}

impl Weight {
    /// The column, and any category after an equals sign, or any unit of time.
    pub fn name(&self) -> String {
        match (&self.category, self.per) {
            (Some(category), _) => format!("{} = {category}", self.column),
            (_, Some(unit)) => format!("{}, per {unit}", self.column),
            _ => self.column.clone(),
        }
    }
}

impl Model {
    /// What e to a weight is, where one more unit of its column multiplies the odds or the mean by that.
    pub fn ratio(&self) -> Option<&'static str> {
        match self.loss() {
            Loss::Logistic => Some("odds ratio"),
            loss if loss.is_classifier() || loss.mean(0.0) == 0.0 => None,
            Loss::Gamma => Some("mean ratio"),
            _ => Some("rate ratio"),
        }
    }

    /// The `most` largest weights of each output. With standard errors they are the [contrasts](Self::contrasts).
    ///
    /// # Errors
    /// For a kernel model, whose weights belong to no column, or if a weight overflows in the file's units.
    pub fn inspect(&self, most: usize) -> Result<Vec<Coefficients>, Error> {
        if self.0.rbf.is_some() {
            return Err(ErrorKind::Model
                .because("the weights of an --rbf model belong to random features, and to no column"));
        }
        let (lists, intercepts) = self
            .unscaled(self.contrasts())
            .ok_or_else(|| ErrorKind::Model.because("a weight overflows without its scaling"))?;
        let features = match self.input() {
            Input::Table(schema) => schema.each_feature().collect(),
            Input::Indexed { .. } => Vec::new(),
        };
        let uncertainty = self.0.uncertainty.as_ref();
        let references = uncertainty.iter().flat_map(|own| &own.references);
        let references = Vec::from_iter(references.map(|&feature| self.input().name(feature as usize)));
        let of_output = |(output, (weights, intercept)): (usize, (Vec<f64>, f64))| {
            let mut order: Vec<usize> =
                (0..weights.len()).filter(|&feature| weights[feature] != 0.0).collect();
            let is_standardized = self.0.scaling.as_ref().is_some_and(Scaling::standardizes);
            let ranked = if is_standardized { &self.contrasts().0[output] } else { &weights };
            order.sort_by(|&j, &k| ranked[k].abs().total_cmp(&ranked[j].abs()));
            let weight = |feature: usize| {
                let (column, category) = match self.input() {
                    Input::Indexed { first_index, .. } => {
                        ((feature + *first_index as usize).to_string(), None)
                    }
                    Input::Table(_) => (features[feature].0.place.title(), features[feature].1.cloned()),
                };
                let standardized = (is_standardized && category.is_none()).then(|| ranked[feature]);
                let error = self.standard_errors().map(|lists| lists[output][feature] / self.scale(feature));
                let test = error.map(|error| Wald::new(weights[feature], error, Level::default()));
                let ratio = error.and(self.ratio()).map(|_| weights[feature].exp());
                let per = features.get(feature).and_then(|(column, _)| Some(column.time?.unit.name()));
                Weight { column, category, per, weight: weights[feature], standardized, test, ratio }
            };
            Coefficients {
                output: self.output_name(output, self.outputs()),
                intercept,
                weights: order.into_iter().take(most).map(weight).collect(),
                intercept_test: uncertainty
                    .map(|own| Wald::new(intercept, own.unscaled_intercept_errors[output], Level::default()))
                    .filter(|test| test.standard_error > 0.0),
                references: references.clone(),
            }
        };
        Ok(lists.into_iter().zip(intercepts).enumerate().map(of_output).collect())
    }

    pub(crate) fn output_name(&self, output: usize, outputs: usize) -> String {
        let named = match (self.classes(), self.input()) {
            ([], Input::Table(schema)) => schema.targets().nth(output).map(Place::title),
            (classes, _) => classes.get(output + usize::from(outputs == 1)).cloned(),
        };
        named.unwrap_or_else(|| format!("target {}", output + 1))
    }
}
