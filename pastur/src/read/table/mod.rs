//! Tables as people save them.
//!
//! Text becomes a [`Grid`] of cells, whose header and decimal mark are then told. For training the [`rules`] make a
//! schema; for prediction the model's is matched. Either way it encodes the cells.

mod aligned;
mod cell;
mod date;
mod decimal;
mod dialect;
mod encode;
mod fence;
mod grid;
mod header;
mod infer;
mod learn;
mod matching;
mod profile;
mod rules;

use cell::{Mark, MissingWords};
use grid::Grid;
use pastur_parallel::Group;

use super::{ReadOptions, Source};
use crate::data::{Input, fold};
use crate::error::{listed, quoted};
use crate::{Dataset, Error, ErrorKind, Notice};

/// The cells below the header, and how to read them. On shards, every guess is made from the sums over all of them.
struct Table<'a> {
    grid: Grid,
    names: Option<Vec<String>>,
    mark: Mark,
    missing: MissingWords<'a>,
    options: &'a ReadOptions,
    group: Group<'a>,
    notices: Vec<Notice>,
}

pub(super) fn read(source: &mut Source, options: &ReadOptions, group: Group) -> Result<Dataset, Error> {
    let schema = if let Some(Input::Table(schema)) = &options.input { Some(schema) } else { None };
    let missing = MissingWords(schema.map_or(&options.table.missing_words, |schema| &schema.na).as_deref());
    // A process that cannot ask the others must see every row, and takes its share at the end.
    let (part, share) = match options.shard {
        Some(shard) if group.is_alone() && schema.is_none() => ((0, 1), shard),
        shard => (shard.unwrap_or((0, 1)), (0, 1)),
    };
    // The text takes up to twice the file; and the cells, their ends and the matrix ten times.
    let (bytes, mut notices) = (source.read_all(2.0 + 10.0 / part.1 as f64, true)?, Vec::new());
    let mut grid = Grid::parse(bytes, options, schema, part, &mut notices)?;
    let names = header::take(&mut grid, options, schema, missing, group)?;
    if group.total([grid.rows() as f64]) == [0.0] && (part.1 == 1 || !group.is_alone()) {
        return Err(ErrorKind::Syntax.because("there is a header, and no row of data below it"));
    }
    let table = Table { grid, names, mark: Mark::Point, missing, options, group, notices };
    match schema {
        Some(schema) => matching::dataset(table, schema),
        None => infer::dataset(table, share),
    }
}

impl Table<'_> {
    #[inline]
    fn lacks(&self, row: usize, column: usize) -> bool {
        self.missing.include(self.grid.cell(row, column))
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
