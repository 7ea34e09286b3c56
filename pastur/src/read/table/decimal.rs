//! Which decimal mark a table uses. Cells that only one mark can read decide.

use super::Table;
use super::amount::suggests_point;
use super::cell::Mark;
use crate::error::quoted;
use crate::{Error, ErrorKind, Notice};

impl Table<'_> {
    /// Sets the mark of these columns of numbers, on all shards. Each column of amounts has its own. `usual` gives a mark
    /// for cells that do not tell, by the column if it holds amounts.
    pub(super) fn tell_marks(
        &mut self,
        columns: &[usize],
        usual: impl Fn(Option<usize>) -> Option<Mark>,
    ) -> Result<(), Error> {
        let (amounts, plain): (Vec<usize>, Vec<usize>) =
            columns.iter().partition(|&&column| self.units[column].is_some());
        let given = self.options.table.decimal_comma.map(Mark::of);
        let mark = given.map_or_else(|| self.tell_mark(&plain, usual(None)), Ok)?;
        self.marks.fill(mark);
        if amounts.is_empty() {
            return Ok(());
        }
        let has_point = plain.iter().any(|&column| self.grid.column(column).any(|cell| cell.contains('.')));
        let is_shown = self.group.total([has_point.into()]) != [0.0] || mark == Mark::Comma;
        for column in amounts {
            let by_table = match self.units[column].as_deref().is_some_and(suggests_point) {
                true => (mark == Mark::Point).then_some(mark),
                false => is_shown.then_some(mark),
            };
            self.marks[column] = self.tell_mark(&[column], usual(Some(column)).or(given).or(by_table))?;
        }
        Ok(())
    }

    fn tell_mark(&mut self, columns: &[usize], usual: Option<Mark>) -> Result<Mark, Error> {
        let grid = &self.grid;
        let cells = || grid.cells(columns);
        let has_comma = grid.may_hold(b',') && cells().any(|cell| cell.contains(','));
        if self.group.total([has_comma.into()]) == [0.0] {
            let dotted = || cells().filter(|cell| cell.contains('.'));
            let may_group = || !grid.has_points && dotted().all(|cell| Mark::Comma.parse(&cell).is_some());
            if usual == Some(Mark::Comma) && self.group.total([(!may_group()).into()]) == [0.0] {
                return Ok(Mark::Comma);
            }
            // Semicolons suggest a country where 1.500 is fifteen hundred.
            if grid.delimiter == b';'
                && usual.is_none()
                && let Some(first) = dotted().next().filter(|_| may_group())
            {
                let advice = "if the point groups thousands, give --decimal comma";
                self.notices
                    .push(Notice::warning(format!("read {} with a decimal point; {advice}", quoted(&first))));
            }
            return Ok(Mark::Point);
        }
        // The first cell that needs a point, that needs a comma, and whose comma could be either.
        let mut first = [None; 3];
        for own in cells() {
            let (row, column, cell) = (own.row.number, own.column, &*own);
            let kind = match (Mark::Point.parse(cell), Mark::Comma.parse(cell)) {
                (Some(_), None) => 0,
                (None, Some(_)) => 1,
                (Some(_), Some(_)) if cell.contains(',') => 2,
                (Some(_), Some(_)) if grid.has_points && cell.contains('.') => 0,
                _ => continue,
            };
            first[kind].get_or_insert((row, column));
        }
        let show = |kind: usize| {
            first[kind]
                .map_or("a cell of another shard".into(), |(row, column)| quoted(grid.row(row).cell(column)))
        };
        let (place, cause) =
            match self.group.total(first.map(|place| place.is_some().into())).map(|count| count > 0.0) {
                [false, true, _] => return Ok(Mark::Comma),
                [true, false, _] | [false, false, false] => return Ok(Mark::Point),
                [true, true, _] => (
                    first[0].max(first[1]),
                    format!("{} has a decimal point, and {} a decimal comma", show(0), show(1)),
                ),
                [false, false, true] => match usual {
                    Some(mark) => return Ok(mark),
                    None => (first[2], format!("the comma in {} may mark decimals or thousands", show(2))),
                },
            };
        let advice = match self.options.table.decimal_comma {
            Some(_) => "write these amounts with one mark",
            None => "say which with --decimal comma or --decimal point",
        };
        let error = ErrorKind::Ambiguous.because(format!("{cause}; {advice}"));
        Err(place.into_iter().fold(error, |error, (row, column)| grid.locate(error, row, column)))
    }
}
