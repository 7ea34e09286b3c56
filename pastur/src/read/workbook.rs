//! A sheet of an Excel workbook. It becomes the CSV that Excel would save, but with numbers in full, since it may have a title,
//! a footer or no header like any other.

use std::fmt::Write;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use pastur_parallel::memory;

use super::compression::check_growth;
use super::guard::{damaged, guarded};
use super::table::{Cells, write_number};
use super::{ReadOptions, Source};
use crate::data::fold;
use crate::error::{listed, quoted};
use crate::{Error, ErrorKind, Notice};

const WHAT: &str = "workbook";

pub(super) fn read(
    source: &mut Source,
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Cells<'static>, Error> {
    let bytes = source.spool(options.room)?;
    let length = bytes.length();
    guarded(WHAT, || {
        let mut book = Xlsx::new(std::io::BufReader::new(bytes)).map_err(|error| damaged(WHAT, error))?;
        let sheet = choose(book.sheets_metadata(), options.table.sheet.as_deref(), notices)?;
        let mut reader = book.worksheet_cells_reader(&sheet).map_err(|error| damaged(WHAT, error))?;
        // The row and column of each filled cell, and its place in the text.
        let (mut cells, mut text, mut has_points) = (Vec::new(), String::new(), false);
        while let Some(cell) = reader.next_cell().map_err(|error| damaged(WHAT, error))? {
            let start = text.len();
            has_points |= spell(&mut text, cell.get_value(), options);
            cells.extend((text.len() > start).then_some((cell.get_position(), start..text.len())));
            check_growth(WHAT, length, text.len() as u64)?;
        }
        cells.sort_by_key(|cell| cell.0);
        cells.dedup_by_key(|cell| cell.0);
        let columns = || cells.iter().map(|cell| u64::from(cell.0.1));
        let (first, last) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
        let rows = cells.last().map_or(0, |cell| u64::from(cell.0.0) + 1);
        let size = rows.saturating_mul(last - first + 1).saturating_add(text.len() as u64);
        check_growth(WHAT, length, size)?;
        memory::ensure("reading this file", 12.0 * size as f64)?;

        let (mut csv, mut cells) = (String::new(), cells.into_iter().peekable());
        let top = cells.peek().map_or(0, |cell| u64::from(cell.0.0));
        csv.extend((0..top).map(|_| '\n'));
        for (row, column) in (top..rows).flat_map(|row| (first..=last).map(move |column| (row, column))) {
            if let Some((_, range)) =
                cells.next_if(|cell| (cell.0.0.into(), cell.0.1.into()) == (row, column))
            {
                let _ = write!(csv, "\"{}\"", text[range].replace('"', "\"\""));
            }
            csv.push(if column < last { ',' } else { '\n' });
        }
        Ok(Cells::Sheet(csv.into_bytes(), has_points))
    })
}

fn choose(
    sheets: &[calamine::Sheet],
    wanted: Option<&str>,
    notices: &mut Vec<Notice>,
) -> Result<String, Error> {
    let names = Vec::from_iter(sheets.iter().map(|sheet| &sheet.name));
    let Some(wanted) = wanted else {
        let mut tables = sheets
            .iter()
            .filter(|own| own.typ == SheetType::WorkSheet && own.visible == SheetVisible::Visible);
        let first = tables
            .next()
            .ok_or_else(|| ErrorKind::Syntax.because("the workbook has no visible sheet; see --sheet"))?;
        if tables.next().is_some() {
            notices.push(Notice::note(format!(
                "read the first of the sheets {} (--sheet names another)",
                listed(&names, 10)
            )));
        }
        return Ok(first.name.clone());
    };
    let by_number = || names.get(wanted.trim().parse::<usize>().ok()?.checked_sub(1)?);
    names
        .iter()
        .find(|name| fold(name) == fold(wanted))
        .or_else(by_number)
        .map(|&name| name.clone())
        .ok_or_else(|| {
            ErrorKind::Mismatch.because(format!(
                "--sheet {}: there is no such sheet; they are {}",
                quoted(wanted),
                listed(&names, 30)
            ))
        })
}

/// Tells whether it has written a decimal point.
fn spell(out: &mut String, value: &DataRef, options: &ReadOptions) -> bool {
    let _ = match value {
        DataRef::Empty => Ok(()),
        DataRef::Int(number) => write!(out, "{number}"),
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < 1e16 => write!(out, "{number}"),
        DataRef::Float(number) => return write_number(out, format_args!("{number:?}"), options),
        DataRef::Bool(holds) => out.write_str(if *holds { "True" } else { "False" }),
        DataRef::SharedString(text) => out.write_str(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            out.write_str(text)
        }
        DataRef::Error(error) => write!(out, "{error}"),
        // In days, as the sheet holds it.
        DataRef::DateTime(time) if time.is_duration() => return write_number(out, time.as_f64(), options),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let date = (time.as_f64() >= 1.0).then(|| format!("{year:04}-{month:02}-{day:02}"));
            let fraction = if milli > 0 { format!(".{milli:03}") } else { String::new() };
            let clock = (time.as_f64().fract() != 0.0 || date.is_none())
                .then(|| format!("{hour:02}:{minute:02}:{second:02}{fraction}"));
            out.write_str(&Vec::from_iter(date.into_iter().chain(clock)).join(" "))
        }
    };
    false
}
