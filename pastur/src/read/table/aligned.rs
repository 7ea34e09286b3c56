//! Tables whose cells are parted by runs of spaces and tabs, as `numpy.savetxt` and R's `write.table` make them.

use super::cell::Mark;
use super::date::Date;

/// The same lines with one space between two cells, and quotes as in CSV. A comment above the numbers loses its `#`,
/// since it may be the header, and one among them is dropped. The numbers may have begun before this text.
pub(super) fn single_spaced(text: &str, mut has_begun: bool) -> String {
    let (mut out, mut rest) = (String::with_capacity(text.len()), text);
    let is_space = |letter: char| letter == ' ' || letter == '\t';
    while !rest.is_empty() {
        rest = rest.trim_start_matches(is_space);
        let comment = rest.strip_prefix("# ");
        rest = match comment {
            Some(comment) if has_begun => &comment[comment.find('\n').unwrap_or(comment.len())..],
            _ => comment.unwrap_or(rest).trim_start_matches(is_space),
        };
        while !(rest.is_empty() || rest.starts_with('\n')) {
            let quoted = quoted_length(rest);
            let length = quoted + rest[quoted..].bytes().take_while(|byte| !b" \t\n".contains(byte)).count();
            if quoted > 0 {
                out.push_str(&rest[..length].replace("\\\"", "\"\""));
            } else {
                out.push_str(&rest[..length]);
            }
            has_begun = has_begun || (comment.is_none() && Mark::is_number(&rest[..length]));
            rest = rest[length..].trim_start_matches(is_space);
            out.extend((!(rest.is_empty() || rest.starts_with('\n'))).then_some(' '));
        }
        out.push('\n');
        rest = rest.get(1..).unwrap_or_default();
    }
    out
}

/// That of the quoted part that starts the text, in which a quote is doubled or follows a backslash.
fn quoted_length(text: &str) -> usize {
    let (bytes, mut at) = (text.as_bytes(), 1);
    if bytes[0] != b'"' {
        return 0;
    }
    loop {
        match bytes[at..] {
            [b'\\' | b'"', b'"', ..] => at += 2,
            [b'"', ..] => return at + 1,
            [] => return at,
            _ => at += 1,
        }
    }
}

/// Whether `delimiter` only seems to cut these lines. It stands nowhere but inside numbers; and it leaves numbers side by
/// side in one cell, or spaces `cut_better`.
pub(super) fn belies(lines: &[&str], delimiter: char, cut_better: impl Fn() -> bool) -> bool {
    let runs_together = |cell: &str| {
        let numbers = cell.split_whitespace().take(2).filter(|word| Mark::is_number(word)).count();
        numbers == 2 && !Mark::is_number(cell.trim()) && Date::parse(cell.trim()).is_none()
    };
    let is_inside =
        |line: &&str| line.split_whitespace().all(|word| !word.contains(delimiter) || Mark::is_number(word));
    let crowded = || lines.iter().filter(|line| line.split(delimiter).any(runs_together)).count();
    lines.iter().all(is_inside) && (2 * crowded() >= lines.len() || cut_better())
}
