//! The delimiter of a table's text.

use csv::{Reader, ReaderBuilder};

use super::aligned::{belies, single_spaced};
use super::cell::Mark;
use crate::data::{Schema, fold};
use crate::read::quotes::without_quoted;

/// With LF line ends, and no byte-order mark.
pub(super) fn tidy(mut text: String) -> String {
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    // The end-of-file mark of DOS.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

pub(super) fn reader(text: &str, delimiter: u8) -> Reader<&[u8]> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

/// The delimiter that Excel's `sep=` line names.
pub(super) fn declared(text: &str) -> Option<u8> {
    match text.lines().next()?.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter] => Some(*delimiter),
        _ => None,
    }
}

/// The first whole lines: a megabyte of them, or at least two.
fn sample(text: &str) -> &str {
    let ends = memchr::memchr_iter(b'\n', text.as_bytes()).enumerate().take(2000);
    let end = ends.take_while(|&(line, end)| line < 2 || end < 1 << 20).last();
    if text.len() < 1 << 12 { text } else { &text[..end.map_or(text.len(), |(_, end)| end)] }
}

/// The commonest number of cells in the first rows, and the share of those rows that have it.
pub(super) fn usual_width(text: &str, delimiter: u8) -> (usize, f64) {
    let records = reader(sample(text), delimiter).into_byte_records().map_while(Result::ok);
    let is_filled = |record: &csv::ByteRecord| record.iter().any(|cell| !cell.trim_ascii().is_empty());
    let widths: Vec<usize> = records.filter(is_filled).take(200).map(|record| record.len()).collect();
    let count = |width: usize| widths.iter().filter(|&&other| other == width).count();
    // R's header is one cell short, so between equals the wider wins.
    let usual = widths.iter().copied().max_by_key(|&width| (count(width), width)).unwrap_or(0);
    (usual, count(usual) as f64 / widths.len().max(1) as f64)
}

/// The delimiter, given or told, and whether runs of spaces stand for it. `schema` is that of a model that waits for the table.
pub(super) fn settle(text: &str, given: Option<u8>, schema: Option<&Schema>) -> (u8, bool) {
    // The one that training was given serves if it cuts all rows alike.
    let usual = schema.and_then(|schema| schema.hints.delimiter).map(|usual| usual as u8);
    let usual = usual.filter(|&usual| usual != b' ' && matches!(usual_width(text, usual), (2.., 1.0)));
    let delimiter = given.or(usual).unwrap_or_else(|| tell(sample(text), schema));
    (
        delimiter,
        delimiter == b' ' && (given.is_none() || usual_width(text, b' ').1 < 1.0 || text.starts_with(' ')),
    )
}

/// The one that cuts the most rows alike. Between equals the comma comes last, since it is also a decimal mark. Spaces
/// serve where no other does.
fn tell(sample: &str, schema: Option<&Schema>) -> u8 {
    let bare = without_quoted(sample);
    let present =
        [b'|', b',', b';', b'\t'].into_iter().filter(|&delimiter| bare.contains(char::from(delimiter)));
    let cutting = present
        .map(|delimiter| (delimiter, usual_width(sample, delimiter)))
        .filter(|&(_, (width, _))| width > 1);
    let lines: Vec<&str> = bare.lines().filter(|line| !line.trim().is_empty()).take(50).collect();
    let by_spaces = || usual_width(&single_spaced(sample, false), b' ');
    let beat = |share: f64| matches!(by_spaces(), (2.., own) if own > share);
    match cutting.max_by(|a, b| a.1.1.total_cmp(&b.1.1)) {
        Some((delimiter, (_, share))) if !belies(&lines, delimiter.into(), || beat(share)) => delimiter,
        None if schema.is_some_and(|schema| is_one_column(sample, schema)) || by_spaces().0 < 2 => b',',
        _ => b' ',
    }
}

/// Whether a model takes one column, and the first line is no more than that: its spaces are then inside its cells.
fn is_one_column(sample: &str, schema: &Schema) -> bool {
    let first = sample.trim_start().lines().next().unwrap_or_default();
    let is_name = |word: &str| schema.names().any(|name| fold(name) == fold(word.trim_matches('"')));
    let is_row = first.split_whitespace().any(is_name) || first.split_whitespace().all(Mark::is_number);
    let has_row_names =
        first.starts_with('"') && sample.lines().nth(1).is_some_and(|line| line.contains("\" "));
    schema.inputs().count() == 1 && !has_row_names && (is_name(first) || !is_row)
}
