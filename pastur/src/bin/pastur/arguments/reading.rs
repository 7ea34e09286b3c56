//! The options that say how a file is read.

use std::path::PathBuf;

use clap::Args;
use pastur::{Format, Missing, ReadOptions};

use super::super::values::{delimiter, one_of, size};
use super::given;

#[derive(Args)]
pub struct Columns {
    /// The column to predict; a regression may have several [default: the last]
    #[arg(long, value_name = "COLUMN")]
    target: Vec<String>,
    /// A column that is added to the score, such as the logarithm of an exposure; for LIBSVM or .npy, its index
    #[arg(long, value_name = "COLUMN")]
    offset: Option<String>,
    /// Robust standard errors for rows that depend on those with the same value here; for LIBSVM or .npy, an index
    #[arg(long, value_name = "COLUMN")]
    pub cluster: Option<String>,
    /// The column of row weights
    #[arg(long, value_name = "COLUMN")]
    weights: Option<String>,
    /// Leave out a column; may be repeated
    #[arg(long, value_name = "COLUMN")]
    drop: Vec<String>,
    /// Use a column that looks like an identifier or free text; may be repeated
    #[arg(long, value_name = "COLUMN")]
    keep: Vec<String>,
    /// Read a column as text, whatever numbers it holds; may be repeated
    #[arg(long, value_name = "COLUMN")]
    categorical: Vec<String>,
    /// Read a column as a quantity, although it looks like a code; may be repeated
    #[arg(long, value_name = "COLUMN")]
    numeric: Vec<String>,
    /// A word for a missing cell, in place of NA, N/A, #N/A, NaN, null and ?; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    na: Vec<String>,
    /// What a missing cell gets: the column's mean, its row left out, an error, or in text a category of its own [default: mean]
    #[arg(long, value_parser = one_of(&[("mean", Missing::Mean), ("drop", Missing::Drop), ("error", Missing::Error), ("category", Missing::Category)]))]
    missing: Option<Missing>,
    /// Tell apart labels and categories that differ only in letter case
    #[arg(long)]
    keep_case: bool,
    /// Tell apart those that differ in any way, such as 7.1 and 7.10; also in LIBSVM text and arrays
    #[arg(long)]
    keep_spelling: bool,
}

#[derive(Args)]
pub struct Reading {
    /// The .npy file of targets for .npy data: one a row, or several
    #[arg(long, value_name = "FILE")]
    pub labels: Option<PathBuf>,
    /// [default: told from the contents, as are the options below]
    #[arg(long, value_parser = one_of(&[("libsvm", Format::Libsvm), ("csv", Format::Csv), ("npy", Format::Npy), ("npz", Format::Npy), ("parquet", Format::Parquet), ("xlsx", Format::Xlsx), ("jsonl", Format::JsonLines)]))]
    format: Option<Format>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is data
    #[arg(long)]
    no_header: bool,
    /// The character between cells, or tab, or space
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark
    #[arg(long, value_name = "MARK", value_parser = one_of(&[("point", false), ("comma", true)]))]
    decimal: Option<bool>,
    /// The order in a date such as 04/03/2021
    #[arg(long, value_name = "ORDER", value_parser = one_of(&[("day-first", true), ("month-first", false)]))]
    dates: Option<bool>,
    /// The encoding of text, such as windows-1250 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The lines above the table
    #[arg(long, value_name = "LINES")]
    skip: Option<usize>,
    /// The sheet of a workbook, by name or by number from 1 [default: the first]
    #[arg(long)]
    sheet: Option<String>,
    /// LIBSVM indices count from 0
    #[arg(long)]
    zero_based: bool,
    /// The memory to use on this host, such as 12G, in place of what the system calls available
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory: Option<u64>,
}

impl Columns {
    pub fn apply(&self, options: ReadOptions) -> ReadOptions {
        let options = given(options.targets(&self.target), &self.offset, ReadOptions::offset);
        let options = given(options, &self.cluster, ReadOptions::cluster);
        let options = given(options, &self.weights, ReadOptions::weights);
        let options = given(options, &self.drop, ReadOptions::drop);
        let options = given(options, &self.keep, ReadOptions::keep);
        let options = given(options, &self.categorical, ReadOptions::categorical);
        let options = given(options, self.missing, ReadOptions::missing);
        let options = given(options, &self.numeric, ReadOptions::numeric);
        let options = given(options, &self.na, ReadOptions::na);
        let options = if self.keep_spelling { options.keep_spelling() } else { options };
        if self.keep_case { options.keep_case() } else { options }
    }
}

impl Reading {
    pub fn apply(&self, options: ReadOptions) -> ReadOptions {
        let options = given(options, &self.labels, ReadOptions::labels);
        let options = given(options, self.format, ReadOptions::format);
        let options =
            given(options, (self.header || self.no_header).then_some(self.header), ReadOptions::header);
        let options = given(options, self.delimiter, ReadOptions::delimiter);
        let options = given(options, self.decimal, ReadOptions::decimal_comma);
        let options = given(options, self.skip, ReadOptions::skip);
        let options = given(options, &self.sheet, ReadOptions::sheet);
        let options = given(options, self.dates, ReadOptions::day_first);
        let options = given(options, &self.encoding, ReadOptions::encoding);
        if self.zero_based { options.zero_based() } else { options }
    }
}
