//! Zip archives: one that holds a table, or a workbook.

use std::io::{self, BufReader, Read};

use zip::ZipArchive;

use super::Source;
use super::compression::check_growth;
use super::spool::{Room, Spool};
use crate::error::listed;
use crate::{Error, ErrorKind};

fn damaged(error: impl std::fmt::Display) -> Error {
    ErrorKind::Syntax.because(format!("the zip archive is damaged, cut short or locked: {error}"))
}

/// What `read` makes of one of its files. It must read to the end, which tests the checksum and the length.
fn unpack<T>(
    archive: &mut ZipArchive<BufReader<Spool>>,
    index: usize,
    read: impl FnOnce(&mut dyn Read) -> Result<T, Error>,
) -> Result<T, Error> {
    let file = archive.by_index(index).map_err(damaged)?;
    let most = file.size().saturating_add(1);
    let mut file = file.take(most);
    let contents = read(&mut file)?;
    if file.limit() == 1 { Ok(contents) } else { Err(damaged("a file's length is wrong")) }
}

/// The one file that it holds, and that file's name. A workbook stays whole, and has none.
pub(super) fn open(source: Source, room: Room) -> Result<(Source<'static>, Option<String>), Error> {
    let bytes = source.checked(|source| source.spool(room))?;
    let mut archive = ZipArchive::new(BufReader::new(bytes.clone())).map_err(damaged)?;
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
    check_growth("zip archive", bytes.length(), size)?;
    let has = |wanted: &str| files.iter().any(|(_, name)| name.eq_ignore_ascii_case(wanted));
    let cause = match &files[..] {
        _ if has("xl/workbook.xml") => {
            let skip = |file: &mut dyn Read| io::copy(file, &mut io::sink()).map(drop).map_err(damaged);
            (0..archive.len()).try_for_each(|index| unpack(&mut archive, index, skip))?;
            return Ok((Source::of_reader(bytes)?, None));
        }
        _ if has("mimetype") || has("xl/workbook.bin") => {
            "this is a workbook of another kind than .xlsx; save it as that".into()
        }
        [(index, name)] => {
            let contents = unpack(&mut archive, *index, |file| Spool::of_reader(file, room, damaged))?;
            return Ok((Source::of_reader(contents)?, Some(name.clone())));
        }
        [] => "the zip archive holds no file".into(),
        _ => format!(
            "the zip archive holds {}; take out the table",
            listed(&Vec::from_iter(files.iter().map(|own| &own.1)), 5)
        ),
    };
    Err(ErrorKind::Syntax.because(cause))
}
