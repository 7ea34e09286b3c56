//! The one rule for whether two labels, or two categories, are the same.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::{BTreeMap, HashMap};

use unicode_normalization::UnicodeNormalization;

use crate::Notice;
use crate::error::quoted;

/// A number with all its digits: ±0.`digits` times ten to the `exponent`. They have no zero at either end.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Decimal {
    is_negative: bool,
    exponent: i64,
    digits: String,
}

impl Decimal {
    /// From a number with a decimal point, and any sign and exponent.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let is_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        let all = (is_digits && whole.len() + fraction.len() > 0).then(|| [whole, fraction].concat())?;
        let (significant, exponent) = (all.trim_start_matches('0'), i64::from(exponent.parse::<i32>().ok()?));
        if significant.is_empty() {
            return Some(Self { is_negative: false, exponent: i64::MIN, digits: String::new() });
        }
        let exponent = exponent + significant.len() as i64 - fraction.len() as i64;
        Some(Self {
            is_negative: text.starts_with('-'),
            exponent,
            digits: significant.trim_end_matches('0').into(),
        })
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_size = (self.exponent, &self.digits).cmp(&(other.exponent, &other.digits));
        other.is_negative.cmp(&self.is_negative).then(if self.is_negative {
            by_size.reverse()
        } else {
            by_size
        })
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// What two spellings may differ in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sameness {
    /// Letter case, spacing and the composition of accents.
    pub(crate) ignores_case: bool,
    /// The way in which one exact decimal is written. True is 1, and False is 0.
    pub(crate) by_value: bool,
}

impl Sameness {
    /// Equal for the same values.
    pub(crate) fn key(self, text: &str) -> String {
        let plain = self.plain(text);
        let number = self.by_value.then(|| self.value(&plain)).flatten();
        number.map_or(plain, |number| {
            format!("\0{}{}e{}", if number.is_negative { "-" } else { "" }, number.digits, number.exponent)
        })
    }

    /// Whether other spellings of a number would match this text.
    pub(crate) fn is_value(self, text: &str) -> bool {
        self.by_value && self.value(&self.plain(text)).is_some()
    }

    fn plain(self, text: &str) -> String {
        if self.ignores_case { fold(text) } else { text.into() }
    }

    fn value(self, plain: &str) -> Option<Decimal> {
        let [no, yes] = if self.ignores_case { ["false", "true"] } else { ["False", "True"] };
        Decimal::parse(if plain == no {
            "0"
        } else if plain == yes {
            "1"
        } else {
            plain
        })
    }
}

/// The distinct values among some spellings.
pub(crate) struct Merged {
    /// In the order of their text, each in its commonest spelling.
    pub(crate) names: Vec<String>,
    /// The place of each spelling's value among them.
    pub(crate) places: HashMap<String, usize>,
    /// Two spellings that differ in case, and two that differ as numbers may.
    examples: [Option<[String; 2]>; 2],
}

impl Merged {
    /// From spellings and how often each was met. A spelling may come several times.
    pub(crate) fn of(counts: impl IntoIterator<Item = (String, usize)>, sameness: Sameness) -> Self {
        let mut by_key: HashMap<String, BTreeMap<String, usize>> = HashMap::new();
        for (text, count) in counts {
            *by_key.entry(sameness.key(&text)).or_default().entry(text).or_default() += count;
        }
        let mut groups: Vec<_> = by_key.into_values().collect();
        groups.sort_by_cached_key(|group| group.keys().map(|text| sameness.plain(text)).min());
        let mut merged = Self { names: Vec::new(), places: HashMap::new(), examples: [None, None] };
        for (place, group) in groups.into_iter().enumerate() {
            merged.names.extend(
                group.iter().rev().max_by_key(|spelling| spelling.1).map(|spelling| spelling.0.clone()),
            );
            for (one, other) in group.keys().zip(group.keys().skip(1)) {
                let kind = usize::from(sameness.plain(one) != sameness.plain(other));
                merged.examples[kind].get_or_insert_with(|| [one.clone(), other.clone()]);
            }
            merged.places.extend(group.into_keys().map(|text| (text, place)));
        }
        merged
    }

    /// What was merged in `place`.
    pub(crate) fn notice(&self, place: &str) -> impl Iterator<Item = Notice> {
        let [by_case, by_value] = &self.examples;
        let by_case =
            by_case.as_ref().map(|[one, other]| Notice::warning(merging(one, other, place, "--keep-case")));
        by_case.into_iter().chain(by_value.as_ref().map(|[one, other]| merged_numbers(one, other, place)))
    }
}

pub(crate) fn merged_numbers(one: &str, other: &str, place: &str) -> Notice {
    Notice::note(merging(one, other, place, "--keep-spelling"))
}

fn merging(one: &str, other: &str, place: &str, option: &str) -> String {
    format!(
        "read spellings such as {} and {} in {place} as one ({option} keeps them apart)",
        quoted(one),
        quoted(other)
    )
}

/// The key under which names are compared: lower case, with single spaces and composed accents.
pub(crate) fn fold(text: &str) -> String {
    let lower = text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    if lower.is_ascii() { lower } else { lower.nfc().collect() }
}

/// With plain digits for full-width ones.
pub(crate) fn narrow(text: &str) -> Cow<'_, str> {
    let plain = |letter: char| {
        ('０'..='９').contains(&letter).then(|| char::from(b'0' + (letter as u32 - '０' as u32) as u8))
    };
    // Each of them begins with this byte.
    if memchr::memchr(0xef, text.as_bytes()).is_none() || !text.contains(|letter| plain(letter).is_some()) {
        return text.into();
    }
    text.chars().map(|letter| plain(letter).unwrap_or(letter)).collect()
}
