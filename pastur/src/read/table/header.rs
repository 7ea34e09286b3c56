//! Whether the first row names the columns.

use pastur_parallel::Group;

use super::amount::Amount;
use super::cell::{Mark, MissingWords, is_spreadsheet_error};
use super::grid::{Grid, Row};
use crate::data::{Rules, Schema, fold};
use crate::error::{listed, quoted};
use crate::gather::gather;
use crate::read::ReadOptions;
use crate::{Error, ErrorKind};

/// The rows that are looked at to tell a column of numbers.
const SAMPLE: usize = 200;

/// Takes any header off the grid, with the rows of other shards, and returns its names. The first shard that has a row
/// decides. Another's own file has the same header, or none. `given` is what the user or the format says.
pub(super) fn take(
    grid: &mut Grid,
    given: Option<bool>,
    options: &ReadOptions,
    missing: MissingWords,
    group: Group,
) -> Result<Option<Vec<String>>, Error> {
    let (told, first) = (
        if grid.rows() == 0 {
            Ok(false)
        } else {
            given.map_or_else(|| is_present(grid, options, options.schema(), missing), Ok)
        },
        grid.names(),
    );
    let has_numbers = grid
        .select(1..grid.rows().min(SAMPLE + 1))
        .any(|row| (0..grid.width()).any(|column| Mark::is_number(row.cell(column))));
    let all = gather(group, (first.clone(), told.as_ref().ok().copied(), has_numbers))?;
    let leader = all.iter().position(|(names, ..)| !names.is_empty());
    let leader = leader.ok_or_else(|| ErrorKind::Syntax.because("there are no rows of data"))?;
    let (names, is_header, has_numbers) = &all[leader];
    let Some(is_header) = *is_header else {
        return Err(told.err().unwrap_or_else(|| {
            ErrorKind::Ambiguous.because(format!("the header of shard {leader} is in doubt"))
        }));
    };
    let is_same = first.iter().map(|name| fold(name)).eq(names.iter().map(|name| fold(name)));
    let has_other_header = !is_same && *has_numbers && told.unwrap_or(false);
    if has_other_header || !grid.widen(names.len()) {
        return Err(ErrorKind::Mismatch.because(format!(
            "the shards differ in their columns: this one starts with {}, and shard {leader} with {}",
            listed(&first, 30),
            listed(names, 30)
        )));
    }
    grid.keep_own(is_header && is_same)?;
    Ok(is_header.then(|| names.clone()))
}

/// Whether a row has these names.
pub(super) fn repeats(row: &Row, names: &[String]) -> bool {
    let cell = |column: usize| {
        row.cell(column).trim_start_matches('\u{feff}').trim_start_matches("# ").trim_matches('"')
    };
    names.iter().enumerate().all(|(column, name)| cell(column).eq_ignore_ascii_case(name))
}

fn is_present(
    grid: &Grid,
    ReadOptions { table: options, offset, rules, .. }: &ReadOptions,
    schema: Option<&Schema>,
    missing: MissingWords,
) -> Result<bool, Error> {
    let top = grid.row(0);
    let first = |column: usize| top.cell(column);
    let mut known: Vec<&str> = options
        .targets
        .iter()
        .chain(offset)
        .chain(&options.weights)
        .chain(&options.drop)
        .map(|name| &**name)
        .collect();
    known.extend(schema.into_iter().flat_map(Schema::names));
    let known: std::collections::HashSet<String> =
        known.into_iter().filter(|name| !Mark::is_number(name)).map(fold).collect();
    let (names, is_current) = (grid.names(), *rules == Rules::Third);
    let is_data = |row: &Row| !(is_current && repeats(row, &names));
    let recurs = |column: usize| {
        grid.select(1..grid.rows())
            .any(|row| row.cell(column).eq_ignore_ascii_case(first(column)) && is_data(&row))
    };
    // Names that are numbers only count all together, and for a model that was told of its header.
    let has_all = |schema: &Schema| {
        schema.inputs().all(|place| place.name.as_ref().is_some_and(|name| names.contains(name)))
    };
    if schema.is_some_and(|schema| schema.hints.header == Some(true) && has_all(schema))
        || (0..grid.width()).any(|column| known.contains(&fold(first(column))) && !recurs(column))
    {
        return Ok(true);
    } else if grid.rows() == 1 {
        return Ok(schema.is_none() && !(0..grid.width()).any(|column| Mark::is_number(first(column))));
    }

    let sample = Vec::from_iter(grid.select(1..grid.rows()).filter(is_data).take(SAMPLE));
    let below = |column: usize| {
        let cells = sample.iter().map(move |row| row.cell(column));
        cells.filter(|cell| !(missing.include(cell) || (is_current && is_spreadsheet_error(cell))))
    };
    // An amount is a number if the column has its unit.
    let unit = |cell: &str| Amount::parse(cell).filter(|_| is_current).map(Amount::unit);
    let units = Vec::from_iter((0..grid.width()).map(|column| below(column).next().and_then(unit)));
    let is_number = |column: usize, cell: &str| {
        Mark::is_number(cell) || (units[column].is_some() && unit(cell) == units[column])
    };
    let is_numeric = |&column: &usize| {
        2 * below(column).filter(|cell| is_number(column, cell)).count() > below(column).count()
    };
    let (numeric, textual): (Vec<usize>, Vec<usize>) = (0..grid.width()).partition(is_numeric);
    let filled = numeric
        .iter()
        .copied()
        .filter(|&column| !(missing.include(first(column)) || is_spreadsheet_error(first(column))));
    let (numbers, words): (Vec<usize>, Vec<usize>) =
        filled.partition(|&column| is_number(column, first(column)));

    let (column, cause) = match (numbers.first(), words.first()) {
        (None, Some(_)) => return Ok(true),
        (Some(_), Some(&word)) => (word, "a stray word in a row of numbers, or a name in a header"),
        (Some(&number), None) => {
            // pandas names columns 0, 1, 2, … by default.
            let counts =
                numbers.iter().zip(0_usize..).all(|(&column, count)| first(column).parse() == Ok(count));
            let has_fraction = |&column: &usize| below(column).any(|cell| cell.parse::<i64>().is_err());
            let differs = numbers.iter().any(has_fraction) || textual.iter().any(|&column| !recurs(column));
            if !(counts && numbers.len() >= 3 && differs) {
                return Ok(false);
            }
            (number, "a number, or the first of the names 0, 1, 2 in a header")
        }
        (None, None) => {
            let is_value =
                |cell: &String| missing.include(cell) || is_spreadsheet_error(cell) || Mark::is_number(cell);
            if schema.is_some() && names.iter().all(is_value) {
                return Ok(false);
            }
            // With text alone, a name is a cell that does not come again.
            let repeated: Vec<usize> = textual.iter().copied().filter(|&column| recurs(column)).collect();
            match repeated.first() {
                None => return Ok(schema.is_none_or(|schema| schema.names().next().is_some())),
                Some(_) if 2 * repeated.len() >= textual.len() => return Ok(false),
                Some(&column) => (column, "a value, or a name in a header"),
            }
        }
    };
    if schema.is_some_and(|schema| schema.hints.header == Some(false)) {
        return Ok(false);
    }
    let cause = format!("{} may be {cause}; say which with --no-header or --header", quoted(first(column)));
    Err(grid.locate(ErrorKind::Ambiguous.because(cause), 0, column))
}
