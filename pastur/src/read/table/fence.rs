//! A table inside a Markdown fence.

use std::ops::Range;

use crate::{Error, ErrorKind, Notice};

/// The lines that may stand above the fence.
const ABOVE: usize = 20;

fn is_fence(line: &str) -> bool {
    let line = line.trim();
    (line.starts_with("```") || line.starts_with("~~~"))
        && line.trim_start_matches(['`', '~']).trim().chars().all(char::is_alphanumeric)
}

/// The first among so many lines: its number from 0, and its bytes. One inside a quoted cell is none.
fn find(text: &str, most: usize) -> Option<(usize, Range<usize>)> {
    let (mut start, mut is_quoted) = (0, false);
    for (number, line) in text.split_inclusive('\n').enumerate().take(most) {
        if !is_quoted && is_fence(line) {
            return Some((number, start..start + line.len()));
        }
        (start, is_quoted) = (start + line.len(), is_quoted ^ (line.matches('"').count() % 2 == 1));
    }
    None
}

pub(super) fn opens(text: &str) -> bool {
    find(text, ABOVE).is_some()
}

/// What the fence holds, or all if there is none; and the lines above that.
pub(super) fn inside<'a>(text: &'a str, notices: &mut Vec<Notice>) -> Result<(&'a str, usize), Error> {
    let Some((above, opening)) = find(text, ABOVE) else { return Ok((text, 0)) };
    let rest = &text[opening.end..];
    let (lines, closing) = find(rest, usize::MAX).unwrap_or((0, rest.len()..rest.len()));
    if let Some((more, _)) = find(&rest[closing.end..], usize::MAX) {
        let cause = "a second fence opens here; keep one table in a file";
        return Err(ErrorKind::Ambiguous.because(cause).at(above + lines + more + 3, None));
    } else if !(text[..opening.start].trim().is_empty() && rest[closing.end..].trim().is_empty()) {
        notices.push(Notice::warning(format!(
            "read only what the fence at line {} holds, and skipped the text around it",
            above + 1
        )));
    }
    Ok((&rest[..closing.start], above + 1))
}
