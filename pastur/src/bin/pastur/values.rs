//! The values that options take, and their parsers.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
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

pub fn loss() -> impl TypedValueParser<Value = Loss> {
    let choose = |name: String| Loss::ALL.iter().copied().find(|loss| loss.name() == name).ok_or("unknown");
    PossibleValuesParser::new(Loss::ALL.iter().map(|loss| loss.name())).try_map(choose)
}

pub fn class_weight(text: &str) -> Result<ClassWeight, &'static str> {
    match text.rsplit_once('=') {
        None if text == "balanced" => Ok(ClassWeight::Balanced),
        None => Err("it must be balanced, or a label, an equals sign and a weight"),
        Some((label, weight)) => Ok(ClassWeight::Of(label.into(), tolerance(weight.trim())?)),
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

pub fn regularization(text: &str) -> Result<f64, String> {
    positive(text).map_err(|rule| {
        format!("{rule}: without a penalty there may be no minimum, and there is no certificate")
    })
}

pub fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("it must be one ASCII character other than a quote or a line end, or the word tab"),
    }
}

pub fn lambda(text: &str) -> Result<Lambda, String> {
    if text == "auto" { Ok(Lambda::Auto) } else { regularization(text).map(Lambda::Of) }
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
