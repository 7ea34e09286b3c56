//! From rows of cells to rows of features, by a schema.

use std::collections::HashMap;

use super::Table;
use super::grid::Row;
use super::values::NA;
use crate::data::{Matrix, Overflow, Schema, Sparse};
use crate::error::{counted, quoted};
use crate::{Error, Missing, Notice};

/// The spellings beyond a column's categories that are remembered. Data to predict on may have no end of them.
const SPELLINGS: usize = 1 << 16;

/// The place of a text column's category by its key, and by spellings that have been met.
struct Lookup {
    by_key: HashMap<String, usize>,
    by_spelling: HashMap<String, Option<usize>>,
}

/// The number of some cells, and the words that name the first.
#[derive(Default)]
struct Tally(usize, String);

impl Tally {
    fn add(&mut self, table: &Table, row: &Row, column: usize) {
        if self.0 == 0 {
            self.1 = format!(", first {} in {}", quoted(row.cell(column)), table.describe(column));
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
    /// The table's column for each of the schema's.
    sources: &'a [usize],
    lookups: Vec<Option<Lookup>>,
    filled: Tally,
    unknown: Tally,
}

impl<'a> Encoder<'a> {
    pub(super) fn new(schema: &'a Schema, sources: &'a [usize]) -> Self {
        let lookup = |names: &Vec<String>| Lookup {
            by_key: names
                .iter()
                .enumerate()
                .map(|(place, name)| (schema.sameness().key(name), place))
                .collect(),
            by_spelling: HashMap::new(),
        };
        let lookups = schema.columns.iter().map(|column| column.categories.as_ref().map(lookup)).collect();
        Self { schema, sources, lookups, filled: Tally::default(), unknown: Tally::default() }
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
        let (mut held, mut own) = (Sparse::default(), Sparse::default());
        overflow.expect(&mut held, rows.len() * columns)?;
        for (place, row) in table.grid.select(rows.iter().copied()).enumerate() {
            own.restart_row();
            if !self.encode(table, &row, &mut own)? {
                incomplete.push(place);
            }
            overflow.make_room(&mut held, own.values.len())?;
            held.append(&own);
            held.end_row();
        }
        Ok((overflow.finish(held, features)?, incomplete))
    }

    /// Adds a row's entries, and tells whether it is to be kept.
    fn encode(&mut self, table: &Table, row: &Row, out: &mut Sparse) -> Result<bool, Error> {
        let (schema, mut first, mut is_kept) = (self.schema, 0, true);
        for ((column, &source), lookup) in schema.columns.iter().zip(self.sources).zip(&mut self.lookups) {
            let cell = row.cell(source);
            match lookup {
                _ if table.missing.include(cell) => {
                    match schema.missing {
                        Missing::Error => return Err(table.missing_cell(row, source)),
                        Missing::Drop => is_kept = false,
                        Missing::Mean | Missing::Category => self.filled.add(table, row, source),
                    }
                    column.means.iter().zip(first..).for_each(|(&mean, feature)| out.push(feature, mean));
                }
                // Zeros are stored too, so that a numeric column can be centred.
                None => out.push(first, table.value(row, source, column.time.as_ref())?.unwrap_or_default()),
                Some(Lookup { by_key, by_spelling }) => {
                    let found = by_spelling.get(cell).copied().unwrap_or_else(|| {
                        let found = by_key.get(&schema.sameness().key(cell)).copied();
                        if by_spelling.len() < by_key.len() + SPELLINGS {
                            by_spelling.insert(cell.into(), found);
                        }
                        found
                    });
                    match found {
                        Some(category) => out.push(first + category, 1.0),
                        None => self.unknown.add(table, row, source),
                    }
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
