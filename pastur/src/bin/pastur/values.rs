//! The values that options take, and their parsers.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use pastur::Level;
use pastur::parallel::{Loss, Validation};

#[derive(Clone, Copy, PartialEq)]
pub enum Lambda {
    Auto,
    Of(f64),
}

#[derive(Clone)]
pub enum ClassWeight {
    Balanced,
    Of(String, f64),
}

pub fn one_of<T: Copy + Send + Sync>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let choose =
        |name: String| choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or("unknown");
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).try_map(choose)
}

pub fn loss() -> PossibleValuesParser {
    PossibleValuesParser::new(Loss::NAMES.iter().map(|loss| loss.0))
}

pub fn class_weight(text: &str) -> Result<ClassWeight, &'static str> {
    match text.rsplit_once('=') {
        None if text == "balanced" => Ok(ClassWeight::Balanced),
        None => Err("it must be balanced, or a label, an equals sign and a weight"),
        Some((label, weight)) => Ok(ClassWeight::Of(label.into(), tolerance(weight.trim())?)),
    }
}

pub fn share(text: &str) -> Result<f64, &'static str> {
    tolerance(text).ok().filter(|&value| value <= 1.0).ok_or("it must lie between 0 and 1")
}

pub fn penalty_factor(text: &str) -> Result<(String, f64), &'static str> {
    let (column, factor) = text.rsplit_once('=').ok_or("it must be a column, an equals sign and a factor")?;
    Ok((
        column.into(),
        tolerance(factor.trim()).map_err(|_| "the factor must be a finite number, and not negative")?,
    ))
}

pub fn bound(text: &str) -> Result<(String, [f64; 2]), &'static str> {
    const FORM: &str =
        "it must be a column, an equals sign and two ends with a colon between, such as price=0:5 or age=:0";
    let (column, (lower, upper)) =
        text.rsplit_once('=').and_then(|(column, ends)| Some((column, ends.split_once(':')?))).ok_or(FORM)?;
    let end = |text: &str, open: f64| {
        if text.trim().is_empty() { Ok(open) } else { text.trim().parse().map_err(|_| FORM) }
    };
    let (lower, upper) = (end(lower, f64::NEG_INFINITY)?, end(upper, f64::INFINITY)?);
    if lower <= upper {
        Ok((column.into(), [lower, upper]))
    } else {
        Err("the interval is empty: its lower end must be at most its upper end")
    }
}

pub fn name_of<T: PartialEq>(choices: &[(&'static str, T)], value: T) -> &'static str {
    choices.iter().find(|choice| choice.1 == value).map_or("unknown", |choice| choice.0)
}

pub fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && *value >= 0.0)
        .ok_or("it must be a finite number, 0 or above")
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    tolerance(text).ok().filter(|&value| value > 0.0).ok_or("it must be a positive, finite number")
}

pub fn level(text: &str) -> Result<Level, &'static str> {
    text.parse()
        .ok()
        .and_then(|chance| Level::new(chance).ok())
        .ok_or("it must lie between 0 and 1, such as 0.95")
}

pub fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("it must be one ASCII character other than a quote or a line end, or the word tab or space"),
    }
}

pub fn lambda(text: &str) -> Result<Lambda, &'static str> {
    if text == "auto" { Ok(Lambda::Auto) } else { tolerance(text).map(|lambda| Lambda::Of(lambda.abs())) }
}

pub fn folds(text: &str) -> Result<Validation, &'static str> {
    match text.parse() {
        Ok(count @ 2..) => Ok(Validation::Folds(count)),
        _ if text == "loo" => Ok(Validation::LeaveOneOut),
        _ => Err("it must be loo, or a whole number from 2"),
    }
}

pub fn file(text: &str) -> Result<PathBuf, &'static str> {
    (!["", "-"].contains(&text)).then(|| text.into()).ok_or("it must be the name of a file")
}

/// Bytes, with K, M, G or T for a power of 1,000, or KiB, MiB, GiB or TiB for one of 1,024.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let lower = text.trim().to_ascii_lowercase();
    let rest = lower.strip_suffix('b').unwrap_or(&lower);
    let (rest, base) = rest.strip_suffix('i').map_or((rest, 1000_f64), |rest| (rest, 1024.0));
    let power =
        ['k', 'm', 'g', 't'].iter().position(|&prefix| rest.ends_with(prefix)).map_or(0, |place| place + 1);
    let count =
        positive(rest[..rest.len() - power.min(1)].trim()).ok().filter(|_| power > 0 || base == 1000.0);
    count
        .map(|count| (count * base.powi(power as i32)).ceil() as u64)
        .ok_or("it must be a size such as 800M, 1.5G or 16GiB")
}
