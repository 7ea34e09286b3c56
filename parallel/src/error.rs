//! The error type.

use std::fmt;

use crate::Solution;

/// Why a problem was refused. How a solve ended is a [`Status`](crate::Status), not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// λ is negative or not finite, or is 0 where a penalty is needed.
    #[error("lambda must be positive and finite, not {0}; only the fit of a linear model may have 0")]
    Regularization(f64),
    /// A slice has the wrong length.
    #[error("{what} has length {found}, where {expected} is needed")]
    Length {
        /// Which slice.
        what: &'static str,
        /// The length that it must have.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// An entry of the design is not finite, or is above [`Design::LARGEST`](crate::Design::LARGEST).
    #[error("row {}, column {} holds {value:e}; values must be finite and at most 1e75 in size", row + 1, column + 1)]
    Entry {
        /// From 0.
        row: usize,
        /// From 0.
        column: usize,
        /// The entry.
        value: f64,
    },
    /// A row's target, weight or indices break the rule that the text states.
    #[error("row {}: {rule}", row + 1)]
    Row {
        /// From 0.
        row: usize,
        /// The rule.
        rule: &'static str,
    },
    /// A setting or argument breaks the rule that the text states.
    #[error("{0}")]
    Invalid(&'static str),
    /// The objective gave a NaN, or was infinite at the start.
    #[error("{0} is not finite")]
    NotFinite(&'static str),
    /// The machine has too little memory. Nothing large was allocated.
    #[error("{what} needs {}, and {} of memory is available", Bytes(*needed), Bytes(*available))]
    Memory {
        /// What the memory is for.
        what: &'static str,
        /// In bytes.
        needed: u64,
        /// In bytes.
        available: u64,
    },
    /// Without a penalty the loss falls for ever along some direction: classes are separated, or some counts are all zero.
    #[error(
        "no finite optimum exists without a penalty: the loss falls without end as the weights of {} grow",
        Columns(columns)
    )]
    NoOptimum {
        /// The output, from 0.
        output: usize,
        /// The columns of that direction, from 0, with the largest part first.
        columns: Vec<usize>,
    },
    /// Standard errors would take too long.
    #[error(
        "standard errors would take about {products} products with the Hessian, some {minutes} minutes; a larger lambda needs fewer"
    )]
    Cost {
        /// Of single vectors.
        products: usize,
        /// On a nominal machine of two cores.
        minutes: usize,
    },
    /// No worker gave a usable answer in a round.
    #[error("no worker answered in round {round}")]
    NoAnswer {
        /// From 0.
        round: usize,
        /// The best iterate before that round.
        best: Box<Solution>,
    },
    /// Data that are read from a disk have changed, or the disk has failed or is full. The text says which.
    #[error("{0}")]
    Disk(String),
    /// The kernel refused the Hessian.
    #[error(transparent)]
    Kernel(#[from] pastur_kernel::Error),
}

pub(crate) const NOT_CONVEX: Error = Error::Kernel(pastur_kernel::Error::NotPositiveSemiDefinite);

/// The first of some columns, counted from 1.
struct Columns<'a>(&'a [usize]);

impl fmt::Display for Columns<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = Vec::from_iter(self.0.iter().take(8).map(|column| (column + 1).to_string()));
        write!(f, "columns {}{}", shown.join(", "), if self.0.len() > shown.len() { ", ..." } else { "" })
    }
}

/// A count of bytes, for people.
struct Bytes(u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 as f64 {
            bytes if bytes < 1e7 => write!(f, "{:.2} MB", bytes / 1e6),
            bytes if bytes < 1e10 => write!(f, "{:.0} MB", bytes / 1e6),
            bytes => write!(f, "{:.1} GB", bytes / 1e9),
        }
    }
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(rule)) }
}

pub(crate) fn all_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}

/// False for a NaN.
pub(crate) fn within(value: f64, limit: f64) -> bool {
    value.abs() <= limit
}
