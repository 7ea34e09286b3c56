//! Text without its quoted cells, whose contents must not decide its format or its delimiter.

/// Each cell in quotes becomes one letter.
pub(super) fn without_quoted(text: &str) -> String {
    let (mut bare, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('"') {
        bare.push_str(before);
        let opens = bare.is_empty() || bare.ends_with(['\n', '\r', ',', ';', '\t', '|', ' ']);
        let end = if opens { closing(after.as_bytes()) } else { None };
        bare.push(if end.is_some() { 'q' } else { '"' });
        rest = &after[end.map_or(0, |end| end + 1)..];
    }
    bare + rest
}

/// The place of the first quote that is not doubled.
pub(super) fn closing(text: &[u8]) -> Option<usize> {
    let mut at = memchr::memchr(b'"', text)?;
    while text.get(at + 1) == Some(&b'"') {
        at += 2 + memchr::memchr(b'"', &text[at + 2..])?;
    }
    Some(at)
}
