//! A borrowed matrix.

use core::ops::Range;

/// A block of a row-major matrix, or the transpose of one.
#[derive(Clone, Copy, Debug)]
pub struct View<'a, T> {
    data: &'a [T],
    rows: usize,
    columns: usize,
    stride: usize,
    transposed: bool,
}

impl<'a, T: Copy> View<'a, T> {
    /// The matrix whose rows lie back to back in `data`.
    pub fn new(data: &'a [T], rows: usize, columns: usize) -> Self {
        Self::with_stride(data, rows, columns, columns)
    }

    /// The matrix whose rows start `stride` apart in `data`.
    pub fn with_stride(data: &'a [T], rows: usize, columns: usize, stride: usize) -> Self {
        Self { data, rows, columns, stride, transposed: false }
    }

    /// The matrix whose columns start `stride` apart in `data`.
    pub fn by_columns(data: &'a [T], rows: usize, columns: usize, stride: usize) -> Self {
        Self::with_stride(data, columns, rows, stride).transpose()
    }

    /// The transpose.
    pub fn transpose(self) -> Self {
        Self { rows: self.columns, columns: self.rows, transposed: !self.transposed, ..self }
    }

    /// The given rows and columns.
    pub fn block(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let data = self.data.get(self.offset(rows.start, columns.start)..).unwrap_or(&[]);
        Self { data, rows: rows.len(), columns: columns.len(), ..self }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn data(&self) -> &'a [T] {
        self.data
    }

    #[cfg(feature = "fast")]
    pub(crate) fn stride(&self) -> usize {
        self.stride
    }

    /// The same entries under another name for their type.
    #[cfg(feature = "fast")]
    pub(crate) fn cast<U: bytemuck::Pod>(self) -> View<'a, U>
    where
        T: bytemuck::Pod,
    {
        let Self { data, rows, columns, stride, transposed } = self;
        View { data: bytemuck::cast_slice(data), rows, columns, stride, transposed }
    }

    /// Whether the lines lie apart, and all within the data.
    pub(crate) fn is_sound(&self) -> bool {
        let (lines, length) =
            if self.transposed { (self.columns, self.rows) } else { (self.rows, self.columns) };
        let fits = |last: usize| last.saturating_mul(self.stride).saturating_add(length) <= self.data.len();
        self.stride >= length && lines.checked_sub(1).is_none_or(fits)
    }

    pub(crate) fn is_transposed(&self) -> bool {
        self.transposed
    }

    #[inline(always)]
    pub(crate) fn at(&self, row: usize, column: usize) -> T {
        self.data[self.offset(row, column)]
    }

    /// Row `index`, or that column of a transposed view: whichever is contiguous.
    #[inline(always)]
    pub(crate) fn line(&self, index: usize) -> &'a [T] {
        &self.data[index * self.stride..][..if self.transposed { self.rows } else { self.columns }]
    }

    #[inline(always)]
    fn offset(&self, row: usize, column: usize) -> usize {
        if self.transposed { column * self.stride + row } else { row * self.stride + column }
    }
}
