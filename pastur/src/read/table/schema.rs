//! How the columns of a table become features. A model stores this.

use serde::{Deserialize, Serialize};

use super::cell::fold;
use crate::Missing;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Schema {
    /// The columns that give features, in the order of the weights.
    pub(super) columns: Vec<Column>,
    pub(super) target: Place,
    /// The columns of the training file.
    pub(super) width: usize,
    pub(super) missing: Missing,
    pub(crate) keep_case: bool,
}

/// Where a column stood in the training file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Place {
    pub(super) name: Option<String>,
    /// From 1.
    pub(super) number: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Column {
    #[serde(flatten)]
    pub(super) place: Place,
    /// For a text column, the value that each of its features stands for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) categories: Option<Vec<String>>,
    /// The mean of each of its features, which a missing cell gets.
    pub(super) means: Vec<f64>,
}

impl Schema {
    pub(crate) fn features(&self) -> usize {
        self.columns.iter().map(|column| column.means.len()).sum()
    }

    /// For each feature, whether it is a number and not a category's indicator.
    pub(crate) fn numeric(&self) -> Vec<bool> {
        self.columns.iter().flat_map(|column| vec![column.categories.is_none(); column.means.len()]).collect()
    }

    /// The target's name, or its number.
    pub(crate) fn target(&self) -> String {
        self.target.name.clone().unwrap_or_else(|| format!("column {}", self.target.number))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.places().filter_map(|place| place.name.as_deref())
    }

    fn places(&self) -> impl Iterator<Item = &Place> {
        self.columns.iter().map(|column| &column.place).chain([&self.target])
    }

    /// Whether the parts agree, as they do in any schema that training makes.
    pub(crate) fn is_sound(&self) -> bool {
        let has_its_means =
            |column: &Column| column.means.len() == column.categories.as_ref().map_or(1, Vec::len);
        self.columns.iter().all(|column| has_its_means(column) && column.place.number != self.target.number)
            && self.places().all(|place| (1..=self.width).contains(&place.number))
    }
}

/// The key under which labels and categories are compared.
pub(super) fn key(text: &str, keep_case: bool) -> String {
    if keep_case { text.to_string() } else { fold(text) }
}
