//! The parts of a table in a folder, as Spark, Dask, pandas and polars write them.

use std::path::{Path, PathBuf};

use crate::{Error, ErrorKind};

/// The most folders inside each other. Links could make them endless.
const DEPTH: usize = 16;

pub(super) struct Part {
    pub(super) path: PathBuf,
    pub(super) length: u64,
    /// From the folders above it that are named `column=value`.
    pub(super) partitions: Vec<(String, String)>,
}

/// In the order of their names, in which `part-2` comes before `part-10`.
pub(super) fn parts(folder: &Path) -> Result<Vec<Part>, Error> {
    let mut parts = Vec::new();
    visit(folder, &[], 0, &mut parts).map(|()| parts)
}

fn visit(
    folder: &Path,
    partitions: &[(String, String)],
    depth: usize,
    parts: &mut Vec<Part>,
) -> Result<(), Error> {
    if depth > DEPTH {
        return Err(ErrorKind::Limit.because(format!("its folders are over {DEPTH} deep")));
    }
    let mut names =
        folder.read_dir()?.map(|entry| entry.map(|own| own.file_name())).collect::<Result<Vec<_>, _>>()?;
    names.sort_by_cached_key(|name| {
        let runs = name.as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        Vec::from_iter(runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())))
    });
    for name in names {
        let (path, name) = (folder.join(&name), name.to_string_lossy());
        if name == "_delta_log" {
            return Err(ErrorKind::Syntax
                .because("this is a Delta table, whose parts may hold rows that were deleted; export it"));
        } else if name.starts_with('.') || (name.starts_with('_') && !name.contains('=')) {
            continue;
        }
        let facts = path.metadata()?;
        if facts.is_dir() {
            let own = name.split_once('=').map(|(column, value)| (unescaped(column), unescaped(value)));
            visit(&path, &[partitions, own.as_slice()].concat(), depth + 1, parts)?;
        } else if facts.is_file() && [".parquet", ".parq", ".pq"].iter().any(|end| name.ends_with(end)) {
            parts.push(Part { path, length: facts.len(), partitions: partitions.to_vec() });
        }
    }
    Ok(())
}

/// Hive writes `%2F` for a slash, and has a word for a missing value.
fn unescaped(text: &str) -> String {
    let mut pieces = text.trim_start_matches("__HIVE_DEFAULT_PARTITION__").split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece
            .split_at_checked(2)
            .and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest)))
        {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
