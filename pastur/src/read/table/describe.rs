//! Each column as training would read it.

use std::collections::HashMap;

use super::rules::{Decision, Kind};
use super::{Table, date};
use crate::Error;
use crate::data::{ColumnDescription, Merged, Time, Unit};

/// The levels that are listed.
const COMMONEST: usize = 5;

impl Table<'_> {
    /// `role` gives the part that an option has given a column.
    pub(super) fn description(
        &self,
        decisions: &[Decision],
        role: impl Fn(usize) -> Option<&'static str>,
    ) -> Result<Vec<ColumnDescription>, Error> {
        let describe = |(column, &(kind, rule)): (usize, &Decision)| {
            let mut own = ColumnDescription {
                name: self.place(column).title(),
                role: role(column).unwrap_or(if kind.is_some() { "feature" } else { "left out" }),
                kind: kind.map(|kind| match kind {
                    Kind::Number => "number",
                    Kind::Text => "text",
                    Kind::Date(_) => "date",
                }),
                rule,
                unit: self.units[column].clone(),
                missing: 1.0 - self.filled(column).count() as f64 / self.grid.rows() as f64,
                range: None,
                dates: None,
                levels: None,
                commonest: Vec::new(),
            };
            match kind {
                Some(Kind::Number) => own.range = self.range(column, None)?,
                Some(Kind::Date(day_first)) => {
                    let range =
                        self.range(column, Some(&Time { origin: 0, unit: Unit::Second, day_first }))?;
                    own.dates = range.map(|ends| ends.map(|seconds| date::show(seconds.floor() as i64)));
                }
                _ => {
                    own.commonest = self.levels(column);
                    own.levels = Some(own.commonest.len());
                    own.commonest.truncate(COMMONEST);
                }
            }
            Ok(own)
        };
        decisions.iter().enumerate().map(describe).collect()
    }

    fn range(&self, column: usize, time: Option<&Time>) -> Result<Option<[f64; 2]>, Error> {
        self.grid.all().try_fold(None, |range: Option<[f64; 2]>, row| {
            let widen =
                |value: f64| range.map_or([value; 2], |[least, most]| [least.min(value), most.max(value)]);
            Ok(self.value(&row, column, time)?.map(widen).or(range))
        })
    }

    /// With their counts, from the commonest.
    fn levels(&self, column: usize) -> Vec<(String, usize)> {
        let mut counts = HashMap::<String, usize>::new();
        self.filled(column).for_each(|cell| *counts.entry(cell.to_string()).or_default() += 1);
        let mut spellings = Vec::from_iter(counts);
        spellings.sort();
        let merged =
            Merged::of(spellings.iter().cloned(), self.options.sameness(!self.options.table.keep_case));
        let mut levels = Vec::from_iter(merged.names.iter().map(|name| (name.clone(), 0)));
        spellings.iter().for_each(|(cell, count)| levels[merged.places[cell]].1 += count);
        levels.sort_by_key(|own| std::cmp::Reverse(own.1));
        levels
    }
}
