//! What training learns from a table, over all shards: its usable rows, and each column's categories, origin and means.

use std::collections::HashMap;
use std::ops::Range;

use pastur_parallel::memory;

use super::cell::Mark;
use super::grid::{Row, Strip};
use super::rules::Kind;
use super::values::{NA, Numeral};
use super::{Table, date};
use crate::data::{Amount, Column, Merged, Place, Sameness, Targets, Time, Unit};
use crate::error::{counted, quoted};
use crate::gather::gather;
use crate::{Error, ErrorKind, Missing, Notice};

/// That of a column of numbers, while it is summed.
struct Mean<'a> {
    /// In the schema, and in the table.
    place: usize,
    source: usize,
    numeral: Numeral<'a>,
    /// The weighted sum, and the weight of the filled cells.
    sums: [f64; 2],
    /// The first row that has none.
    misfit: Option<usize>,
}

impl Mean<'_> {
    fn add(&mut self, strip: Strip, rows: &[usize], weights: &[f64]) {
        let [mut sum, mut total] = self.sums;
        for (&row, weight) in rows.iter().zip(weights) {
            match self.numeral.read(strip.cell(row)) {
                Ok(Some(value)) => (sum, total) = (sum + weight * value, total + weight),
                Ok(None) => {}
                Err(_) => self.misfit = self.misfit.or(Some(row)),
            }
        }
        self.sums = [sum, total];
    }
}

impl Table<'_> {
    pub(super) fn place(&self, column: usize) -> Place {
        let amount = |unit| Amount { unit, decimal_comma: self.marks[column] == Mark::Comma };
        Place {
            name: self.name(column).map(str::to_string),
            number: column + 1,
            amount: self.units[column].clone().map(amount),
        }
    }

    /// The rows to train on, and their weights. A weight of zero deletes a row before anything is learnt.
    pub(super) fn usable_rows(
        &mut self,
        targets: &[usize],
        weighing: Option<usize>,
        features: &[usize],
    ) -> Result<(Vec<usize>, Vec<f64>), Error> {
        let missing = self.options.table.missing;
        let (mut rows, mut weights, mut untargeted, mut incomplete) =
            (Vec::new(), Vec::new(), 0_usize, 0_usize);
        memory::ensure("what a fit keeps of each row", 32.0 * self.grid.rows() as f64)?;
        for row in self.grid.all() {
            let row = &row;
            let weight = match weighing {
                None => 1.0,
                Some(column) => {
                    self.number(row, column)?.filter(|&weight| weight >= 0.0).ok_or_else(|| {
                        let cause = format!("the weight {} is missing or negative", quoted(row.cell(column)));
                        row.locate(ErrorKind::Target.because(cause), column)
                    })?
                }
            };
            let lacks = |column: usize| self.lacks(row, column);
            let gap = if matches!(missing, Missing::Mean | Missing::Category) {
                None
            } else {
                features.iter().copied().find(|&column| lacks(column))
            };
            let untold = targets.iter().copied().find(|&column| lacks(column));
            if weight == 0.0 {
                continue;
            } else if let (Missing::Error, Some(column)) = (missing, gap.or(untold)) {
                return Err(self.missing_cell(row, column));
            } else if untold.is_some() {
                untargeted += 1;
            } else if missing == Missing::Drop && gap.is_some() {
                incomplete += 1;
            } else {
                rows.push(row.number);
                weights.push(weight);
            }
        }
        let [kept, untargeted, incomplete] = self
            .group
            .total([rows.len(), untargeted, incomplete].map(|count| count as f64))
            .map(|count| count as usize);
        for (count, reason) in [(untargeted, "no target"), (incomplete, "a missing cell")] {
            if count > 0 {
                self.notices.push(Notice::warning(format!(
                    "left out {} with {reason} ({NA})",
                    counted(count, "row")
                )));
            }
        }
        if kept == 0 {
            let reason = match (untargeted, incomplete) {
                (0, 0) => "all weights are zero".into(),
                (_, 0) if targets.len() > 1 => "none has a value in every target".into(),
                (_, 0) => format!("none has a value in the target, {}", self.describe(targets[0])),
                _ => "--missing drop leaves out each one, for a missing cell".into(),
            };
            return Err(ErrorKind::Target.because(format!("no row is left to fit: {reason}")));
        }
        Ok((rows, weights))
    }

    /// The columns of a schema, from these rows.
    pub(super) fn learn(
        &mut self,
        features: &[(usize, Kind)],
        rows: &[usize],
        weights: &[f64],
        sameness: Sameness,
    ) -> Result<Vec<Column>, Error> {
        // For each column the weighted sum of each of its features, and then the weight of its filled cells.
        let (mut columns, mut numeric) = (Vec::new(), Vec::new());
        for &(source, kind) in features {
            let mut column =
                Column { place: self.place(source), categories: None, time: None, means: vec![0.0; 2] };
            if kind == Kind::Text {
                let (names, places) = self.categories(source, rows, sameness)?;
                column.means = vec![0.0; names.len() + 1];
                for (place, weight) in
                    places.into_iter().zip(weights).filter_map(|(place, weight)| Some((place?, weight)))
                {
                    column.means[place as usize] += weight;
                    column.means[names.len()] += weight;
                }
                column.categories = Some(names);
            } else {
                column.time = if let Kind::Date(day_first) = kind {
                    Some(self.time(source, rows, day_first)?)
                } else {
                    None
                };
                let numeral = self.numeral(source, column.time.as_ref());
                numeric.push(Mean { place: columns.len(), source, numeral, sums: [0.0; 2], misfit: None });
            }
            columns.push(column);
        }
        let mut weights = weights;
        for rows in self.grid.by_pages(rows) {
            let weights = weights.split_off(..rows.len()).unwrap_or_default();
            self.grid.read_columns(
                rows[0],
                &mut numeric,
                |own| own.source,
                |own, strip| own.add(strip, rows, weights),
            );
            if let Some((row, own)) =
                numeric.iter().filter_map(|own| Some((own.misfit?, own))).min_by_key(|pair| pair.0)
            {
                return Err(self.refuse(&self.grid.row(row), own.source, columns[own.place].time.as_ref()));
            }
        }
        numeric.into_iter().for_each(|own| columns[own.place].means = own.sums.into());
        self.group.sum(&mut columns.iter_mut().map(|column| &mut column.means[..]).collect::<Vec<_>>());
        for Column { means, .. } in &mut columns {
            let total = means.pop().unwrap_or_default();
            means.iter_mut().for_each(|sum| *sum = if total > 0.0 { *sum / total } else { 0.0 });
        }
        Ok(columns)
    }

    fn time(&mut self, column: usize, rows: &[usize], day_first: Option<bool>) -> Result<Time, Error> {
        let (mut ends, absolute) = ([f64::MIN; 2], Time { origin: 0, unit: Unit::Second, day_first });
        for row in self.grid.select(rows.iter().copied()) {
            ends = self
                .value(&row, column, Some(&absolute))?
                .map_or(ends, |seconds| [ends[0].max(-seconds), ends[1].max(seconds)]);
        }
        self.group.max(&mut ends);
        let [first, last] = if ends[1] == f64::MIN { [0.0; 2] } else { [(-ends[0]).floor(), ends[1]] };
        // One date alone says nothing of the scale.
        let unit = if last == first { Unit::Day } else { Unit::for_span(last - first) };
        let (order, option) = match day_first {
            Some(true) => (" with the day first", "--dates month-first swaps them; "),
            Some(false) => (" with the month first", "--dates day-first swaps them; "),
            None => ("", ""),
        };
        self.notices.push(Notice::note(format!(
            "read {} as dates{order}, in {}s since {} ({option}--categorical reads them as text)",
            self.describe(column),
            unit.name(),
            date::show(first as i64)
        )));
        Ok(Time { origin: first as i64, unit, day_first })
    }

    /// The distinct values of these rows, and the place of each row's among them.
    fn categories(
        &mut self,
        column: usize,
        rows: &[usize],
        sameness: Sameness,
    ) -> Result<(Vec<String>, Vec<Option<u32>>), Error> {
        let (mut numbers, mut spellings) = (HashMap::<String, u32>::new(), Vec::<(String, usize)>::new());
        let number = |row: Row| {
            let cell = Some(row.cell(column)).filter(|cell| !self.missing.include(cell))?;
            let number = numbers.get(cell).copied().unwrap_or_else(|| {
                numbers.insert(cell.into(), spellings.len() as u32);
                spellings.push((cell.into(), 0));
                spellings.len() as u32 - 1
            });
            spellings[number as usize].1 += 1;
            Some(number)
        };
        let mut places: Vec<Option<u32>> = self.grid.select(rows.iter().copied()).map(number).collect();
        let merged = Merged::of(gather(self.group, spellings.clone())?.into_iter().flatten(), sameness);
        let renumbered: Vec<u32> = spellings.iter().map(|(text, _)| merged.places[text] as u32).collect();
        places.iter_mut().flatten().for_each(|place| *place = renumbered[*place as usize]);
        self.notices.extend(merged.notice(&self.describe(column)));
        Ok((merged.names, places))
    }

    /// The number of the cluster of each of these rows.
    pub(super) fn clusters(
        &mut self,
        column: usize,
        rows: &[usize],
        sameness: Sameness,
    ) -> Result<Vec<u32>, Error> {
        let (_, places) = self.categories(column, rows, sameness)?;
        let missing = |row: usize| {
            let cause = format!("the cluster, {}, has a missing cell ({NA})", self.describe(column));
            self.grid.locate(ErrorKind::Number.because(cause), row, column)
        };
        places.into_iter().zip(rows).map(|(place, &row)| place.ok_or_else(|| missing(row))).collect()
    }

    /// With the labels of all `rows`, and the values of those at the places `own`.
    pub(super) fn text_targets(
        &mut self,
        column: usize,
        rows: &[usize],
        own: Range<usize>,
        sameness: Sameness,
    ) -> Result<Targets, Error> {
        let (names, places) = self.categories(column, rows, sameness)?;
        Ok(Targets::text(names, places[own].iter().map(|place| place.map_or(f64::NAN, f64::from)).collect()))
    }
}
