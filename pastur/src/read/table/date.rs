//! Dates as people and programs write them, with or without a time.

use chrono::{DateTime, Month, NaiveDate, NaiveTime, Timelike, Weekday};

/// A date whose day and month may not be told apart yet.
#[derive(Clone, Copy)]
pub(super) struct Date {
    /// The seconds since 1970 if its month comes first, and if its day does.
    readings: [Option<f64>; 2],
    pub(super) form: Form,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// The year comes first, or the month has a name.
    Plain,
    /// As 2021-03.
    Monthly,
    /// As 04.03.2021, which is nearly everywhere written with the day first.
    Dotted,
    /// As 04/03/2021.
    Slashed,
}

#[derive(Clone, Copy)]
enum Field {
    /// With its count of digits.
    Number(u32, usize),
    Month(u32),
}

/// Takes up to `most` digits off the text.
fn number(text: &mut &str, most: usize) -> Option<(u32, usize)> {
    let length = text.bytes().take(most).take_while(u8::is_ascii_digit).count();
    let value = text[..length].parse().ok()?;
    *text = &text[length..];
    Some((value, length))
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

/// Takes the first of these that the text starts with off it.
fn one_of<'a>(text: &mut &str, choices: &[&'a str]) -> Option<&'a str> {
    let found = choices
        .iter()
        .find(|choice| text.get(..choice.len()).is_some_and(|start| start.eq_ignore_ascii_case(choice)))?;
    *text = &text[found.len()..];
    Some(found)
}

impl Date {
    pub(super) fn parse(mut text: &str) -> Option<Self> {
        use Field::{Month, Number};
        const SEPARATORS: [&str; 7] = ["-", "/", ".", ", ", " ", "年", "月"];
        let text = &mut text;
        let rest = text.trim_start_matches(|letter: char| letter.is_ascii_alphabetic());
        if text[..text.len() - rest.len()].parse::<Weekday>().is_ok() {
            *text = rest.trim_start_matches([',', ' ']);
        }
        let (first, separator, second) = (field(text)?, one_of(text, &SEPARATORS)?, field(text)?);
        if let (Number(year @ 1000.., 4), "-", Number(month, 2), "") = (first, separator, second, *text) {
            return Self::of(year, [[month, 1]; 2], 0.0, Form::Monthly);
        }
        let is_regular = match (separator, one_of(text, &SEPARATORS)?) {
            ("年", next) => next == "月",
            (_, next) => next == separator && !separator.ends_with([' ', '月']),
        };
        let (third, _, time) = (field(text)?, one_of(text, &["日"]), time(text)?);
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
                Self::of(year, [[month, day]; 2], time, Form::Plain)
            }
            (Number(day, ..=2), Month(month), Number(year, digits @ (2 | 4)))
            | (Month(month), Number(day, ..=2), Number(year, digits @ 4)) => {
                Self::of(full(year, digits), [[month, day]; 2], time, Form::Plain)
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
                let form = if separator == "." { Form::Dotted } else { Form::Slashed };
                Self::of(full(year, digits), [[a, b], [b, a]], time, form).filter(|_| is_date)
            }
            _ => None,
        }
    }

    /// From the month and day of each reading.
    fn of(year: u32, pairs: [[u32; 2]; 2], time: f64, form: Form) -> Option<Self> {
        let seconds = |[month, day]: [u32; 2]| {
            Some(
                NaiveDate::from_ymd_opt(year as i32, month, day)?
                    .and_time(NaiveTime::MIN)
                    .and_utc()
                    .timestamp() as f64
                    + time,
            )
        };
        Some(Self { readings: pairs.map(seconds), form }).filter(|date| date.readings != [None, None])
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

/// The seconds that all the rest of a cell adds to midnight in UTC. A time without a zone is taken to be in UTC.
fn time(text: &mut &str) -> Option<f64> {
    if text.is_empty() {
        return Some(0.0);
    }
    one_of(text, &["T", ", ", " "])?;
    let ((mut hour, _), _, (minute, _)) = (number(text, 2)?, one_of(text, &[":"])?, number(text, 2)?);
    let second = one_of(text, &[":"]).map_or(Some((0, 0)), |_| number(text, 2))?.0;
    let mut fraction = 0.0;
    if one_of(text, &[".", ","]).is_some() {
        let (value, digits) = number(text, 9)?;
        fraction = f64::from(value) / 10_f64.powi(digits as i32);
    }
    if let Some(half) = one_of(text, &[" AM", " PM", "AM", "PM"]).filter(|_| hour <= 12) {
        hour = hour % 12 + if half.ends_with("PM") { 12 } else { 0 };
    }
    one_of(text, &[" UTC", " GMT", "Z"]);
    let mut zone = 0.0;
    if let Some(sign) = one_of(text, &["+", "-", " +", " -"]) {
        let ((hours, _), _) = (number(text, 2)?, one_of(text, &[":"]));
        let minutes = 60 * hours + number(text, 2).map_or(0, |minutes| minutes.0);
        zone = f64::from(minutes) * if sign.ends_with('-') { -60.0 } else { 60.0 };
    }
    let time = NaiveTime::from_hms_opt(hour, minute, second).filter(|_| text.is_empty())?;
    Some(f64::from(time.num_seconds_from_midnight()) + fraction - zone)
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
