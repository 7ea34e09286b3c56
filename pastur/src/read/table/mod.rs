//! CSV and TSV as people save them.
//!
//! Text becomes a [`Grid`] of cells, whose header and decimal mark are then told. For training a
//! schema is inferred; for prediction the model's is matched. Either way it encodes the cells.

mod cell;
mod dialect;
mod encode;
mod grid;
mod header;
mod infer;
mod matching;

use cell::Mark;
use grid::Grid;

use super::{ReadOptions, Source};
use crate::data::{Input, fold};
use crate::error::quoted;
use crate::{Dataset, Error, ErrorKind, Notice};

/// The cells below the header, and how to read them.
struct Table {
    grid: Grid,
    names: Option<Vec<String>>,
    mark: Mark,
    notices: Vec<Notice>,
}

pub(super) fn read(source: Source, options: &ReadOptions) -> Result<Dataset, Error> {
    let schema = if let Some(Input::Table(schema)) = &options.input { Some(schema) } else { None };
    let mut notices = Vec::new();
    // The text, the cells, their ends and the matrix together take up to this many times the file.
    let mut grid = Grid::parse(source.read_all(12.0)?, &options.table, &mut notices)?;
    let names = header::is_present(&grid, options, schema)?.then(|| grid.take_header());
    if grid.rows() == 0 {
        return Err(ErrorKind::Syntax.because("there is a header, and no row of data below it"));
    }
    let table = Table { grid, names, mark: Mark::Point, notices };
    match schema {
        Some(schema) => matching::dataset(table, schema, &options.table),
        None => infer::dataset(table, &options.table, options.offset.as_slice()),
    }
}

impl Table {
    /// A column, for a message.
    fn describe(&self, column: usize) -> String {
        match self.name(column) {
            Some(name) => format!("column {}", quoted(name)),
            None => format!("column {}", column + 1),
        }
    }

    fn name(&self, column: usize) -> Option<&str> {
        self.names.as_ref().map(|names| names[column].as_str()).filter(|name| !name.is_empty())
    }

    /// The columns of this name: those that are spelled so, or else those in another letter case.
    fn named(&self, name: &str) -> Vec<usize> {
        let with = |is_same: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.grid.width()).filter(|&column| self.name(column).is_some_and(is_same)).collect()
        };
        let (exact, folded) = (with(&|other| other == name.trim()), fold(name));
        if exact.is_empty() { with(&|other| fold(other) == folded) } else { exact }
    }

    /// The column that the user means by a name or a number.
    fn find(&self, wanted: &str, option: &str) -> Result<usize, Error> {
        let width = self.grid.width();
        let cause = match (self.named(wanted).as_slice(), wanted.trim().parse::<usize>(), &self.names) {
            (&[column], ..) => return Ok(column),
            ([], Ok(number), _) if (1..=width).contains(&number) => return Ok(number - 1),
            ([_, _, ..], ..) => "several columns have that name; give its number".to_string(),
            (.., None) => format!("the table has no header; give a number from 1 to {width}"),
            (.., Some(names)) => {
                let shown: Vec<String> = names.iter().take(30).map(|name| quoted(name)).collect();
                format!(
                    "there is no such column; they are {}{}",
                    shown.join(", "),
                    if width > 30 { ", ..." } else { "" }
                )
            }
        };
        Err(ErrorKind::Mismatch.because(format!("{option} {}: {cause}", quoted(wanted))))
    }
}
