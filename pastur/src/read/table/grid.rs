//! A rectangle of trimmed cells.

use std::borrow::Cow;
use std::ops::Range;

use crate::{Error, ErrorKind, limits};

pub(in crate::read) struct Grid {
    /// All cells, back to back, and where each starts.
    text: String,
    starts: Vec<usize>,
    /// The line on which each row starts.
    lines: Vec<usize>,
    /// The cells that a row stores, and those of them that count.
    stride: usize,
    pub(super) columns: Range<usize>,
    /// The rows taken off the top.
    skipped: usize,
    /// The rows of this shard.
    pub(super) own: Range<usize>,
    /// The lines of rows of empty cells above the first, which are rows of data unless that is a header.
    pub(super) empty_above: Vec<usize>,
    pub(super) delimiter: u8,
    /// Whether a format with types has written numbers with a decimal point into it.
    pub(super) has_points: bool,
}

/// Also takes off quotes that a space hid from the parser.
pub(super) fn trim(cell: &str) -> &str {
    let trimmed = cell.trim();
    let hidden =
        trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).filter(|_| !cell.starts_with('"'));
    hidden.map_or(trimmed, str::trim)
}

impl Grid {
    /// With no rows, and no columns that count.
    pub(super) fn new(width: usize, delimiter: u8) -> Result<Self, Error> {
        if width > limits::COLUMNS {
            return Err(ErrorKind::Limit
                .because(format!("{width} columns are over the limit of {}", limits::COLUMNS)));
        }
        Ok(Self {
            text: String::new(),
            starts: vec![0],
            lines: Vec::new(),
            stride: width,
            columns: 0..0,
            skipped: 0,
            own: 0..0,
            empty_above: Vec::new(),
            delimiter,
            has_points: false,
        })
    }

    pub(super) fn push(&mut self, cells: impl Iterator<Item = impl AsRef<str>>, line: usize) {
        for cell in cells {
            self.text.push_str(trim(cell.as_ref()));
            self.starts.push(self.text.len());
        }
        self.lines.push(line);
    }

    /// The bytes that it would take as text.
    pub(super) fn size(&self) -> usize {
        self.text.len() + self.starts.len()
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
        if has_header || self.skipped > 0 {
            self.empty_above.clear();
        } else if !self.empty_above.is_empty() {
            self.starts.splice(0..0, std::iter::repeat_n(0, self.empty_above.len() * self.stride));
            self.lines.splice(0..0, self.empty_above.drain(..));
        }
    }

    /// Takes out the rows in these places, which rise.
    pub(super) fn remove(&mut self, rows: &[usize]) {
        self.rebuild(rows, |_, cell| cell.into());
    }

    /// Replaces each cell by what `change` makes of its column and its text.
    pub(super) fn rewrite(&mut self, change: impl FnMut(usize, &str) -> Cow<'_, str>) {
        self.rebuild(&[], change);
    }

    fn rebuild(&mut self, without: &[usize], mut change: impl FnMut(usize, &str) -> Cow<'_, str>) {
        let (mut text, mut starts, mut lines) = (String::with_capacity(self.text.len()), vec![0], Vec::new());
        for row in (0..self.rows()).filter(|row| without.binary_search(row).is_err()) {
            for column in 0..self.width() {
                text.push_str(&change(column, self.cell(row, column)));
                starts.push(text.len());
            }
            lines.push(self.line(row));
        }
        (self.text, self.starts, self.lines, self.skipped) = (text, starts, lines, 0);
        (self.stride, self.columns) = (self.width(), 0..self.width());
    }

    pub(super) fn locate(&self, error: Error, row: usize, column: usize) -> Error {
        error.at(self.line(row), Some(column + 1))
    }

    pub(super) fn line(&self, row: usize) -> usize {
        self.lines[self.skipped + row]
    }
}
