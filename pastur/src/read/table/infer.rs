//! From a table to the schema that it should be trained with.

use std::collections::HashSet;

use super::Table;
use super::cell::{Mark, has_unit, is_missing};
use super::encode::{self, Categories};
use crate::data::{Column, Offset, Origin, Place, Schema, Targets, fold};
use crate::error::{counted, quoted};
use crate::read::options::TableOptions;
use crate::{Dataset, Error, ErrorKind, Missing, Notice};

pub(super) fn dataset(mut table: Table, options: &TableOptions, offset: &[String]) -> Result<Dataset, Error> {
    let width = table.grid.width();
    if width < 2 {
        let cause =
            "the table has one column, and a fit needs a target and a feature; see --delimiter and --format";
        return Err(ErrorKind::Syntax.because(cause));
    }
    let find_all = |names: &[String], option: &str| -> Result<Vec<usize>, Error> {
        names.iter().map(|name| table.find(name, option)).collect()
    };
    let (dropped, kept) = (find_all(&options.drop, "--drop")?, find_all(&options.keep, "--keep")?);
    let categorical = find_all(&options.categorical, "--categorical")?;
    let weighing = find_all(options.weights.as_slice(), "--weights")?.pop();
    let offset = find_all(offset, "--offset")?.pop();
    let is_free = |column: &usize| !dropped.contains(column) && ![weighing, offset].contains(&Some(*column));
    let mut targets = find_all(&options.targets, "--target")?;
    if targets.is_empty() {
        targets.extend((0..width).rfind(is_free));
    }
    let Some(&target) = targets.first().filter(|_| targets.iter().all(is_free)) else {
        let cause = "the target must be a column that neither --drop nor --weights nor --offset names";
        return Err(ErrorKind::Mismatch.because(cause));
    };
    if let Some(place) = (1..targets.len()).find(|&place| targets[..place].contains(&targets[place])) {
        return Err(
            ErrorKind::Mismatch.because(format!("--target names {} twice", table.describe(targets[place])))
        );
    }

    let mut features = Vec::new();
    for column in (0..width).filter(|column| is_free(column) && !targets.contains(column)) {
        let is_text = categorical.contains(&column) || table.is_text(column)?;
        let is_wanted = kept.contains(&column) || categorical.contains(&column);
        match table.reason_to_leave_out(column, is_text, is_wanted) {
            Some(reason) => {
                table.notices.push(Notice::note(format!("left out {}, {reason}", table.describe(column))))
            }
            None => features.push((column, is_text)),
        }
    }
    if features.is_empty() {
        let notices: String = table.notices.iter().map(|notice| format!("; {notice}")).collect();
        return Err(ErrorKind::Mismatch.because(format!("no column is left as a feature{notices}")));
    }
    let mut has_text_target = false;
    for &column in targets.iter().chain(&offset) {
        let is_text = categorical.contains(&column) || table.is_text(column)?;
        if is_text && (targets.len() > 1 || column != target) {
            let what = if offset == Some(column) { "an offset" } else { "one of several targets" };
            return Err(ErrorKind::Target
                .because(format!("{} is text, and {what} must be numbers", table.describe(column))));
        }
        has_text_target |= is_text;
    }
    let mut numeric: Vec<usize> =
        features.iter().filter(|(_, is_text)| !is_text).map(|&(column, _)| column).collect();
    numeric.extend(weighing.iter().chain(&offset).chain(targets.iter().filter(|_| !has_text_target)));
    table.mark = Mark::of(&table.grid, &numeric, options.decimal_comma, &mut table.notices)?;

    let (rows, weights) = table.usable_rows(&targets, weighing, &features, options.missing)?;
    let mut columns = Vec::new();
    for &(column, is_text) in &features {
        columns.push(table.learn(column, is_text, &rows, &weights, options.keep_case)?);
    }
    let values = if has_text_target {
        let categories = table.categories(target, &rows, options.keep_case);
        Targets::text(
            categories.names,
            categories.places.into_iter().flatten().map(|place| place as f64).collect(),
        )
    } else {
        table.numeric_targets(&targets, &rows)?
    };
    let schema = Schema {
        columns,
        target: table.place(target),
        more_targets: targets[1..].iter().map(|&column| table.place(column)).collect(),
        offset: offset.map(|column| table.place(column)),
        width,
        missing: options.missing,
        keep_case: options.keep_case,
    };
    let sources: Vec<usize> = features.iter().map(|&(column, _)| column).collect();
    let (matrix, _) = encode::matrix(&mut table, &schema, &sources, &rows)?;
    let dataset = Dataset::of_origin(matrix, Origin::Table(schema), Some(values));
    let (offsets, offset) = (
        offset.map_or(Ok(Vec::new()), |column| table.offsets(column, &rows))?,
        offset.map(|_| Offset::Given),
    );
    Ok(Dataset { weights: weighing.map(|_| weights), offset, offsets, notices: table.notices, ..dataset })
}

impl Table {
    fn place(&self, column: usize) -> Place {
        Place { name: self.name(column).map(str::to_string), number: column + 1 }
    }

    fn filled(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.grid.column(column).filter(|cell| !is_missing(cell))
    }

    /// Whether most cells are words. A column of numbers with a stray word is not, and fails later.
    fn is_text(&self, column: usize) -> Result<bool, Error> {
        let cells = self.filled(column);
        let count = cells.clone().count();
        if 2 * cells.clone().filter(|cell| Mark::is_number(cell)).take(count.div_ceil(2)).count() >= count {
            return Ok(false);
        }
        let row = self.grid.column(column).position(has_unit);
        let Some(row) =
            row.filter(|_| 2 * cells.filter(|cell| has_unit(cell) || Mark::is_number(cell)).count() > count)
        else {
            return Ok(true);
        };
        let cause = format!(
            "{} holds amounts such as {}; save them as plain numbers, or name it with --drop or --categorical",
            self.describe(column),
            quoted(self.grid.cell(row, column))
        );
        Err(self.grid.locate(ErrorKind::Syntax.because(cause), row, column))
    }

    fn reason_to_leave_out(&self, column: usize, is_text: bool, is_wanted: bool) -> Option<&'static str> {
        let count = self.filled(column).count();
        let distinct = || self.filled(column).collect::<HashSet<_>>().len();
        if count == 0 {
            return Some("which has no values");
        } else if is_wanted {
            return None;
        } else if is_text {
            let distinct = distinct();
            let is_free_text =
                (distinct > 10 && 3 * distinct > 2 * count) || (distinct == count && count >= 5);
            return is_free_text.then_some("whose text is nearly all distinct (--keep uses it)");
        }
        let name = self.names.as_ref().map(|names| fold(&names[column]));
        let whole = || self.grid.column(column).map(|cell| cell.parse::<u64>().ok());
        let is_index = match name.as_deref() {
            Some(
                "id" | "index" | "idx" | "row" | "rowid" | "row_id" | "row.names" | "rownames" | "no." | "#",
            ) => true,
            Some(name) => column == 0 && (name.is_empty() || name == "unnamed: 0"),
            // Without a name, only a long count from 0 or 1 is surely no measurement.
            None => {
                column == 0
                    && count >= 20
                    && [0, 1].iter().any(|&from| whole().zip(from..).all(|(n, k)| n == Some(k)))
            }
        };
        let is_index = is_index && whole().all(|number| number.is_some()) && distinct() == count;
        is_index.then_some("a row index (--keep uses it)")
    }

    /// The rows to train on, and their weights. A weight of zero deletes a row before anything is learnt.
    fn usable_rows(
        &mut self,
        targets: &[usize],
        weighing: Option<usize>,
        features: &[(usize, bool)],
        missing: Missing,
    ) -> Result<(Vec<usize>, Vec<f64>), Error> {
        let (mut rows, mut weights, mut untargeted, mut incomplete) = (Vec::new(), Vec::new(), 0, 0);
        for row in 0..self.grid.rows() {
            let weight = match weighing {
                None => 1.0,
                Some(column) => {
                    self.number(row, column)?.filter(|&weight| weight >= 0.0).ok_or_else(|| {
                        let cause = format!(
                            "the weight {} is missing or negative",
                            quoted(self.grid.cell(row, column))
                        );
                        self.grid.locate(ErrorKind::Target.because(cause), row, column)
                    })?
                }
            };
            let lacks = |column: usize| is_missing(self.grid.cell(row, column));
            let gap = features.iter().map(|&(column, _)| column).find(|&column| lacks(column));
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
                rows.push(row);
                weights.push(weight);
            }
        }
        for (count, reason) in [(untargeted, "no target"), (incomplete, "a missing cell")] {
            if count > 0 {
                self.notices
                    .push(Notice::warning(format!("left out {} with {reason}", counted(count, "row"))));
            }
        }
        if rows.is_empty() {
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

    /// The column's categories and means over these rows.
    fn learn(
        &mut self,
        column: usize,
        is_text: bool,
        rows: &[usize],
        weights: &[f64],
        keep_case: bool,
    ) -> Result<Column, Error> {
        let (mut sums, mut total, mut names) = (vec![0.0], 0.0, None);
        if is_text {
            let Categories { names: found, places } = self.categories(column, rows, keep_case);
            (sums, names) = (vec![0.0; found.len()], Some(found));
            for (place, weight) in
                places.into_iter().zip(weights).filter_map(|(place, weight)| Some((place?, weight)))
            {
                (sums[place], total) = (sums[place] + weight, total + weight);
            }
        } else {
            for (&row, weight) in rows.iter().zip(weights) {
                if let Some(value) = self.number(row, column)? {
                    (sums[0], total) = (sums[0] + weight * value, total + weight);
                }
            }
        }
        let means = sums.iter().map(|sum| if total > 0.0 { sum / total } else { 0.0 }).collect();
        Ok(Column { place: self.place(column), categories: names, means })
    }
}
