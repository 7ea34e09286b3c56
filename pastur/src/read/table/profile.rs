//! The facts about a column from which the rules tell its kind. Each is of all shards together.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hasher};

use super::Table;
use super::amount::Amount;
use super::cell::{Mark, is_code};
use super::clock::Zone;
use super::date::{Date, Form};
use super::grid::Cell;
use crate::Error;
use crate::data::Rules;
use crate::gather::gather;

/// Up to so many distinct values are counted exactly, and more to about 1%.
const KEPT_HASHES: usize = 8192;

/// What a cell may be. It may be several of these.
#[derive(Clone, Copy)]
pub(super) enum Trait {
    Filled,
    Number,
    /// Nothing but digits.
    Digits,
    /// Those with a leading zero.
    Padded,
    /// The sum of their lengths, and of the squares of those.
    Length,
    SquaredLength,
    Amount,
    Code,
    /// A code that two slips of the finger could not make of a number.
    SureCode,
    Date,
    Monthly,
    /// Dates that start with a whole year, and those that could start or end with a short one.
    YearFirst,
    ShortYear,
    /// A date and a time, with a zone that is not known.
    UnknownZone,
    DayFirst,
    MonthFirst,
    /// A date that is another day in the other order, with dots and with slashes.
    UnsureDotted,
    Unsure,
}

const TRAITS: usize = Trait::Unsure as usize + 1;

/// The cells of one column that have each trait.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts([f64; TRAITS]);

impl std::ops::Index<Trait> for Counts {
    type Output = f64;

    fn index(&self, of: Trait) -> &f64 {
        &self.0[of as usize]
    }
}

impl Counts {
    #[inline]
    fn add(&mut self, cell: &str, rules: Rules) {
        let mut count = |of: Trait, amount: f64| self.0[of as usize] += amount;
        count(Trait::Filled, 1.0);
        if cell.bytes().all(|byte| byte.is_ascii_digit()) {
            let length = cell.len() as f64;
            count(Trait::Number, 1.0);
            count(Trait::Digits, 1.0);
            count(Trait::Padded, (length > 1.0 && cell.starts_with('0')).into());
            count(Trait::Length, length);
            count(Trait::SquaredLength, length * length);
        } else if Mark::is_number(cell) {
            count(Trait::Number, 1.0);
        } else if let Some(date) = Date::read(cell).filter(|date| rules == Rules::Third || !date.is_rare) {
            if date.zone == Zone::Unknown {
                return count(Trait::UnknownZone, 1.0);
            }
            count(Trait::YearFirst, (date.form == Form::YearFirst).into());
            count(Trait::ShortYear, (date.form == Form::ShortYear).into());
            count(if date.form == Form::Monthly { Trait::Monthly } else { Trait::Date }, 1.0);
            count(Trait::DayFirst, (date.day_first() == Some(true)).into());
            count(Trait::MonthFirst, (date.day_first() == Some(false)).into());
            count(
                if date.form == Form::Dotted { Trait::UnsureDotted } else { Trait::Unsure },
                date.is_ambiguous().into(),
            );
        } else if is_code(cell) {
            count(Trait::Amount, Amount::parse(cell).is_some().into());
            let digits = cell.bytes().filter(u8::is_ascii_digit).count();
            count(Trait::Code, 1.0);
            count(Trait::SureCode, (digits >= 3 && cell.chars().count() >= digits + 3).into());
        } else {
            count(Trait::Amount, Amount::parse(cell).is_some().into());
        }
    }
}

impl Table<'_> {
    /// For every column, from one pass.
    pub(super) fn counts(&self) -> Vec<Counts> {
        let (grid, missing, rules) = (&self.grid, self.missing, self.options.rules);
        let mut counts = Vec::from_iter((0..grid.width()).map(|column| (column, Counts::default())));
        for rows in grid.by_pages(&Vec::from_iter(0..grid.rows())) {
            grid.read_columns(
                rows[0],
                &mut counts,
                |own| own.0,
                |(_, counts), strip| {
                    let cells = rows.iter().map(|&row| strip.cell(row));
                    cells.filter(|cell| !missing.include(cell)).for_each(|cell| counts.add(cell, rules));
                },
            );
        }
        let mut totals = Vec::from_iter(counts.into_iter().map(|(_, counts)| counts.0));
        if !self.group.is_alone() {
            self.group.sum(&mut [totals.as_flattened_mut()]);
        }
        totals.into_iter().map(Counts).collect()
    }

    pub(super) fn filled(&self, column: usize) -> impl Iterator<Item = Cell<'_>> {
        self.grid.column(column).filter(|cell| !self.missing.include(cell))
    }

    /// The number of distinct cells, from the least of their hashes.
    pub(super) fn distinct(&self, column: usize) -> Result<f64, Error> {
        let (mut least, mut bound) = (BTreeSet::new(), u64::MAX);
        for cell in self.filled(column) {
            let mut hasher = DefaultHasher::new();
            hasher.write(cell.as_bytes());
            if hasher.finish() < bound && least.insert(hasher.finish()) && least.len() > KEPT_HASHES {
                bound = least.pop_last().unwrap_or(bound);
            }
        }
        let all: BTreeSet<u64> = gather(self.group, least)?.into_iter().flatten().collect();
        let estimate = |&last: &u64| (KEPT_HASHES - 1) as f64 * (u64::MAX as f64 / last as f64);
        Ok(all.iter().nth(KEPT_HASHES - 1).map_or(all.len() as f64, estimate))
    }

    /// Where all its values are whole and not negative: the least, and whether they count up by one from there.
    pub(super) fn whole_numbers(&self, column: usize) -> Option<(f64, bool)> {
        let ([mut faults, mut breaks, mut count], mut ends, mut last) = ([0.0; 3], [f64::MIN; 2], None);
        for cell in self.filled(column) {
            let value = Mark::Point.parse(&cell).or_else(|| Mark::Comma.parse(&cell));
            let Some(value) = value.filter(|value| *value >= 0.0 && value.fract() == 0.0) else {
                faults = 1.0;
                break;
            };
            breaks += f64::from(last.replace(value).is_some_and(|last: f64| last + 1.0 != value));
            (count, ends) = (count + 1.0, [ends[0].max(-value), ends[1].max(value)]);
        }
        let [faults, breaks, count] = self.group.total([faults, breaks, count]);
        self.group.max(&mut ends);
        (faults == 0.0).then_some((-ends[0], breaks == 0.0 && ends[0] + ends[1] + 1.0 == count))
    }
}
