//! Cells that are rewritten before they are read: a spreadsheet's errors, amounts, and missing categories.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::Table;
use super::amount::{Amount, has_sign, is_currency};
use super::cell::{Mark, MissingWords, is_spreadsheet_error};
use super::profile::Trait;
use super::rules::Facts;
use crate::error::{counted, listed, quoted};
use crate::gather::gather;
use crate::{Error, ErrorKind, Notice};

/// The category of a missing cell under `--missing category`.
const NO_CATEGORY: &str = "(missing)";
/// With no more values, a target such as `36 months` is a class.
const CLASSES: f64 = 20.0;

/// As `bhp` or `null bhp`.
fn lacks_number(cell: &str, unit: &str, missing: MissingWords) -> bool {
    cell.strip_suffix(unit).is_some_and(|rest| missing.include(rest.trim()))
}

impl Table<'_> {
    /// Makes `#DIV/0!` and the like missing in these columns.
    pub(super) fn blank_errors(&mut self, applies: impl Fn(usize) -> bool) -> Result<(), Error> {
        let (grid, applies) = (&self.grid, Vec::from_iter((0..self.grid.width()).map(applies)));
        let is_error = |column: usize, cell: &str| applies[column] && is_spreadsheet_error(cell);
        let (mut count, mut first) = (0.0, None);
        if self.missing.0.is_none() && grid.may_hold(b'#') {
            for cell in
                grid.cells(&Vec::from_iter(0..grid.width())).filter(|cell| is_error(cell.column, cell))
            {
                first.get_or_insert_with(|| {
                    format!(", first {} in {}", quoted(&cell), self.describe(cell.column))
                });
                count += 1.0;
            }
        }
        let [count] = self.group.total([count]);
        if count > 0.0 {
            let cells = counted(count as usize, "spreadsheet error");
            self.notices.push(Notice::note(format!("read {cells} as missing{}", first.unwrap_or_default())));
            self.grid.rewrite(|column, cell| if is_error(column, cell) { "" } else { cell }.into())?;
        }
        Ok(())
    }

    /// Leaves the numbers of the amounts that have their column's unit. A unit without a number is missing.
    pub(super) fn take_off_units(&mut self) -> Result<(), Error> {
        let (units, missing) = (&self.units, self.missing);
        if units.iter().any(Option::is_some) {
            self.grid.rewrite(|column, cell| {
                let Some(unit) = &units[column] else { return cell.into() };
                match Amount::parse(cell) {
                    Some(amount) if amount.unit() == *unit => amount.number().into(),
                    None if lacks_number(cell, unit, missing) => "".into(),
                    _ => cell.into(),
                }
            })?;
        }
        Ok(())
    }

    /// Gives the missing cells of these columns a category of their own.
    pub(super) fn name_missing(&mut self, columns: impl Iterator<Item = usize>) -> Result<(), Error> {
        let (mut applies, missing) = (vec![false; self.grid.width()], self.missing);
        columns.for_each(|column| applies[column] = true);
        self.grid.rewrite(|column, cell| {
            Cow::from(if applies[column] && missing.include(cell) { NO_CATEGORY } else { cell })
        })
    }
}

impl Facts<'_> {
    /// The unit, if the column holds amounts with one throughout. `may_be_classes` holds for a target.
    pub(super) fn unit(
        &self,
        may_be_classes: bool,
        notices: &mut Vec<Notice>,
    ) -> Result<Option<String>, Error> {
        let (Self { table, column, counts }, name) = (*self, self.table.describe(self.column));
        if counts[Trait::Amount] == 0.0
            || 2.0 * (counts[Trait::Amount] + counts[Trait::Number]) <= counts[Trait::Filled]
        {
            return Ok(None);
        }
        // The first cell of a few units, the first number without one, and the first cell that is neither.
        let (mut units, mut bare, mut word, mut second) =
            (BTreeMap::<String, String>::new(), None, None, None);
        for own in table.filled(column) {
            let (row, cell) = (own.row.number, &*own);
            match Amount::parse(cell).map(Amount::unit) {
                Some(unit) if units.len() < 4 => {
                    units.entry(unit).or_insert_with(|| cell.into());
                    second = second.or((units.len() > 1).then_some(row));
                }
                None if Mark::is_number(cell) => {
                    bare = bare.or_else(|| (Mark::Point.parse(cell) != Some(0.0)).then(|| cell.to_string()))
                }
                None if !units.keys().any(|unit| lacks_number(cell, unit, table.missing)) => {
                    word.get_or_insert_with(|| cell.to_string());
                }
                _ => {}
            }
        }
        let all = gather(table.group, (units, bare, word))?;
        let units = BTreeMap::from_iter(all.iter().rev().flat_map(|own| &own.0));
        let Some((&unit, &example)) = units.first_key_value() else { return Ok(None) };
        let is_signed = units.keys().any(|unit| has_sign(unit));
        // 0.05 beside 5% may mean the same or not. A stray word among prices is named when it is read.
        let bare = all.iter().find_map(|own| own.1.as_ref());
        // Without a plain number beside them, `(1)` and `(2)` are names.
        if unit.is_empty() && units.len() == 1 && bare.is_none() {
            return Ok(None);
        }
        let bare = bare.filter(|_| !(is_currency(unit) || unit.is_empty()));
        let word = all.iter().find_map(|own| own.2.as_ref()).filter(|_| !is_signed);
        let kinds = Vec::from_iter(units.values().copied().chain(bare).chain(word));
        if kinds.len() == 1 {
            if may_be_classes && !is_signed && self.distinct()? <= CLASSES && !self.is_mostly_distinct(5.0)? {
                return Ok(None);
            }
            let how = match (quoted(example), unit.is_empty()) {
                (example, true) => format!("with {example} as a negative one"),
                (example, false) => format!("without the {} of {example}", quoted(unit)),
            };
            notices.push(Notice::note(format!(
                "read {name} as numbers, {how} (--categorical reads it as text)"
            )));
            return Ok(Some(unit.clone()));
        }
        let cause = format!("{name} holds amounts that share no unit, such as {}", listed(&kinds, 3));
        if !self.is_words() {
            return Ok(None);
        } else if is_signed {
            let error = ErrorKind::Syntax
                .because(format!("{cause}; convert them, or name it with --drop or --categorical"));
            return Err(second.into_iter().fold(error, |error, row| table.grid.locate(error, row, column)));
        }
        notices.push(Notice::warning(format!("{cause}, so it counts as text")));
        Ok(None)
    }
}
