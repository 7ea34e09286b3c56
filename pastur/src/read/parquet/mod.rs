//! Parquet: one file, or a folder of parts.

mod column;
mod folder;

use std::fs::File;
use std::path::Path;

use ::parquet::basic::Repetition;
use ::parquet::file::reader::{FileReader, SerializedFileReader};
use column::{Decoder, WHAT};
use rayon::prelude::*;

use super::compression::check_growth;
use super::guard::{damaged, guarded};
use super::table::{Cells, Typed};
use super::{ReadOptions, Source};
use crate::error::listed;
use crate::{Error, ErrorKind};

/// The cells that are decoded at a time.
const BATCH: usize = 1 << 18;

/// The rows so far, of one file or of several.
struct Parts<'a> {
    options: &'a ReadOptions,
    /// The bytes of all files.
    length: u64,
    names: Vec<String>,
    typed: Option<Typed>,
    rows: usize,
}

pub(super) fn read(source: &mut Source, options: &ReadOptions) -> Result<Cells, Error> {
    // A file's handles share one position, so threads cannot read its columns side by side.
    let bytes = source.read_all(2.0, false)?;
    let mut parts = Parts { options, length: bytes.len() as u64, names: Vec::new(), typed: None, rows: 0 };
    parts.add(bytes, &[])?;
    parts.finish()
}

pub(super) fn read_folder(path: &Path, options: &ReadOptions) -> Result<Cells, Error> {
    let files = folder::parts(path)?;
    let mut parts = Parts {
        options,
        length: files.iter().map(|part| part.length).sum(),
        names: Vec::new(),
        typed: None,
        rows: 0,
    };
    for part in files {
        let bytes = File::open(&part.path)
            .map_err(Error::from)
            .and_then(|file| Source::of_reader(file)?.read_all(2.0, false));
        bytes
            .and_then(|bytes| parts.add(bytes, &part.partitions))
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
    fn add(&mut self, bytes: Vec<u8>, partitions: &[(String, String)]) -> Result<(), Error> {
        let file = guarded(WHAT, || {
            SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(|error| damaged(WHAT, error))
        })?;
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

        for (place, group) in file.metadata().row_groups().iter().enumerate() {
            let unpacked = group
                .columns()
                .iter()
                .fold(0, |sum: u64, own| sum.saturating_add(own.uncompressed_size() as u64));
            check_growth(WHAT, self.length, unpacked)?;
            let mut decoders = guarded(WHAT, || {
                let group = file.get_row_group(place).map_err(|error| damaged(WHAT, error))?;
                columns
                    .iter()
                    .map(|(_, leaf)| leaf.map(|leaf| Decoder::new(&*group, leaf)).transpose())
                    .collect::<Result<Vec<_>, _>>()
            })?;
            let mut left = usize::try_from(group.num_rows()).map_err(|error| damaged(WHAT, error))?;
            while left > 0 {
                let rows = left.min(BATCH / self.names.len() + 64);
                let decode = |own: &mut Decoder| guarded(WHAT, || own.decode(rows, self.length, options));
                let has_points: Vec<_> = decoders.par_iter_mut().flatten().map(decode).collect();
                let has_points =
                    has_points.into_iter().try_fold(false, |any, own| own.map(|own| any || own))?;
                for row in 0..rows {
                    let cells = decoders.iter().map(|own| own.as_ref().map_or("", |own| own.cell(row)));
                    typed.push(
                        partitions.iter().map(|own| &*own.1).chain(cells),
                        self.rows + row + 1,
                        has_points,
                    )?;
                }
                (left, self.rows) = (left - rows, self.rows + rows);
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Cells, Error> {
        let typed = self
            .typed
            .ok_or_else(|| ErrorKind::Syntax.because("this is a directory, and holds no .parquet files"))?;
        Ok(Cells::Typed(Box::new(typed)))
    }
}
