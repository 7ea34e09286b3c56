//! Finding a model's columns in a table to predict on.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::Table;
use super::cell::{Mark, is_spreadsheet_error};
use super::encode::Encoder;
use super::grid::Grid;
use crate::data::{Offset, Origin, Place, Schema, fold};
use crate::error::{counted, quoted};
use crate::read::earlier::Earlier;
use crate::{Dataset, Error, ErrorKind, Missing, Notice};

pub(super) fn dataset(table: &mut Table, schema: &Schema, mut earlier: Earlier) -> Result<Dataset, Error> {
    let by_name = table.names.is_some() && schema.names().next().is_some();
    let (sources, targets) = if by_name { table.match_names(schema)? } else { table.match_places(schema)? };

    let copies = table.options.table.copy.iter().map(|name| table.find(name, "--copy"));
    let copies: Vec<usize> = copies.collect::<Result<_, _>>()?;
    // As the file spells them, before any is rewritten.
    let mut copied = Grid::new(copies.len(), b',', table.options.room)?;
    copied.columns = 0..copies.len();
    for row in table.grid.all().take_while(|_| !copies.is_empty()) {
        copied.push(copies.iter().map(|&column| row.cell(column)), row.number)?;
    }
    let mut places = vec![None; table.grid.width()];
    schema
        .inputs()
        .zip(&sources)
        .chain(schema.targets().zip(&targets))
        .for_each(|(place, &source)| places[source] = Some(place));
    let amount = |column: usize| places[column].and_then(|place| place.amount.as_ref());
    let texts = || {
        schema
            .columns
            .iter()
            .zip(&sources)
            .filter_map(|(column, &source)| Some((column.categories.as_ref()?, source)))
    };
    // A model may know a spreadsheet's error as a category.
    let exempt = Vec::from_iter(
        texts().filter(|own| own.0.iter().any(|name| is_spreadsheet_error(name))).map(|own| own.1),
    );
    table.blank_errors(|column| places[column].is_some() && !exempt.contains(&column))?;
    table.units = (0..places.len()).map(|column| amount(column).map(|own| own.unit.clone())).collect();
    table.take_off_units()?;
    if schema.missing == Missing::Category {
        table.name_missing(texts().map(|own| own.1))?;
    }

    let is_numeric = |column: usize| {
        table.grid.column(column).all(|cell| table.missing.include(&cell) || Mark::is_number(&cell))
    };
    let numeric_targets = if targets.iter().all(|&column| is_numeric(column)) { &targets[..] } else { &[] };
    let offset = sources.get(schema.columns.len()).copied();
    let numeric = schema
        .columns
        .iter()
        .zip(&sources)
        .filter(|(column, _)| column.categories.is_none() && column.time.is_none());
    let numeric: Vec<usize> =
        numeric.map(|(_, &source)| source).chain(offset).chain(numeric_targets.iter().copied()).collect();
    table.tell_marks(&numeric, |column| {
        column
            .map_or(schema.hints.decimal_comma, |column| amount(column).map(|own| own.decimal_comma))
            .map(Mark::of)
    })?;

    let (mut encoder, mut left_out, shared) =
        (Encoder::new(table, schema, &sources), 0, Arc::new(schema.clone()));
    let mut block = |table: &mut Table, rows: Range<usize>| {
        let (told, rows) = (table.notices.len(), Vec::from_iter(rows));
        let (matrix, incomplete) = encoder.matrix(table, &rows)?;
        let targets = match targets[..] {
            _ if !numeric_targets.is_empty() => Some(table.numeric_targets(numeric_targets, &rows)?),
            [column] => Some(table.text_targets(column, &rows, 0..rows.len(), schema.sameness())?),
            _ => None,
        };
        // Spellings that are merged are told of once.
        table.notices.truncate(if rows.first() > Some(&0) { told } else { usize::MAX });
        let offsets = offset.map_or(Ok(Vec::new()), |column| table.offsets(column, &rows))?;
        let copy = |(place, &column): (usize, &usize)| {
            let cells = copied.select(rows.iter().copied()).map(|row| row.cell(place).to_string());
            (table.place(column).title(), cells.collect())
        };
        let (offset, copied) = (
            offset.map(|_| Offset::Given),
            copied.unless_failed(Ok(copies.iter().enumerate().map(copy).collect()))?,
        );
        left_out += incomplete.len();
        let dataset = Dataset::of_origin(matrix, Origin::Table(shared.clone()), targets);
        table.grid.unless_failed(Ok(Dataset { incomplete, offset, offsets, copied, ..dataset }))
    };
    let (mut rest, height) =
        (0..table.grid.rows(), table.options.room.block() / (16 * table.grid.width() + 32) + 1);
    while let Some(each) = earlier.as_mut().filter(|_| rest.len() > height) {
        each(block(table, rest.start..rest.start + height)?)?;
        rest.start += height;
    }
    let last = block(table, rest)?;
    encoder.finish(table);
    if left_out > 0 {
        let rows = counted(left_out, "row");
        table
            .notices
            .push(Notice::warning(format!("no prediction for {rows} with a missing cell, as in training")));
    }
    Ok(last)
}

impl Table<'_> {
    /// The column of each feature and then of any offset; and those of the targets, if all are here.
    fn match_names(&self, schema: &Schema) -> Result<(Vec<usize>, Vec<usize>), Error> {
        let mut by_key: HashMap<String, Vec<usize>> = HashMap::new();
        (0..self.grid.width())
            .for_each(|k| by_key.entry(fold(self.name(k).unwrap_or_default())).or_default().push(k));
        let mut claims: HashMap<String, usize> = HashMap::new();
        schema.names().for_each(|name| *claims.entry(fold(name)).or_default() += 1);

        let locate = |place: &Place| {
            let name = place.name.as_deref().unwrap_or_default();
            let found = by_key.get(&fold(name)).map_or(&[][..], Vec::as_slice);
            let exact: Vec<usize> =
                found.iter().copied().filter(|&column| self.name(column) == Some(name)).collect();
            let is_shared = claims.get(&fold(name)).is_some_and(|&count| count > 1);
            let is_twin = is_shared && schema.names().filter(|&other| other == name).count() > 1;
            match (found, exact.as_slice()) {
                (_, &[column]) if !is_twin => Some(column),
                (&[column], _) if !is_shared && !name.is_empty() => Some(column),
                // Columns of one name, or of none, are told apart by where they stood.
                _ => found.contains(&(place.number - 1)).then_some(place.number - 1),
            }
        };
        let required = |place: &Place| {
            let name = place.name.as_deref().map_or_else(|| place.number.to_string(), quoted);
            let cause = format!("the model needs column {name}, which the table lacks or has twice");
            locate(place).ok_or_else(|| ErrorKind::Mismatch.because(cause))
        };
        let sources = schema.inputs().map(required).collect::<Result<_, _>>()?;
        Ok((sources, schema.targets().map(locate).collect::<Option<_>>().unwrap_or_default()))
    }

    /// Without names on one side, the table must be laid out as in training, with or without the target.
    fn match_places(&mut self, schema: &Schema) -> Result<(Vec<usize>, Vec<usize>), Error> {
        let targets: Vec<usize> = schema.targets().map(|place| place.number - 1).collect();
        // The cells at the right may all be empty.
        if self.names.is_none() && self.grid.width() < schema.width - targets.len() {
            self.grid.widen(schema.width);
        }
        let width = self.grid.width();
        self.units.resize(width, None);
        self.marks.resize(width, Mark::Point);
        let has_target = width == schema.width;
        if !has_target && width + targets.len() != schema.width {
            let (found, needed) = (counted(width, "column"), schema.width);
            let cause =
                format!("the table has {found}; matched by place it needs {needed}, or all but the target");
            return Err(ErrorKind::Mismatch.because(cause));
        }
        if !has_target || self.names.is_some() || schema.names().next().is_some() {
            let layout = if has_target { "as in training" } else { "as in training without the target" };
            self.notices.push(Notice::note(format!(
                "with no names to match, the columns are taken to stand {layout}"
            )));
        }
        let absent = |column: usize| targets.iter().filter(|&&target| !has_target && target < column).count();
        let sources = schema.inputs().map(|place| place.number - 1 - absent(place.number - 1)).collect();
        Ok((sources, if has_target { targets } else { Vec::new() }))
    }
}
