//! From a table to the data set and the schema that it should be trained with.

use super::Table;
use super::encode::Encoder;
use super::rules::{Decision, Facts, Kind};
use crate::data::{Clusters, Offset, Origin, Rules, Schema};
use crate::read::share::share_of;
use crate::{Dataset, Error, ErrorKind, Missing};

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

    fn is_feature(&self, column: usize) -> bool {
        self.is_free(column) && !self.targets.contains(&column)
    }

    fn role(&self, column: usize) -> Option<&'static str> {
        let others = [(self.weights, "weights"), (self.offset, "offset"), (self.cluster, "cluster")];
        let other = others.into_iter().find(|own| own.0 == Some(column)).map(|own| own.1);
        self.targets.contains(&column).then_some("target").or(other)
    }
}

/// Keeps the `share` of the rows, which is an index and a count.
pub(super) fn dataset(table: &mut Table, (index, count): (usize, usize)) -> Result<Dataset, Error> {
    let (width, options) = (table.grid.width(), &table.options.table);
    if width < 2 {
        let cause =
            "the table has one column, and a fit needs a target and a feature; see --delimiter and --format";
        return Err(ErrorKind::Syntax.because(cause));
    }
    let parts = Parts::of(table)?;
    let decisions = table.tell_kinds(&parts)?;
    let has_text_target = decisions[parts.targets[0]].0 == Some(Kind::Text);
    let features = (0..width).filter(|&column| parts.is_feature(column));
    let features = Vec::from_iter(features.filter_map(|column| Some((column, decisions[column].0?))));
    let numeric = features.iter().filter(|(_, kind)| *kind == Kind::Number).map(|&(column, _)| column);
    let targets = parts.targets.iter().filter(|_| !has_text_target).copied();
    table.tell_marks(
        &Vec::from_iter(numeric.chain(parts.weights).chain(parts.offset).chain(targets)),
        |_| None,
    )?;
    let description = if table.options.describes {
        table.description(&decisions, |column| parts.role(column))?
    } else {
        Vec::new()
    };
    if options.missing == Missing::Category {
        table.name_missing(
            features.iter().filter(|(_, kind)| *kind == Kind::Text).map(|&(column, _)| column),
        )?;
    }

    let sources: Vec<usize> = features.iter().map(|&(column, _)| column).collect();
    let (rows, weights) = table.usable_rows(&parts.targets, parts.weights, &sources)?;
    let sameness = table.options.sameness(!options.keep_case);
    let (columns, own) =
        (table.learn(&features, &rows, &weights, sameness)?, share_of(rows.len(), (index, count)));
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
        hints: table.options.hints(),
    };
    let mut encoder = Encoder::new(table, &schema, &sources);
    let (matrix, _) = encoder.matrix(table, &rows[own.clone()])?;
    encoder.finish(table);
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
        description,
        ..Dataset::of_origin(matrix, Origin::Table(schema.into()), Some(targets))
    })
}

impl Table<'_> {
    fn find_all(&self, names: &[String], option: &str) -> Result<Vec<usize>, Error> {
        names.iter().map(|name| self.find(name, option)).collect()
    }

    /// What each column is. Amounts lose their units.
    fn tell_kinds(&mut self, parts: &Parts) -> Result<Vec<Decision>, Error> {
        let (options, width, is_current) =
            (&self.options.table, self.grid.width(), self.options.rules == Rules::Third);
        let (kept, categorical) =
            (self.find_all(&options.keep, "--keep")?, self.find_all(&options.categorical, "--categorical")?);
        let (numeric, mut notices) = (self.find_all(&options.numeric, "--numeric")?, Vec::new());
        if let Some(&column) = numeric.iter().find(|column| categorical.contains(column)) {
            return Err(ErrorKind::Mismatch
                .because(format!("--numeric and --categorical both name {}", self.describe(column))));
        }
        let given = |column: usize| {
            categorical
                .contains(&column)
                .then_some(Kind::Text)
                .or(numeric.contains(&column).then_some(Kind::Number))
        };
        let is_read = |column: usize| is_current && !parts.dropped.contains(&column);
        self.blank_errors(is_read)?;
        let counts = self.counts();
        for column in (0..width).filter(|&column| is_read(column) && given(column) != Some(Kind::Text)) {
            let may_be_classes = parts.targets == [column] && given(column).is_none();
            self.units[column] =
                Facts { table: self, column, counts: counts[column] }.unit(may_be_classes, &mut notices)?;
        }
        self.take_off_units()?;

        let facts = |column: usize| Facts { table: self, column, counts: counts[column] };
        let mut decisions = vec![(None, "option"); width];
        for column in (0..width).filter(|&column| parts.is_feature(column)) {
            decisions[column] = facts(column).decide(given(column), kept.contains(&column), &mut notices)?;
        }
        if decisions.iter().all(|(kind, _)| kind.is_none()) {
            let notices: String =
                self.notices.iter().chain(&notices).map(|notice| format!("; {notice}")).collect();
            return Err(ErrorKind::Mismatch.because(format!("no column is left as a feature{notices}")));
        }
        parts.weights.into_iter().for_each(|column| decisions[column].0 = Some(Kind::Number));
        for &column in parts.targets.iter().chain(&parts.offset) {
            decisions[column] = match given(column) {
                _ if self.units[column].is_some() => (Some(Kind::Number), "amounts"),
                None if facts(column).is_words() => (Some(Kind::Text), "words"),
                None => (Some(Kind::Number), "numbers"),
                kind => (kind, "option"),
            };
            if decisions[column].0 == Some(Kind::Text) && parts.targets != [column] {
                let what = if parts.offset == Some(column) { "an offset" } else { "one of several targets" };
                return Err(ErrorKind::Target
                    .because(format!("{} is text, and {what} must be numbers", self.describe(column))));
            }
        }
        self.notices.extend(notices);
        Ok(decisions)
    }
}
