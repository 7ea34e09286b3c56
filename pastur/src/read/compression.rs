//! gzip, bzip2 and xz, under one limit on growth.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;

use crate::{Error, ErrorKind, limits};

#[derive(Clone, Copy)]
pub(super) enum Codec {
    Gzip,
    Bzip2,
    Xz,
}

impl Codec {
    /// That of a stream with these first bytes.
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip stream",
            Self::Bzip2 => "bzip2 stream",
            Self::Xz => "xz stream",
        }
    }

    /// The unpacked bytes. Their checksum is only met at their end.
    pub(super) fn unpack<'a>(self, packed: impl Read + 'a) -> impl Read + 'a {
        let consumed = Rc::new(Cell::new(0));
        let input = BufReader::new(Counted { inner: packed, count: Rc::clone(&consumed) });
        Unpacked { codec: self, member: Some(Member::begin(self, input)), consumed, produced: 0 }
    }
}

/// Refuses `what` if it has grown too much.
pub(super) fn check_growth(what: &str, packed: u64, unpacked: u64) -> Result<(), Error> {
    if unpacked <= limits::FREE_GROWTH.max(limits::GROWTH.saturating_mul(packed)) {
        return Ok(());
    }
    let cause = format!(
        "the {what} grows over {} times, the limit; if that is meant, store it unpacked",
        limits::GROWTH
    );
    Err(ErrorKind::Limit.because(cause))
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

/// One of the streams that a file may hold back to back.
enum Member<R: BufRead> {
    Gzip(Box<GzDecoder<R>>),
    Bzip2(BzDecoder<R>),
    Xz(Box<XzReader<R>>),
}

impl<R: BufRead> Member<R> {
    fn begin(codec: Codec, input: R) -> Self {
        match codec {
            Codec::Gzip => Self::Gzip(Box::new(GzDecoder::new(input))),
            Codec::Bzip2 => Self::Bzip2(BzDecoder::new(input)),
            // The decoder needs a little besides its dictionary.
            Codec::Xz => {
                Self::Xz(Box::new(XzReader::new_mem_limit(input, true, (limits::DICTIONARY >> 10) + 1024)))
            }
        }
    }

    fn decoder(&mut self) -> &mut dyn Read {
        match self {
            Self::Gzip(decoder) => decoder,
            Self::Bzip2(decoder) => decoder,
            Self::Xz(decoder) => decoder,
        }
    }

    /// The one after it, past any zeros with which a tape or a block device has padded it.
    fn next(self, codec: Codec) -> io::Result<Option<Self>> {
        let mut input = match self {
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Bzip2(decoder) => decoder.into_inner(),
            Self::Xz(decoder) => decoder.into_inner(),
        };
        loop {
            match input.fill_buf()? {
                [] => return Ok(None),
                bytes @ [0, ..] => {
                    let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
                    input.consume(zeros);
                }
                _ => return Ok(Some(Self::begin(codec, input))),
            }
        }
    }
}

struct Unpacked<R: BufRead> {
    codec: Codec,
    /// `None` at the end, and after a failure.
    member: Option<Member<R>>,
    consumed: Rc<Cell<u64>>,
    produced: u64,
}

impl<R: BufRead> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = self.codec.name();
        let refuse = |error: io::Error| {
            io::Error::other(match error.kind() {
                io::ErrorKind::OutOfMemory => ErrorKind::Limit.because(format!(
                    "the {name} needs a dictionary above the limit of {} MiB, or above the free memory",
                    limits::DICTIONARY >> 20
                )),
                _ => ErrorKind::Syntax.because(format!("the {name} is damaged or cut short: {error}")),
            })
        };
        // In pieces, so that a bomb is met before it has filled a large buffer.
        let length = buffer.len().min(1 << 20);
        while let Some(mut member) = self.member.take_if(|_| length > 0) {
            let count = member.decoder().read(&mut buffer[..length]).map_err(refuse)?;
            if count > 0 {
                self.produced += count as u64;
                check_growth(name, self.consumed.get(), self.produced).map_err(io::Error::other)?;
                self.member = Some(member);
                return Ok(count);
            }
            self.member = member.next(self.codec)?;
        }
        Ok(0)
    }
}
