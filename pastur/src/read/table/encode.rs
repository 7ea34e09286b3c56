//! From rows of cells to rows of features, by a schema.

use std::collections::HashMap;

use pastur_parallel::memory::Pages;

use super::Table;
use super::grid::Strip;
use super::values::{NA, Numeral};
use crate::data::{Column, Entries, Matrix, Overflow, Sameness, Schema, Sparse, may_hold};
use crate::error::{counted, quoted};
use crate::{Error, Missing, Notice};

/// The spellings beyond a column's categories that are remembered. Data to predict on may have no end of them.
const SPELLINGS: usize = 1 << 16;

/// The place of a text column's category by its key, and by spellings that have been met.
struct Lookup {
    sameness: Sameness,
    by_key: HashMap<String, usize>,
    by_spelling: HashMap<String, Option<usize>>,
}

impl Lookup {
    fn new(names: &[String], sameness: Sameness) -> Self {
        let by_key = names.iter().enumerate().map(|(place, name)| (sameness.key(name), place)).collect();
        Self { sameness, by_key, by_spelling: HashMap::new() }
    }

    fn find(&mut self, cell: &str) -> Option<usize> {
        self.by_spelling.get(cell).copied().unwrap_or_else(|| {
            let found = self.by_key.get(&self.sameness.key(cell)).copied();
            if self.by_spelling.len() < self.by_key.len() + SPELLINGS {
                self.by_spelling.insert(cell.into(), found);
            }
            found
        })
    }
}

/// What a cell is to its column.
#[derive(Clone, Copy)]
enum Reading {
    Number(f64),
    Category(usize),
    Missing,
    /// A text that is no category, or a [`Misfit`](super::values::Misfit).
    Other,
}

/// Reads one column, a page at a time.
struct Reader<'a> {
    source: usize,
    numeral: Numeral<'a>,
    lookup: Option<Lookup>,
    readings: Vec<Reading>,
}

impl Reader<'_> {
    fn read(&mut self, strip: Strip, rows: &[usize]) {
        let (Self { numeral, lookup, readings, .. }, cells) = (self, rows.iter().map(|&row| strip.cell(row)));
        readings.clear();
        readings.extend(cells.map(|cell| {
            match lookup {
                None => numeral
                    .read(cell)
                    .map_or(Reading::Other, |value| value.map_or(Reading::Missing, Reading::Number)),
                Some(_) if numeral.missing.include(cell) => Reading::Missing,
                Some(lookup) => lookup.find(cell).map_or(Reading::Other, Reading::Category),
            }
        }));
    }
}

/// The number of some cells, and the words that name the first.
#[derive(Default)]
struct Tally(usize, String);

impl Tally {
    fn add(&mut self, table: &Table, row: usize, column: usize) {
        if self.0 == 0 {
            self.1 =
                format!(", first {} in {}", quoted(table.grid.row(row).cell(column)), table.describe(column));
        }
        self.0 += 1;
    }

    /// Their number on all shards, and this one's first.
    fn describe(self, table: &Table, noun: &str) -> Option<(String, String)> {
        let [count] = table.group.total([self.0 as f64]);
        (count > 0.0).then(|| (counted(count as usize, noun), self.1))
    }
}

pub(super) struct Encoder<'a> {
    schema: &'a Schema,
    readers: Vec<Reader<'a>>,
    filled: Tally,
    unknown: Tally,
}

impl<'a> Encoder<'a> {
    /// `sources` gives the table's column for each of the schema's.
    pub(super) fn new(table: &Table<'a>, schema: &'a Schema, sources: &[usize]) -> Self {
        let reader = |(column, &source): (&Column, &usize)| Reader {
            source,
            numeral: table.numeral(source, column.time.as_ref()),
            lookup: column.categories.as_ref().map(|names| Lookup::new(names, schema.sameness())),
            readings: Vec::new(),
        };
        let readers = schema.columns.iter().zip(sources).map(reader).collect();
        Self { schema, readers, filled: Tally::default(), unknown: Tally::default() }
    }

    /// The features of `rows`. Also the places in `rows` of those with a missing cell, if the schema drops such rows.
    pub(super) fn matrix(
        &mut self,
        table: &Table,
        rows: &[usize],
    ) -> Result<(Matrix<'static>, Vec<usize>), Error> {
        let (columns, features) = (self.schema.columns.len(), self.schema.features());
        // Shards must all have one form until they have agreed on their columns.
        let is_dense = table.options.shard.is_none() && Matrix::is_nearly_dense(columns, features);
        let (mut overflow, mut incomplete) = (Overflow::new(is_dense.then_some(features)), Vec::new());
        let (mut held, mut own, mut first) = (Sparse::default(), Sparse::default(), 0);
        // Numbers alone fill every row, so those need no sparse form on the way.
        let is_numeric = self.schema.columns.iter().all(|column| column.categories.is_none());
        let is_full = is_dense && is_numeric && may_hold(8.0 * (rows.len() * columns) as f64, 0.0);
        let mut full = is_full.then(|| Pages::zeroed(rows.len() * columns));
        overflow.expect(&mut held, if is_full { 0 } else { rows.len() * columns })?;
        for rows in table.grid.by_pages(rows) {
            table.grid.read_columns(
                rows[0],
                &mut self.readers,
                |own| own.source,
                |own, strip| own.read(strip, rows),
            );
            for (place, &row) in rows.iter().enumerate() {
                own.restart_row();
                if !self.encode(table, row, place, &mut own)? {
                    incomplete.push(first + place);
                }
                if let Some(full) = &mut full {
                    full[(first + place) * columns..][..columns].copy_from_slice(&own.values);
                } else {
                    overflow.make_room(&mut held, own.values.len())?;
                    held.append(&own);
                    held.end_row();
                }
            }
            first += rows.len();
        }
        let full = full.map(|values| Matrix { entries: Entries::Mapped(values), rows: rows.len(), columns });
        Ok((full.map_or_else(|| overflow.finish(held, features), Ok)?, incomplete))
    }

    /// Adds the entries of a row, whose readings are in this place, and tells whether it is to be kept.
    fn encode(&mut self, table: &Table, row: usize, place: usize, out: &mut Sparse) -> Result<bool, Error> {
        let (mut first, mut is_kept) = (0, true);
        for (column, &Reader { source, ref readings, .. }) in self.schema.columns.iter().zip(&self.readers) {
            match readings[place] {
                // Zeros are stored too, so that a numeric column can be centred.
                Reading::Number(value) => out.push(first, value),
                Reading::Category(category) => out.push(first + category, 1.0),
                Reading::Missing => {
                    match self.schema.missing {
                        Missing::Error => return Err(table.missing_cell(&table.grid.row(row), source)),
                        Missing::Drop => is_kept = false,
                        Missing::Mean | Missing::Category => self.filled.add(table, row, source),
                    }
                    column.means.iter().zip(first..).for_each(|(&mean, feature)| out.push(feature, mean));
                }
                Reading::Other if column.categories.is_some() => self.unknown.add(table, row, source),
                Reading::Other => {
                    return Err(table.refuse(&table.grid.row(row), source, column.time.as_ref()));
                }
            }
            first += column.means.len();
        }
        Ok(is_kept)
    }

    /// Tells what it has filled in or ignored.
    pub(super) fn finish(self, table: &mut Table) {
        let advice = if table.options.input.is_none() {
            format!(" ({NA}; see also --missing)")
        } else {
            String::new()
        };
        let filled = self.filled.describe(table, "missing cell");
        let unknown = self.unknown.describe(table, "cell");
        let texts = [
            filled.map(|(cells, first)| format!("used the column's mean for {cells}{first}{advice}")),
            unknown.map(|(cells, first)| format!("ignored {cells} with a value not seen in training{first}")),
        ];
        table.notices.extend(texts.into_iter().flatten().map(Notice::warning));
    }
}
