//! From bytes to a data set.

mod libsvm;
mod npy;
mod options;
mod sniff;
mod source;
mod table;

use std::path::Path;

pub use options::{Format, ReadOptions};
use source::Source;

use crate::data::{Input, Offset};
use crate::error::quoted;
use crate::{Dataset, Error, ErrorKind};

impl Dataset {
    /// Reads a file, or standard input for `-`. Its contents tell the format and any gzip.
    ///
    /// # Errors
    /// With the file, line and cause, if it cannot be read, or could be read in two ways.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
        let read = Source::open(path).and_then(|source| dataset(source, Some(path), options));
        read.map_err(|error| error.in_file(&name)).map(|dataset| Self { name, ..dataset })
    }

    /// As [`Self::read`], from the contents of a file.
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub fn from_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Self, Error> {
        dataset(Source::of_bytes(bytes)?, None, options)
    }
}

fn dataset(mut source: Source, path: Option<&Path>, options: &ReadOptions) -> Result<Dataset, Error> {
    if !sniff::is_npy(source.head()) {
        source = source.into_text()?;
    }
    let expects_table = options.input.as_ref().map(|input| matches!(input, Input::Table(_)));
    let format = options.format.unwrap_or_else(|| sniff::format(source.head(), path, expects_table));
    options.check_suits(format)?;
    let mut dataset = match format {
        Format::Libsvm => libsvm::read(source, options),
        Format::Npy => npy::read(source, options),
        Format::Csv => table::read(source, options),
    }?;
    if dataset.rows() == 0 && options.shard.is_none() {
        return Err(ErrorKind::Syntax.because("there are no rows of data"));
    }
    if let Some(column) = options.offset.as_ref().filter(|_| format != Format::Csv) {
        let cause =
            format!("--offset {}: these columns have no names; give the index of one", quoted(column));
        dataset.offset =
            Some(Offset::Index(column.trim().parse().map_err(|_| ErrorKind::Mismatch.because(cause))?));
    }
    Ok(dataset)
}
