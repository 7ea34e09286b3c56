//! A table's bytes as tidy text, a block of whole lines at a time.

use std::borrow::Cow;
use std::io::Read;

use pastur_parallel::memory;

use super::dialect;
use crate::data::narrow;
use crate::read::ReadOptions;
use crate::read::encoding::{self, Decoding, Evidence};
use crate::read::line_blocks::{LineBlocks, count_lines};
use crate::{Error, Notice, limits};

pub(super) struct TextBlocks<'a> {
    blocks: LineBlocks<'a>,
    options: &'a ReadOptions,
    /// Once bytes have come that are no UTF-8; and whether letters beyond ASCII have been read as that before.
    decoding: Option<Decoding>,
    has_utf8: bool,
    has_narrowed: bool,
    /// Those that have been given.
    pub(super) lines: usize,
}

impl<'a> TextBlocks<'a> {
    pub(super) fn new(bytes: &'a mut dyn Read, options: &'a ReadOptions) -> Self {
        Self {
            blocks: LineBlocks::new(bytes),
            options,
            decoding: None,
            has_utf8: false,
            has_narrowed: false,
            lines: 0,
        }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.blocks.has_ended
    }

    /// Adds the next one to `text`.
    pub(super) fn extend(&mut self, text: &mut String, notices: &mut Vec<Notice>) -> Result<(), Error> {
        memory::ensure("reading this file", 2.0 * text.len() as f64)?;
        let mut bytes = Vec::new();
        self.blocks.extend(&mut bytes, limits::BLOCK)?.map_err(|fault| fault.at(self.lines + 1))?;
        encoding::check_no_zero(&bytes).map_err(|error| error.after_lines(self.lines))?;
        self.lines += count_lines(&bytes);
        let mut block = dialect::tidy(self.decode(bytes, notices)?);
        if let Cow::Owned(plain) = narrow(&block)
            && self.options.narrows_digits()
        {
            let note = "read full-width digits as plain ones (--keep-spelling leaves them)";
            notices.extend((!self.has_narrowed).then(|| Notice::note(note.into())));
            (block, self.has_narrowed) = (plain, true);
        }
        if text.is_empty() {
            *text = block
        } else {
            text.push_str(&block)
        }
        Ok(())
    }

    /// One file has one encoding, so the first block that is no UTF-8 looks at all that follow.
    fn decode(&mut self, bytes: Vec<u8>, notices: &mut Vec<Notice>) -> Result<String, Error> {
        if let Some(decoding) = self.decoding {
            return Ok(decoding.decode(&bytes));
        }
        let bytes = match String::from_utf8(bytes) {
            Ok(text) => {
                self.has_utf8 = self.has_utf8 || !text.is_ascii();
                return Ok(text);
            }
            Err(error) => error.into_bytes(),
        };
        let mut evidence =
            Evidence::new(self.options.schema().and_then(|schema| schema.hints.encoding.as_deref()));
        let (mut rest, mut block) = (self.blocks.fork(self.options.room)?, bytes.clone());
        while !block.is_empty() {
            evidence.add(&std::mem::take(&mut block));
            // A line that is too long is refused when its turn comes.
            let _ = rest.extend(&mut block, limits::BLOCK)?;
        }
        let is_utf8 = self.has_utf8 || bytes.starts_with("\u{feff}".as_bytes());
        Ok(self.decoding.insert(evidence.decide(is_utf8, notices)).decode(&bytes))
    }

    /// Adds more while a quote seems open, for as long as one cell could be.
    pub(super) fn close_quotes(&mut self, text: &mut String, notices: &mut Vec<Notice>) -> Result<(), Error> {
        let is_open = |text: &str| (text.matches('"').count() - text.matches("\\\"").count()) % 2 == 1;
        while !self.has_ended() && text.len() <= limits::LINE && is_open(text) {
            self.extend(text, notices)?;
        }
        Ok(())
    }
}
