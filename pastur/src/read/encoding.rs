//! From bytes to text. One file has one encoding.

use std::collections::HashSet;
use std::io::Cursor;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::source::{Source, count_lines};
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
    let bytes = source.checked(|source| source.read_all(4.0, true))?;
    let (text, encoding, has_errors) = encoding.decode(&bytes);
    if has_errors {
        let line = count_lines(&text.as_bytes()[..text.find('\u{fffd}').unwrap_or(0)]) + 1;
        return Err(ErrorKind::Syntax
            .because(format!("these bytes are not {} text", encoding.name()))
            .at(line, None));
    }
    Source::of_reader(Cursor::new(text.into_owned()))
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

/// UTF-8 where the bytes are that, or else the `usual` encoding where they are that. Otherwise Windows-1252, unless all but a
/// few stray bytes are UTF-8.
pub(super) fn decode(bytes: Vec<u8>, usual: Option<&str>, notices: &mut Vec<Notice>) -> String {
    let western = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let bytes = match String::from_utf8(bytes) {
        Ok(text) => return text,
        Err(error) => error.into_bytes(),
    };
    let usual =
        usual.and_then(|label| Encoding::for_label(label.as_bytes())).filter(|own| own.is_ascii_compatible());
    if let Some(text) = usual.and_then(|own| own.decode_without_bom_handling_and_without_replacement(&bytes))
    {
        return text.into_owned();
    }
    let (mut counts, mut letters, mut strays) = ([0; 2], HashSet::new(), HashSet::<u8>::new());
    for piece in bytes.utf8_chunks() {
        letters.extend(piece.valid().chars().filter(|letter| !letter.is_ascii()).inspect(|_| counts[0] += 1));
        strays.extend(piece.invalid().iter().inspect(|_| counts[1] += 1));
    }
    // An accented capital before a quote or a fixed space is valid UTF-8 by chance, and may come in every row.
    let has_accents = strays.iter().any(|&byte| byte >= 0xc0) && letters.len() <= 2 * strays.len();
    if (counts[0] <= counts[1] || has_accents) && !bytes.starts_with("\u{feff}".as_bytes()) {
        notices.push(Notice::note(
            "the text is not UTF-8, and was read as Windows-1252 (--encoding names another)".into(),
        ));
        return western(&bytes).into_owned();
    }
    let text = "some bytes of this UTF-8 text are none, and were read as Windows-1252 (--encoding names one for all)";
    notices.push(Notice::warning(text.into()));
    bytes.utf8_chunks().flat_map(|piece| [piece.valid().into(), western(piece.invalid())]).collect()
}
