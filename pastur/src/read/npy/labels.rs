//! The array of targets: numbers, or text.

use std::collections::HashMap;
use std::ops::Range;

use pastur_parallel::memory;

use super::array::Array;
use super::header::Header;
use crate::data::{Merged, Targets};
use crate::read::{ReadOptions, Source};
use crate::{Error, ErrorKind, Notice, limits};

/// From this size on, an `f64` cannot tell all integers apart.
const INEXACT: u128 = 1 << f64::MANTISSA_DIGITS;

/// The targets of `range`, of data that have so many `rows`.
pub(super) fn read(
    source: &mut Source,
    rows: usize,
    range: Range<usize>,
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Targets, Error> {
    let mut array = Array::open(source)?;
    let header @ Header { columns, .. } = array.header;
    if header.rows != rows || columns == 0 {
        let cause = format!("the labels are {} by {columns}, and the data have {rows} rows", header.rows);
        return Err(ErrorKind::Mismatch.because(cause));
    } else if columns > if header.is_text() { 1 } else { limits::CLASSES } {
        let cause = format!(
            "the labels have {columns} columns; the limit is {} of numbers, or 1 of text",
            limits::CLASSES
        );
        return Err(ErrorKind::Limit.because(cause));
    }
    // A value and the place of its label; and for some types a list that is read first.
    let is_integer = columns == 1 && matches!(header.kind, b'i' | b'u' | b'b');
    memory::ensure(
        "the labels",
        range.len() as f64 * (4.0 + columns as f64 * if is_integer { 8.0 } else { 16.0 }),
    )?;
    let mut targets = Targets::with_capacity(range.len(), columns);
    if header.is_text() {
        targets = texts(&mut array, range, options, notices)?;
    } else if is_integer {
        array.visit(range, |_, bytes| match header.integer(bytes).unwrap_or_default() {
            whole if whole.unsigned_abs() < INEXACT => targets.push(whole as f64),
            whole => targets.push_spelled(whole as f64, whole.to_string().as_bytes()),
        })?;
    } else {
        let mut values = vec![0.0; range.len() * columns];
        array.fill(range, &mut values)?;
        let list = |column: usize| values.iter().skip(column).step_by(columns).copied();
        list(0).for_each(|value| targets.push(value));
        (1..columns).for_each(|column| targets.add_list(list(column)));
    }
    array.finish()?;
    Ok(targets)
}

/// Every shard reads all the labels, so that all number them alike.
fn texts(
    array: &mut Array,
    range: Range<usize>,
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Targets, Error> {
    let (header, mut own) = (array.header, Vec::with_capacity(range.len()));
    // For each spelling, its number and its rows.
    let mut seen: HashMap<String, (usize, usize)> = HashMap::new();
    array.visit(0..header.rows, |row, bytes| {
        let count = seen.len();
        if count <= limits::CLASSES {
            let (number, rows) = seen.entry(header.text(bytes)).or_insert((count, 0));
            *rows += 1;
            own.extend(range.contains(&row).then_some(*number as f64));
        }
    })?;
    if seen.len() > limits::CLASSES {
        return Err(ErrorKind::Limit
            .because(format!("the labels are more than {} classes, the limit", limits::CLASSES)));
    }
    let merged =
        Merged::of(seen.iter().map(|(text, &(_, rows))| (text.clone(), rows)), options.sameness(false));
    notices.extend(merged.notice("the labels"));
    let mut places = vec![0.0; seen.len()];
    seen.iter().for_each(|(text, &(number, _))| places[number] = merged.places[text] as f64);
    own.iter_mut().for_each(|number| *number = places[*number as usize]);
    Ok(Targets::text(merged.names, own))
}
