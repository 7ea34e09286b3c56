//! The number that a cell stands for.

use pastur_parallel::Design;

use super::Table;
use super::cell::{Mark, MissingWords};
use super::date::Date;
use super::grid::Row;
use crate::data::{Targets, Time};
use crate::error::{check_number, quoted};
use crate::{Error, ErrorKind};

/// What overrules the guess that a cell is missing.
pub(super) const NA: &str = "--na replaces the words for a missing cell";

/// How the cells of one column of numbers or dates are read. Threads can share it.
#[derive(Clone, Copy)]
pub(super) struct Numeral<'a> {
    pub(super) missing: MissingWords<'a>,
    mark: Mark,
    time: Option<Time>,
}

/// A cell that is not what its column is. [`Table::refuse`] tells why.
pub(super) struct Misfit;

impl Numeral<'_> {
    /// The number, or for a date the time that has passed. `None` for a missing cell.
    #[inline(always)]
    pub(super) fn read(&self, cell: &str) -> Result<Option<f64>, Misfit> {
        let value = match &self.time {
            _ if self.missing.include(cell) => return Ok(None),
            None => self.mark.parse(cell).filter(|value| value.abs() <= Design::LARGEST),
            Some(time) => (Date::parse(cell).and_then(|date| date.seconds(time.day_first)))
                .map(|seconds| (seconds - time.origin as f64) / time.unit.seconds()),
        };
        value.map(Some).ok_or(Misfit)
    }
}

impl<'a> Table<'a> {
    pub(super) fn numeral(&self, column: usize, time: Option<&Time>) -> Numeral<'a> {
        let time =
            time.map(|time| Time { day_first: self.options.table.day_first.or(time.day_first), ..*time });
        Numeral { missing: self.missing, mark: self.marks[column], time }
    }

    /// `None` for a missing cell.
    #[inline]
    pub(super) fn number(&self, row: &Row, column: usize) -> Result<Option<f64>, Error> {
        self.value(row, column, None)
    }

    /// The same, or for a column of dates the time that has passed.
    #[inline]
    pub(super) fn value(&self, row: &Row, column: usize, time: Option<&Time>) -> Result<Option<f64>, Error> {
        self.numeral(column, time).read(row.cell(column)).map_err(|Misfit| self.refuse(row, column, time))
    }

    /// For a [`Misfit`].
    #[cold]
    pub(super) fn refuse(&self, row: &Row, column: usize, time: Option<&Time>) -> Error {
        let cell = row.cell(column);
        let Some(Time { day_first, .. }) = self.numeral(column, time).time else {
            let too_large =
                self.marks[column].parse(cell).and_then(|value| check_number(value, || cell.into()).err());
            return too_large
                .map_or_else(|| self.misfit(row, column, "a number"), |error| row.locate(error, column));
        };
        if Date::parse(cell).is_none() {
            return self.misfit(
                row,
                column,
                if Date::read(cell).is_some() { "a date in a known time zone" } else { "a date" },
            );
        }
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
        row.locate(ErrorKind::Ambiguous.because(format!("{} {cause}", quoted(cell))), column)
    }

    fn misfit(&self, row: &Row, column: usize, wanted: &str) -> Error {
        let (cell, name) = (quoted(row.cell(column)), self.describe(column));
        let is_value =
            |column: usize| Mark::is_number(row.cell(column)) || Date::parse(row.cell(column)).is_some();
        let advice = if row.number == 0 && self.names.is_some() && !(0..self.grid.width()).any(is_value) {
            "the header seems to have two rows; remove one, or give --skip 1 to take the names from the second"
        } else {
            "mend it, or name the column with --drop or --categorical, or the word with --na"
        };
        let wanted = self.units[column]
            .as_ref()
            .filter(|unit| !unit.is_empty())
            .map_or(wanted.into(), |unit| format!("an amount in {}", quoted(unit)));
        let error =
            ErrorKind::Syntax.because(format!("{cell} is not {wanted}, as the rest of {name} is; {advice}"));
        row.locate(error, column)
    }

    pub(super) fn missing_cell(&self, row: &Row, column: usize) -> Error {
        let cause = format!("{} has a missing cell, which --missing error refuses", self.describe(column));
        row.locate(ErrorKind::Number.because(cause), column)
    }

    pub(super) fn offsets(&self, column: usize, rows: &[usize]) -> Result<Vec<f64>, Error> {
        let missing = |row: &Row| {
            let cause = format!("the offset, {}, has a missing cell", self.describe(column));
            row.locate(ErrorKind::Number.because(cause), column)
        };
        self.grid
            .select(rows.iter().copied())
            .map(|row| self.number(&row, column)?.ok_or_else(|| missing(&row)))
            .collect()
    }

    /// From one column or more.
    pub(super) fn numeric_targets(&self, columns: &[usize], rows: &[usize]) -> Result<Targets, Error> {
        let (mut targets, column) = (Targets::with_capacity(rows.len(), columns.len()), columns[0]);
        for row in self.grid.select(rows.iter().copied()) {
            match self.number(&row, column)?.and_then(|_| self.marks[column].spelled(row.cell(column))) {
                Some((value, spelling)) => targets.push_spelled(value, spelling.as_bytes()),
                None => targets.push(f64::NAN),
            }
        }
        for &column in &columns[1..] {
            let values = self
                .grid
                .select(rows.iter().copied())
                .map(|row| Ok(self.number(&row, column)?.unwrap_or(f64::NAN)));
            targets.add_list(values.collect::<Result<Vec<f64>, Error>>()?);
        }
        Ok(targets)
    }
}
