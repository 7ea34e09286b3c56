//! Text in blocks of whole lines.

use std::io::Read;

use super::spool::{Room, Spool};
use crate::{Error, ErrorKind, limits};

pub(super) struct LineBlocks<'a> {
    reader: Box<dyn Read + 'a>,
    /// The start of a line.
    carried: Vec<u8>,
    /// Whether the last block has been given.
    pub(super) has_ended: bool,
}

impl<'a> LineBlocks<'a> {
    pub(super) fn new(reader: impl Read + 'a) -> Self {
        Self { reader: Box::new(reader), carried: Vec::new(), has_ended: false }
    }

    /// A second reader of the blocks that are still to come.
    pub(super) fn fork(&mut self, room: Room) -> Result<Self, Error> {
        let rest = Spool::of_reader(&mut self.reader, room, Error::from)?;
        self.reader = Box::new(rest.clone());
        Ok(Self { reader: Box::new(rest), carried: self.carried.clone(), ..*self })
    }

    /// Adds about `size` bytes of whole lines to `block`. Where a line is past the limit it adds none, and tells so.
    pub(super) fn extend(&mut self, block: &mut Vec<u8>, size: usize) -> Result<Result<(), TooLong>, Error> {
        let first = block.len();
        block.append(&mut self.carried);
        while block.len() - first <= limits::LINE {
            let start = block.len().saturating_sub(1).max(first);
            block.reserve(size.min(1 << 17));
            if self.has_ended || self.reader.by_ref().take(size as u64).read_to_end(block)? < size {
                self.has_ended = true;
                return Ok(Ok(()));
            }
            // A last CR may be half of a line end.
            let searched = &block[start..block.len() - usize::from(block.ends_with(b"\r"))];
            if let Some(end) = memchr::memrchr2(b'\n', b'\r', searched) {
                self.carried.extend(block.drain(start + end + 1..));
                return Ok(Ok(()));
            }
        }
        block.truncate(first);
        Ok(Err(TooLong))
    }
}

pub(super) struct TooLong;

impl TooLong {
    pub(super) fn at(self, line: usize) -> Error {
        ErrorKind::Limit
            .because(format!("the line is longer than the limit of {} MiB", limits::LINE >> 20))
            .at(line, None)
    }
}

/// The line ends in `text`: LF, CR, or the two together.
pub(super) fn count_lines(text: &[u8]) -> usize {
    if memchr::memchr(b'\r', text).is_none() {
        return memchr::memchr_iter(b'\n', text).count();
    }
    let is_end = |&at: &usize| text[at] == b'\n' || text.get(at + 1) != Some(&b'\n');
    memchr::memchr2_iter(b'\n', b'\r', text).filter(is_end).count()
}
