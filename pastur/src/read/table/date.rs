//! Dates as people and programs write them, with or without a time.

use chrono::{DateTime, Month, NaiveDate, NaiveTime, Weekday};

use super::clock::{Clock, Zone, number, one_of};

/// A date whose day and month may not be told apart yet.
#[derive(Clone, Copy)]
pub(super) struct Date {
    /// The seconds since 1970 if its month comes first, and if its day does.
    readings: [Option<f64>; 2],
    pub(super) form: Form,
    pub(super) zone: Zone,
    /// Whether only the third rules know its form.
    pub(super) is_rare: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    YearFirst,
    /// The month has a name.
    Named,
    /// As 2021-03.
    Monthly,
    /// As 04.03.2021, which is nearly everywhere written with the day first.
    Dotted,
    /// As 04/03/2021.
    Slashed,
    /// As 21/03/24.
    ShortYear,
}

#[derive(Clone, Copy)]
enum Field {
    /// With its count of digits.
    Number(u32, usize),
    Month(u32),
}

/// Takes a field off the text.
fn field(text: &mut &str) -> Option<Field> {
    let (name, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_alphabetic).count());
    if name.is_empty() {
        return number(text, 4).map(|(value, length)| Field::Number(value, length));
    }
    *text = rest;
    Some(Field::Month(name.parse::<Month>().ok()?.number_from_month()))
}

impl Date {
    pub(super) fn parse(text: &str) -> Option<Self> {
        Self::read(text).filter(|date| date.zone == Zone::Known)
    }

    /// Also one whose zone is of no use.
    pub(super) fn read(mut text: &str) -> Option<Self> {
        use Field::{Month, Number};
        const SEPARATORS: [&str; 7] = ["-", "/", ".", ", ", " ", "年", "月"];
        let text = &mut text;
        let rest = text.trim_start_matches(|letter: char| letter.is_ascii_alphabetic());
        if text[..text.len() - rest.len()].parse::<Weekday>().is_ok() {
            *text = rest.trim_start_matches([',', ' ']);
        }
        if text.as_bytes().get(8) == Some(&b'T') && text.as_bytes()[..8].iter().all(u8::is_ascii_digit) {
            let [year, month, day] = [4, 2, 2].map(|digits| number(text, digits).unwrap_or_default().0);
            return Self::of(
                year,
                [[month, day]; 2],
                Clock { is_rare: true, ..Clock::parse(text)? },
                Form::YearFirst,
            );
        }
        let (first, separator, second) = (field(text)?, one_of(text, &SEPARATORS)?, field(text)?);
        if let (Number(year @ 1000.., 4), "-", Number(month, 2), "") = (first, separator, second, *text) {
            return Self::of(year, [[month, 1]; 2], Clock::parse(text)?, Form::Monthly);
        }
        let is_regular = match (separator, one_of(text, &SEPARATORS)?) {
            ("年", next) => next == "月",
            (_, next) => next == separator && !separator.ends_with([' ', '月']),
        };
        let (third, _, time) = (field(text)?, one_of(text, &["日"]), Clock::parse(text)?);
        let full = |year: u32, digits: usize| {
            year + if digits == 4 {
                0
            } else if year < 69 {
                2000
            } else {
                1900
            }
        };
        match (first, second, third) {
            (Number(year @ 1000.., 4), Number(month, ..=2) | Month(month), Number(day, ..=2))
                if is_regular =>
            {
                Self::of(year, [[month, day]; 2], time, Form::YearFirst)
            }
            (Number(day, ..=2), Month(month), Number(year, digits @ (2 | 4)))
            | (Month(month), Number(day, ..=2), Number(year, digits @ 4)) => {
                Self::of(full(year, digits), [[month, day]; 2], time, Form::Named)
            }
            (Number(a, left @ ..=2), Number(b, right @ ..=2), Number(year, digits @ (2 | 4)))
                if is_regular =>
            {
                // With a short year, 1.2.10 is a version and 10-11-12 anything.
                let is_date = if digits == 4 {
                    year >= 1000
                } else {
                    separator == "/" || (separator == "." && left + right == 4)
                };
                let form = match (separator, digits) {
                    (".", _) => Form::Dotted,
                    (_, 4) => Form::Slashed,
                    _ => Form::ShortYear,
                };
                Self::of(full(year, digits), [[a, b], [b, a]], time, form).filter(|_| is_date)
            }
            _ => None,
        }
    }

    /// From the month and day of each reading.
    fn of(year: u32, pairs: [[u32; 2]; 2], time: Clock, form: Form) -> Option<Self> {
        let seconds = |[month, day]: [u32; 2]| {
            Some(
                NaiveDate::from_ymd_opt(year as i32, month, day)?
                    .and_time(NaiveTime::MIN)
                    .and_utc()
                    .timestamp() as f64
                    + time.seconds,
            )
        };
        Some(Self { readings: pairs.map(seconds), form, zone: time.zone, is_rare: time.is_rare })
            .filter(|date| date.readings != [None, None])
    }

    /// Whether the day must come first, if the date tells.
    pub(super) fn day_first(self) -> Option<bool> {
        self.readings.iter().position(Option::is_none).map(|impossible| impossible == 0)
    }

    /// Whether its two readings are two days.
    pub(super) fn is_ambiguous(self) -> bool {
        matches!(self.readings, [Some(one), Some(other)] if one != other)
    }

    /// Since 1970. Without an order, only a date that needs none has them.
    pub(super) fn seconds(self, day_first: Option<bool>) -> Option<f64> {
        let own = || self.day_first().or((!self.is_ambiguous() || self.form == Form::Dotted).then_some(true));
        self.readings[usize::from(day_first.or_else(own)?)]
    }
}

/// A time of so many seconds since 1970, for a message.
pub(super) fn show(seconds: i64) -> String {
    DateTime::from_timestamp(seconds, 0)
        .unwrap_or_default()
        .naive_utc()
        .to_string()
        .trim_end_matches(" 00:00:00")
        .into()
}
