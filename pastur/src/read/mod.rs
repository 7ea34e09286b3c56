//! From bytes to a data set.

mod archive;
mod compression;
mod earlier;
mod encoding;
#[cfg(any(feature = "parquet", feature = "xlsx"))]
mod guard;
mod json_lines;
mod libsvm;
mod line_blocks;
mod npy;
mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod quotes;
mod share;
mod sniff;
mod source;
mod spool;
mod table;
#[cfg(feature = "xlsx")]
mod workbook;

use std::fs::File;
use std::path::{Path, PathBuf};

use earlier::Earlier;
pub use options::{Format, ReadOptions};
use pastur_parallel::disk::DataFile;
use pastur_parallel::{Group, Shards};
use source::Source;
use spool::Room;
use table::Cells;

use crate::data::{Clusters, Input, Offset};
use crate::error::quoted;
use crate::{Dataset, Description, Error, ErrorKind};

impl Dataset {
    /// Reads a file, a folder of Parquet files, or standard input for `-`. Its contents tell the format and any compression.
    ///
    /// Features that exceed the memory stay on a disk, and a fit streams them. See [`memory::allow`](crate::parallel::memory::allow).
    ///
    /// # Errors
    /// With the file, line and cause, if it cannot be read, or could be read in two ways.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        Self::read_in(path.as_ref(), options, Group::default(), None)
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
        Self::read_in(path.as_ref(), &options, Group::of(shards), None)
    }

    /// As [`Self::read`], in little memory: `each` gets a block of rows at a time. The last has the notices.
    pub(crate) fn read_blocks(
        path: &Path,
        options: &ReadOptions,
        each: &mut dyn FnMut(Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let options = ReadOptions { room: Room::Frugal, ..options.clone() };
        Self::read_in(path, &options, Group::default(), Some(each)).and_then(each)
    }

    fn read_in(
        path: &Path,
        options: &ReadOptions,
        group: Group,
        mut earlier: Earlier,
    ) -> Result<Self, Error> {
        let name = if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
        let named = |dataset: Self| Self { name: name.clone(), ..dataset };
        let mut each = earlier.as_mut().map(|each| |block| each(named(block)));
        let earlier = each.as_mut().map(|each| each as _);
        let watched = path.is_file().then(|| File::open(path).and_then(DataFile::of).ok()).flatten();
        let read = match path {
            #[cfg(feature = "parquet")]
            _ if path.is_dir() => (options.check_suits(Format::Parquet))
                .and_then(|()| agree(Format::Parquet, false, group))
                .and_then(|format| {
                    finished(format, options, earlier, |earlier| {
                        table::read(parquet::read_folder(path, options)?, options, group, earlier)
                    })
                }),
            _ => Source::open(path).and_then(|source| dataset(source, Some(path), options, group, earlier)),
        };
        // A change is the true cause of whatever else seems wrong.
        let read = watched.iter().try_for_each(DataFile::check).map_err(Error::from).and(read);
        read.map_err(|error| error.in_file(&name)).map(named)
    }

    /// Each column of a table, as [`Self::read`] would read it for training.
    ///
    /// # Errors
    /// As for [`Self::read`], or if the file is no table.
    pub fn describe(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Description, Error> {
        let data = Self::read(path, &ReadOptions { describes: true, input: None, ..options.clone() })?;
        Ok(Description {
            rows: data.rows(),
            features: data.matrix.columns,
            columns: data.description,
            notices: data.notices,
        })
    }

    /// As [`Self::read`], from the contents of a file.
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub fn from_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Self, Error> {
        dataset(Source::of_bytes(bytes)?, None, options, Group::default(), None)
    }
}

/// Takes off any archive and encoding, and tells the format.
fn identify<'a>(
    mut source: Source<'a>,
    path: Option<&Path>,
    options: &ReadOptions,
) -> Result<(Source<'a>, Format), Error> {
    let mut path = path.map(PathBuf::from);
    // A workbook may itself be in an archive.
    for _ in 0..2 {
        if sniff::is_zip(source.head()) {
            let (contents, name) = archive::open(source, options.room)?;
            let Some(name) = name else { return Ok((contents, Format::Xlsx)) };
            (source, path) = (contents, Some(name.into()));
        }
    }
    if let Some(format) = sniff::binary_format(source.head()) {
        return Ok((source, options.format.unwrap_or(format)));
    }
    source = encoding::transcoded(source, options.encoding.as_deref())?;
    sniff::check_text(source.head())?;
    let expects_table = options.input.as_ref().map(|input| matches!(input, Input::Table(_)));
    let given = options.format.or(options.table.delimiter.map(|_| Format::Csv));
    let format = given.unwrap_or_else(|| sniff::text_format(source.head(), path.as_deref(), expects_table));
    Ok((source, format))
}

/// All shards are tables, or none is. An empty one is of the others' kind.
fn agree(format: Format, is_empty: bool, group: Group) -> Result<Format, Error> {
    let mut kinds = [format.is_table(), !format.is_table()].map(|holds| f64::from(holds && !is_empty));
    group.max(&mut kinds);
    match kinds {
        [1.0, 1.0] => {
            Err(ErrorKind::Mismatch.because("some shards are tables, and some are not; see --format"))
        }
        [1.0, _] if is_empty => Ok(Format::Csv),
        [_, 1.0] if is_empty => Ok(Format::Libsvm),
        _ => Ok(format),
    }
}

fn dataset(
    source: Source,
    path: Option<&Path>,
    options: &ReadOptions,
    group: Group,
    earlier: Earlier,
) -> Result<Dataset, Error> {
    let (source, format) = identify(source, path, options)?;
    let format = agree(format, source.head().trim_ascii().is_empty(), group)?;
    options.check_suits(format)?;
    let read = |source: &mut Source, earlier: Earlier| match format {
        Format::Libsvm => libsvm::read(source, options, earlier),
        Format::Npy => npy::read(source, options, earlier),
        Format::Csv => table::read(Cells::Text(source), options, group, earlier),
        Format::JsonLines => table::read(json_lines::read(source, options)?, options, group, earlier),
        #[cfg(feature = "parquet")]
        Format::Parquet => table::read(parquet::read(source, options)?, options, group, earlier),
        #[cfg(feature = "xlsx")]
        Format::Xlsx => {
            let mut notices = Vec::new();
            let dataset =
                table::read(workbook::read(source, options, &mut notices)?, options, group, earlier)?;
            notices.extend(dataset.notices);
            Ok(Dataset { notices, ..dataset })
        }
        #[cfg(not(all(feature = "parquet", feature = "xlsx")))]
        _ => Err(ErrorKind::Mismatch
            .because(format!("this pastur was built without the feature {format:?}").to_lowercase())),
    };
    finished(format, options, earlier, |earlier| source.checked(|source| read(source, earlier)))
}

/// What `read` returns, and any blocks that it gives `earlier`, with the options that every format has.
fn finished(
    format: Format,
    options: &ReadOptions,
    mut earlier: Earlier,
    read: impl FnOnce(Earlier) -> Result<Dataset, Error>,
) -> Result<Dataset, Error> {
    let mut each = earlier.as_mut().map(|each| |block| each(finish(block, format, options)?));
    finish(read(each.as_mut().map(|each| each as _))?, format, options)
}

fn finish(mut dataset: Dataset, format: Format, options: &ReadOptions) -> Result<Dataset, Error> {
    dataset.rules = options.rules;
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
    if !format.is_table() {
        dataset.offset = index(&options.offset, "--offset")?.map(Offset::Index);
        dataset.clusters = index(&options.cluster, "--cluster")?.map(Clusters::Index);
    }
    Ok(dataset)
}
