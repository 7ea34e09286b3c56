//! How the columns of the data become features. A model stores this.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::{Sameness, narrow};

/// The data that a model takes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Input {
    /// LIBSVM text or an array.
    Indexed {
        features: usize,
        first_index: u32,
    },
    Table(Box<Schema>),
}

impl Input {
    pub(crate) fn features(&self) -> usize {
        match self {
            Self::Indexed { features, .. } => *features,
            Self::Table(schema) => schema.features(),
        }
    }

    /// A feature's index, or its column and any category.
    pub(crate) fn name(&self, feature: usize) -> String {
        let schema = match self {
            Self::Indexed { first_index, .. } => return (feature + *first_index as usize).to_string(),
            Self::Table(schema) => schema,
        };
        let name = |(column, category): (&Column, Option<&String>)| {
            column.place.title() + &category.map_or(String::new(), |name| format!(" = {name}"))
        };
        schema.each_feature().nth(feature).map(name).unwrap_or_default()
    }

    /// The feature of the first level of each text column, rising.
    pub(crate) fn first_levels(&self) -> Vec<u32> {
        let Self::Table(schema) = self else { return Vec::new() };
        let is_first = |(column, category): (&Column, Option<&String>)| {
            category.is_some() && category == column.categories.iter().flatten().next()
        };
        (0..).zip(schema.each_feature()).filter(|pair| is_first(pair.1)).map(|pair| pair.0).collect()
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
    /// In a text column, make it a category of its own. Elsewhere use the mean.
    Category,
}

/// The sets of rules by which a file has become a problem. A checkpoint is resumed by those that it was made with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rules {
    First = 1,
    /// Also identifiers, dates and codes are told, and columns far from zero are rescaled.
    Second,
    /// Also amounts, a spreadsheet's errors, totals, repeated headers and rarer dates.
    #[default]
    Third,
}

/// The options of reading that training was given. They serve where a later file does not tell otherwise.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hints {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) decimal_comma: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) delimiter: Option<char>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) encoding: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) header: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) skip: Option<usize>,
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
    /// Whether categories that are numbers match in any spelling.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) by_value: bool,
    /// The words for a missing cell, where they are not the usual ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) na: Option<Vec<String>>,
    #[serde(flatten)]
    pub(crate) hints: Hints,
}

/// How a date becomes a feature: the `unit`s that have passed since the `origin`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Time {
    /// In seconds since 1970.
    pub(crate) origin: i64,
    pub(crate) unit: Unit,
    /// For dates such as 04/03/2021, if training had any.
    pub(crate) day_first: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Unit {
    Year,
    Day,
    Hour,
    Minute,
    Second,
}

impl Unit {
    /// The longest that a span of so many seconds holds four times. The feature then runs from 0 to between 4 and 1,500.
    pub(crate) fn for_span(seconds: f64) -> Self {
        [Self::Year, Self::Day, Self::Hour, Self::Minute]
            .into_iter()
            .find(|unit| seconds >= 4.0 * unit.seconds())
            .unwrap_or(Self::Second)
    }

    pub(crate) fn seconds(self) -> f64 {
        self.facts().0
    }

    pub(crate) fn name(self) -> &'static str {
        self.facts().1
    }

    fn facts(self) -> (f64, &'static str) {
        match self {
            Self::Year => (365.25 * 86_400.0, "year"),
            Self::Day => (86_400.0, "day"),
            Self::Hour => (3600.0, "hour"),
            Self::Minute => (60.0, "minute"),
            Self::Second => (1.0, "second"),
        }
    }
}

/// Where a column stood in the training file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Place {
    pub(crate) name: Option<String>,
    /// From 1.
    pub(crate) number: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) amount: Option<Amount>,
}

/// How the numbers of a column with a sign or unit were written.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Amount {
    pub(crate) unit: String,
    pub(crate) decimal_comma: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Column {
    #[serde(flatten)]
    pub(crate) place: Place,
    /// For a text column, the value that each of its features stands for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) categories: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) time: Option<Time>,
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
            place: Place { name: Some(name), number, amount: None },
            categories: None,
            time: None,
            means: vec![mean],
        };
        let target = |k: usize| Place { name: None, number: count + 1 + k, amount: None };
        Self {
            columns: names.into_iter().zip(means).zip(1..).map(column).collect(),
            target: target(0),
            more_targets: (1..targets).map(target).collect(),
            offset: None,
            width: count + targets,
            missing: Missing::default(),
            keep_case: false,
            by_value: false,
            na: None,
            hints: Hints::default(),
        }
    }

    pub(crate) fn sameness(&self) -> Sameness {
        Sameness { ignores_case: !self.keep_case, by_value: self.by_value }
    }

    /// Whether a name or a category has a full-width digit.
    pub(crate) fn has_wide_digits(&self) -> bool {
        let categories = self.columns.iter().flat_map(|column| column.categories.iter().flatten());
        self.names().chain(categories.map(String::as_str)).any(|text| narrow(text) != text)
    }

    /// The column of each feature, and any category.
    pub(crate) fn each_feature(&self) -> impl Iterator<Item = (&Column, Option<&String>)> {
        self.columns.iter().flat_map(|column| {
            (0..column.means.len()).map(move |k| (column, column.categories.as_ref().map(|all| &all[k])))
        })
    }

    pub(crate) fn has_amounts(&self) -> bool {
        self.places().any(|place| place.amount.is_some())
    }

    pub(crate) fn has_dates(&self) -> bool {
        self.columns.iter().any(|column| column.time.is_some())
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
        let has_its_means = |column: &Column| {
            column.means.len() == column.categories.as_ref().map_or(1, Vec::len)
                && (column.time.is_none() || column.categories.is_none())
        };
        let targets: HashSet<usize> = self.targets().map(|place| place.number).collect();
        self.columns.iter().all(has_its_means)
            && targets.len() == self.targets().count()
            && self.inputs().all(|place| !targets.contains(&place.number))
            && self.places().all(|place| (1..=self.width).contains(&place.number))
    }
}
