//! What one cell holds, and which decimal mark a table uses.

use super::grid::Grid;
use crate::error::quoted;
use crate::{Error, ErrorKind, Notice};

pub(super) fn is_missing(cell: &str) -> bool {
    cell.len() <= 4
        && ["", "?", "NA", "N/A", "#N/A", "NaN", "null"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// A number with a currency or per-cent sign, which must not pass for a category.
pub(super) fn has_unit(cell: &str) -> bool {
    let bare = cell.replacen(['$', '€', '£', '¥', '%'], "", 1);
    bare.len() < cell.len() && Mark::is_number(bare.trim())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    Point,
    Comma,
}

impl Mark {
    /// Whether a cell is a number under either mark.
    pub(super) fn is_number(cell: &str) -> bool {
        Self::Point.parse(cell).or_else(|| Self::Comma.parse(cell)).is_some()
    }

    /// The cell's number, which may be infinite. Thousands may be grouped.
    pub(super) fn parse(self, cell: &str) -> Option<f64> {
        if (self == Self::Point || !cell.contains('.'))
            && let Ok(value) = fast_float2::parse::<f64, _>(cell)
        {
            return (!value.is_nan()).then_some(value);
        }
        let (decimal, group) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let unsigned = cell.strip_prefix(['-', '+', '−']).unwrap_or(cell);
        if !unsigned.starts_with(|first: char| first.is_ascii_digit() || first == decimal) {
            return None;
        }
        let (whole, fraction) = unsigned.split_once(decimal).unwrap_or((unsigned, ""));
        let groups: Vec<&str> = whole.split([group, ' ', '\u{a0}', '\u{202f}', '\'']).collect();
        let is_digits = |group: &&str| group.bytes().all(|byte| byte.is_ascii_digit());
        let plain = match groups.as_slice() {
            [whole] if fraction.is_empty() => whole.to_string(),
            [whole] => format!("{whole}.{fraction}"),
            [first, rest @ ..]
                if first.len() <= 3 && !first.starts_with('0') && groups.iter().all(is_digits) =>
            {
                rest.iter()
                    .all(|group| group.len() == 3)
                    .then(|| format!("{}.{fraction}", groups.concat()))?
            }
            _ => return None,
        };
        let value: f64 = fast_float2::parse(plain).ok()?;
        Some(if cell.starts_with(['-', '−']) { -value } else { value })
    }

    /// The mark that these columns use. Cells that only one mark can read decide.
    pub(super) fn of(
        grid: &Grid,
        columns: &[usize],
        given: Option<bool>,
        notices: &mut Vec<Notice>,
    ) -> Result<Self, Error> {
        if let Some(comma) = given {
            return Ok(if comma { Self::Comma } else { Self::Point });
        }
        let cells = || (0..grid.rows()).flat_map(|row| columns.iter().map(move |&column| (row, column)));
        if !cells().any(|(row, column)| grid.cell(row, column).contains(',')) {
            // Semicolons suggest a country where 1.500 is fifteen hundred.
            let mut dotted = cells()
                .map(|(row, column)| grid.cell(row, column))
                .filter(|cell| cell.contains('.'))
                .peekable();
            if let Some(&first) = dotted.peek().filter(|_| grid.delimiter == b';')
                && dotted.all(|cell| Self::Comma.parse(cell).is_some())
            {
                let advice = "if the point groups thousands, give --decimal comma";
                notices
                    .push(Notice::warning(format!("read {} with a decimal point; {advice}", quoted(first))));
            }
            return Ok(Self::Point);
        }
        // The first cell that needs a point, that needs a comma, and whose comma could be either.
        let mut first = [None; 3];
        for (row, column) in cells() {
            let cell = grid.cell(row, column);
            let kind = match (Self::Point.parse(cell), Self::Comma.parse(cell)) {
                (Some(_), None) => 0,
                (None, Some(_)) => 1,
                (Some(_), Some(_)) if cell.contains(',') => 2,
                _ => continue,
            };
            first[kind].get_or_insert((row, column));
        }
        let show = |(row, column): (usize, usize)| quoted(grid.cell(row, column));
        let (place, cause) = match first {
            [None, Some(_), _] => return Ok(Self::Comma),
            [Some(_), None, _] | [None, None, None] => return Ok(Self::Point),
            [Some(point), Some(comma), _] => {
                let cause =
                    format!("{} has a decimal point, and {} a decimal comma", show(point), show(comma));
                (point.max(comma), cause)
            }
            [None, None, Some(either)] => {
                (either, format!("the comma in {} may mark decimals or thousands", show(either)))
            }
        };
        let error = ErrorKind::Ambiguous
            .because(format!("{cause}; say which with --decimal comma or --decimal point"));
        Err(grid.locate(error, place.0, place.1))
    }
}
