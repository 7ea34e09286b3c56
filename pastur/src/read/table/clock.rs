//! The time of day that may follow a date, with its zone.

/// The zones of RFC 5322, and others whose letters have one common meaning, with their hours ahead of UTC.
const ZONES: [(&str, i32); 22] = [
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
    ("WET", 0),
    ("WEST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("MEZ", 1),
    ("MESZ", 2),
    ("EET", 2),
    ("EEST", 3),
    ("BST", 1),
    ("MSK", 3),
    ("JST", 9),
    ("KST", 9),
    ("AEST", 10),
    ("AEDT", 11),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Zone {
    /// Or absent.
    Known,
    /// As IST, which three countries use.
    Unknown,
    /// As +99:99.
    Impossible,
}

#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// After midnight in UTC. A time without a zone is taken to be in UTC.
    pub(super) seconds: f64,
    pub(super) zone: Zone,
    /// Whether only the third rules know its form.
    pub(super) is_rare: bool,
}

/// Takes up to `most` digits off the text.
pub(super) fn number(text: &mut &str, most: usize) -> Option<(u32, usize)> {
    let length = text.bytes().take(most).take_while(u8::is_ascii_digit).count();
    let value = text[..length].parse().ok()?;
    *text = &text[length..];
    Some((value, length))
}

/// Takes the first of these that the text starts with off it.
pub(super) fn one_of<'a>(text: &mut &str, choices: &[&'a str]) -> Option<&'a str> {
    let found = choices
        .iter()
        .find(|choice| text.get(..choice.len()).is_some_and(|start| start.eq_ignore_ascii_case(choice)))?;
    *text = &text[found.len()..];
    Some(found)
}

impl Clock {
    /// From all the rest of a cell.
    pub(super) fn parse(text: &mut &str) -> Option<Self> {
        if text.is_empty() {
            return Some(Self { seconds: 0.0, zone: Zone::Known, is_rare: false });
        }
        let follows_t = one_of(text, &["T", ", ", " "])? == "T";
        let (mut hour, _) = number(text, 2)?;
        // The basic format of ISO 8601 has no colons.
        let is_basic = one_of(text, &[":"]).is_none();
        let (minute, _) = number(text, 2).filter(|&(_, digits)| !is_basic || (follows_t && digits == 2))?;
        let has_second = if is_basic {
            text.starts_with(|next: char| next.is_ascii_digit())
        } else {
            one_of(text, &[":"]).is_some()
        };
        let (second, mut fraction) = (if has_second { number(text, 2)?.0 } else { 0 }, 0.0);
        if one_of(text, &[".", ","]).is_some() {
            let (value, digits) = number(text, 9)?;
            fraction = f64::from(value) / 10_f64.powi(digits as i32);
        }
        if let Some(half) = one_of(text, &[" AM", " PM", "AM", "PM"]).filter(|_| hour <= 12) {
            hour = hour % 12 + if half.ends_with("PM") { 12 } else { 0 };
        }
        // The end of a day, and a leap second.
        let is_valid =
            (hour < 24 && minute < 60 && second <= 60) || (hour, minute, second, fraction) == (24, 0, 0, 0.0);
        let mut is_rare = is_basic || hour == 24 || second == 60;
        one_of(text, &[" UTC", " GMT", "Z"]);
        let (mut zone, mut ahead) = (Zone::Known, 0.0);
        if let Some(sign) = one_of(text, &["+", "-", " +", " -"]) {
            let ((hours, _), _) = (number(text, 2)?, one_of(text, &[":"]));
            let minutes = number(text, 2).map_or(0, |minutes| minutes.0);
            ahead = f64::from(60 * hours + minutes) * if sign.ends_with('-') { -60.0 } else { 60.0 };
            zone = if hours < 24 && minutes < 60 { zone } else { Zone::Impossible };
        } else if let Some(name) = text
            .strip_prefix(' ')
            .filter(|name| name.len() <= 5 && name.bytes().all(|byte| byte.is_ascii_uppercase()))
        {
            match ZONES.iter().find(|own| own.0 == name) {
                Some(&(_, hours)) => ahead = 3600.0 * f64::from(hours),
                None => zone = Zone::Unknown,
            }
            (*text, is_rare) = ("", true);
        }
        let seconds = f64::from(3600 * hour + 60 * minute + second) + fraction - ahead;
        (is_valid && text.is_empty()).then_some(Self { seconds, zone, is_rare })
    }
}
