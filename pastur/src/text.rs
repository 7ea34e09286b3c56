//! Numbers and names as people should see them, in the library's pictures and in a front end's output.

use std::borrow::Cow;

/// Whether this is a control character, one that reorders text on a screen, or one that XML forbids.
pub fn is_unsafe(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// The text with each such character escaped.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars()
        .map(|letter| if is_unsafe(letter) { letter.escape_default().to_string() } else { letter.into() })
        .collect()
}

/// A number with this many significant digits, and at least one.
pub fn digits(value: f64, count: usize) -> String {
    let count = count.clamp(1, 17);
    match value.abs().log10().floor() {
        power if (-3.0..count as f64).contains(&power) => {
            format!("{value:.*}", (count as f64 - 1.0 - power) as usize)
        }
        _ if value == 0.0 => "0".into(),
        _ => format!("{value:.*e}", count - 1),
    }
}

/// JSON without the byte-order mark that an editor may have put before it.
pub(crate) fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}
