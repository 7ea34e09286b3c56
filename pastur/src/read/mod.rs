//! From bytes to a data set.

mod compression;
mod encoding;
mod libsvm;
mod npy;
mod options;
mod quotes;
mod sniff;
mod source;
mod table;

use std::path::Path;

pub use options::{Format, ReadOptions};
use pastur_parallel::{Group, Shards};
use source::Source;

use crate::data::{Clusters, Input, Offset};
use crate::error::quoted;
use crate::{Dataset, Error, ErrorKind};

impl Dataset {
    /// Reads a file, or standard input for `-`. Its contents tell the format and any compression.
    ///
    /// # Errors
    /// With the file, line and cause, if it cannot be read, or could be read in two ways.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        Self::read_in(path.as_ref(), options, Group::default())
    }

    /// As [`Self::read`], on every process that is to hold a shard, for [`Training::of_shard`](crate::Training::of_shard).
    /// With [`ReadOptions::shard`] each keeps its part of one file, and otherwise all of its own file, which may be empty.
    /// The processes agree on a table's columns and categories.
    ///
    /// # Errors
    /// As for [`Self::read`], or if the tables differ in their columns. The caller must then end the other processes.
    pub fn read_shard(
        path: impl AsRef<Path>,
        options: &ReadOptions,
        shards: &dyn Shards,
    ) -> Result<Self, Error> {
        let options = ReadOptions { shard: options.shard.or(Some((0, 1))), ..options.clone() };
        Self::read_in(path.as_ref(), &options, Group::of(shards))
    }

    fn read_in(path: &Path, options: &ReadOptions, group: Group) -> Result<Self, Error> {
        let name = if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
        let read = Source::open(path).and_then(|source| dataset(source, Some(path), options, group));
        read.map_err(|error| error.in_file(&name)).map(|dataset| Self { name, ..dataset })
    }

    /// As [`Self::read`], from the contents of a file.
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub fn from_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Self, Error> {
        dataset(Source::of_bytes(bytes)?, None, options, Group::default())
    }
}

fn dataset(
    mut source: Source,
    path: Option<&Path>,
    options: &ReadOptions,
    group: Group,
) -> Result<Dataset, Error> {
    let is_array = sniff::is_npy(source.head()) || sniff::is_npz(source.head());
    if !is_array {
        source = encoding::transcoded(source, options.encoding.as_deref())?;
        sniff::check_text(source.head())?;
    }
    let expects_table = options.input.as_ref().map(|input| matches!(input, Input::Table(_)));
    let mut format = options.format.unwrap_or_else(|| sniff::format(source.head(), path, expects_table));
    // An empty shard is of the others' format.
    let is_empty = source.head().trim_ascii().is_empty();
    let mut kinds = [format == Format::Csv, format != Format::Csv].map(|holds| f64::from(holds && !is_empty));
    group.max(&mut kinds);
    if kinds == [1.0, 1.0] {
        return Err(ErrorKind::Mismatch.because("some shards are tables, and some are not; see --format"));
    } else if is_empty && kinds != [0.0, 0.0] {
        format = if kinds[0] == 1.0 { Format::Csv } else { Format::Libsvm };
    }
    options.check_suits(format)?;
    let mut dataset = source.checked(|source| match format {
        Format::Libsvm => libsvm::read(source, options),
        Format::Npy => npy::read(source, options),
        Format::Csv => table::read(source, options, group),
    })?;
    dataset.has_first_rules = options.has_first_rules;
    dataset.targets.iter_mut().for_each(|targets| targets.keeps_spelling = options.keep_spelling);
    if dataset.rows() == 0 && options.shard.is_none() {
        return Err(ErrorKind::Syntax.because("there are no rows of data"));
    }
    let index = |column: &Option<String>, option: &str| {
        let parse = |column: &String| {
            let cause =
                format!("{option} {}: these columns have no names; give the index of one", quoted(column));
            column.trim().parse().map_err(|_| ErrorKind::Mismatch.because(cause))
        };
        column.as_ref().map(parse).transpose()
    };
    if format != Format::Csv {
        dataset.offset = index(&options.offset, "--offset")?.map(Offset::Index);
        dataset.clusters = index(&options.cluster, "--cluster")?.map(Clusters::Index);
    }
    Ok(dataset)
}
