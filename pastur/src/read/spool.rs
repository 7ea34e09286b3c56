//! Bytes that can be read in any order, and by many readers: those of a file, or of a stream that is kept.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use pastur_parallel::disk::DataFile;
use pastur_parallel::memory;

use crate::{Error, limits};

/// How much of what is read on the way to features may stay in memory. The rest goes to a temporary file.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Room {
    /// A share of what is free.
    #[default]
    Ample,
    /// Little, however much is free.
    Frugal,
}

impl Room {
    /// The bytes of a block of rows that a reader hands over. A prediction does some work for each on all of its model.
    pub(super) fn block(self) -> usize {
        if self.holds(limits::FRUGAL) { limits::FRUGAL / 4 } else { limits::BLOCK }
    }

    pub(super) fn holds(self, bytes: usize) -> bool {
        (self == Self::Ample || bytes <= limits::FRUGAL) && memory::fits(limits::HEADROOM * bytes as f64)
    }
}

enum Contents {
    Held(Vec<u8>),
    File(DataFile),
}

/// Each copy has its own position.
#[derive(Clone)]
pub(super) struct Spool {
    contents: Arc<Contents>,
    position: u64,
}

impl Spool {
    pub(super) fn of_file(file: &File) -> io::Result<Self> {
        Ok(Self { contents: Contents::File(DataFile::of(file.try_clone()?)?).into(), position: 0 })
    }

    /// `refuse` words a failure of the `reader`.
    pub(super) fn of_reader(
        mut reader: impl Read,
        room: Room,
        refuse: fn(io::Error) -> Error,
    ) -> Result<Self, Error> {
        let (mut bytes, mut file) = (Vec::new(), None);
        while reader.by_ref().take(limits::BLOCK as u64).read_to_end(&mut bytes).map_err(refuse)? > 0 {
            if file.is_none() && !room.holds(bytes.len()) {
                file = Some(DataFile::temporary()?);
            }
            if let Some(file) = &mut file {
                file.append(&std::mem::take(&mut bytes))?;
            }
        }
        Ok(Self { contents: file.map_or(Contents::Held(bytes), Contents::File).into(), position: 0 })
    }

    pub(super) fn length(&self) -> u64 {
        match &*self.contents {
            Contents::Held(bytes) => bytes.len() as u64,
            Contents::File(file) => file.length(),
        }
    }

    /// Fails if its file has changed.
    #[cfg(feature = "parquet")]
    pub(super) fn check(&self) -> Result<(), Error> {
        if let Contents::File(file) = &*self.contents { Ok(file.check()?) } else { Ok(()) }
    }

    /// A copy at this position.
    pub(super) fn at(&self, position: u64) -> Self {
        Self { contents: self.contents.clone(), position }
    }
}

impl Read for Spool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let first = self.position.min(self.length());
        let count = (self.length() - first).min(buffer.len() as u64) as usize;
        match &*self.contents {
            Contents::Held(bytes) => buffer[..count].copy_from_slice(&bytes[first as usize..][..count]),
            Contents::File(file) => {
                file.read(first, &mut buffer[..count])
                    .map_err(|error| io::Error::other(Error::from(error)))?;
            }
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Spool {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.length().checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
