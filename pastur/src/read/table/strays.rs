//! Rows that are no data: the header again, and a row of totals.

use super::Table;
use super::amount::Amount;
use super::cell::Mark;
use super::grid::Row;
use super::header::repeats;
use crate::data::fold;
use crate::error::counted;
use crate::{Error, Notice};

const TOTALS: [&str; 15] = [
    "total",
    "totals",
    "grand total",
    "total general",
    "total général",
    "sum",
    "summe",
    "gesamt",
    "totale",
    "totaal",
    "итого",
    "合计",
    "合計",
    "总计",
    "総計",
];
/// Without such a word, a sum could be chance. It then takes so many rows, in two columns or to four digits.
const UNLABELLED_ROWS: f64 = 4.0;
/// The rows above that a sum is first compared with.
const NEIGHBOURS: usize = 20;

/// A cell's number under either mark, and the worth of its last digit.
fn readings(cell: &str) -> [Option<(f64, f64)>; 2] {
    let number = Amount::parse(cell).map_or_else(|| cell.into(), Amount::number);
    [Mark::Point, Mark::Comma].map(|mark| {
        let (value, spelling) = mark.spelled(&number).filter(|(value, _)| value.is_finite())?;
        Some((
            value,
            0.1_f64.powi(spelling.split_once('.').map_or(0, |(_, decimals)| decimals.len().min(30) as i32)),
        ))
    })
}

impl Table<'_> {
    /// As `cat a.csv b.csv` leaves them. Where the names are numbers, such a row may be data.
    pub(super) fn leave_out_headers(&mut self) -> Result<(), Error> {
        let Some(names) = self
            .names
            .as_ref()
            .filter(|names| names.iter().any(|name| !(name.is_empty() || Mark::is_number(name))))
        else {
            return Ok(());
        };
        let rows = Vec::from_iter(self.grid.all().filter(|row| repeats(row, names)).map(|row| row.number));
        let [count] = self.group.total([rows.len() as f64]);
        if count > 0.0 {
            let first =
                rows.first().map_or(String::new(), |&row| format!(", first at line {}", self.grid.line(row)));
            self.notices.push(Notice::note(format!(
                "left out {} of the header{first}",
                counted(count as usize, "repetition")
            )));
            self.grid.remove(&rows)?;
        }
        Ok(())
    }

    /// A last row that holds the sums of the rows above it: those of its own shard, or of all.
    pub(super) fn leave_out_totals(&mut self) -> Result<(), Error> {
        let (grid, width) = (&self.grid, self.grid.width());
        let cells = |row: Row| Vec::from_iter((0..width).map(|column| row.cell(column).to_string()));
        let last = grid.select(grid.rows().checked_sub(1)).next().map(cells).unwrap_or_default();
        let is_labelled = last.iter().any(|cell| TOTALS.contains(&fold(cell).trim_end_matches(':')));
        let above = grid.rows().saturating_sub(1);
        let is_largest = |(column, cell): (usize, &String)| {
            let size = |cell: &str| readings(cell).into_iter().flatten().next().map(|own| own.0.abs());
            size(cell).is_some_and(|sum| {
                grid.select(above.saturating_sub(NEIGHBOURS)..above)
                    .all(|row| size(row.cell(column)) < Some(sum))
            })
        };
        // A row to predict on is only taken for totals if it says so.
        let may_be = is_labelled
            || (self.options.input.is_none()
                && last.iter().any(String::is_empty)
                && last.iter().enumerate().any(is_largest));
        if self.group.total([may_be.into()]) == [0.0] {
            return Ok(());
        }
        let mut own = vec![[0.0; 2]; width];
        for row in grid.select(0..grid.rows() - usize::from(may_be)) {
            for (column, sums) in own.iter_mut().enumerate() {
                let values = readings(row.cell(column)).map(|own| own.map_or(0.0, |own| own.0));
                *sums = [0, 1].map(|mark| (sums[mark] + values[mark]).clamp(f64::MIN, f64::MAX));
            }
        }
        let mut all = own.clone();
        self.group.sum(&mut [all.as_flattened_mut()]);
        let [rows] = self.group.total([(grid.rows() - usize::from(may_be)) as f64]);
        let is_totals = may_be
            && [(own, above as f64), (all, rows)]
                .iter()
                .any(|(sums, rows)| are_sums(&last, sums, *rows, is_labelled));
        if self.group.total([is_totals.into()]) != [0.0] {
            let place =
                if is_totals { format!("line {}", grid.line(above)) } else { "a shard's last row".into() };
            self.notices
                .push(Notice::note(format!("left out {place}, which holds the totals of the rows above it")));
        }
        if is_totals { self.grid.remove(&[above]) } else { Ok(()) }
    }
}

/// A labelled row may also hold means, and sums of numbers that were rounded later.
fn are_sums(cells: &[String], sums: &[[f64; 2]], rows: f64, is_labelled: bool) -> bool {
    let (mut matches, mut others, mut has_long) = (0, 0, false);
    for (cell, sums) in cells.iter().zip(sums) {
        let readings = readings(cell);
        let is_sum = |(reading, sum): (&Option<(f64, f64)>, &f64)| {
            reading.is_some_and(|(value, unit)| {
                let rounding =
                    if is_labelled { (0.5 * unit * rows.sqrt()).min(0.01 * value.abs()) } else { 0.0 };
                (value - sum).abs() <= rounding + 1e-12 * rows.sqrt() * value.abs()
            })
        };
        match readings.iter().zip(sums).find(|&pair| is_sum(pair)).and_then(|pair| *pair.0) {
            Some((0.0, _)) => {}
            Some((value, unit)) => {
                (matches, has_long) = (matches + 1, has_long || value.abs() >= 1000.0 * unit)
            }
            None => others += usize::from(!cell.is_empty()),
        }
    }
    if is_labelled {
        matches > 0 && rows >= 2.0
    } else {
        others == 0 && rows >= UNLABELLED_ROWS && (matches > 1 || has_long)
    }
}
