//! A stream of bytes, with any compression taken off.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use pastur_parallel::memory;

use super::compression::Codec;
use crate::{Error, ErrorKind, limits};

const HEAD: u64 = 1 << 16;

/// Bytes that can be read in any order.
pub(super) trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

pub(crate) struct Source<'a> {
    head: Cursor<Vec<u8>>,
    rest: Box<dyn Read + 'a>,
    /// The regular file whose very bytes these are, and its length.
    pub(super) file: Option<(File, u64)>,
    is_packed: bool,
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

    /// All its bytes, and their number. Only those of a stream are held in memory.
    pub(super) fn seekable(&mut self) -> Result<(Box<dyn Seekable>, u64), Error> {
        if let Some((file, length)) = &self.file {
            return Ok((Box::new(io::BufReader::new(file.try_clone()?)), *length));
        }
        let bytes = self.read_all(2.0, false)?;
        let length = bytes.len() as u64;
        Ok((Box::new(Cursor::new(bytes)), length))
    }

    /// All the bytes, if there is memory for `factor` times as many. If they `are_text`, no line may pass the limit.
    pub(super) fn read_all(&mut self, factor: f64, are_text: bool) -> Result<Vec<u8>, Error> {
        const STEP: u64 = 16 << 20;
        let known = self.file.as_ref().map_or(0, |file| file.1);
        memory::ensure("reading this file", factor * known as f64)?;
        let (mut bytes, mut line) = (Vec::with_capacity(known as usize), 0);
        loop {
            let start = bytes.len();
            if self.by_ref().take(STEP).read_to_end(&mut bytes)? == 0 {
                return Ok(bytes);
            }
            line = memchr::memrchr2(b'\n', b'\r', &bytes[start..]).map_or(line, |end| start + end + 1);
            if are_text && bytes.len() - line > limits::LINE {
                return Err(line_too_long().at(count_lines(&bytes[..line]) + 1, None));
            } else if bytes.len() as u64 > known {
                memory::ensure("reading this file", factor * bytes.len() as f64)?;
            }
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

pub(super) fn line_too_long() -> Error {
    ErrorKind::Limit.because(format!("the line is longer than the limit of {} MiB", limits::LINE >> 20))
}

/// The line ends in `text`: LF, CR, or the two together.
pub(super) fn count_lines(text: &[u8]) -> usize {
    let is_end = |&at: &usize| text[at] == b'\n' || text.get(at + 1) != Some(&b'\n');
    memchr::memchr2_iter(b'\n', b'\r', text).filter(is_end).count()
}
