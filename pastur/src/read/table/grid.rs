//! A rectangle of trimmed cells, without empty rows or the title above it.

use std::borrow::Cow;
use std::ops::Range;

use csv::StringRecord;

use super::cell::Mark;
use super::{dialect, fence};
use crate::data::{Schema, narrow};
use crate::error::{counted, quoted};
use crate::read::quotes::closing;
use crate::read::{ReadOptions, encoding};
use crate::{Error, ErrorKind, Notice, limits};

/// The first rows, which tell the header, and so are kept on every shard until it is told.
const SHARED: usize = 256;

pub(super) struct Grid {
    /// All cells, back to back, and where each starts.
    text: String,
    starts: Vec<usize>,
    /// The line on which each row starts.
    lines: Vec<usize>,
    /// The cells that a row stores, and those of them that count.
    stride: usize,
    columns: Range<usize>,
    /// The rows taken off the top.
    skipped: usize,
    /// The rows of this shard.
    own: Range<usize>,
    pub(super) delimiter: u8,
}

/// Also takes off quotes that a space hid from the parser.
fn trim(cell: &str) -> &str {
    let trimmed = cell.trim();
    let hidden =
        trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).filter(|_| !cell.starts_with('"'));
    hidden.map_or(trimmed, str::trim)
}

/// Words that do not fill a row of this width.
fn is_title(record: &StringRecord, width: usize) -> bool {
    let filled = || record.iter().map(trim).filter(|cell| !cell.is_empty());
    let is_words = filled().next().is_some_and(|cell| !Mark::is_number(cell));
    let numbers = filled().filter(|cell| Mark::is_number(cell)).count();
    let is_alone = filled().count() == 1 && !trim(&record[0]).is_empty() && width > 1;
    is_words && (is_alone || (record.len() != width && (numbers == 0 || 2 * record.len() <= width)))
}

/// The row of dashes below the header of a Markdown table.
fn is_rule(record: &StringRecord) -> bool {
    let filled = || record.iter().map(trim).filter(|cell| !cell.is_empty());
    filled().all(|cell| cell.trim_matches(':').trim_matches('-').is_empty())
        && filled().any(|cell| cell.len() >= 3)
}

impl Grid {
    /// Keeps the rows of `part`, which is an index and a count. It may have none.
    pub(super) fn parse(
        bytes: Vec<u8>,
        options: &ReadOptions,
        schema: Option<&Schema>,
        part: (usize, usize),
        notices: &mut Vec<Notice>,
    ) -> Result<Self, Error> {
        encoding::check_no_zero(&bytes)?;
        let mut whole = dialect::tidy(encoding::decode(bytes, notices));
        // A model that knows a full-width digit was fitted with them as they are.
        if let Cow::Owned(plain) = narrow(&whole)
            && !(options.keep_spelling || schema.is_some_and(Schema::has_wide_digits))
        {
            notices.push(Notice::note(
                "read full-width digits as plain ones (--keep-spelling leaves them)".into(),
            ));
            whole = plain;
        }
        let declared = dialect::declared(&whole);
        let skipped = options.table.skip.max(usize::from(declared.is_some()));
        let (text, above) = fence::inside(
            whole.splitn(skipped.saturating_add(1), '\n').nth(skipped).unwrap_or_default(),
            notices,
        )
        .map_err(|error| error.after_lines(skipped))?;
        let (delimiter, text) = dialect::settle(text, options.table.delimiter.or(declared), schema);
        let (width, _) = dialect::usual_width(&text, delimiter);
        if width > limits::COLUMNS {
            return Err(ErrorKind::Limit
                .because(format!("{width} columns are over the limit of {}", limits::COLUMNS)));
        }
        let (starts, lines) = (vec![0], Vec::new());
        let mut grid = Self {
            text: String::new(),
            starts,
            lines,
            stride: width,
            columns: 0..0,
            skipped: 0,
            own: 0..0,
            delimiter,
        };
        grid.fill(&text, skipped.saturating_add(above), part, notices)?;
        Ok(grid)
    }

    fn fill(
        &mut self,
        text: &str,
        above: usize,
        (index, count): (usize, usize),
        notices: &mut Vec<Notice>,
    ) -> Result<(), Error> {
        let cut = |part: usize| (text.len() as u128 * part as u128 / count as u128) as usize;
        let (width, own) = (self.stride, cut(index)..cut(index + 1));
        let (mut reader, mut record) = (dialect::reader(text, self.delimiter), StringRecord::new());
        let (mut titles, mut is_markdown, mut has_warned) =
            (Vec::<(usize, StringRecord)>::new(), false, false);
        while reader.read_record(&mut record).map_err(|error| ErrorKind::Syntax.because(error.to_string()))? {
            let (start, line) =
                record.position().map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
            let raw = &text.as_bytes()[start..reader.position().byte() as usize];
            let line = above + line + raw.iter().take_while(|&&byte| byte == b'\n').count();
            if raw.len() > limits::LINE {
                return Err(crate::read::source::line_too_long().at(line, None));
            } else if record.as_slice().contains('\n') {
                check_quotes(raw, self.delimiter).map_err(|error| error.at(line, None))?;
                if !has_warned && holds_rows(&record, self.delimiter, width) {
                    has_warned = true;
                    let text = format!(
                        "a quoted cell at line {line} holds lines that look like rows; if they are, remove its quotes"
                    );
                    notices.push(Notice::warning(text));
                }
            }
            let Some(last) = (0..record.len()).rfind(|&column| !trim(&record[column]).is_empty()) else {
                continue;
            };
            if self.lines.is_empty() && is_title(&record, width) && titles.len() < 100 {
                titles.push((line, record.clone()));
                continue;
            } else if self.lines.len() == 1 && self.delimiter == b'|' && is_rule(&record) {
                is_markdown = trim(&record[0]).is_empty();
                continue;
            }
            // R writes no name above its row names, and some programs end only data rows with a delimiter.
            let has_number = || record.iter().any(|cell| Mark::is_number(trim(cell)));
            let is_short =
                |names: &StringRecord| names.len() + 1 == width && (width > 2 || self.delimiter == b' ');
            if let Some((line, names)) = titles.pop_if(|(_, names)| is_short(names) && has_number()) {
                let (before, after) = if last + 1 < record.len() && self.delimiter != b' ' {
                    (None, Some(""))
                } else {
                    (Some(""), None)
                };
                self.push(before.into_iter().chain(&names).chain(after), line);
                self.columns.end = width - after.iter().len();
            }
            for (line, title) in titles.drain(..) {
                notices.push(Notice::note(format!(
                    "skipped line {line} as a title: {}",
                    quoted(trim(&title[0]))
                )));
            }
            if record.len() < width || last >= width {
                let cause =
                    format!("the row has {}, and the others have {width}", counted(record.len(), "cell"));
                let advice = "quote any cell that holds the delimiter, or see --delimiter and --skip";
                return Err(ErrorKind::Syntax.because(format!("{cause}; {advice}")).at(line, None));
            }
            self.columns.end = self.columns.end.max(last + 1);
            if own.contains(&start) {
                self.own =
                    if self.own.is_empty() { self.lines.len() } else { self.own.start }..self.lines.len() + 1;
            }
            if own.contains(&start) || self.lines.len() < SHARED {
                self.push(record.iter().take(width), line);
            }
        }
        if is_markdown && self.columns.end > 1 {
            self.columns.start = 1;
        }
        Ok(())
    }

    fn push<'a>(&mut self, cells: impl Iterator<Item = &'a str>, line: usize) {
        for cell in cells {
            self.text.push_str(trim(cell));
            self.starts.push(self.text.len());
        }
        self.lines.push(line);
    }

    pub(super) fn rows(&self) -> usize {
        self.lines.len() - self.skipped
    }

    pub(super) fn width(&self) -> usize {
        self.columns.len()
    }

    /// Whether any cell has this byte.
    pub(super) fn holds(&self, byte: u8) -> bool {
        memchr::memchr(byte, self.text.as_bytes()).is_some()
    }

    #[inline]
    pub(super) fn cell(&self, row: usize, column: usize) -> &str {
        let at = (self.skipped + row) * self.stride + self.columns.start + column;
        &self.text[self.starts[at]..self.starts[at + 1]]
    }

    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        (0..self.rows()).map(move |row| self.cell(row, column))
    }

    /// The first row, without the `# ` that NumPy puts before a header.
    pub(super) fn names(&self) -> Vec<String> {
        let name =
            |column: usize| self.cell(0, column).trim_start_matches(if column == 0 { "# " } else { " " });
        (0..self.width()).filter(|_| self.rows() > 0).map(|column| name(column).to_string()).collect()
    }

    /// Takes empty columns at the right back in, up to this width, and tells whether it has that width then.
    pub(super) fn widen(&mut self, width: usize) -> bool {
        let end = self.columns.start + width;
        self.columns.end = self.columns.end.max(if self.rows() == 0 { end } else { end.min(self.stride) });
        self.width() == width
    }

    /// Leaves only this shard's rows of data.
    pub(super) fn keep_own(&mut self, has_header: bool) {
        self.skipped = self.own.start.max(has_header.into()).min(self.own.end);
        self.lines.truncate(self.own.end);
    }

    pub(super) fn locate(&self, error: Error, row: usize, column: usize) -> Error {
        error.at(self.line(row), Some(column + 1))
    }

    pub(super) fn line(&self, row: usize) -> usize {
        self.lines[self.skipped + row]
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
