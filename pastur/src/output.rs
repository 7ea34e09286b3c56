//! Writing a file so that a failure leaves the old one whole, and a success keeps its links and its owner.
//!
//! Models and checkpoints are written so, and a front end can do the same with its own results.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Seek, Write};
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

/// Whether two paths name one file, or will once it exists.
pub fn is_same(one: &Path, other: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(one), Ok(other)) = (one.metadata(), other.metadata()) {
        use std::os::unix::fs::MetadataExt;
        return one.is_file() && (one.dev(), one.ino()) == (other.dev(), other.ino());
    }
    follow(one).is_ok_and(|one| follow(other).is_ok_and(|other| one == other))
}

/// Writes a temporary file beside the one that `path` leads to, flushes it to the disk, and renames it. Where that would
/// lose a hard link, the owner or an access list, or cannot be done, the finished file is copied into the old one. A device, a pipe or an open descriptor
/// such as `/dev/stdout` is written on from where it stands.
///
/// # Errors
/// With the path and the cause, if `fill` or the system fails.
pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let write_to = |file: &File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        fill(&mut out).and_then(|()| out.flush())
    };
    let written = begin(path).and_then(|way| match way {
        Way::Stream(target) => write_to(&stream(&target)?),
        Way::Replace { temporary, target, can_rename } => {
            write_to(temporary.as_file())?;
            temporary.as_file().sync_all()?;
            if can_rename { rename(temporary, &target) } else { copy(temporary, &target) }
        }
    });
    written.map_err(|error| describe(error, path))
}

/// Whether it is a device, a pipe or an open descriptor, beside which no file belongs.
pub(crate) fn is_stream(path: &Path) -> bool {
    matches!(begin(path), Ok(Way::Stream(_)))
}

fn describe(error: io::Error, path: &Path) -> Error {
    Error::from(error).in_file(format_args!("cannot write {}", path.display()))
}

enum Way {
    Stream(PathBuf),
    Replace { temporary: NamedTempFile, target: PathBuf, can_rename: bool },
}

fn begin(path: &Path) -> io::Result<Way> {
    let (old, target) = (fs::metadata(path).ok(), follow(path)?);
    if old.as_ref().is_some_and(Metadata::is_dir) || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
        return Err(io::ErrorKind::IsADirectory.into());
    } else if old.as_ref().is_some_and(|old| !old.is_file() || is_descriptor(&target)) {
        return Ok(Way::Stream(target));
    } else if old.is_some() {
        // A rename would replace even a file that the user has protected.
        File::options().append(true).open(path)?;
    }
    // Made as any new file is, since a temporary file's own permissions are for its owner alone.
    let folder = target.parent().unwrap_or(Path::new("."));
    let temporary =
        tempfile::Builder::new().prefix(".pastur-").make_in(folder, |path| File::create_new(path))?;
    let can_rename = old.as_ref().is_none_or(|old| can_stand_in(temporary.as_file(), old, &target));
    if let Some(old) = old {
        temporary.as_file().set_permissions(if can_rename { old.permissions() } else { private(&old) })?;
    }
    Ok(Way::Replace { temporary, target, can_rename })
}

/// The end of a chain of links, which need not exist. It stops at an open descriptor.
fn follow(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..40 {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { return Ok(path) };
        let folder = folder.canonicalize()?;
        path = folder.join(name);
        match fs::read_link(&path) {
            Ok(next) if !is_descriptor(&path) => path = folder.join(next),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("its links go round in a circle"))
}

fn is_descriptor(path: &Path) -> bool {
    path.parent().is_some_and(|folder| {
        folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"))
    })
}

/// Standard output and error keep their place in the file, which they share with whatever else is printed.
fn stream(path: &Path) -> io::Result<File> {
    #[cfg(unix)]
    if is_descriptor(path) && follow(Path::new("/dev/fd/0")).is_ok_and(|own| own.parent() == path.parent()) {
        use std::os::fd::AsFd;
        if path.ends_with("1") {
            return io::stdout().flush().and_then(|()| Ok(io::stdout().as_fd().try_clone_to_owned()?.into()));
        } else if path.ends_with("2") {
            return Ok(io::stderr().as_fd().try_clone_to_owned()?.into());
        }
    }
    File::options().append(true).open(path)
}

/// Gives the new file the old one's owner and extended attributes, among which is its access list, and tells whether it
/// can then take its place.
#[cfg(unix)]
fn can_stand_in(new: &File, old: &Metadata, path: &Path) -> bool {
    use std::os::unix::fs::{MetadataExt, fchown};

    use xattr::FileExt;
    let is_owned = new.metadata().is_ok_and(|new| (new.uid(), new.gid()) == (old.uid(), old.gid()));
    // The new one may have inherited a list from its folder.
    let mut names = xattr::list(path).into_iter().flatten().chain(new.list_xattr().into_iter().flatten());
    let carry = |name: std::ffi::OsString| match (xattr::get(path, &name)?, new.get_xattr(&name)?) {
        (old, own) if old == own => Ok(()),
        (Some(value), _) => new.set_xattr(&name, &value),
        (None, _) => new.remove_xattr(&name),
    };
    old.nlink() == 1
        && (is_owned || fchown(new, Some(old.uid()), Some(old.gid())).is_ok())
        && names.try_for_each(carry).is_ok()
}

#[cfg(not(unix))]
fn can_stand_in(_: &File, _: &Metadata, _: &Path) -> bool {
    true
}

/// For a file that is only copied from.
#[cfg(unix)]
fn private(_: &Metadata) -> fs::Permissions {
    std::os::unix::fs::PermissionsExt::from_mode(0o600)
}

#[cfg(not(unix))]
fn private(old: &Metadata) -> fs::Permissions {
    old.permissions()
}

fn rename(temporary: NamedTempFile, target: &Path) -> io::Result<()> {
    match temporary.persist(target) {
        // A mount point, such as a file that is bound into a container, cannot be replaced.
        Err(failure) if target.is_file() => return copy(failure.file, target),
        result => result.map_err(|failure| failure.error)?,
    };
    // The new name is on the disk only once its folder is. Some systems can neither open nor sync a folder.
    match target.parent().map(File::open) {
        Some(Ok(folder)) => folder.sync_all().or_else(|error| match error.kind() {
            io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported => Ok(()),
            _ => Err(error),
        }),
        _ => Ok(()),
    }
}

/// If that fails halfway, the finished file stays.
fn copy(mut temporary: NamedTempFile, target: &Path) -> io::Result<()> {
    let mut old = File::options().write(true).open(target)?;
    let copied = temporary.rewind().and_then(|()| io::copy(temporary.as_file_mut(), &mut old));
    copied.and_then(|length| old.set_len(length)).and_then(|()| old.sync_all()).map_err(|error| {
        temporary.disable_cleanup(true);
        io::Error::new(
            error.kind(),
            format!("{error}; the whole result is in {}", temporary.path().display()),
        )
    })
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// A rename from another file system fails as one onto a mount point does.
    #[test]
    fn a_file_that_cannot_be_replaced_is_copied_into() {
        let old = NamedTempFile::new().unwrap();
        let mut new = NamedTempFile::new_in("/dev/shm").or_else(|_| NamedTempFile::new()).unwrap();
        fs::write(old.path(), "a longer text").unwrap();
        new.write_all(b"new").unwrap();
        rename(new, old.path()).unwrap();
        assert_eq!(fs::read(old.path()).unwrap(), b"new");
    }
}
