//! From cells to numbers, by a schema.

use std::collections::{BTreeMap, HashMap};

use pastur_parallel::memory;

use super::Table;
use super::cell::is_missing;
use crate::data::{Matrix, Schema, Sparse, Targets, key};
use crate::error::{check_number, counted, quoted};
use crate::{Error, ErrorKind, Missing, Notice};

/// The distinct values of a text column.
pub(super) struct Categories {
    /// In the order of their keys, each in its commonest spelling.
    pub(super) names: Vec<String>,
    /// The place of each row's value among them.
    pub(super) places: Vec<Option<usize>>,
}

impl Table {
    /// `None` for a missing cell.
    pub(super) fn number(&self, row: usize, column: usize) -> Result<Option<f64>, Error> {
        let cell = self.grid.cell(row, column);
        let number = match self.mark.parse(cell) {
            Some(value) => check_number(value, || cell.to_string()).map(Some),
            None if is_missing(cell) => Ok(None),
            None => Err(ErrorKind::Syntax.because(format!(
                "{} is not a number, as the rest of {} is; mend it, or name the column with --drop or --categorical",
                quoted(cell),
                self.describe(column)
            ))),
        };
        number.map_err(|error| self.grid.locate(error, row, column))
    }

    pub(super) fn missing_cell(&self, row: usize, column: usize) -> Error {
        let cause = format!("{} has a missing cell, which --missing error refuses", self.describe(column));
        self.grid.locate(ErrorKind::Number.because(cause), row, column)
    }

    pub(super) fn offsets(&self, column: usize, rows: &[usize]) -> Result<Vec<f64>, Error> {
        let missing = |row: usize| {
            let cause = format!("the offset, {}, has a missing cell", self.describe(column));
            self.grid.locate(ErrorKind::Number.because(cause), row, column)
        };
        rows.iter().map(|&row| self.number(row, column)?.ok_or_else(|| missing(row))).collect()
    }

    /// From one column or more.
    pub(super) fn numeric_targets(&self, columns: &[usize], rows: &[usize]) -> Result<Targets, Error> {
        let (mut targets, column) = (Targets::default(), columns[0]);
        for &row in rows {
            let (value, cell) = (self.number(row, column)?.unwrap_or(f64::NAN), self.grid.cell(row, column));
            // A label is stored in a spelling that any reader takes for the same number.
            targets
                .push(value, || if cell.parse() == Ok(value) { cell.to_string() } else { value.to_string() });
        }
        for &column in &columns[1..] {
            let values = rows.iter().map(|&row| Ok(self.number(row, column)?.unwrap_or(f64::NAN)));
            targets.add_list(values.collect::<Result<Vec<f64>, Error>>()?);
        }
        Ok(targets)
    }

    pub(super) fn categories(&mut self, column: usize, rows: &[usize], keep_case: bool) -> Categories {
        let cells = || rows.iter().map(|&row| self.grid.cell(row, column));
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        cells().filter(|cell| !is_missing(cell)).for_each(|cell| *counts.entry(cell).or_default() += 1);
        let mut spellings: BTreeMap<String, Vec<&str>> = BTreeMap::new();
        counts.keys().for_each(|&cell| spellings.entry(key(cell, keep_case)).or_default().push(cell));

        let commonest = |group: &Vec<&str>| {
            group.iter().rev().max_by_key(|&cell| counts[cell]).map(|cell| cell.to_string())
        };
        let numbered = spellings
            .values()
            .enumerate()
            .flat_map(|(place, group)| group.iter().map(move |&cell| (cell, place)));
        let numbered: HashMap<&str, usize> = numbered.collect();
        let names = spellings.values().filter_map(commonest).collect();
        let places = cells().map(|cell| numbered.get(cell).copied()).collect();
        if let Some(group) = spellings.values().find(|group| group.len() > 1) {
            let (one, other, column) = (quoted(group[0]), quoted(group[1]), self.describe(column));
            let text = format!(
                "read spellings such as {one} and {other} in {column} as one (--keep-case keeps them apart)"
            );
            self.notices.push(Notice::warning(text));
        }
        Categories { names, places }
    }
}

/// The features of `rows`, where `sources` gives the table's column for each of the schema's. Also the
/// places in `rows` of those with a missing cell, if the schema drops such rows.
pub(super) fn matrix(
    table: &mut Table,
    schema: &Schema,
    sources: &[usize],
    rows: &[usize],
) -> Result<(Matrix<'static>, Vec<usize>), Error> {
    let lookup = |names: &Vec<String>| {
        names.iter().enumerate().map(|(place, name)| (key(name, schema.keep_case), place)).collect()
    };
    let lookups: Vec<Option<HashMap<String, usize>>> =
        schema.columns.iter().map(|column| column.categories.as_ref().map(lookup)).collect();
    let (mut sparse, mut incomplete) = (Sparse::default(), Vec::new());
    let (mut filled, mut unknown) = (Vec::new(), Vec::new());
    for (place, &row) in rows.iter().enumerate() {
        let (mut first, capacity) = (0, sparse.values.capacity());
        for ((column, &source), lookup) in schema.columns.iter().zip(sources).zip(&lookups) {
            let cell = table.grid.cell(row, source);
            match lookup {
                _ if is_missing(cell) => {
                    match schema.missing {
                        Missing::Error => return Err(table.missing_cell(row, source)),
                        Missing::Drop => incomplete.push(place),
                        Missing::Mean => filled.push(source),
                    }
                    column.means.iter().zip(first..).for_each(|(&mean, feature)| sparse.push(feature, mean));
                }
                // Zeros are stored too, so that a numeric column can be centred.
                None => sparse.push(first, table.number(row, source)?.unwrap_or_default()),
                Some(lookup) => match lookup.get(&key(cell, schema.keep_case)) {
                    Some(category) => sparse.push(first + category, 1.0),
                    None => unknown.push((row, source)),
                },
            }
            first += column.means.len();
        }
        sparse.end_row();
        if sparse.values.capacity() > capacity {
            memory::ensure("the features of this table", sparse.bytes() as f64)?;
        }
    }

    if let Some(&column) = filled.first() {
        let (cells, column) = (counted(filled.len(), "missing cell"), table.describe(column));
        table.notices.push(Notice::warning(format!("used the column's mean for {cells}, first in {column}")));
    }
    if let Some(&(row, column)) = unknown.first() {
        let (cells, example) = (counted(unknown.len(), "cell"), quoted(table.grid.cell(row, column)));
        let text = format!(
            "ignored {cells} with a value not seen in training, first {example} in {}",
            table.describe(column)
        );
        table.notices.push(Notice::warning(text));
    }
    incomplete.dedup();
    Ok((Matrix::of_rows(sparse, schema.features()), incomplete))
}
