//! What one cell holds.

use std::borrow::Cow;

/// The words for a missing cell: the usual ones in any case, or the user's as they are spelled.
#[derive(Clone, Copy)]
pub(super) struct MissingWords<'a>(pub(super) Option<&'a [String]>);

impl MissingWords<'_> {
    #[inline]
    pub(super) fn include(self, cell: &str) -> bool {
        let Some(words) = self.0 else {
            let usual = ["", "?", "NA", "N/A", "#N/A", "NaN", "null"];
            let may_be = cell.len() <= 4 && !cell.as_bytes().first().is_some_and(u8::is_ascii_digit);
            return may_be && usual.iter().any(|word| cell.eq_ignore_ascii_case(word));
        };
        let value = |text: &str| fast_float2::parse::<f64, _>(text).ok();
        cell.is_empty()
            || words
                .iter()
                .any(|word| word == cell || value(word).is_some_and(|word| value(cell) == Some(word)))
    }
}

/// What a spreadsheet shows for a formula that has failed.
pub(super) fn is_spreadsheet_error(cell: &str) -> bool {
    const ERRORS: [&str; 14] = [
        "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!", "#WERT!",
        "#ZAHL!", "#BEZUG!", "#NV", "#VALEUR!",
    ];
    cell.starts_with('#') && ERRORS.contains(&cell)
}

/// For a cell that is no number: whether it has digits behind a letter, or parted as in 12-345. A number with a unit or
/// a slip of the finger has neither.
pub(super) fn is_code(cell: &str) -> bool {
    let is_parted = cell.starts_with(|first: char| first.is_ascii_digit()) && cell.contains(['-', '/']);
    cell.contains(|letter: char| letter.is_ascii_digit())
        && (is_parted || cell.starts_with(char::is_alphabetic))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    Point,
    Comma,
}

impl Mark {
    pub(super) fn of(is_comma: bool) -> Self {
        if is_comma { Self::Comma } else { Self::Point }
    }

    /// Whether a cell is a number under either mark.
    #[inline]
    pub(super) fn is_number(cell: &str) -> bool {
        Self::Point.parse(cell).or_else(|| Self::Comma.parse(cell)).is_some()
    }

    /// The cell's number, which may be infinite. Thousands may be grouped.
    #[inline]
    pub(super) fn parse(self, cell: &str) -> Option<f64> {
        self.spelled(cell).map(|(value, _)| value)
    }

    /// The number, and all its digits in a spelling that any reader takes.
    #[inline]
    pub(super) fn spelled(self, cell: &str) -> Option<(f64, Cow<'_, str>)> {
        if (self == Self::Point || !cell.contains('.'))
            && let Ok(value) = fast_float2::parse::<f64, _>(cell)
        {
            return (!value.is_nan()).then_some((value, cell.into()));
        }
        let plain = self.plain(cell)?;
        Some((fast_float2::parse(&plain).ok()?, plain.into()))
    }

    fn plain(self, cell: &str) -> Option<String> {
        if cell.contains(['．', '，']) {
            return self.plain(&cell.replace('．', ".").replace('，', ","));
        }
        let (decimal, group) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let unsigned = cell.strip_prefix(['-', '+', '−', '－', '＋']).unwrap_or(cell);
        if !unsigned.starts_with(|first: char| first.is_ascii_digit() || first == decimal) {
            return None;
        }
        let (whole, fraction) = unsigned.split_once(decimal).unwrap_or((unsigned, ""));
        let groups: Vec<&str> = whole.split([group, ' ', '\u{a0}', '\u{202f}', '\'']).collect();
        let (first, rest) = groups.split_first()?;
        let is_digits = |group: &&str| group.bytes().all(|byte| byte.is_ascii_digit());
        let is_grouped = first.len() <= 3 && !first.starts_with('0') && groups.iter().all(is_digits);
        let sign = if cell.starts_with(['-', '−', '－']) { "-" } else { "" };
        let point = if fraction.is_empty() { "" } else { "." };
        (rest.is_empty() || (is_grouped && rest.iter().all(|group| group.len() == 3)))
            .then(|| [sign, &groups.concat(), point, fraction].concat())
    }
}
