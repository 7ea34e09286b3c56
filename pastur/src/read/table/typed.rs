//! From the values of a format with types to a grid. They are spelled as in CSV, so one set of rules serves all tables.

use std::borrow::Cow;
use std::fmt::{Display, Write};

use super::grid::Grid;
use crate::data::{fold, narrow};
use crate::error::quoted;
use crate::read::ReadOptions;
use crate::read::compression::check_growth;
use crate::read::share::share_of;
use crate::{Error, ErrorKind};

/// The limits are checked whenever the cells have grown by so many bytes.
const STEP: usize = 1 << 20;

pub(in crate::read) struct Typed {
    grid: Grid,
    narrows_digits: bool,
    /// What the file is, and its bytes.
    file: (&'static str, u64),
    checked: usize,
}

/// With the decimal mark that the options name. Tells whether it has written a point.
pub(in crate::read) fn write_number(out: &mut String, number: impl Display, options: &ReadOptions) -> bool {
    let start = out.len();
    let _ = write!(out, "{number}");
    match out[start..].find('.') {
        Some(at) if options.table.decimal_comma == Some(true) => {
            out.replace_range(start + at..=start + at, ",")
        }
        point => return point.is_some(),
    }
    false
}

impl Typed {
    pub(in crate::read) fn new(
        names: &[String],
        file: (&'static str, u64),
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let mut grid = Grid::new(names.len(), b',', options.room)?;
        grid.columns = 0..names.len();
        let mut typed = Self { grid, narrows_digits: options.narrows_digits(), file, checked: 0 };
        typed.push(names.iter().map(String::as_str), 0, false)?;
        Ok(typed)
    }

    /// Whether the options or the model have a use for a column, which has this number from 1.
    pub(in crate::read) fn is_used(name: &str, number: usize, options: &ReadOptions) -> bool {
        let is_named = |other: &str| fold(other) == fold(name) || other.trim().parse() == Ok(number);
        match options.schema() {
            Some(schema) => {
                let is_placed = schema.inputs().any(|place| place.name.is_none());
                is_placed || schema.names().chain(options.table.copy.iter().map(String::as_str)).any(is_named)
            }
            None => !options.table.drop.iter().any(|own| is_named(own)),
        }
    }

    /// For a column that is `what`, and so fits no cell.
    pub(in crate::read) fn misfit(name: &str, what: &str) -> Error {
        let advice = "a cell holds one number, word or date; leave it out with --drop";
        ErrorKind::Syntax.because(format!("column {} is {what}, and {advice}", quoted(name)))
    }

    /// `has_points` is what [`write_number`] has told of any of the cells.
    pub(in crate::read) fn push<'a>(
        &mut self,
        cells: impl Iterator<Item = &'a str>,
        line: usize,
        has_points: bool,
    ) -> Result<(), Error> {
        let narrows = self.narrows_digits;
        self.grid.push(
            cells.map(|cell| if narrows && !cell.is_ascii() { narrow(cell) } else { Cow::from(cell) }),
            line,
        )?;
        self.grid.has_points |= has_points;
        if self.grid.size() > self.checked + STEP {
            self.checked = self.grid.size();
            check_growth(self.file.0, self.file.1, self.checked as u64)?;
        }
        Ok(())
    }

    /// With the rows of one part of so many as its own. The names are its first row.
    pub(super) fn finish(mut self, part: (usize, usize)) -> Grid {
        let own = share_of(self.grid.rows() - 1, part);
        self.grid.own = own.start + 1..own.end + 1;
        self.grid
    }
}
