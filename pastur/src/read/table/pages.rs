//! Cells in pages of rows, which go to a temporary file once they are too many for the memory.
//!
//! A page holds its cells by columns, so that a look at one column reads no other.

use std::cell::OnceCell;
use std::ops::Range;

use pastur_parallel::disk::DataFile;

use super::texts::Texts;
use crate::read::spool::Room;
use crate::{Error, limits};

enum Page {
    Held(Vec<Texts>),
    /// From this byte on: where each column starts and the last one ends, and then the columns.
    Spooled(u64),
}

pub(super) struct Pages {
    /// The full ones, and the first row of each and of the open one.
    full: Vec<Page>,
    firsts: Vec<usize>,
    open: Vec<Texts>,
    pub(super) rows: usize,
    /// The bytes of all cells, and of those in the open page.
    pub(super) size: usize,
    open_size: usize,
    pub(super) room: Room,
    file: Option<DataFile>,
}

impl Pages {
    pub(super) fn new(width: usize, room: Room) -> Self {
        let open = vec![Texts::default(); width];
        Self { full: Vec::new(), firsts: vec![0], open, rows: 0, size: 0, open_size: 0, room, file: None }
    }

    pub(super) fn width(&self) -> usize {
        self.open.len()
    }

    /// A row, with a cell for each column.
    #[inline]
    pub(super) fn push(&mut self, cells: impl Iterator<Item = impl AsRef<str>>) -> Result<(), Error> {
        let mut size = 4 * self.open.len();
        for (column, cell) in self.open.iter_mut().zip(cells) {
            let cell = cell.as_ref();
            column.text.push_str(cell);
            column.end_cell();
            size += cell.len();
        }
        (self.rows, self.size, self.open_size) = (self.rows + 1, self.size + size, self.open_size + size);
        if limits::is_full_block(self.rows - self.firsts[self.full.len()], self.open_size) {
            self.turn()
        } else {
            Ok(())
        }
    }

    fn turn(&mut self) -> Result<(), Error> {
        let next = self.open.iter().map(Texts::successor).collect();
        self.full.push(Page::Held(std::mem::replace(&mut self.open, next)));
        self.firsts.push(self.rows);
        self.open_size = 0;
        if self.file.is_none() && !self.room.holds(self.size) {
            self.file = Some(DataFile::temporary()?);
        }
        let Some(file) = &mut self.file else { return Ok(()) };
        for page in self.full.iter_mut().rev() {
            let Page::Held(columns) = page else { break };
            let (first, mut bytes) = (file.length(), Vec::with_capacity(limits::BLOCK + limits::BLOCK / 8));
            let mut starts = vec![first + 8 * (columns.len() as u64 + 1)];
            for column in columns {
                column.write(&mut bytes);
                starts.push(starts[0] + bytes.len() as u64);
            }
            file.append(&starts).and_then(|()| file.append(&bytes))?;
            *page = Page::Spooled(first);
        }
        Ok(())
    }

    /// The rows of the one that has this row.
    pub(super) fn rows_beside(&self, row: usize) -> Range<usize> {
        let index = self.index(row);
        self.firsts[index]..self.firsts.get(index + 1).copied().unwrap_or(self.rows)
    }

    fn index(&self, row: usize) -> usize {
        self.firsts.partition_point(|&first| first <= row) - 1
    }

    /// That one.
    pub(super) fn page(&self, row: usize) -> OpenPage<'_> {
        let columns = match (self.full.get(self.index(row)), &self.file) {
            (Some(Page::Held(columns)), _) => Columns::Held(columns),
            (Some(&Page::Spooled(first)), Some(file)) => {
                let mut starts = vec![0; self.width() + 1];
                let starts = file.read(first, &mut starts).ok().map(|()| starts);
                Columns::Spooled { file, starts, read: vec![OnceCell::new(); self.width()] }
            }
            _ => Columns::Held(&self.open),
        };
        OpenPage { rows: self.rows_beside(row), columns }
    }

    /// Fails if a page could not be read. Its cells have then seemed empty.
    pub(super) fn check(&self) -> Result<(), Error> {
        Ok(self.file.iter().try_for_each(DataFile::check)?)
    }
}

/// A page whose columns are read as they are asked for.
pub(super) struct OpenPage<'a> {
    pub(super) rows: Range<usize>,
    columns: Columns<'a>,
}

enum Columns<'a> {
    Held(&'a [Texts]),
    Spooled { file: &'a DataFile, starts: Option<Vec<u64>>, read: Vec<OnceCell<Texts>> },
}

impl OpenPage<'_> {
    #[inline(always)]
    pub(super) fn column(&self, column: usize) -> &Texts {
        match &self.columns {
            Columns::Held(columns) => &columns[column],
            Columns::Spooled { file, starts, read } => read[column].get_or_init(|| {
                let read = |starts: &Vec<u64>| {
                    Texts::read(file, starts[column]..starts[column + 1], self.rows.len()).ok()
                };
                starts.as_ref().and_then(read).unwrap_or_else(|| Texts::blank(self.rows.len()))
            }),
        }
    }
}
