//! A number with a currency, a per-cent sign or a unit; or an accountant's negative, whose unit is empty.

use super::cell::Mark;

/// Those whose countries write a decimal point.
const POINT_CURRENCIES: [char; 6] = ['$', '£', '¥', '￥', '₹', '₩'];
const OTHER_CURRENCIES: [char; 4] = ['€', '₽', '₺', '₪'];
const CODES: [&str; 8] = ["USD", "EUR", "GBP", "CHF", "JPY", "CNY", "CAD", "AUD"];

#[derive(Clone, Copy)]
pub(super) struct Amount<'a> {
    is_negative: bool,
    digits: &'a str,
    before: &'a str,
    after: &'a str,
}

/// As `€`, `US$` or `CHF`.
pub(super) fn is_currency(text: &str) -> bool {
    let country = text.strip_suffix(POINT_CURRENCIES).or_else(|| text.strip_suffix(OTHER_CURRENCIES));
    CODES.contains(&text)
        || country.is_some_and(|country| {
            country.len() <= 2 && country.bytes().all(|byte| byte.is_ascii_uppercase())
        })
}

/// Whether a unit is more than a word, so that it cannot be a part of a category's name.
pub(super) fn has_sign(unit: &str) -> bool {
    unit.contains(POINT_CURRENCIES) || unit.contains(OTHER_CURRENCIES) || unit.contains(['%', '‰'])
}

pub(super) fn suggests_point(unit: &str) -> bool {
    unit.starts_with(POINT_CURRENCIES)
}

/// As `kg`, `km/h` or `°C`. Straight after the digits, `3G`, `2nd` and `12ab3` are names.
fn is_word(text: &str, is_apart: bool) -> bool {
    let is_name = text.len() == 1
        || text.contains(|letter: char| letter.is_ascii_digit())
        || ["st", "nd", "rd", "th", "am", "pm"].contains(&&*text.to_ascii_lowercase());
    text.starts_with(|first: char| first.is_alphabetic() || first == '°')
        && text.len() <= 16
        && text.chars().all(|letter| letter.is_alphanumeric() || "/°.".contains(letter))
        && (is_apart || !is_name)
}

impl<'a> Amount<'a> {
    pub(super) fn parse(cell: &'a str) -> Option<Self> {
        const MINUS: [char; 2] = ['-', '−'];
        let is_digit = |letter: char| letter.is_ascii_digit();
        // Accountants put a loss in brackets, or its sign last.
        let loss = cell
            .strip_prefix('(')
            .and_then(|rest| rest.strip_suffix(')'))
            .or_else(|| cell.strip_suffix(MINUS));
        let negative = loss.or_else(|| cell.strip_prefix(MINUS));
        let text = negative.unwrap_or_else(|| cell.trim_start_matches('+'));
        let start = text.find(is_digit)?;
        let (before, rest) = text.split_at(start - usize::from(text[..start].ends_with('.')));
        let run = rest.find(|letter| !(is_digit(letter) || ".,' \u{a0}\u{202f}".contains(letter)));
        let (digits, after) = rest.split_at(rest[..run.unwrap_or(rest.len())].rfind(is_digit)? + 1);
        let inner = before.strip_suffix(MINUS).filter(|_| negative.is_none());
        let (before, unit) = (inner.unwrap_or(before).trim(), after.trim());
        let is_unit =
            |is_apart: bool| ["%", "‰"].contains(&unit) || is_currency(unit) || is_word(unit, is_apart);
        let has_unit = if before.is_empty() {
            is_unit(unit.len() < after.len()) || (unit.is_empty() && loss.is_some() && start <= 1)
        } else {
            is_currency(before) && (unit.is_empty() || is_unit(true))
        };
        (has_unit && Mark::is_number(digits)).then_some(Self {
            is_negative: negative.or(inner).is_some(),
            digits,
            before,
            after: unit,
        })
    }

    /// On either side, and for one or several.
    pub(super) fn unit(self) -> String {
        [self.before, self.after.strip_suffix('s').filter(|stem| stem.len() > 2).unwrap_or(self.after)]
            .concat()
    }

    /// Without its unit.
    pub(super) fn number(self) -> String {
        [if self.is_negative { "-" } else { "" }, self.digits].concat()
    }
}
