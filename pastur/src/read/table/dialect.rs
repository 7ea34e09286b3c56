//! From bytes to text, and the delimiter of that text.

use csv::{Reader, ReaderBuilder};
use encoding_rs::WINDOWS_1252;

use crate::Notice;

/// UTF-8 where the bytes are that, else Windows-1252; with LF line ends and no byte-order mark.
pub(super) fn decode(bytes: Vec<u8>, notices: &mut Vec<Notice>) -> String {
    let mut text = String::from_utf8(bytes).unwrap_or_else(|error| {
        // Piece by piece, so that one stray byte does not garble the accents of a whole UTF-8 file.
        let pieces = error.as_bytes().utf8_chunks();
        if pieces.clone().any(|piece| !piece.valid().is_ascii()) {
            notices.push(Notice::warning(
                "some bytes of this UTF-8 text are none, and were read as Windows-1252".into(),
            ));
        }
        pieces
            .flat_map(|piece| {
                [piece.valid().into(), WINDOWS_1252.decode_without_bom_handling(piece.invalid()).0]
            })
            .collect()
    });
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    // The end-of-file mark of DOS.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

pub(super) fn reader(text: &str, delimiter: u8) -> Reader<&[u8]> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

/// The delimiter that Excel's `sep=` line names.
pub(super) fn declared(text: &str) -> Option<u8> {
    match text.lines().next()?.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter] => Some(*delimiter),
        _ => None,
    }
}

/// The commonest number of cells in the first rows, and the share of those rows that have it.
pub(super) fn usual_width(text: &str, delimiter: u8) -> (usize, f64) {
    let sample = &text[..text.floor_char_boundary(1 << 20).max(text.find('\n').unwrap_or(text.len()))];
    let records = reader(sample, delimiter).into_byte_records().map_while(Result::ok);
    let is_filled = |record: &csv::ByteRecord| record.iter().any(|cell| !cell.trim_ascii().is_empty());
    let widths: Vec<usize> = records.filter(is_filled).take(200).map(|record| record.len()).collect();
    let count = |width: usize| widths.iter().filter(|&&other| other == width).count();
    // The sample may cut its last row, so between equals the wider wins.
    let usual = widths.iter().copied().max_by_key(|&width| (count(width), width)).unwrap_or(0);
    (usual, count(usual) as f64 / widths.len().max(1) as f64)
}

/// The delimiter that cuts the most rows alike. Between equals the comma comes last, since it is also a
/// decimal mark.
pub(super) fn delimiter(text: &str) -> u8 {
    let scored = [b'|', b',', b';', b'\t'].map(|delimiter| (delimiter, usual_width(text, delimiter)));
    let cutting = scored.into_iter().filter(|&(_, (width, _))| width > 1);
    cutting.max_by(|a, b| a.1.1.total_cmp(&b.1.1)).map_or(b',', |(delimiter, _)| delimiter)
}
