//! Tables as people save them.
//!
//! Text, or the values of a format with types, become a [`Grid`] of cells, whose header and decimal mark are then told.
//! For training the [`rules`] make a schema; for prediction the model's is matched. Either way it encodes the cells.

mod aligned;
mod amount;
mod cell;
mod cleaning;
mod clock;
mod date;
mod decimal;
mod delimited;
mod describe;
mod dialect;
mod encode;
mod fence;
mod grid;
mod header;
mod infer;
mod learn;
mod matching;
mod pages;
mod profile;
mod rules;
mod strays;
mod text_blocks;
mod texts;
mod typed;
mod values;

use std::io::Read;

use cell::{Mark, MissingWords};
use grid::{Grid, Row};
use pastur_parallel::Group;
#[cfg(feature = "parquet")]
pub(super) use texts::Texts;
pub(super) use typed::{Typed, write_number};

use super::{Earlier, ReadOptions};
use crate::data::{Rules, fold};
use crate::error::{listed, quoted};
use crate::{Dataset, Error, ErrorKind, Notice};

/// The cells below the header, and how to read them. On shards, every guess is made from the sums over all of them.
struct Table<'a> {
    grid: Grid,
    names: Option<Vec<String>>,
    /// For each column, its decimal mark, and the unit that its amounts have lost.
    marks: Vec<Mark>,
    units: Vec<Option<String>>,
    missing: MissingWords<'a>,
    options: &'a ReadOptions,
    group: Group<'a>,
    notices: Vec<Notice>,
}

/// Where the cells come from.
pub(super) enum Cells<'a> {
    Text(&'a mut dyn Read),
    /// With commas between cells; and whether numbers have been written into it with a decimal point.
    #[cfg(feature = "xlsx")]
    Sheet(Vec<u8>, bool),
    Typed(Box<Typed>),
}

/// The part of the rows to read, and the share of those to keep; each is an index and a count. A process that cannot
/// ask the others must see every row, and takes its share at the end.
fn parts(options: &ReadOptions, group: Group) -> ((usize, usize), (usize, usize)) {
    match options.shard {
        Some(shard) if group.is_alone() && options.schema().is_none() => ((0, 1), shard),
        shard => (shard.unwrap_or((0, 1)), (0, 1)),
    }
}

pub(super) fn read(
    cells: Cells,
    options: &ReadOptions,
    group: Group,
    earlier: Earlier,
) -> Result<Dataset, Error> {
    let (schema, (part, share), mut notices) = (options.schema(), parts(options, group), Vec::new());
    let missing = MissingWords(schema.map_or(&options.table.missing_words, |schema| &schema.na).as_deref());
    let (mut grid, has_header) = match cells {
        Cells::Text(text) => (delimited::parse(text, options, part, &mut notices)?, options.table.header),
        #[cfg(feature = "xlsx")]
        Cells::Sheet(bytes, has_points) => {
            let mut grid =
                delimited::parse(&mut &bytes[..], &options.clone().delimiter(b','), part, &mut notices)?;
            grid.has_points = has_points;
            (grid, options.table.header)
        }
        Cells::Typed(typed) => (typed.finish(part), Some(true)),
    };
    let names = header::take(&mut grid, has_header, options, missing, group);
    let names = grid.unless_failed(names)?;
    let (marks, units) = (vec![Mark::Point; grid.width()], vec![None; grid.width()]);
    let mut table = Table { grid, names, marks, units, missing, options, group, notices };
    if options.rules == Rules::Third {
        table.leave_out_headers()?;
        table.leave_out_totals()?;
    }
    if group.total([table.grid.rows() as f64]) == [0.0] && (part.1 == 1 || !group.is_alone()) {
        return Err(ErrorKind::Syntax.because("there is a header, and no row of data below it"));
    }
    let dataset = match schema {
        Some(schema) => matching::dataset(&mut table, schema, earlier),
        None => infer::dataset(&mut table, share),
    };
    Ok(Dataset { notices: table.notices, ..table.grid.unless_failed(dataset)? })
}

impl Table<'_> {
    #[inline]
    fn lacks(&self, row: &Row, column: usize) -> bool {
        self.missing.include(row.cell(column))
    }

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
            (.., Some(names)) => format!("there is no such column; they are {}", listed(names, 30)),
        };
        Err(ErrorKind::Mismatch.because(format!("{option} {}: {cause}", quoted(wanted))))
    }
}
