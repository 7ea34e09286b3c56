//! A file that threads read at any offset: the user's, which must not change, or a temporary one.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::SystemTime;

use bytemuck::Pod;

use crate::Error;

/// Once a read has failed, every later one does.
#[derive(Debug)]
pub struct DataFile {
    file: File,
    length: u64,
    owner: Owner,
    failure: OnceLock<String>,
}

#[derive(Debug)]
enum Owner {
    /// With the time of its last change.
    User(Option<SystemTime>),
    /// In this folder.
    Temporary(PathBuf),
}

/// `/tmp` often lies in memory, and `/var/tmp` is the place for large files.
fn folders() -> Vec<PathBuf> {
    let large = (cfg!(unix) && std::env::var_os("TMPDIR").is_none()).then(|| "/var/tmp".into());
    large.into_iter().chain([std::env::temp_dir()]).collect()
}

fn unwritable(folder: &Path, error: &io::Error) -> Error {
    Error::Disk(format!(
        "the data need a temporary file, which cannot be written in {}: {error}; TMPDIR names another folder",
        folder.display()
    ))
}

impl DataFile {
    /// A regular file, as it is now.
    pub fn of(file: File) -> io::Result<Self> {
        let facts = file.metadata()?;
        let owner = Owner::User(facts.modified().ok());
        Ok(Self { file, length: facts.len(), owner, failure: OnceLock::new() })
    }

    /// An empty one. It has no name, so the system removes it however the process ends.
    pub fn temporary() -> Result<Self, Error> {
        let open = |folder: PathBuf| match tempfile::tempfile_in(&folder) {
            Ok(file) => {
                Ok(Self { file, length: 0, owner: Owner::Temporary(folder), failure: OnceLock::new() })
            }
            Err(error) => Err(unwritable(&folder, &error)),
        };
        let none = Err(Error::Invalid("there is no folder for temporary files"));
        folders().into_iter().fold(none, |found, folder| found.or_else(|_| open(folder)))
    }

    /// In bytes.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Adds to a temporary one.
    pub fn append<T: Pod>(&mut self, values: &[T]) -> Result<(), Error> {
        self.write(self.length, values)?;
        self.length += size_of_val(values) as u64;
        Ok(())
    }

    /// For threads that fill their own parts.
    pub(super) fn write<T: Pod>(&self, offset: u64, values: &[T]) -> Result<(), Error> {
        let Owner::Temporary(folder) = &self.owner else {
            return Err(Error::Invalid("the data are only read"));
        };
        write_at(&self.file, offset, bytemuck::cast_slice(values)).map_err(|error| unwritable(folder, &error))
    }

    /// Fills `out` from this byte on. [`Self::check`] then tells whether those were the file's first contents.
    pub fn read<T: Pod>(&self, offset: u64, out: &mut [T]) -> Result<(), Error> {
        if let Err(error) = read_at(&self.file, offset, bytemuck::cast_slice_mut(out)) {
            self.check()?;
            let what = if let Owner::User(_) = self.owner { "the data" } else { "a temporary file" };
            let _ = self.failure.set(format!("cannot read {what}: {error}"));
        }
        self.unless_failed()
    }

    /// Fails if a read has, or if the file has changed.
    pub fn check(&self) -> Result<(), Error> {
        if let (Owner::User(modified), Ok(now)) = (&self.owner, self.file.metadata())
            && (now.len(), now.modified().ok()) != (self.length, *modified)
        {
            let _ = self.failure.set("the file of the data has changed while it was in use".into());
        }
        self.unless_failed()
    }

    fn unless_failed(&self) -> Result<(), Error> {
        self.failure.get().map_or(Ok(()), |cause| Err(Error::Disk(cause.clone())))
    }
}

#[cfg(unix)]
fn read_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, out, offset)
}

#[cfg(unix)]
fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

/// Elsewhere a file has one position, so threads take turns.
#[cfg(not(unix))]
fn at(mut file: &File, offset: u64, work: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = TURN.lock();
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset)).and_then(|_| work(file))
}

#[cfg(not(unix))]
fn read_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    at(file, offset, |mut file| io::Read::read_exact(&mut file, out))
}

#[cfg(not(unix))]
fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    at(file, offset, |mut file| io::Write::write_all(&mut file, bytes))
}
