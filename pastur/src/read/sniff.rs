//! Telling the format from the first bytes.

use std::path::Path;

use super::Format;
use super::compression::Codec;
use super::quotes::without_quoted;
use crate::data::narrow;
use crate::text::without_mark;
use crate::{Error, ErrorKind};

pub(super) fn is_npy(head: &[u8]) -> bool {
    head.starts_with(b"\x93NUMPY")
}

/// A zip archive whose first file is an array.
pub(super) fn is_npz(head: &[u8]) -> bool {
    let name = head
        .get(26..28)
        .and_then(|length| head.get(30..30 + usize::from(u16::from_le_bytes([length[0], length[1]]))));
    head.starts_with(b"PK\x03\x04") && name.is_some_and(|name| name.ends_with(b".npy"))
}

/// Any other zip archive.
pub(super) fn is_zip(head: &[u8]) -> bool {
    matches!(head, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..]) && !is_npz(head)
}

pub(super) fn binary_format(head: &[u8]) -> Option<Format> {
    // A table's first name could start with those letters too.
    let is_parquet = matches!(head, [b'P', b'A', b'R', b'1', next, ..] if *next == 0x15 || head.contains(&0));
    is_parquet.then_some(Format::Parquet).or((is_npy(head) || is_npz(head)).then_some(Format::Npy))
}

/// Refuses what is no text, by its name.
pub(super) fn check_text(head: &[u8]) -> Result<(), Error> {
    let is_control = |byte: &u8| matches!(byte, 1..=8 | 0x0e..=0x19 | 0x1c..=0x1f);
    let advice = match head {
        [b'P', b'K', 3, 4, ..] => "a zip archive inside another; unpack it",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "an old or locked Excel workbook; save it as .xlsx, without a password"
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "compressed by zstd; unpack it, or pipe it in and give - as the file",
        _ if Codec::of(head).is_some() => "compressed twice; unpack it once",
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => "an Arrow or Feather file; save the table as Parquet",
        [0x80, 2..=5, ..] => {
            "a pickle, which is never loaded; save an array with numpy.save, or a table as CSV"
        }
        _ if head.get(257..262) == Some(b"ustar") && head.contains(&0) => {
            "a tar archive; take the file out of it"
        }
        _ if starts_with_all(head, b"[{\"") => {
            "a JSON array; write one object a line, as JSON Lines has them"
        }
        // Text with a stray zero gets its line named.
        _ if head.starts_with(&[0]) || (head.contains(&0) && head.iter().any(is_control)) => {
            "binary, and no array; the formats are LIBSVM text, CSV, JSON Lines, Parquet, .xlsx, .npy and SciPy's .npz"
        }
        _ => return Ok(()),
    };
    Err(ErrorKind::Syntax.because(format!("this is {advice}")))
}

/// Whether these are its first bytes other than spaces.
fn starts_with_all(head: &[u8], first: &[u8]) -> bool {
    without_mark(head).iter().filter(|byte| !byte.is_ascii_whitespace()).take(first.len()).eq(first)
}

/// `expects_table` is known where a model waits for the data. It decides where no line does.
pub(super) fn text_format(head: &[u8], path: Option<&Path>, expects_table: Option<bool>) -> Format {
    // With a fence or a comment above it, it must still not pass for CSV.
    let second = head.trim_ascii_start().splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default();
    let is_remark = matches!(head.trim_ascii_start(), [b'`' | b'#' | b'/', ..]);
    if starts_with_all(head, b"{\"")
        || starts_with_all(head, b"{}{")
        || (is_remark && second.starts_with(b"{\""))
    {
        return Format::JsonLines;
    }
    let text = without_quoted(narrow(&String::from_utf8_lossy(head)).trim_start_matches('\u{feff}'));
    let lines = text.split(['\n', '\r']).filter(|line| !line.starts_with("```"));
    let lines: Vec<&str> = lines
        .filter_map(|line| line.split('#').next().map(str::trim).filter(|line| !line.is_empty()))
        .take(200)
        .collect();
    let count = |holds: fn(&str) -> bool| lines.iter().filter(|line| holds(line)).count();
    let (pairs, bare) = (count(is_libsvm), count(|line| line.parse::<f64>().is_ok()));
    let name =
        path.and_then(Path::file_name).map(|name| name.to_string_lossy().to_lowercase()).unwrap_or_default();
    let name = [".gz", ".bz2", ".xz"].iter().fold(&*name, |name, end| name.trim_end_matches(end));
    let is_named_table = [".csv", ".tsv"].iter().any(|end| name.ends_with(end));

    // One bad line must not turn a LIBSVM file into a table, nor a column of times a table into LIBSVM.
    let is_libsvm = match pairs {
        0 => bare == lines.len() && !is_named_table && expects_table != Some(true),
        _ if is_named_table || expects_table == Some(true) => pairs + bare == lines.len(),
        _ => 2 * (pairs + bare) >= lines.len(),
    };
    if is_libsvm { Format::Libsvm } else { Format::Csv }
}

fn is_libsvm(line: &str) -> bool {
    let is_pair = |word: &&str| {
        let (index, _) = word.split_once(':').unwrap_or_default();
        index == "qid" || index.parse::<f64>().is_ok()
    };
    let words: Vec<&str> = line.split_ascii_whitespace().collect();
    let (first, rest) = (words[0], &words[1..]);
    if !line.contains([',', ';', '\t']) {
        // A table that is aligned with spaces may have a column of times.
        let pairs = words.iter().filter(|word| is_pair(word)).count();
        let is_date =
            first.len() >= 6 && first.matches(['-', '/', '.']).count() == 2 && first.parse::<f64>().is_err();
        return pairs > 0
            && !is_date
            && rest.iter().filter(|word| word.parse::<f64>().is_ok()).count() < pairs;
    }
    let has_no_delimiter = |words: &[&str]| words.iter().all(|word| !word.contains([',', ';']));
    !rest.is_empty() && rest.iter().all(is_pair) && (first.parse::<f64>().is_ok() || has_no_delimiter(rest))
}
