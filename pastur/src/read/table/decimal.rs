//! Which decimal mark a table uses. Cells that only one mark can read decide.

use super::Table;
use super::cell::Mark;
use crate::error::quoted;
use crate::{Error, ErrorKind, Notice};

impl Table<'_> {
    /// Sets the mark from these columns, on all shards.
    pub(super) fn tell_mark(&mut self, columns: &[usize]) -> Result<(), Error> {
        if let Some(comma) = self.options.table.decimal_comma {
            self.mark = if comma { Mark::Comma } else { Mark::Point };
            return Ok(());
        }
        let grid = &self.grid;
        let cells = || (0..grid.rows()).flat_map(|row| columns.iter().map(move |&column| (row, column)));
        let has_comma = grid.holds(b',') && cells().any(|(row, column)| grid.cell(row, column).contains(','));
        if self.group.total([has_comma.into()]) == [0.0] {
            // Semicolons suggest a country where 1.500 is fifteen hundred.
            let mut dotted = cells()
                .map(|(row, column)| grid.cell(row, column))
                .filter(|cell| cell.contains('.'))
                .peekable();
            if grid.delimiter == b';'
                && let Some(&first) = dotted.peek()
                && dotted.all(|cell| Mark::Comma.parse(cell).is_some())
            {
                let advice = "if the point groups thousands, give --decimal comma";
                self.notices
                    .push(Notice::warning(format!("read {} with a decimal point; {advice}", quoted(first))));
            }
            return Ok(());
        }
        // The first cell that needs a point, that needs a comma, and whose comma could be either.
        let mut first = [None; 3];
        for (row, column) in cells() {
            let cell = grid.cell(row, column);
            let kind = match (Mark::Point.parse(cell), Mark::Comma.parse(cell)) {
                (Some(_), None) => 0,
                (None, Some(_)) => 1,
                (Some(_), Some(_)) if cell.contains(',') => 2,
                _ => continue,
            };
            first[kind].get_or_insert((row, column));
        }
        let show = |kind: usize| {
            first[kind]
                .map_or("a cell of another shard".into(), |(row, column)| quoted(grid.cell(row, column)))
        };
        let (place, cause) =
            match self.group.total(first.map(|place| place.is_some().into())).map(|count| count > 0.0) {
                [false, true, _] => {
                    self.mark = Mark::Comma;
                    return Ok(());
                }
                [true, false, _] | [false, false, false] => return Ok(()),
                [true, true, _] => (
                    first[0].max(first[1]),
                    format!("{} has a decimal point, and {} a decimal comma", show(0), show(1)),
                ),
                [false, false, true] => {
                    (first[2], format!("the comma in {} may mark decimals or thousands", show(2)))
                }
            };
        let error = ErrorKind::Ambiguous
            .because(format!("{cause}; say which with --decimal comma or --decimal point"));
        Err(place.into_iter().fold(error, |error, (row, column)| grid.locate(error, row, column)))
    }
}
