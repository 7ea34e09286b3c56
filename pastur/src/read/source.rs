//! A stream of bytes, with gzip and UTF-16 taken off.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;
use pastur_parallel::memory;

use crate::{Error, ErrorKind, limits};

const HEAD: u64 = 1 << 16;

pub(crate) struct Source<'a> {
    head: Cursor<Vec<u8>>,
    rest: Box<dyn Read + 'a>,
    /// The regular file whose very bytes these are, and its length.
    pub(super) file: Option<(File, u64)>,
}

impl<'a> Source<'a> {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        if path == Path::new("-") {
            return Self::new(Box::new(io::stdin()), None)?.decompressed();
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let regular = if metadata.is_file() { Some((file.try_clone()?, metadata.len())) } else { None };
        Self::new(Box::new(file), regular)?.decompressed()
    }

    pub(crate) fn of_bytes(bytes: &'a [u8]) -> Result<Self, Error> {
        Self::new(Box::new(bytes), None)?.decompressed()
    }

    fn new(mut rest: Box<dyn Read + 'a>, file: Option<(File, u64)>) -> Result<Self, Error> {
        let mut head = Vec::new();
        rest.by_ref().take(HEAD).read_to_end(&mut head)?;
        Ok(Self { head: Cursor::new(head), rest, file })
    }

    /// The first bytes.
    pub(super) fn head(&self) -> &[u8] {
        self.head.get_ref()
    }

    fn decompressed(self) -> Result<Self, Error> {
        if !self.head().starts_with(&[0x1f, 0x8b]) {
            return Ok(self);
        }
        let consumed = Rc::new(Cell::new(0));
        let decoder = MultiGzDecoder::new(Counted { inner: self, count: Rc::clone(&consumed) });
        Self::new(Box::new(Gunzip { decoder, consumed, produced: 0 }), None)
    }

    /// Turns UTF-16 into UTF-8, and refuses what is no text.
    pub(super) fn into_text(self) -> Result<Self, Error> {
        let source = match utf_16(self.head()) {
            None => self,
            Some(encoding) => {
                let text = encoding.decode(&self.read_all(4.0)?).0.into_owned();
                Self::new(Box::new(Cursor::new(text)), None)?
            }
        };
        let advice = match source.head() {
            [b'P', b'K', 3, 4, ..] => {
                "a zip archive or a workbook; save the table as CSV, or an array as .npy"
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => "an Excel workbook; save the table as CSV",
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', ..]
            | [0xfd, b'7', b'z', ..]
            | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
                "compressed, and not by gzip; unpack it, or pipe it in and give - as the file"
            }
            [b'P', b'A', b'R', b'1', 0x15, ..] => "a Parquet file; save the table as CSV",
            head if head.contains(&0) => {
                "binary, and not a .npy array; the formats are LIBSVM text, CSV and .npy"
            }
            _ => return Ok(source),
        };
        Err(ErrorKind::Syntax.because(format!("this is {advice}")))
    }

    /// All the bytes, if there is memory for `factor` times as many.
    pub(super) fn read_all(mut self, factor: f64) -> Result<Vec<u8>, Error> {
        memory::ensure("reading this file", factor * self.file.as_ref().map_or(0, |file| file.1) as f64)?;
        let (mut bytes, mut line) = (Vec::new(), 0);
        loop {
            let start = bytes.len();
            if self.by_ref().take(16 << 20).read_to_end(&mut bytes)? == 0 {
                return Ok(bytes);
            }
            line = memchr::memrchr2(b'\n', b'\r', &bytes[start..]).map_or(line, |end| start + end + 1);
            if bytes.len() - line > limits::LINE {
                return Err(line_too_long().at(count_lines(&bytes[..line]) + 1, None));
            }
            memory::ensure("reading this file", factor * bytes.len() as f64)?;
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

/// By its byte-order mark, or by the zero in every other byte of plain characters.
fn utf_16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |first: usize| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if !head.contains(&0) => None,
        _ if zeros(0) == 0 && 4 * zeros(1) > head.len() => Some(UTF_16LE),
        _ if zeros(1) == 0 && 4 * zeros(0) > head.len() => Some(UTF_16BE),
        _ => None,
    }
}

struct Counted<R> {
    inner: R,
    count: Rc<Cell<u64>>,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&count| self.count.set(self.count.get() + count as u64))
    }
}

/// A gzip stream that refuses to be a bomb.
struct Gunzip<R> {
    decoder: MultiGzDecoder<Counted<R>>,
    consumed: Rc<Cell<u64>>,
    produced: u64,
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged =
            |error| ErrorKind::Syntax.because(format!("the gzip stream is damaged or cut short: {error}"));
        let count = self.decoder.read(buffer).map_err(|error| io::Error::other(damaged(error)))?;
        self.produced += count as u64;
        if self.produced > limits::GZIP_FREE.max(limits::GZIP_RATIO * self.consumed.get()) {
            let ratio = limits::GZIP_RATIO;
            let cause = format!(
                "the gzip stream grows over {ratio} times, the limit; if that is meant, unpack it first"
            );
            return Err(io::Error::other(ErrorKind::Limit.because(cause)));
        }
        Ok(count)
    }
}
