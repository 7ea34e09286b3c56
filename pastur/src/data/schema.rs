//! How the columns of the data become features. A model stores this.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

/// The data that a model takes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Input {
    /// LIBSVM text or an array.
    Indexed {
        features: usize,
        first_index: u32,
    },
    Table(Schema),
}

impl Input {
    pub(crate) fn features(&self) -> usize {
        match self {
            Self::Indexed { features, .. } => *features,
            Self::Table(schema) => schema.features(),
        }
    }

    /// For each feature, whether it is a number and not a category's indicator.
    pub(crate) fn numeric(&self) -> Vec<bool> {
        if let Self::Table(schema) = self { schema.numeric() } else { vec![true; self.features()] }
    }
}

/// Where the number that is added to each score comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Offset {
    /// The data set brings it: a table from the column in its schema, or a program from memory.
    Given,
    /// The feature with this index, which then counts as zero.
    Index(usize),
}

/// What to do with a missing cell of a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Missing {
    /// Use the column's mean.
    #[default]
    Mean,
    /// Leave out the row.
    Drop,
    /// Refuse the file.
    Error,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Schema {
    /// The columns that give features, in the order of the weights.
    pub(crate) columns: Vec<Column>,
    pub(crate) target: Place,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) more_targets: Vec<Place>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) offset: Option<Place>,
    /// The columns of the training file.
    pub(crate) width: usize,
    pub(crate) missing: Missing,
    pub(crate) keep_case: bool,
}

/// Where a column stood in the training file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Place {
    pub(crate) name: Option<String>,
    /// From 1.
    pub(crate) number: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Column {
    #[serde(flatten)]
    pub(crate) place: Place,
    /// For a text column, the value that each of its features stands for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) categories: Option<Vec<String>>,
    /// The mean of each of its features, which a missing cell gets.
    pub(crate) means: Vec<f64>,
}

impl Place {
    /// Its name, or its number.
    pub(crate) fn title(&self) -> String {
        self.name.clone().unwrap_or_else(|| format!("column {}", self.number))
    }
}

impl Schema {
    /// For numeric columns of these names and means, followed by so many targets.
    pub(crate) fn of_names(names: Vec<String>, means: Vec<f64>, targets: usize) -> Self {
        let count = names.len();
        let column = |((name, mean), number): ((String, f64), usize)| Column {
            place: Place { name: Some(name), number },
            categories: None,
            means: vec![mean],
        };
        let target = |k: usize| Place { name: None, number: count + 1 + k };
        Self {
            columns: names.into_iter().zip(means).zip(1..).map(column).collect(),
            target: target(0),
            more_targets: (1..targets).map(target).collect(),
            offset: None,
            width: count + targets,
            missing: Missing::default(),
            keep_case: false,
        }
    }

    pub(crate) fn features(&self) -> usize {
        self.columns.iter().map(|column| column.means.len()).sum()
    }

    /// For each feature, whether it is a number and not a category's indicator.
    pub(crate) fn numeric(&self) -> Vec<bool> {
        self.columns.iter().flat_map(|column| vec![column.categories.is_none(); column.means.len()]).collect()
    }

    /// The columns that a prediction needs: those of the features, and then any offset.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &Place> {
        self.columns.iter().map(|column| &column.place).chain(&self.offset)
    }

    pub(crate) fn targets(&self) -> impl Iterator<Item = &Place> {
        [&self.target].into_iter().chain(&self.more_targets)
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.places().filter_map(|place| place.name.as_deref())
    }

    fn places(&self) -> impl Iterator<Item = &Place> {
        self.inputs().chain(self.targets())
    }

    /// Whether the parts agree, as they do in any schema that training makes.
    pub(crate) fn is_sound(&self) -> bool {
        let has_its_means =
            |column: &Column| column.means.len() == column.categories.as_ref().map_or(1, Vec::len);
        let targets: HashSet<usize> = self.targets().map(|place| place.number).collect();
        self.columns.iter().all(has_its_means)
            && targets.len() == self.targets().count()
            && self.inputs().all(|place| !targets.contains(&place.number))
            && self.places().all(|place| (1..=self.width).contains(&place.number))
    }
}

/// The key under which names and labels are compared: lower case, with single spaces and composed accents.
pub(crate) fn fold(text: &str) -> String {
    let lower = text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    if lower.is_ascii() { lower } else { lower.nfc().collect() }
}

/// The key under which labels and categories are compared.
pub(crate) fn key(text: &str, keep_case: bool) -> String {
    if keep_case { text.to_string() } else { fold(text) }
}
