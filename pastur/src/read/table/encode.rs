//! From cells to numbers, by a schema.

use std::collections::HashMap;

use super::Table;
use super::cell::Mark;
use super::date::Date;
use crate::data::{Matrix, Schema, Sparse, Targets, Time};
use crate::error::{check_number, counted, quoted};
use crate::{Error, ErrorKind, Missing, Notice};

/// What overrules the guess that a cell is missing.
pub(super) const NA: &str = "--na replaces the words for a missing cell";

impl Table<'_> {
    /// `None` for a missing cell.
    #[inline]
    pub(super) fn number(&self, row: usize, column: usize) -> Result<Option<f64>, Error> {
        let cell = self.grid.cell(row, column);
        if self.missing.include(cell) {
            return Ok(None);
        }
        let value = self.marks[column].parse(cell).ok_or_else(|| self.misfit(row, column, "a number"))?;
        check_number(value, || cell.to_string())
            .map(Some)
            .map_err(|error| self.grid.locate(error, row, column))
    }

    /// The same, or for a column of dates the time that has passed.
    #[inline]
    pub(super) fn value(&self, row: usize, column: usize, time: Option<&Time>) -> Result<Option<f64>, Error> {
        let Some(time) = time.filter(|_| !self.lacks(row, column)) else { return self.number(row, column) };
        let (cell, day_first) =
            (self.grid.cell(row, column), self.options.table.day_first.or(time.day_first));
        let date = Date::parse(cell).ok_or_else(|| {
            self.misfit(
                row,
                column,
                if Date::read(cell).is_some() { "a date in a known time zone" } else { "a date" },
            )
        })?;
        let Some(seconds) = date.seconds(day_first) else {
            let cause = match day_first {
                Some(true) => {
                    "has its month first, and the column is read with the day first; mend it, or see --dates"
                }
                Some(false) => {
                    "has its day first, and the column is read with the month first; mend it, or see --dates"
                }
                None => {
                    "may have its day or its month first; say which with --dates day-first or --dates month-first"
                }
            };
            return Err(self.grid.locate(
                ErrorKind::Ambiguous.because(format!("{} {cause}", quoted(cell))),
                row,
                column,
            ));
        };
        Ok(Some((seconds - time.origin as f64) / time.unit.seconds()))
    }

    #[cold]
    fn misfit(&self, row: usize, column: usize, wanted: &str) -> Error {
        let (cell, name) = (quoted(self.grid.cell(row, column)), self.describe(column));
        let is_value = |column: usize| {
            Mark::is_number(self.grid.cell(row, column)) || Date::parse(self.grid.cell(row, column)).is_some()
        };
        let advice = if row == 0 && self.names.is_some() && !(0..self.grid.width()).any(is_value) {
            "the header seems to have two rows; remove one, or give --skip 1 to take the names from the second"
        } else {
            "mend it, or name the column with --drop or --categorical, or the word with --na"
        };
        let wanted = self.units[column]
            .as_ref()
            .map_or(wanted.into(), |unit| format!("an amount in {}", quoted(unit)));
        let error =
            ErrorKind::Syntax.because(format!("{cell} is not {wanted}, as the rest of {name} is; {advice}"));
        self.grid.locate(error, row, column)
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
        let (mut targets, column) = (Targets::with_capacity(rows.len(), columns.len()), columns[0]);
        for &row in rows {
            match self
                .number(row, column)?
                .and_then(|_| self.marks[column].spelled(self.grid.cell(row, column)))
            {
                Some((value, spelling)) => targets.push_spelled(value, spelling.as_bytes()),
                None => targets.push(f64::NAN),
            }
        }
        for &column in &columns[1..] {
            let values = rows.iter().map(|&row| Ok(self.number(row, column)?.unwrap_or(f64::NAN)));
            targets.add_list(values.collect::<Result<Vec<f64>, Error>>()?);
        }
        Ok(targets)
    }
}

/// The place of a text column's category by its key, and by each spelling that has been met.
struct Lookup<'a> {
    by_key: HashMap<String, usize>,
    by_spelling: HashMap<&'a str, Option<usize>>,
}

/// The number of some cells, and the row and column of the first.
#[derive(Default)]
struct Tally(usize, Option<(usize, usize)>);

impl Tally {
    fn add(&mut self, row: usize, column: usize) {
        *self = Self(self.0 + 1, self.1.or(Some((row, column))));
    }

    /// Their number on all shards, and this one's first.
    fn describe(&self, table: &Table, noun: &str) -> Option<(String, String)> {
        let [count] = table.group.total([self.0 as f64]);
        let first = |(row, column)| {
            format!(", first {} in {}", quoted(table.grid.cell(row, column)), table.describe(column))
        };
        (count > 0.0).then(|| (counted(count as usize, noun), self.1.map(first).unwrap_or_default()))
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
    let sameness = schema.sameness();
    let lookup = |names: &Vec<String>| Lookup {
        by_key: names.iter().enumerate().map(|(place, name)| (sameness.key(name), place)).collect(),
        by_spelling: HashMap::new(),
    };
    let mut lookups: Vec<_> =
        schema.columns.iter().map(|column| column.categories.as_ref().map(lookup)).collect();
    let (mut sparse, mut incomplete, mut filled, mut unknown) =
        (Sparse::default(), Vec::new(), Tally::default(), Tally::default());
    sparse.reserve(rows.len() * schema.columns.len())?;
    for (place, &row) in rows.iter().enumerate() {
        let mut first = 0;
        for ((column, &source), lookup) in schema.columns.iter().zip(sources).zip(&mut lookups) {
            let cell = table.grid.cell(row, source);
            match lookup {
                _ if table.missing.include(cell) => {
                    match schema.missing {
                        Missing::Error => return Err(table.missing_cell(row, source)),
                        Missing::Drop => incomplete.push(place),
                        Missing::Mean | Missing::Category => filled.add(row, source),
                    }
                    sparse.reserve(column.means.len())?;
                    column.means.iter().zip(first..).for_each(|(&mean, feature)| sparse.push(feature, mean));
                }
                // Zeros are stored too, so that a numeric column can be centred.
                None => {
                    sparse.push(first, table.value(row, source, column.time.as_ref())?.unwrap_or_default())
                }
                Some(Lookup { by_key, by_spelling }) => {
                    match *by_spelling.entry(cell).or_insert_with(|| by_key.get(&sameness.key(cell)).copied())
                    {
                        Some(category) => sparse.push(first + category, 1.0),
                        None => unknown.add(row, source),
                    }
                }
            }
            first += column.means.len();
        }
        sparse.end_row();
    }

    let advice =
        if table.options.input.is_none() { format!(" ({NA}; see also --missing)") } else { String::new() };
    let texts = [
        filled
            .describe(table, "missing cell")
            .map(|(cells, first)| format!("used the column's mean for {cells}{first}{advice}")),
        unknown
            .describe(table, "cell")
            .map(|(cells, first)| format!("ignored {cells} with a value not seen in training{first}")),
    ];
    table.notices.extend(texts.into_iter().flatten().map(Notice::warning));
    incomplete.dedup();
    Ok((Matrix::of_rows(sparse, schema.features()), incomplete))
}
