//! Parquet: one file, or a folder of parts.

mod column;
mod folder;
mod group;

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use ::parquet::basic::Repetition;
use ::parquet::errors::ParquetError;
use ::parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use column::WHAT;

use super::compression::check_growth;
use super::guard::{damaged, guarded};
use super::spool::Spool;
use super::table::{Cells, Typed};
use super::{ReadOptions, Source};
use crate::error::listed;
use crate::{Error, ErrorKind};

impl Length for Spool {
    fn len(&self) -> u64 {
        self.length()
    }
}

impl ChunkReader for Spool {
    type T = BufReader<Self>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::with_capacity(1 << 10, self.at(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<bytes::Bytes, ParquetError> {
        if start.saturating_add(length as u64) > self.length() {
            return Err(ParquetError::EOF("a part lies past its end".into()));
        }
        let mut bytes = vec![0; length];
        Ok(self.at(start).read_exact(&mut bytes).map(|()| bytes.into())?)
    }
}

/// The rows so far, of one file or of several.
struct Parts<'a> {
    options: &'a ReadOptions,
    /// The bytes of all files.
    length: u64,
    names: Vec<String>,
    typed: Option<Typed>,
    rows: usize,
}

pub(super) fn read(source: &mut Source, options: &ReadOptions) -> Result<Cells<'static>, Error> {
    let bytes = source.spool(options.room)?;
    let mut parts = Parts { options, length: bytes.length(), names: Vec::new(), typed: None, rows: 0 };
    parts.add(bytes, &[])?;
    parts.finish()
}

pub(super) fn read_folder(path: &Path, options: &ReadOptions) -> Result<Cells<'static>, Error> {
    let files = folder::parts(path)?;
    let mut parts = Parts {
        options,
        length: files.iter().map(|part| part.length).sum(),
        names: Vec::new(),
        typed: None,
        rows: 0,
    };
    for part in files {
        let add = |file: File| {
            let bytes = Spool::of_file(&file)?;
            let added = parts.add(bytes.clone(), &part.partitions);
            bytes.check().and(added)
        };
        File::open(&part.path)
            .map_err(Error::from)
            .and_then(add)
            .map_err(|error| error.in_file(part.path.display()))?;
    }
    parts.finish()
}

/// The columns that pandas has stored last, although they are its index.
fn index_columns(file: &dyn FileReader) -> Vec<String> {
    let facts = file
        .metadata()
        .file_metadata()
        .key_value_metadata()
        .into_iter()
        .flatten()
        .find(|own| own.key == "pandas");
    let facts: serde_json::Value =
        facts.and_then(|own| serde_json::from_str(own.value.as_ref()?).ok()).unwrap_or_default();
    facts["index_columns"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|name| name.as_str().map(String::from))
        .collect()
}

impl Parts<'_> {
    /// `partitions` has the names and values of further columns, which are the same in all its rows.
    fn add(&mut self, bytes: Spool, partitions: &[(String, String)]) -> Result<(), Error> {
        let file = guarded(WHAT, || SerializedFileReader::new(bytes).map_err(|error| damaged(WHAT, error)))?;
        let (schema, index, options) =
            (file.metadata().file_metadata().schema_descr(), index_columns(&file), self.options);
        let fields = schema.root_schema().get_fields();
        // Each column's name, and its leaf in the schema unless it is nested.
        let mut columns = Vec::from_iter(fields.iter().map(|field| (field.name(), None)));
        for leaf in 0..schema.num_columns() {
            let place = schema.get_column_root_idx(leaf);
            let is_flat = fields[place].is_primitive()
                && fields[place].get_basic_info().repetition() != Repetition::REPEATED;
            columns[place].1 = is_flat.then_some(leaf);
        }
        columns.sort_by_key(|(name, _)| !index.iter().any(|own| own == name));
        // They come first, so that the last column is the file's own.
        let partitions =
            Vec::from_iter(partitions.iter().filter(|own| columns.iter().all(|(name, _)| *name != own.0)));
        let own = columns.iter().map(|(name, _)| if name.starts_with("__index_level_") { "" } else { name });
        let names = Vec::from_iter(partitions.iter().map(|own| &*own.0).chain(own).map(String::from));
        for ((name, leaf), number) in columns.iter_mut().zip(partitions.len() + 1..) {
            if !Typed::is_used(name, number, options) {
                *leaf = None;
            } else if let Some(what) =
                leaf.map_or(Some("nested"), |leaf| column::misfit(&schema.column(leaf)))
            {
                return Err(Typed::misfit(name, what));
            }
        }
        let typed = match &mut self.typed {
            Some(typed) if names == self.names => typed,
            Some(_) => {
                let cause = format!(
                    "this part has the columns {}, and the first {}",
                    listed(&names, 30),
                    listed(&self.names, 30)
                );
                return Err(ErrorKind::Mismatch.because(cause));
            }
            _ if names.is_empty() => return Err(ErrorKind::Syntax.because("the Parquet file has no columns")),
            none => none.insert(Typed::new(&names, (WHAT, self.length), options)?),
        };
        self.names = names;
        let leaves = Vec::from_iter(columns.iter().map(|own| own.1));

        for (place, group) in file.metadata().row_groups().iter().enumerate() {
            let unpacked = group
                .columns()
                .iter()
                .fold(0, |sum: u64, own| sum.saturating_add(own.uncompressed_size() as u64));
            check_growth(WHAT, self.length, unpacked)?;
            let group = guarded(WHAT, || file.get_row_group(place).map_err(|error| damaged(WHAT, error)))?;
            group::for_each_batch(&*group, &leaves, self.length, options, |rows, columns, has_points| {
                (0..rows).try_for_each(|row| {
                    let cells = columns.iter().map(|own| own.as_ref().map_or("", |own| own.cell(row)));
                    self.rows += 1;
                    typed.push(partitions.iter().map(|own| &*own.1).chain(cells), self.rows, has_points)
                })
            })?;
        }
        Ok(())
    }

    fn finish(self) -> Result<Cells<'static>, Error> {
        let typed = self
            .typed
            .ok_or_else(|| ErrorKind::Syntax.because("this is a directory, and holds no .parquet files"))?;
        Ok(Cells::Typed(Box::new(typed)))
    }
}
