//! Writing a file so that a failure leaves the old one whole.
//!
//! Models and checkpoints are written so, and a front end can do the same with its own results.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Error;

/// Tells now, before any long work, whether [`write()`] could begin.
///
/// # Errors
/// With the path and the cause, if it could not.
pub fn check(path: &Path) -> Result<(), Error> {
    begin(path).map(drop).map_err(|error| describe(error, path))
}

/// Writes a temporary file beside `path`, flushes it to the disk, and renames it. A device or a pipe is
/// written in place.
///
/// # Errors
/// With the path and the cause, if `fill` or the system fails.
pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let write_to = |file: &File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        fill(&mut out).and_then(|()| out.flush())
    };
    let written = begin(path).and_then(|begun| match begun {
        None => write_to(&File::options().write(true).open(path)?),
        Some((temporary, target)) => {
            write_to(temporary.as_file())?;
            temporary.as_file().sync_all()?;
            temporary.persist(target).map(drop).map_err(|failure| failure.error)
        }
    });
    written.map_err(|error| describe(error, path))
}

fn describe(error: io::Error, path: &Path) -> Error {
    Error::from(error).in_file(format_args!("cannot write {}", path.display()))
}

/// The temporary file and its final name, or `None` for a device or pipe, which must not be replaced.
fn begin(path: &Path) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(fs::Metadata::is_dir) || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
        return Err(io::ErrorKind::IsADirectory.into());
    } else if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Ok(None);
    } else if old.is_some() {
        // A rename would replace even a file that the user has protected.
        File::options().append(true).open(path)?;
    }
    // A link is followed, so that it stays a link.
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(Path::new("."));
    // Made as any new file is, since a temporary file's own permissions are for its owner alone.
    let temporary =
        tempfile::Builder::new().prefix(".pastur-").make_in(folder, |path| File::create_new(path))?;
    if let Some(old) = old {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    Ok(Some((temporary, target)))
}
