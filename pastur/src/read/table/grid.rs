//! A rectangle of trimmed cells.

use std::borrow::Cow;
use std::ops::{Deref, Range};
use std::rc::Rc;

use rayon::prelude::*;

use super::pages::{OpenPage, Pages};
use super::texts::Texts;
use crate::data::Lines;
use crate::read::spool::Room;
use crate::{Error, ErrorKind, limits};

/// The tasks that the columns of a page are cut into, unless they have fewer cells than repay that.
const GROUPS: usize = 16;
const SLIGHT: usize = 1 << 12;

pub(in crate::read) struct Grid {
    pages: Pages,
    /// The line on which each of their rows starts.
    lines: Lines,
    /// Those of their rows and columns that count.
    rows: Range<usize>,
    pub(super) columns: Range<usize>,
    /// The rows of this shard.
    pub(super) own: Range<usize>,
    /// The lines of rows of empty cells above the first, which are rows of data unless that is a header.
    pub(super) empty_above: Vec<usize>,
    pub(super) delimiter: u8,
    /// Whether a format with types has written numbers with a decimal point into it.
    pub(super) has_points: bool,
}

/// One of its rows, which keeps its page at hand.
#[derive(Clone)]
pub(super) struct Row<'a> {
    grid: &'a Grid,
    page: Rc<OpenPage<'a>>,
    /// In the page.
    place: usize,
    /// Among the rows that count, from 0.
    pub(super) number: usize,
}

/// The text of one column of a row.
pub(super) struct Cell<'a> {
    pub(super) row: Row<'a>,
    pub(super) column: usize,
}

/// The cells that one page has of one column.
#[derive(Clone, Copy)]
pub(super) struct Strip<'a> {
    texts: &'a Texts,
    shift: usize,
}

impl<'a> Strip<'a> {
    /// By the number of its row.
    #[inline(always)]
    pub(super) fn cell(self, row: usize) -> &'a str {
        self.texts.cell(row.wrapping_add(self.shift))
    }
}

/// Also takes off quotes that a space hid from the parser.
#[inline]
pub(super) fn trim(cell: &str) -> &str {
    let is_plain = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_graphic);
    if is_plain(cell.as_bytes().first()) && is_plain(cell.as_bytes().last()) {
        return cell;
    }
    let trimmed = cell.trim();
    let hidden =
        trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).filter(|_| !cell.starts_with('"'));
    hidden.map_or(trimmed, str::trim)
}

struct Trimmed<T>(T);

impl<T: AsRef<str>> AsRef<str> for Trimmed<T> {
    #[inline]
    fn as_ref(&self) -> &str {
        trim(self.0.as_ref())
    }
}

impl Grid {
    /// With no rows, and no columns that count.
    pub(super) fn new(width: usize, delimiter: u8, room: Room) -> Result<Self, Error> {
        if width > limits::COLUMNS {
            return Err(ErrorKind::Limit
                .because(format!("{width} columns are over the limit of {}", limits::COLUMNS)));
        }
        Ok(Self {
            pages: Pages::new(width, room),
            lines: Lines::default(),
            rows: 0..0,
            columns: 0..0,
            own: 0..0,
            empty_above: Vec::new(),
            delimiter,
            has_points: false,
        })
    }

    pub(super) fn push(
        &mut self,
        cells: impl Iterator<Item = impl AsRef<str>>,
        line: usize,
    ) -> Result<(), Error> {
        self.lines.push(line);
        self.rows.end += 1;
        self.pages.push(cells.map(Trimmed))
    }

    /// The bytes that it would take as text.
    pub(super) fn size(&self) -> usize {
        self.pages.size - 3 * self.pages.rows * self.pages.width()
    }

    pub(super) fn rows(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn width(&self) -> usize {
        self.columns.len()
    }

    /// What was made of its cells, unless some could not be read back from a disk.
    pub(super) fn unless_failed<T>(&self, outcome: Result<T, Error>) -> Result<T, Error> {
        self.pages.check().and(outcome)
    }

    /// Whether a cell may have this byte. It is far quicker than a look at each.
    pub(super) fn may_hold(&self, byte: u8) -> bool {
        let mut next = 0;
        while next < self.pages.rows {
            let page = self.pages.page(next);
            if (0..self.pages.width())
                .any(|column| memchr::memchr(byte, page.column(column).text.as_bytes()).is_some())
            {
                return true;
            }
            next = page.rows.end;
        }
        false
    }

    pub(super) fn row(&self, number: usize) -> Row<'_> {
        let page = Rc::new(self.pages.page(self.rows.start + number));
        Row { grid: self, place: self.rows.start + number - page.rows.start, page, number }
    }

    /// The rows with these numbers, which should rise.
    #[inline]
    pub(super) fn select(&self, numbers: impl IntoIterator<Item = usize>) -> impl Iterator<Item = Row<'_>> {
        let mut held: Option<Rc<OpenPage>> = None;
        numbers.into_iter().map(move |number| {
            let row = self.rows.start + number;
            let page = match &held {
                Some(page) if page.rows.contains(&row) => page.clone(),
                _ => held.insert(Rc::new(self.pages.page(row))).clone(),
            };
            Row { grid: self, place: row - page.rows.start, page, number }
        })
    }

    /// Cuts rising numbers of rows where their pages end.
    pub(super) fn by_pages<'r>(&self, mut rows: &'r [usize]) -> impl Iterator<Item = &'r [usize]> {
        std::iter::from_fn(move || {
            let end = self.pages.rows_beside(self.rows.start + rows.first()?).end - self.rows.start;
            rows.split_off(..rows.partition_point(|&row| row < end))
        })
    }

    /// Shows each of some `readers`, on all threads, its `column` of the page that has this row. That is faster than row by row.
    pub(super) fn read_columns<R: Send>(
        &self,
        row: usize,
        readers: &mut [R],
        column: impl Fn(&R) -> usize + Sync,
        each: impl Fn(&mut R, Strip) + Sync,
    ) {
        let is_slight = self.pages.rows_beside(self.rows.start + row).len() * readers.len() < SLIGHT;
        let length = if is_slight { readers.len() } else { readers.len().div_ceil(GROUPS) };
        readers.par_chunks_mut(length.max(1)).for_each(|readers| {
            let page = self.pages.page(self.rows.start + row);
            for reader in readers {
                let texts = page.column(self.columns.start + column(reader));
                each(reader, Strip { texts, shift: self.rows.start.wrapping_sub(page.rows.start) });
            }
        });
    }

    pub(super) fn all(&self) -> impl Iterator<Item = Row<'_>> {
        self.select(0..self.rows())
    }

    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = Cell<'_>> {
        self.all().map(move |row| Cell { row, column })
    }

    /// Those of these columns, row after row.
    pub(super) fn cells<'a>(&'a self, columns: &'a [usize]) -> impl Iterator<Item = Cell<'a>> {
        self.all().flat_map(|row| columns.iter().map(move |&column| Cell { row: row.clone(), column }))
    }

    /// The first row, without the `# ` that NumPy puts before a header.
    pub(super) fn names(&self) -> Vec<String> {
        let Some(row) = self.all().next() else { return Vec::new() };
        let name = |column: usize| row.cell(column).trim_start_matches(if column == 0 { "# " } else { " " });
        (0..self.width()).map(|column| name(column).to_string()).collect()
    }

    /// Takes empty columns at the right back in, up to this width, and tells whether it has that width then.
    pub(super) fn widen(&mut self, width: usize) -> bool {
        let end = self.columns.start + width;
        self.columns.end =
            self.columns.end.max(if self.rows() == 0 { end } else { end.min(self.pages.width()) });
        self.width() == width
    }

    /// Leaves only this shard's rows of data.
    pub(super) fn keep_own(&mut self, has_header: bool) -> Result<(), Error> {
        self.rows = self.own.start.max(has_header.into()).min(self.own.end)..self.own.end;
        if has_header || self.rows.start > 0 {
            self.empty_above.clear();
        }
        if self.empty_above.is_empty() { Ok(()) } else { self.remove(&[]) }
    }

    /// Takes out the rows in these places, which rise.
    pub(super) fn remove(&mut self, rows: &[usize]) -> Result<(), Error> {
        if rows.len() == 1 && rows[0] + 1 == self.rows() {
            self.rows.end -= 1;
            return Ok(());
        }
        self.rebuild(rows, |_, cell| cell.into())
    }

    /// Replaces each cell by what `change` makes of its column and its text.
    pub(super) fn rewrite(&mut self, change: impl Fn(usize, &str) -> Cow<'_, str>) -> Result<(), Error> {
        self.rebuild(&[], change)
    }

    /// Any empty rows above come in.
    fn rebuild(
        &mut self,
        without: &[usize],
        change: impl Fn(usize, &str) -> Cow<'_, str>,
    ) -> Result<(), Error> {
        let (width, mut lines) = (self.pages.width(), Lines::from_iter(self.empty_above.iter().copied()));
        let mut pages = Pages::new(width, self.pages.room);
        self.empty_above.drain(..).try_for_each(|_| pages.push(std::iter::repeat_n("", width)))?;
        for row in self.all().filter(|row| without.binary_search(&row.number).is_err()) {
            pages.push((0..width).map(|column| match row.page.column(column).cell(row.place) {
                cell if self.columns.contains(&column) => change(column - self.columns.start, cell),
                cell => cell.into(),
            }))?;
            lines.push(row.line());
        }
        self.pages.check()?;
        (self.rows, self.pages, self.lines) = (0..pages.rows, pages, lines);
        Ok(())
    }

    pub(super) fn locate(&self, error: Error, row: usize, column: usize) -> Error {
        error.at(self.line(row), Some(column + 1))
    }

    #[inline]
    pub(super) fn line(&self, row: usize) -> usize {
        self.lines.of_row(self.rows.start + row).unwrap_or(0)
    }
}

impl Row<'_> {
    #[inline(always)]
    pub(super) fn cell(&self, column: usize) -> &str {
        self.page.column(self.grid.columns.start + column).cell(self.place)
    }

    pub(super) fn line(&self) -> usize {
        self.grid.line(self.number)
    }

    pub(super) fn locate(&self, error: Error, column: usize) -> Error {
        self.grid.locate(error, self.number, column)
    }
}

impl Deref for Cell<'_> {
    type Target = str;

    #[inline(always)]
    fn deref(&self) -> &str {
        self.row.cell(self.column)
    }
}
