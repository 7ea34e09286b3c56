//! A stream of bytes, with any compression taken off.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use super::compression::Codec;
use super::spool::{Room, Spool};
use crate::{Error, ErrorKind};

const HEAD: u64 = 1 << 16;

pub(crate) struct Source<'a> {
    head: Cursor<Vec<u8>>,
    rest: Box<dyn Read + 'a>,
    /// The regular file whose very bytes these are, and its length.
    pub(super) file: Option<(File, u64)>,
    pub(super) is_packed: bool,
}

impl<'a> Source<'a> {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        if path == Path::new("-") {
            return Self::of_reader(io::stdin())?.unpacked();
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let regular = if metadata.is_file() { Some((file.try_clone()?, metadata.len())) } else { None };
        Self { file: regular, ..Self::of_reader(file)? }.unpacked()
    }

    pub(crate) fn of_bytes(bytes: &'a [u8]) -> Result<Self, Error> {
        Self::of_reader(bytes)?.unpacked()
    }

    /// These very bytes.
    pub(super) fn of_reader(mut rest: impl Read + 'a) -> Result<Self, Error> {
        let mut head = Vec::new();
        rest.by_ref().take(HEAD).read_to_end(&mut head)?;
        Ok(Self { head: Cursor::new(head), rest: Box::new(rest), file: None, is_packed: false })
    }

    /// The first bytes.
    pub(super) fn head(&self) -> &[u8] {
        self.head.get_ref()
    }

    fn unpacked(self) -> Result<Self, Error> {
        match Codec::of(self.head()) {
            Some(codec) => Ok(Self { is_packed: true, ..Self::of_reader(codec.unpack(self))? }),
            None => Ok(self),
        }
    }

    /// What `read` makes of it, once any checksum has held. Damage is the true cause of whatever else seems wrong.
    pub(super) fn checked<T>(mut self, read: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        let read = read(&mut self);
        let may_be_damaged = read
            .as_ref()
            .err()
            .is_none_or(|error| [ErrorKind::Syntax, ErrorKind::Number].contains(&error.kind()));
        if self.is_packed && may_be_damaged {
            io::copy(&mut self, &mut io::sink())?;
        }
        read
    }

    /// All its bytes, of which none has been read yet.
    pub(super) fn spool(&mut self, room: Room) -> Result<Spool, Error> {
        match &self.file {
            Some((file, _)) => Ok(Spool::of_file(file)?),
            None => Spool::of_reader(self, room, Error::from),
        }
    }
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.head.read(buffer)? {
            0 => self.rest.read(buffer),
            count => Ok(count),
        }
    }
}
