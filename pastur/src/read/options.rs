//! What a user can say about a file.

use std::path::PathBuf;

use super::spool::Room;
use crate::data::{Hints, Input, Rules, Sameness, Schema};
use crate::{Error, ErrorKind, Missing};

/// The formats of data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `label index:value index:value …`
    Libsvm,
    /// A table with commas, semicolons, tabs or spaces.
    Csv,
    /// A NumPy array, or a sparse matrix that SciPy has saved.
    Npy,
    /// A Parquet file, or a folder of them. It needs the feature `parquet`.
    Parquet,
    /// An Excel workbook. It needs the feature `xlsx`.
    Xlsx,
    /// A table with one JSON object a line.
    JsonLines,
}

impl Format {
    pub(super) fn is_table(self) -> bool {
        !matches!(self, Self::Libsvm | Self::Npy)
    }
}

/// How to read a file. By default everything is told from its contents. A column is named by its
/// header, in any letter case, or by its number from 1.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) format: Option<Format>,
    pub(super) labels: Option<PathBuf>,
    pub(super) zero_based: bool,
    pub(super) offset: Option<String>,
    pub(super) cluster: Option<String>,
    pub(super) shard: Option<(usize, usize)>,
    pub(super) encoding: Option<String>,
    pub(super) keep_spelling: bool,
    pub(crate) rules: Rules,
    /// Whether each column is to be described.
    pub(super) describes: bool,
    pub(super) room: Room,
    pub(super) table: TableOptions,
    /// The input of the model that the data are for.
    pub(super) input: Option<Input>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct TableOptions {
    pub(super) targets: Vec<String>,
    pub(super) weights: Option<String>,
    pub(super) drop: Vec<String>,
    pub(super) keep: Vec<String>,
    pub(super) categorical: Vec<String>,
    pub(super) numeric: Vec<String>,
    pub(super) missing_words: Option<Vec<String>>,
    pub(super) day_first: Option<bool>,
    pub(super) missing: Missing,
    pub(super) keep_case: bool,
    pub(super) header: Option<bool>,
    pub(super) delimiter: Option<u8>,
    pub(super) decimal_comma: Option<bool>,
    pub(super) skip: Option<usize>,
    pub(super) sheet: Option<String>,
    pub(super) copy: Vec<String>,
}

impl ReadOptions {
    /// For data to train on.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn for_input(input: Input) -> Self {
        Self { input: Some(input), ..Self::default() }
    }

    /// The format.
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// The `.npy` file that holds the targets of a `.npy` file. With several columns, each is one.
    pub fn labels(mut self, path: impl Into<PathBuf>) -> Self {
        self.labels = Some(path.into());
        self
    }

    /// Says that LIBSVM indices start at 0, although none in this file may be 0.
    pub fn zero_based(mut self) -> Self {
        self.zero_based = true;
        self
    }

    /// Reads only part `index`, from 0, of `count` parts of the file. It may be empty.
    pub fn shard(mut self, index: usize, count: usize) -> Self {
        self.shard = Some((index, count));
        self
    }

    /// The target column. Default: the last.
    pub fn target(self, column: impl Into<String>) -> Self {
        self.targets([column])
    }

    /// The target columns of a regression with several outputs, in place of [`Self::target`].
    pub fn targets(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.table.targets = columns.into_iter().map(Into::into).collect();
        self
    }

    /// The column that is added to the score, and is no feature. In LIBSVM text it is an index, and in a
    /// `.npy` array a number from 1. The model keeps it.
    pub fn offset(mut self, column: impl Into<String>) -> Self {
        self.offset = Some(column.into());
        self
    }

    /// The column whose equal values mark rows that are not independent, named as for [`Self::offset`]. Standard errors
    /// are then robust to that. It is no feature, unless a table also has it in [`Self::keep`].
    pub fn cluster(mut self, column: impl Into<String>) -> Self {
        self.cluster = Some(column.into());
        self
    }

    /// The column of row weights.
    pub fn weights(mut self, column: impl Into<String>) -> Self {
        self.table.weights = Some(column.into());
        self
    }

    /// Leaves out a column.
    pub fn drop(mut self, column: impl Into<String>) -> Self {
        self.table.drop.push(column.into());
        self
    }

    /// Uses a column that would be left out as an identifier or as free text.
    pub fn keep(mut self, column: impl Into<String>) -> Self {
        self.table.keep.push(column.into());
        self
    }

    /// Reads a column as text, whatever numbers it holds.
    pub fn categorical(mut self, column: impl Into<String>) -> Self {
        self.table.categorical.push(column.into());
        self
    }

    /// Reads a column as a quantity, although it looks like a code.
    pub fn numeric(mut self, column: impl Into<String>) -> Self {
        self.table.numeric.push(column.into());
        self
    }

    /// Adds a word for a missing cell. These take the place of the usual ones, and the model keeps them. An empty cell is
    /// always missing.
    pub fn na(mut self, word: impl Into<String>) -> Self {
        self.table.missing_words.get_or_insert_default().push(word.into().trim().into());
        self
    }

    /// Whether a date such as 04/03/2021 has its day first. The model keeps it.
    pub fn day_first(mut self, day_first: bool) -> Self {
        self.table.day_first = Some(day_first);
        self
    }

    /// The encoding of text, by a label of the WHATWG Encoding Standard, such as `windows-1250` or `shift_jis`.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// Tells apart labels and categories that differ in any way, such as 7.1 and 7.10.
    pub fn keep_spelling(mut self) -> Self {
        self.keep_spelling = true;
        self
    }

    /// What to do with missing cells.
    pub fn missing(mut self, missing: Missing) -> Self {
        self.table.missing = missing;
        self
    }

    /// Tells apart labels and categories that differ only in letter case.
    pub fn keep_case(mut self) -> Self {
        self.table.keep_case = true;
        self
    }

    /// Whether the table's first row names its columns.
    pub fn header(mut self, header: bool) -> Self {
        self.table.header = Some(header);
        self
    }

    /// The byte between cells. A space stands for any run of spaces and tabs, unless single spaces cut all rows alike.
    pub fn delimiter(mut self, delimiter: u8) -> Self {
        self.table.delimiter = Some(delimiter);
        self
    }

    /// Whether the decimal mark is a comma.
    pub fn decimal_comma(mut self, comma: bool) -> Self {
        self.table.decimal_comma = Some(comma);
        self
    }

    /// The lines above the table.
    pub fn skip(mut self, lines: usize) -> Self {
        self.table.skip = Some(lines);
        self
    }

    /// The sheet of a workbook, by its name or its number from 1. Default: the first that is visible.
    pub fn sheet(mut self, sheet: impl Into<String>) -> Self {
        self.table.sheet = Some(sheet.into());
        self
    }

    /// For data to predict on: a column that is written before the predictions, so that they can be joined to their rows.
    pub fn copy(mut self, column: impl Into<String>) -> Self {
        self.table.copy.push(column.into());
        self
    }

    /// That of the model that waits for a table.
    pub(super) fn schema(&self) -> Option<&Schema> {
        if let Some(Input::Table(schema)) = &self.input { Some(schema) } else { None }
    }

    pub(super) fn hints(&self) -> Hints {
        let TableOptions { decimal_comma, delimiter, header, skip, .. } = self.table;
        Hints {
            decimal_comma,
            delimiter: delimiter.map(char::from),
            encoding: self.encoding.clone(),
            header,
            skip,
        }
    }

    /// A model that knows a full-width digit was fitted with them as they are.
    pub(super) fn narrows_digits(&self) -> bool {
        !(self.keep_spelling || self.schema().is_some_and(Schema::has_wide_digits))
    }

    /// When two labels or categories of data to train on are one.
    pub(super) fn sameness(&self, ignores_case: bool) -> Sameness {
        Sameness {
            ignores_case: ignores_case && !self.keep_spelling,
            by_value: !self.keep_spelling && self.rules > Rules::First,
        }
    }

    /// Refuses an option that this format would silently ignore, and a model of another kind of data.
    pub(super) fn check_suits(&self, format: Format) -> Result<(), Error> {
        let (is_table, table) = (format.is_table(), &self.table);
        let model_wants_table = self.input.as_ref().map(|input| matches!(input, Input::Table(_)));
        let cause = if model_wants_table == Some(true) && !is_table {
            "the model was fitted on a CSV table, and needs one with the same columns"
        } else if model_wants_table == Some(false) && is_table {
            "this reads as a CSV table, but the model was fitted on LIBSVM or .npy data, and needs such data"
        } else if !is_table && self.describes {
            "only a table has columns to describe, and this is none"
        } else if !is_table
            && *table
                != (TableOptions { skip: table.skip.filter(|&lines| lines == 0), ..TableOptions::default() })
        {
            "options such as --target, --drop and --weights are for CSV tables, and this is none"
        } else if format != Format::Xlsx && table.sheet.is_some() {
            "--sheet is for an .xlsx workbook, and this is none"
        } else if format != Format::Csv && table.delimiter.is_some() {
            "--delimiter is for a table in text, and this file parts its cells by itself"
        } else if [Format::Parquet, Format::JsonLines].contains(&format)
            && (table.skip > Some(0) || table.header == Some(false))
        {
            "this file names its columns, so it takes neither --skip nor --no-header"
        } else if [Format::Parquet, Format::Xlsx].contains(&format) && self.encoding.is_some() {
            "--encoding is for text, and this file has its own"
        } else if self.input.is_none() && !table.copy.is_empty() {
            "--copy is for data to predict on"
        } else if self.input.is_some() && self.offset.is_some() {
            "a model knows where its offset is, so data to predict on take no --offset"
        } else if format != Format::Npy && self.labels.is_some() {
            "--labels is for .npy data; this file holds its own targets"
        } else if format != Format::Libsvm && self.zero_based {
            "--zero-based is for LIBSVM text, and this is none"
        } else if format == Format::Npy && self.encoding.is_some() {
            "--encoding is for text, and this is an array"
        } else if self.shard.is_some_and(|(index, count)| index >= count) {
            "the index of a shard must be below the number of shards"
        } else {
            return Ok(());
        };
        Err(ErrorKind::Mismatch.because(cause))
    }
}
