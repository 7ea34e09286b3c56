//! Zip archives: one that holds a table, or a workbook.

use std::io::{self, Cursor, Read, Seek};

use pastur_parallel::memory;
use zip::ZipArchive;

use super::Source;
use super::compression::check_growth;
use crate::error::listed;
use crate::{Error, ErrorKind};

fn damaged(error: impl std::fmt::Display) -> Error {
    ErrorKind::Syntax.because(format!("the zip archive is damaged, cut short or locked: {error}"))
}

/// Tests the checksum of one of its files, and that it is no longer than it claims.
fn unpack(
    archive: &mut ZipArchive<impl Read + Seek>,
    index: usize,
    out: &mut impl io::Write,
) -> Result<(), Error> {
    let file = archive.by_index(index).map_err(damaged)?;
    let size = file.size();
    let copied = io::copy(&mut file.take(size.saturating_add(1)), out).map_err(damaged)?;
    if copied == size { Ok(()) } else { Err(damaged("a file's length is wrong")) }
}

/// The one file that it holds, and that file's name. A workbook stays whole, and has none.
pub(super) fn open(source: Source) -> Result<(Source<'static>, Option<String>), Error> {
    let bytes = source.checked(|source| source.read_all(2.0, false))?;
    let mut archive = ZipArchive::new(Cursor::new(&bytes)).map_err(damaged)?;
    let (mut files, mut size) = (Vec::new(), 0_u64);
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(file.name_raw()).into_owned();
        size = size.saturating_add(file.size());
        // macOS adds hidden files of its own.
        if file.is_file()
            && !name.split('/').any(|part| (part.starts_with('.') && part != ".") || part == "__MACOSX")
        {
            files.push((index, name));
        }
    }
    check_growth("zip archive", bytes.len() as u64, size)?;
    memory::ensure("reading this file", 2.0 * size as f64)?;
    let has = |wanted: &str| files.iter().any(|(_, name)| name.eq_ignore_ascii_case(wanted));
    let cause = match &files[..] {
        _ if has("xl/workbook.xml") => {
            (0..archive.len()).try_for_each(|index| unpack(&mut archive, index, &mut io::sink()))?;
            return Ok((Source::of_reader(Cursor::new(bytes))?, None));
        }
        _ if has("mimetype") || has("xl/workbook.bin") => {
            "this is a workbook of another kind than .xlsx; save it as that".into()
        }
        [(index, name)] => {
            let mut contents = Vec::new();
            unpack(&mut archive, *index, &mut contents)?;
            return Ok((Source::of_reader(Cursor::new(contents))?, Some(name.clone())));
        }
        [] => "the zip archive holds no file".into(),
        _ => format!(
            "the zip archive holds {}; take out the table",
            listed(&Vec::from_iter(files.iter().map(|own| &own.1)), 5)
        ),
    };
    Err(ErrorKind::Syntax.because(cause))
}
