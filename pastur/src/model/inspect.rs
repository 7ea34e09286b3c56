//! A model's weights by name, in the units of its data.

use serde::Serialize;

use super::Model;
use crate::data::{Column, Input, Place};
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
    /// The largest in size come first. Those that are zero are left out.
    pub weights: Vec<Weight>,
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
    /// The `most` largest weights of each output.
    ///
    /// # Errors
    /// For a kernel model, whose weights belong to no column, or if a weight overflows in the file's units.
    pub fn inspect(&self, most: usize) -> Result<Vec<Coefficients>, Error> {
        if self.0.rbf.is_some() {
            return Err(ErrorKind::Model
                .because("the weights of an --rbf model belong to random features, and to no column"));
        }
        let (lists, intercepts) = self
            .unscaled()
            .ok_or_else(|| ErrorKind::Model.because("a weight overflows without its scaling"))?;
        let mut features: Vec<(&Column, Option<&String>)> = Vec::new();
        if let Input::Table(schema) = self.input() {
            for column in &schema.columns {
                let category = |k: usize| column.categories.as_ref().map(|categories| &categories[k]);
                features.extend((0..column.means.len()).map(|k| (column, category(k))));
            }
        }
        let of_output = |(output, (weights, intercept)): (usize, (Vec<f64>, f64))| {
            let mut order: Vec<usize> =
                (0..weights.len()).filter(|&feature| weights[feature] != 0.0).collect();
            order.sort_by(|&j, &k| weights[k].abs().total_cmp(&weights[j].abs()));
            let weight = |feature: usize| {
                let (column, category) = match self.input() {
                    Input::Indexed { first_index, .. } => {
                        ((feature + *first_index as usize).to_string(), None)
                    }
                    Input::Table(_) => (features[feature].0.place.title(), features[feature].1.cloned()),
                };
                let standardized = (self.0.scaling.as_ref().is_some_and(Scaling::standardizes)
                    && category.is_none())
                .then(|| self.weights()[output][feature]);
                let per = features.get(feature).and_then(|(column, _)| Some(column.time?.unit.name()));
                Weight { column, category, per, weight: weights[feature], standardized }
            };
            Coefficients {
                output: self.output_name(output),
                intercept,
                weights: order.into_iter().take(most).map(weight).collect(),
            }
        };
        Ok(lists.into_iter().zip(intercepts).enumerate().map(of_output).collect())
    }

    fn output_name(&self, output: usize) -> String {
        let named = match (self.classes(), self.input()) {
            ([], Input::Table(schema)) => schema.targets().nth(output).map(Place::title),
            (classes, _) => classes.get(output + usize::from(self.outputs() == 1)).cloned(),
        };
        named.unwrap_or_else(|| format!("target {}", output + 1))
    }
}
