//! From a table to the data set and the schema that it should be trained with.

use super::rules::{Facts, Kind};
use super::{Table, encode};
use crate::data::{Clusters, Offset, Origin, Schema};
use crate::{Dataset, Error, ErrorKind};

/// The columns that options have given a part.
struct Parts {
    targets: Vec<usize>,
    weights: Option<usize>,
    offset: Option<usize>,
    cluster: Option<usize>,
    /// With that of the clusters, unless it is kept.
    dropped: Vec<usize>,
}

impl Parts {
    fn of(table: &Table) -> Result<Self, Error> {
        let options = &table.options.table;
        let mut parts = Self {
            targets: table.find_all(&options.targets, "--target")?,
            weights: table.find_all(options.weights.as_slice(), "--weights")?.pop(),
            offset: table.find_all(table.options.offset.as_slice(), "--offset")?.pop(),
            cluster: table.find_all(table.options.cluster.as_slice(), "--cluster")?.pop(),
            dropped: table.find_all(&options.drop, "--drop")?,
        };
        let kept = table.find_all(&options.keep, "--keep")?;
        parts.dropped.extend(parts.cluster.filter(|column| !kept.contains(column)));
        if parts.targets.is_empty() {
            parts.targets =
                (0..table.grid.width()).rfind(|&column| parts.is_free(column)).into_iter().collect();
        }
        let targets = &parts.targets;
        if targets.is_empty() || !targets.iter().all(|&column| parts.is_free(column)) {
            let cause = "the target must be a column that neither --drop nor --weights nor --offset nor --cluster names";
            return Err(ErrorKind::Mismatch.because(cause));
        } else if let Some(place) =
            (1..targets.len()).find(|&place| targets[..place].contains(&targets[place]))
        {
            return Err(ErrorKind::Mismatch
                .because(format!("--target names {} twice", table.describe(targets[place]))));
        }
        Ok(parts)
    }

    fn is_free(&self, column: usize) -> bool {
        !self.dropped.contains(&column) && ![self.weights, self.offset].contains(&Some(column))
    }
}

/// Keeps the `share` of the rows, which is an index and a count.
pub(super) fn dataset(mut table: Table, (index, count): (usize, usize)) -> Result<Dataset, Error> {
    let (width, options) = (table.grid.width(), &table.options.table);
    if width < 2 {
        let cause =
            "the table has one column, and a fit needs a target and a feature; see --delimiter and --format";
        return Err(ErrorKind::Syntax.because(cause));
    }
    let parts = Parts::of(&table)?;
    let (features, has_text_target) = table.tell_kinds(&parts)?;
    let numeric = features.iter().filter(|(_, kind)| *kind == Kind::Number).map(|&(column, _)| column);
    let targets = parts.targets.iter().filter(|_| !has_text_target).copied();
    table.tell_mark(&numeric.chain(parts.weights).chain(parts.offset).chain(targets).collect::<Vec<_>>())?;

    let sources: Vec<usize> = features.iter().map(|&(column, _)| column).collect();
    let (rows, weights) = table.usable_rows(&parts.targets, parts.weights, &sources)?;
    let (sameness, cut) = (table.options.sameness(!options.keep_case), |part: usize| {
        (rows.len() as u128 * part as u128 / count as u128) as usize
    });
    let (columns, own) = (table.learn(&features, &rows, &weights, sameness)?, cut(index)..cut(index + 1));
    let targets = if has_text_target {
        table.text_targets(parts.targets[0], &rows, own.clone(), sameness)?
    } else {
        table.numeric_targets(&parts.targets, &rows[own.clone()])?
    };
    let schema = Schema {
        // Where it changes nothing, the model stays one that older programs read.
        by_value: columns
            .iter()
            .flat_map(|column| column.categories.iter().flatten())
            .any(|name| sameness.is_value(name)),
        columns,
        target: table.place(parts.targets[0]),
        more_targets: parts.targets[1..].iter().map(|&column| table.place(column)).collect(),
        offset: parts.offset.map(|column| table.place(column)),
        width,
        missing: options.missing,
        keep_case: !sameness.ignores_case,
        na: options.missing_words.clone(),
    };
    let (matrix, _) = encode::matrix(&mut table, &schema, &sources, &rows[own.clone()])?;
    let offsets = parts.offset.map_or(Ok(Vec::new()), |column| table.offsets(column, &rows[own.clone()]))?;
    let clusters = parts.cluster.map(|column| table.clusters(column, &rows, sameness)).transpose()?;
    let clusters = clusters.map(|all| Clusters::Given(all[own.clone()].to_vec()));
    let places = if rows.len() < table.grid.rows() && count == 1 { rows.clone() } else { Vec::new() };
    let lines = rows[own.clone()].iter().map(|&row| table.grid.line(row)).collect();
    let (weights, offset) =
        (parts.weights.map(|_| weights[own].to_vec()), parts.offset.map(|_| Offset::Given));
    Ok(Dataset {
        weights,
        offset,
        offsets,
        clusters,
        places,
        lines,
        notices: table.notices,
        ..Dataset::of_origin(matrix, Origin::Table(schema), Some(targets))
    })
}

impl Table<'_> {
    fn find_all(&self, names: &[String], option: &str) -> Result<Vec<usize>, Error> {
        names.iter().map(|name| self.find(name, option)).collect()
    }

    /// The columns that give features, with their kinds; and whether the target is text.
    fn tell_kinds(&mut self, parts: &Parts) -> Result<(Vec<(usize, Kind)>, bool), Error> {
        let (options, counts) = (&self.options.table, self.counts());
        let (kept, categorical) =
            (self.find_all(&options.keep, "--keep")?, self.find_all(&options.categorical, "--categorical")?);
        let (numeric, mut features, mut notices) =
            (self.find_all(&options.numeric, "--numeric")?, Vec::new(), Vec::new());
        if let Some(&column) = numeric.iter().find(|column| categorical.contains(column)) {
            return Err(ErrorKind::Mismatch
                .because(format!("--numeric and --categorical both name {}", self.describe(column))));
        }
        let facts = |column: usize| Facts { table: self, column, counts: counts[column] };
        let given = |column: usize| {
            categorical
                .contains(&column)
                .then_some(Kind::Text)
                .or(numeric.contains(&column).then_some(Kind::Number))
        };
        for column in
            (0..self.grid.width()).filter(|&column| parts.is_free(column) && !parts.targets.contains(&column))
        {
            features.extend(
                facts(column)
                    .decide(given(column), kept.contains(&column), &mut notices)?
                    .map(|kind| (column, kind)),
            );
        }
        if features.is_empty() {
            let notices: String =
                self.notices.iter().chain(&notices).map(|notice| format!("; {notice}")).collect();
            return Err(ErrorKind::Mismatch.because(format!("no column is left as a feature{notices}")));
        }
        let mut has_text_target = false;
        for &column in parts.targets.iter().chain(&parts.offset) {
            let is_text =
                given(column).map_or_else(|| facts(column).is_text(), |kind| Ok(kind == Kind::Text))?;
            if is_text && parts.targets != [column] {
                let what = if parts.offset == Some(column) { "an offset" } else { "one of several targets" };
                return Err(ErrorKind::Target
                    .because(format!("{} is text, and {what} must be numbers", self.describe(column))));
            }
            has_text_target |= is_text;
        }
        self.notices.extend(notices);
        Ok((features, has_text_target))
    }
}
