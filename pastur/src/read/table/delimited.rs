//! From text with delimiters to a grid, without blank lines, a title or a footer.

use std::borrow::Cow;
use std::io::Read;
use std::ops::Range;

use csv::StringRecord;

use super::aligned::single_spaced;
use super::amount::Amount;
use super::cell::{Mark, MissingWords, is_spreadsheet_error};
use super::date::Date;
use super::grid::{Grid, trim};
use super::text_blocks::TextBlocks;
use super::{dialect, fence};
use crate::data::{Schema, fold};
use crate::error::{counted, quoted};
use crate::read::ReadOptions;
use crate::read::line_blocks::{TooLong, count_lines};
use crate::read::quotes::closing;
use crate::read::share::share_of;
use crate::{Error, ErrorKind, Notice, limits};

/// The first rows, which tell the header, and so are kept on every shard until it is told.
const SHARED: usize = 256;
/// The most lines of a title, and of a footer.
const MARGIN: usize = 100;

/// Keeps the rows of `part`, which is an index and a count. It may have none.
pub(super) fn parse(
    bytes: &mut dyn Read,
    options: &ReadOptions,
    part: (usize, usize),
    notices: &mut Vec<Notice>,
) -> Result<Grid, Error> {
    let (schema, mut blocks, mut whole) = (options.schema(), TextBlocks::new(bytes, options), String::new());
    // The first block tells the dialect. Shards cut the whole text, and a fence is only known to be one at its end.
    let above = options.table.skip.or(schema.and_then(|schema| schema.hints.skip)).unwrap_or(0);
    let is_fenced = |text: &str| {
        fence::opens(text) || text.splitn(above.saturating_add(1), '\n').last().is_some_and(fence::opens)
    };
    while !blocks.has_ended() && (blocks.lines < above.saturating_add(3) || part.1 > 1 || is_fenced(&whole)) {
        blocks.extend(&mut whole, notices)?;
    }
    let declared = dialect::declared(&whole);
    let skip = options.table.skip.unwrap_or_else(|| schema.map_or(0, |schema| usual_skip(&whole, schema)));
    let skipped = skip.max(usize::from(declared.is_some()));
    let (text, above) = fence::inside(
        whole.splitn(skipped.saturating_add(1), '\n').nth(skipped).unwrap_or_default(),
        notices,
    )
    .map_err(|error| error.after_lines(skipped))?;
    let (delimiter, is_aligned) = dialect::settle(text, options.table.delimiter.or(declared), schema);
    let mut text = Cow::from(text);
    if is_aligned {
        blocks.close_quotes(text.to_mut(), notices)?;
        text = single_spaced(&text, false).into();
    }
    let (width, _) = dialect::usual_width(&text, delimiter);
    let mut rows = Rows {
        grid: Grid::new(width, delimiter, options.room)?,
        width,
        own: if part.1 > 1 { share_of(text.len(), part) } else { 0..usize::MAX },
        schema,
        titles: Vec::new(),
        footers: Vec::new(),
        empty: Vec::new(),
        is_markdown: false,
        has_warned: false,
        notices,
    };
    let mut above = skipped.saturating_add(above);
    loop {
        let done = rows.read(&text, above, blocks.has_ended())?;
        if blocks.has_ended() {
            return Ok(rows.finish());
        } else if text.len() - done > limits::LINE {
            // Blank lines count towards the next row's, and would be read again with each block.
            return Err(TooLong.at(above + count_lines(&text.as_bytes()[..done]) + 1));
        }
        let mut next = String::new();
        blocks.extend(&mut next, rows.notices)?;
        if is_aligned {
            blocks.close_quotes(&mut next, rows.notices)?;
            next = single_spaced(&next, true);
        }
        next.insert_str(0, &text[done..]);
        (above, text) = (above + count_lines(&text.as_bytes()[..done]), next.into());
    }
}

/// The lines that training skipped, if this text has the model's header below as many.
fn usual_skip(text: &str, schema: &Schema) -> usize {
    let is_header = |line: String| {
        schema.inputs().all(|place| place.name.as_ref().is_some_and(|name| line.contains(&fold(name))))
    };
    schema.hints.skip.filter(|&skip| text.lines().nth(skip).map(fold).is_some_and(is_header)).unwrap_or(0)
}

fn filled(record: &StringRecord) -> impl Iterator<Item = &str> {
    record.iter().map(trim).filter(|cell| !cell.is_empty())
}

/// Words that do not fill a row of this width.
fn is_title(record: &StringRecord, width: usize) -> bool {
    let is_words = filled(record).next().is_some_and(|cell| !Mark::is_number(cell));
    let numbers = filled(record).filter(|cell| Mark::is_number(cell)).count();
    let is_alone = filled(record).count() == 1 && !trim(&record[0]).is_empty() && width > 1;
    is_words && (is_alone || (record.len() != width && (numbers == 0 || 2 * record.len() <= width)))
}

/// The row of dashes below the header of a table from Markdown or a database's shell.
fn is_rule(record: &StringRecord) -> bool {
    filled(record).all(|cell| cell.trim_matches(':').trim_matches(['-', '+']).is_empty())
        && filled(record).any(|cell| cell.len() >= 3)
}

/// The count that a database or a data frame prints below a table, as `(6 rows)` or `6 rows selected.`.
fn is_row_count(line: &[u8]) -> bool {
    let Some(line) = std::str::from_utf8(line).ok().filter(|line| line.len() < 60) else { return false };
    let mut words = line.trim().trim_start_matches(['(', '[']).split(' ');
    let is_count = words.next().is_some_and(|word| word.parse::<u64>().is_ok());
    let rest = Vec::from_iter(words).join(" ");
    let ends = [")", " affected)", " selected", " selected.", " in set"];
    let rest = ["rows", "row(s)", "row"].iter().find_map(|noun| rest.strip_prefix(noun));
    is_count
        && rest.map(|rest| rest.trim_end_matches([',', ';', '\t'])).is_some_and(|rest| {
            ends.contains(&rest) || rest.starts_with(" in set (") || rest.ends_with(" columns]")
        })
}

/// A grid while it is filled.
struct Rows<'a> {
    grid: Grid,
    width: usize,
    /// The bytes in which this shard's rows start.
    own: Range<usize>,
    schema: Option<&'a Schema>,
    /// Lines that wait for the next row to show what they are: above the table, perhaps below it, and empty.
    titles: Vec<(usize, StringRecord)>,
    footers: Vec<(usize, StringRecord)>,
    empty: Vec<usize>,
    is_markdown: bool,
    /// Of a quoted cell that holds rows.
    has_warned: bool,
    notices: &'a mut Vec<Notice>,
}

impl Rows<'_> {
    /// Returns the bytes that it is done with. Unless the text `is_last`, its last record may go on in the next.
    fn read(&mut self, text: &str, above: usize, is_last: bool) -> Result<usize, Error> {
        let (width, delimiter, mut done) = (self.width, self.grid.delimiter, 0);
        let (mut reader, mut record) = (dialect::reader(text, delimiter), StringRecord::new());
        while reader.read_record(&mut record).map_err(|error| ErrorKind::Syntax.because(error.to_string()))? {
            let (start, line) =
                record.position().map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
            let raw = &text.as_bytes()[start..reader.position().byte() as usize];
            let blank = raw.iter().take_while(|&&byte| byte == b'\n').count();
            let (line, has_begun) = (above + line + blank, self.grid.rows() > 0);
            if raw.len() > limits::LINE {
                return Err(TooLong.at(line));
            } else if start + raw.len() == text.len() && !is_last {
                break;
            }
            done = start + raw.len();
            if record.as_slice().contains('\n') {
                check_quotes(raw, delimiter).map_err(|error| error.at(line, None))?;
                if !self.has_warned && holds_rows(&record, delimiter, width) {
                    self.has_warned = true;
                    let text = format!(
                        "a quoted cell at line {line} holds lines that look like rows; if they are, remove its quotes"
                    );
                    self.notices.push(Notice::warning(text));
                }
            }
            // Each row of data to predict on gets an answer. To training, an empty one says nothing.
            if self.schema.is_some() && width == 1 && has_begun {
                self.empty.extend(line - blank..line);
            }
            let Some(last) = (0..record.len()).rfind(|&column| !trim(&record[column]).is_empty()) else {
                let is_row = record.len() > 1 || raw.contains(&b'"') || (width == 1 && has_begun);
                self.empty.extend((is_row && self.schema.is_some()).then_some(line));
                continue;
            };
            let is_short = record.len() < width;
            if !has_begun && self.is_title(&record) {
                self.titles.push((line, record.clone()));
                self.empty.clear();
            } else if self.grid.rows() == 1 && delimiter == b'|' && is_rule(&record) {
                self.is_markdown = trim(&record[0]).is_empty();
            } else if has_begun && (is_short || last == 0 || delimiter == b' ') && is_row_count(raw) {
                self.skip(line, "footer", &String::from_utf8_lossy(raw));
            } else if has_begun && is_short && self.may_be_footer(&record, blank > 0, raw.ends_with(b"\n")) {
                self.footers.push((line, record.clone()));
            } else {
                self.add(&record, last, line, start)?;
            }
        }
        Ok(done)
    }

    fn finish(mut self) -> Grid {
        for (line, footer) in std::mem::take(&mut self.footers) {
            self.skip(line, "footer", &footer[0]);
        }
        if self.is_markdown && self.grid.columns.end > 1 {
            self.grid.columns.start = 1;
        }
        self.grid
    }

    /// A cell that the model's first column could hold is none.
    fn is_title(&self, record: &StringRecord) -> bool {
        let is_value = |schema: &Schema| {
            let (cell, sameness) = (trim(&record[0]), schema.sameness());
            let mut known = schema.columns.iter().take(1).flat_map(|own| own.categories.iter().flatten());
            MissingWords(schema.na.as_deref()).include(cell)
                || is_spreadsheet_error(cell)
                || Amount::parse(cell).is_some_and(|_| schema.has_amounts())
                || Date::parse(cell).is_some_and(|_| schema.has_dates())
                || known.any(|name| sameness.key(name) == sameness.key(cell))
        };
        is_title(record, self.width)
            && self.titles.len() < MARGIN
            && !(record.len() == self.width && self.schema.is_some_and(is_value))
    }

    /// A remark, which a row that was cut short could not be: it is set apart, or is a whole line with a colon or of several words.
    fn may_be_footer(&self, record: &StringRecord, follows_blank: bool, is_whole: bool) -> bool {
        let is_sentence =
            record.len() == 1 && (record[0].contains(": ") || record[0].split_whitespace().count() > 3);
        filled(record).all(|cell| !Mark::is_number(cell))
            && self.footers.len() < MARGIN
            && (follows_blank || !self.footers.is_empty() || (is_sentence && is_whole))
    }

    fn skip(&mut self, line: usize, what: &str, text: &str) {
        self.notices.push(Notice::note(format!("skipped line {line} as a {what}: {}", quoted(trim(text)))));
    }

    /// `last` is its last cell that is filled, and `start` its first byte.
    fn add(&mut self, record: &StringRecord, last: usize, line: usize, start: usize) -> Result<(), Error> {
        let (width, is_spaced) = (self.width, self.grid.delimiter == b' ');
        // R writes no name above its row names, and some programs end only data rows with a delimiter.
        let has_number = || record.iter().any(|cell| Mark::is_number(trim(cell)));
        let is_short = |names: &StringRecord| names.len() + 1 == width && (width > 2 || is_spaced);
        if let Some((line, names)) = self.titles.pop_if(|(_, names)| is_short(names) && has_number()) {
            let (before, after) =
                if last + 1 < record.len() && !is_spaced { (None, Some("")) } else { (Some(""), None) };
            self.grid.push(before.into_iter().chain(&names).chain(after), line)?;
            self.grid.columns.end = width - after.iter().len();
        }
        for (line, title) in std::mem::take(&mut self.titles) {
            self.skip(line, "title", &title[0]);
        }
        let misfit = (record.len() < width || last >= width).then_some((line, record.len()));
        if let Some((line, cells)) = self.footers.first().map(|(line, own)| (*line, own.len())).or(misfit) {
            let cause = format!("the row has {}, and the others have {width}", counted(cells, "cell"));
            let advice = "quote any cell that holds the delimiter, or see --delimiter and --skip";
            return Err(ErrorKind::Syntax.because(format!("{cause}; {advice}")).at(line, None));
        }
        let (grid, is_own) = (&mut self.grid, self.own.contains(&start));
        grid.columns.end = grid.columns.end.max(last + 1);
        if grid.rows() == 0 {
            grid.empty_above.append(&mut self.empty);
        }
        let first = if grid.own.is_empty() { grid.rows() } else { grid.own.start };
        if is_own || grid.rows() < SHARED {
            self.empty.iter().try_for_each(|&line| grid.push(std::iter::repeat_n("", width), line))?;
            grid.push(record.iter().take(width), line)?;
        }
        if is_own {
            grid.own = first..grid.rows();
        }
        self.empty.clear();
        Ok(())
    }
}

/// For a row with a cell of several lines. A stray quote is never closed, or is closed in the middle of a later cell.
fn check_quotes(mut rest: &[u8], delimiter: u8) -> Result<(), Error> {
    rest = &rest[rest.iter().take_while(|&&byte| byte == b'\n').count()..];
    loop {
        if let [b'"', inner @ ..] = rest {
            let ends_cell = |&end: &usize| {
                let next = inner[end + 1..].iter().find(|&&byte| byte != b' ' || delimiter == b' ');
                !inner[..end].contains(&b'\n') || next.is_none_or(|next| [delimiter, b'\n'].contains(next))
            };
            let cause = "a quote opens here and is not closed, so that its cell holds later rows";
            rest = &inner
                [closing(inner).filter(ends_cell).ok_or_else(|| ErrorKind::Syntax.because(cause))? + 1..];
        }
        let Some(end) = memchr::memchr(delimiter, rest) else { return Ok(()) };
        rest = &rest[end + 1..];
    }
}

fn holds_rows(record: &StringRecord, delimiter: u8, width: usize) -> bool {
    let is_row =
        |line: &&str| width > 1 && line.bytes().filter(|&byte| byte == delimiter).count() == width - 1;
    record.iter().any(|cell| cell.split('\n').skip(1).filter(is_row).count() > 1)
}
