//! A rectangle of trimmed cells, without empty rows or the title above it.

use csv::StringRecord;

use super::cell::Mark;
use super::dialect;
use crate::error::{counted, quoted};
use crate::read::options::TableOptions;
use crate::{Error, ErrorKind, Notice, limits};

pub(super) struct Grid {
    /// All cells, back to back, and where each starts.
    text: String,
    starts: Vec<usize>,
    /// The line on which each row starts.
    lines: Vec<usize>,
    /// The cells that a row stores, and those of them that count.
    stride: usize,
    width: usize,
    /// The rows taken off the top.
    skipped: usize,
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

impl Grid {
    pub(super) fn parse(
        bytes: Vec<u8>,
        options: &TableOptions,
        notices: &mut Vec<Notice>,
    ) -> Result<Self, Error> {
        let whole = dialect::decode(bytes, notices);
        let declared = dialect::declared(&whole);
        let above = options.skip.max(usize::from(declared.is_some()));
        let text = whole.splitn(above.saturating_add(1), '\n').nth(above).unwrap_or_default();
        let delimiter = options.delimiter.or(declared).unwrap_or_else(|| dialect::delimiter(text));
        let (width, _) = dialect::usual_width(text, delimiter);
        if width > limits::COLUMNS {
            return Err(ErrorKind::Limit
                .because(format!("{width} columns are over the limit of {}", limits::COLUMNS)));
        }

        let mut grid = Self {
            text: String::new(),
            starts: vec![0],
            lines: Vec::new(),
            stride: width,
            width,
            skipped: 0,
            delimiter,
        };
        let (mut reader, mut record) = (dialect::reader(text, delimiter), StringRecord::new());
        let mut titles: Vec<(usize, StringRecord)> = Vec::new();
        while reader.read_record(&mut record).map_err(|error| ErrorKind::Syntax.because(error.to_string()))? {
            let (start, line) =
                record.position().map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
            let raw = &text.as_bytes()[start..reader.position().byte() as usize];
            let line = above + line + raw.iter().take_while(|&&byte| byte == b'\n').count();
            check_quotes(&record, raw, delimiter, width).map_err(|error| error.at(line, None))?;
            if record.iter().all(|cell| trim(cell).is_empty()) {
                continue;
            } else if grid.lines.is_empty() && is_title(&record, width) && titles.len() < 100 {
                titles.push((line, record.clone()));
                continue;
            }
            // R writes no name above its row names, and some programs end only data rows with a delimiter.
            let has_number = || record.iter().any(|cell| Mark::is_number(trim(cell)));
            if let Some((line, names)) =
                titles.pop_if(|(_, names)| names.len() + 1 == width && width > 2 && has_number())
            {
                let is_padded = record.iter().next_back().is_some_and(|cell| trim(cell).is_empty());
                let (before, after) = if is_padded { (None, Some("")) } else { (Some(""), None) };
                grid.push(before.into_iter().chain(&names).chain(after), line);
            }
            for (line, title) in titles.drain(..) {
                notices.push(Notice::note(format!(
                    "skipped line {line} as a title: {}",
                    quoted(trim(&title[0]))
                )));
            }
            if record.len() < width || record.iter().skip(width).any(|cell| !trim(cell).is_empty()) {
                let cause =
                    format!("the row has {}, and the others have {width}", counted(record.len(), "cell"));
                let advice = "quote any cell that holds the delimiter, or see --delimiter and --skip";
                return Err(ErrorKind::Syntax.because(format!("{cause}; {advice}")).at(line, None));
            }
            grid.push(record.iter().take(width), line);
        }
        if grid.lines.is_empty() {
            return Err(ErrorKind::Syntax.because("there are no rows of data"));
        }
        while grid.width > 1 && grid.column(grid.width - 1).all(str::is_empty) {
            grid.width -= 1;
        }
        Ok(grid)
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
        self.width
    }

    pub(super) fn cell(&self, row: usize, column: usize) -> &str {
        let at = (self.skipped + row) * self.stride + column;
        &self.text[self.starts[at]..self.starts[at + 1]]
    }

    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        (0..self.rows()).map(move |row| self.cell(row, column))
    }

    /// Removes the first row, and returns it without the `# ` that NumPy puts before a header.
    pub(super) fn take_header(&mut self) -> Vec<String> {
        let name =
            |column: usize| self.cell(0, column).trim_start_matches(if column == 0 { "# " } else { " " });
        let names = (0..self.width).map(|column| name(column).to_string()).collect();
        self.skipped += 1;
        names
    }

    pub(super) fn locate(&self, error: Error, row: usize, column: usize) -> Error {
        error.at(self.lines[self.skipped + row], Some(column + 1))
    }
}

/// A quote that is never closed, or closed by another stray one, swallows the rows after it.
fn check_quotes(record: &StringRecord, raw: &[u8], delimiter: u8, width: usize) -> Result<(), Error> {
    if raw.len() > limits::LINE {
        return Err(crate::read::source::line_too_long());
    } else if !record.as_slice().contains('\n') {
        return Ok(());
    }
    let is_row =
        |line: &str| width > 1 && line.bytes().filter(|&byte| byte == delimiter).count() == width - 1;
    let holds_rows =
        record.iter().any(|cell| cell.split('\n').skip(1).filter(|line| is_row(line)).count() > 1);
    if holds_rows || memchr::memchr_iter(b'"', raw).count() % 2 == 1 {
        return Err(ErrorKind::Syntax
            .because("a quote opens here and is not closed, so that its cell holds later rows"));
    }
    Ok(())
}
