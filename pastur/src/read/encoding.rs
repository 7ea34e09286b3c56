//! From bytes to text. One file has one encoding.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::line_blocks::count_lines;
use super::source::Source;
use crate::error::quoted;
use crate::{Error, ErrorKind, Notice};

/// Turns UTF-16, or the encoding with this label, into UTF-8.
pub(super) fn transcoded<'a>(source: Source<'a>, label: Option<&str>) -> Result<Source<'a>, Error> {
    let named = |label: &str| {
        let cause = format!(
            "--encoding {}: there is none of that name; try utf-8, windows-1252 or shift_jis",
            quoted(label)
        );
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| ErrorKind::Mismatch.because(cause))
    };
    let Some(encoding) = label.map(named).transpose()?.or_else(|| utf_16(source.head())) else {
        return Ok(source);
    };
    let is_packed = source.is_packed;
    let (input, decoder) = (BufReader::new(source), encoding.new_decoder());
    let mut text =
        Source::of_reader(Transcoder { input, decoder: Some(decoder), text: Cursor::default(), lines: 0 })?;
    text.is_packed = is_packed;
    Ok(text)
}

/// Text in an encoding, as UTF-8.
struct Transcoder<'a> {
    input: BufReader<Source<'a>>,
    /// `None` at the end.
    decoder: Option<Decoder>,
    text: Cursor<Vec<u8>>,
    lines: usize,
}

impl Read for Transcoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.text.fill_buf()?.is_empty()
            && let Some(mut decoder) = self.decoder.take()
        {
            let bytes = self.input.fill_buf()?;
            let (mut text, is_last) = (String::with_capacity(3 * bytes.len() + 16), bytes.is_empty());
            let (result, read) = decoder.decode_to_string_without_replacement(bytes, &mut text, is_last);
            let is_split = self.text.get_ref().ends_with(b"\r") && text.starts_with('\n');
            self.lines += count_lines(text.as_bytes()) - usize::from(is_split);
            self.input.consume(read);
            if let DecoderResult::Malformed(..) = result {
                // Damage to a compressed stream is the true cause, if there is any.
                if self.input.get_ref().is_packed {
                    io::copy(&mut self.input, &mut io::sink())?;
                }
                let error = ErrorKind::Syntax
                    .because(format!("these bytes are not {} text", decoder.encoding().name()));
                return Err(io::Error::other(error.at(self.lines + 1, None)));
            }
            (self.text, self.decoder) = (Cursor::new(text.into_bytes()), (!is_last).then_some(decoder));
        }
        self.text.read(buffer)
    }
}

/// By its byte-order mark; or because it reads as text whose plain characters, if only line ends and delimiters, hold
/// the zeros.
fn utf_16(head: &[u8]) -> Option<&'static Encoding> {
    let plain = |to_unit: fn([u8; 2]) -> u16| {
        let units = || head.as_chunks().0.iter().map(|&pair| to_unit(pair));
        let is_text = units().all(|unit| unit >= 0x20 || [9, 10, 13, 0x1a].contains(&unit));
        let count = units().filter(|&unit| unit < 0x80).count();
        let separates = units().any(|unit| [9, 10, 13, 0x20, 0x2c, 0x3b].contains(&unit));
        if is_text && separates && count >= 3 && 500 * count >= head.len() { count } else { 0 }
    };
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if !head.contains(&0) => None,
        _ => match (plain(u16::from_le_bytes), plain(u16::from_be_bytes)) {
            (0, 0) => None,
            (little, big) => Some(if little >= big { UTF_16LE } else { UTF_16BE }),
        },
    }
}

/// Refuses text that holds a zero byte.
pub(super) fn check_no_zero(text: &[u8]) -> Result<(), Error> {
    let Some(at) = memchr::memchr(0, text) else { return Ok(()) };
    let cause =
        "the line holds a NUL byte, which no text has; a crash or a failed copy may have damaged the file";
    Err(ErrorKind::Syntax.because(cause).at(count_lines(&text[..at]) + 1, None))
}

/// How text that is not all UTF-8 is read.
#[derive(Clone, Copy)]
pub(super) enum Decoding {
    /// As that, with any stray bytes as Windows-1252.
    Mixed,
    As(&'static Encoding),
}

impl Decoding {
    pub(super) fn decode(self, bytes: &[u8]) -> String {
        let western = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
        match self {
            Self::Mixed => bytes
                .utf8_chunks()
                .flat_map(|piece| [piece.valid().into(), western(piece.invalid())])
                .collect(),
            Self::As(encoding) => encoding.decode_without_bom_handling(bytes).0.into_owned(),
        }
    }
}

/// What such text shows of its encoding.
#[derive(Default)]
pub(super) struct Evidence {
    /// The one that training was given, for as long as the text is that.
    usual: Option<&'static Encoding>,
    /// Its letters beyond ASCII that are UTF-8, and its bytes that are not: their number, and the distinct ones.
    counts: [usize; 2],
    letters: HashSet<char>,
    strays: HashSet<u8>,
}

impl Evidence {
    pub(super) fn new(usual: Option<&str>) -> Self {
        let usual = usual.and_then(|label| Encoding::for_label(label.as_bytes()));
        Self { usual: usual.filter(|own| own.is_ascii_compatible()), ..Self::default() }
    }

    pub(super) fn add(&mut self, lines: &[u8]) {
        let Self { usual, counts, letters, strays } = self;
        *usual = usual.filter(|own| own.decode_without_bom_handling_and_without_replacement(lines).is_some());
        for piece in lines.utf8_chunks() {
            let valid = if piece.valid().is_ascii() { "" } else { piece.valid() };
            letters.extend(valid.chars().filter(|letter| !letter.is_ascii()).inspect(|_| counts[0] += 1));
            strays.extend(piece.invalid().iter().inspect(|_| counts[1] += 1));
        }
    }

    /// The usual encoding, or else Windows-1252; unless the text `is_utf8` by its start, or by all but a few stray bytes.
    pub(super) fn decide(self, is_utf8: bool, notices: &mut Vec<Notice>) -> Decoding {
        let Self { usual, counts, letters, strays } = self;
        // An accented capital before a quote or a fixed space is valid UTF-8 by chance, and may come in every row.
        let has_accents = strays.iter().any(|&byte| byte >= 0xc0) && letters.len() <= 2 * strays.len();
        if let Some(encoding) = usual.filter(|_| !is_utf8) {
            return Decoding::As(encoding);
        } else if (counts[0] <= counts[1] || has_accents) && !is_utf8 {
            let text = "the text is not UTF-8, and was read as Windows-1252 (--encoding names another)";
            notices.push(Notice::note(text.into()));
            return Decoding::As(WINDOWS_1252);
        }
        let text = "some bytes of this UTF-8 text are none, and were read as Windows-1252 (--encoding names one for all)";
        notices.push(Notice::warning(text.into()));
        Decoding::Mixed
    }
}
