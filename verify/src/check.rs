//! The one rule by which every claim is judged.
//!
//! A claim allows a range for some expectation or probability. Trials give a confidence interval for
//! it, and the check fails if the two do not meet. So a true claim fails with probability at most
//! [`FALSE_ALARM`], and a control shows that the interval is narrow enough to catch a false one.
//! Ranges come from theory. Where the paper gives a rate with no constant, the constant is 1.

use std::fmt;
use std::ops::RangeInclusive;

use pastur_kernel::Seed;
use rayon::prelude::*;
use statrs::distribution::{Beta, ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

use crate::Result;
use crate::dense::dot;

/// For each check. The suite has under 500 intervals, so a run fails by chance less than once in 2,000.
const FALSE_ALARM: f64 = 1e-6;

/// The root seed: `VERIFY_SEED`, or 0.
///
/// # Errors
/// If the variable is not a whole number.
pub fn seed() -> Result<u64> {
    let Some(text) = std::env::var_os("VERIFY_SEED") else { return Ok(0) };
    Ok(text.to_string_lossy().parse().map_err(|error| format!("VERIFY_SEED: {error}"))?)
}

/// Independent trials, in parallel.
pub(crate) fn trials<T: Send>(
    count: usize,
    seed: Seed,
    trial: impl Fn(Seed) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    (0..count as u64).into_par_iter().map(|index| trial(seed.child(index))).collect()
}

/// A measured quantity, with its confidence interval.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    value: f64,
    interval: RangeInclusive<f64>,
}

impl Estimate {
    /// For what holds in every draw.
    pub(crate) fn exactly(value: f64) -> Self {
        Self { value, interval: value..=value }
    }

    /// For an identity: how far what was found is from what was expected, as a share of that.
    pub(crate) fn distance(found: &[f64], expected: &[f64]) -> Self {
        let squares: f64 = found.iter().zip(expected).map(|(a, b)| (a - b).powi(2)).sum();
        let share = (squares / dot(expected, expected)).sqrt();
        Self::exactly(if found.len() == expected.len() { share } else { f64::NAN })
    }

    /// NaN if there are no values or one is NaN, which fails any check.
    pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> Self {
        let larger = |most: f64, value: f64| if most.is_nan() || most > value { most } else { value };
        Self::exactly(values.into_iter().reduce(larger).unwrap_or(f64::NAN))
    }

    /// Student's interval.
    pub(crate) fn mean(samples: &[f64]) -> Result<Self> {
        Self::with_error(samples.mean(), samples.std_dev() / (samples.len() as f64).sqrt(), samples.len())
    }

    pub(crate) fn with_error(value: f64, standard_error: f64, count: usize) -> Result<Self> {
        let radius =
            -StudentsT::new(0.0, 1.0, count as f64 - 1.0)?.inverse_cdf(FALSE_ALARM / 2.0) * standard_error;
        Ok(Self { value, interval: value - radius..=value + radius })
    }

    /// Clopper and Pearson's interval.
    pub(crate) fn rate(outcomes: &[bool]) -> Result<Self> {
        let (count, successes) =
            (outcomes.len() as f64, outcomes.iter().filter(|&&success| success).count() as f64);
        let least = |hits: f64| -> Result<f64> {
            Ok(if hits == 0.0 {
                0.0
            } else {
                Beta::new(hits, count - hits + 1.0)?.inverse_cdf(FALSE_ALARM / 2.0)
            })
        };
        Ok(Self { value: successes / count, interval: least(successes)?..=1.0 - least(count - successes)? })
    }

    /// The interval's lower end, for a claim that must be proved and not merely left standing.
    pub(crate) fn lower_bound(&self) -> Self {
        Self::exactly(*self.interval.start())
    }

    pub(crate) fn within(self, allowed: RangeInclusive<f64>, quantity: &'static str, case: String) -> Check {
        Check { quantity, case, estimate: self, allowed, is_control: false }
    }
}

/// One quantity in one setting, beside the range that theory allows.
#[derive(Clone, Debug)]
pub struct Check {
    pub(crate) quantity: &'static str,
    pub(crate) case: String,
    estimate: Estimate,
    allowed: RangeInclusive<f64>,
    is_control: bool,
}

impl Check {
    /// Marks a check of something that is wrong on purpose.
    pub(crate) fn control(self, fault: &str) -> Self {
        Self { case: format!("{fault}; {}", self.case), is_control: true, ..self }
    }

    /// Whether it must fail.
    pub fn is_control(&self) -> bool {
        self.is_control
    }

    /// Whether a claim passed, or a control failed. A NaN does neither.
    pub fn is_as_expected(&self) -> bool {
        let (interval, allowed) = (&self.estimate.interval, &self.allowed);
        if self.is_control {
            interval.start() > allowed.end() || interval.end() < allowed.start()
        } else {
            interval.start() <= allowed.end() && interval.end() >= allowed.start()
        }
    }

    /// How far the estimate is from the middle of the allowed range, or from its one finite end.
    pub(crate) fn strain(&self) -> f64 {
        let (low, high, value) = (*self.allowed.start(), *self.allowed.end(), self.estimate.value);
        if low == 0.0 && high > 0.0 {
            value / high
        } else {
            ((low - value).max(value - high)) / (high - low).clamp(1e-9, 1.0)
        }
    }

    pub(crate) fn prediction(&self) -> String {
        format!("{} to {}", short(*self.allowed.start()), short(*self.allowed.end()))
    }

    pub(crate) fn measurement(&self) -> String {
        match self.estimate.interval.clone().into_inner() {
            (low, high) if low == high => short(low),
            (low, high) => format!("{} ({} to {})", short(self.estimate.value), short(low), short(high)),
        }
    }
}

/// Three significant digits.
pub(crate) fn short(value: f64) -> String {
    match format!("{value:.2e}").parse::<f64>().unwrap_or(value) {
        f64::INFINITY => "∞".into(),
        rounded if rounded != 0.0 && !(1e-4..1e5).contains(&rounded.abs()) => format!("{rounded:e}"),
        rounded => rounded.to_string(),
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let wanted = if self.is_control { "must miss" } else { "must meet" };
        write!(f, "{} [{}]: {} {wanted} {}", self.quantity, self.case, self.measurement(), self.prediction())
    }
}
