//! Telling the format from the first bytes.

use std::path::Path;

use super::Format;

pub(super) fn is_npy(head: &[u8]) -> bool {
    head.starts_with(b"\x93NUMPY")
}

/// `expects_table` is known where a model waits for the data. It decides where no line does.
pub(super) fn format(head: &[u8], path: Option<&Path>, expects_table: Option<bool>) -> Format {
    if is_npy(head) {
        return Format::Npy;
    }
    let text = String::from_utf8_lossy(head);
    let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']);
    let lines: Vec<&str> = lines
        .filter_map(|line| line.split('#').next().map(str::trim).filter(|line| !line.is_empty()))
        .collect();
    let count = |holds: fn(&str) -> bool| lines.iter().filter(|line| holds(line)).count();
    let (pairs, bare) = (count(is_libsvm), count(|line| line.parse::<f64>().is_ok()));
    let name =
        path.and_then(Path::file_name).map(|name| name.to_string_lossy().to_lowercase()).unwrap_or_default();
    let is_named_table = [".csv", ".tsv"].iter().any(|end| name.trim_end_matches(".gz").ends_with(end));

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
        return words.iter().any(is_pair);
    }
    let has_no_delimiter = |words: &[&str]| words.iter().all(|word| !word.contains([',', ';']));
    !rest.is_empty() && rest.iter().all(is_pair) && (first.parse::<f64>().is_ok() || has_no_delimiter(rest))
}
