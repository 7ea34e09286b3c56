//! How a table's columns are read.

use serde::Serialize;

use crate::Notice;

/// What [`Dataset::describe`](crate::Dataset::describe) finds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// The rows that training would use.
    pub rows: usize,
    /// The features that it would make.
    pub features: usize,
    /// All columns, in the table's order.
    pub columns: Vec<ColumnDescription>,
    /// What reading left out, filled in or merged.
    #[serde(skip)]
    pub notices: Vec<Notice>,
}

/// One column of a table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ColumnDescription {
    /// Its name, or its number.
    pub name: String,
    /// `feature`, `target`, `weights`, `offset`, `cluster` or `left out`.
    pub role: &'static str,
    /// `number`, `text` or `date`, if it gives any of those.
    pub kind: Option<&'static str>,
    /// The rule that decided, by its name in `docs/tables.md`; or `option`.
    pub rule: &'static str,
    /// The sign or unit that its amounts lose.
    pub unit: Option<String>,
    /// The share of its cells that are missing.
    pub missing: f64,
    /// Its least and greatest number.
    pub range: Option<[f64; 2]>,
    /// Its first and last date, in UTC.
    pub dates: Option<[String; 2]>,
    /// Or else the number of its distinct values.
    pub levels: Option<usize>,
    /// The five commonest of those, with their counts.
    pub commonest: Vec<(String, usize)>,
}
