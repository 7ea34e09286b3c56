//! Errors and notices.

use std::{fmt, io};

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system failed to read or write.
    Io,
    /// A file breaks the rules of its format.
    Syntax,
    /// A number is a NaN, infinite, or above 1e75 in size.
    Number,
    /// A file can be read in two ways. The message names the option that settles it.
    Ambiguous,
    /// The input is past a stated limit, or needs more memory than there is.
    Limit,
    /// The data do not match the model, the options, or each other.
    Mismatch,
    /// The target or the row weights allow no fit.
    Target,
    /// A model is damaged, too new, or cannot do what was asked.
    Model,
    /// The solver refused the problem. [`std::error::Error::source`] gives its error.
    Solver,
}

/// What went wrong, and where. It displays as `file: line L, column C: cause`.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    cause: String,
    file: Option<String>,
    line: Option<usize>,
    column: Option<usize>,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
}

impl ErrorKind {
    /// An error of this kind, for a front end that reports its own faults as the library's are.
    pub fn because(self, cause: impl Into<String>) -> Error {
        Error(Box::new(Details {
            kind: self,
            cause: cause.into(),
            file: None,
            line: None,
            column: None,
            source: None,
        }))
    }
}

impl Error {
    /// The kind.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The line of the file, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// From 1: the column of a table, or the byte of a LIBSVM line.
    pub fn column(&self) -> Option<usize> {
        self.0.column
    }

    /// Names the file, unless one is named already.
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    pub(crate) fn at(mut self, line: usize, column: Option<usize>) -> Self {
        (self.0.line, self.0.column) = (Some(line), column);
        self
    }

    pub(crate) fn reworded(mut self, cause: &str) -> Self {
        self.0.cause = cause.into();
        self
    }

    pub(crate) fn after_lines(mut self, lines: usize) -> Self {
        self.0.line = self.0.line.map(|line| line + lines);
        self
    }

    fn caused_by(kind: ErrorKind, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        let mut error = kind.because(source.to_string());
        error.0.source = Some(Box::new(source));
        error
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.0.file {
            write!(f, "{file}: ")?;
        }
        match (self.0.line, self.0.column) {
            (Some(line), Some(column)) => write!(f, "line {line}, column {column}: ")?,
            (Some(line), None) => write!(f, "line {line}: ")?,
            _ => {}
        }
        f.write_str(&self.0.cause)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast::<Self>().unwrap_or_else(|error| Self::caused_by(ErrorKind::Io, error))
    }
}

impl From<pastur_parallel::Error> for Error {
    fn from(error: pastur_parallel::Error) -> Self {
        let kind = match error {
            pastur_parallel::Error::Memory { .. } | pastur_parallel::Error::Cost { .. } => ErrorKind::Limit,
            pastur_parallel::Error::Disk(_) => ErrorKind::Io,
            pastur_parallel::Error::Entry { .. } => ErrorKind::Number,
            pastur_parallel::Error::Row { .. } | pastur_parallel::Error::NoOptimum { .. } => {
                ErrorKind::Target
            }
            _ => ErrorKind::Solver,
        };
        Self::caused_by(kind, error)
    }
}

/// Something that was done to the data, which the user should know. It displays as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    is_warning: bool,
    text: String,
}

impl Notice {
    pub(crate) fn note(text: String) -> Self {
        Self { is_warning: false, text }
    }

    pub(crate) fn warning(text: String) -> Self {
        Self { is_warning: true, text }
    }

    /// Whether values were invented, merged or ignored.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", if self.is_warning { "warning" } else { "note" }, self.text)
    }
}

/// Text from a file, fit for a message: quoted, short, and with its control characters escaped.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few of some texts, each [`quoted`].
pub(crate) fn listed(texts: &[impl AsRef<str>], most: usize) -> String {
    let shown: Vec<String> = texts.iter().take(most).map(|text| quoted(text.as_ref())).collect();
    shown.join(", ") + if texts.len() > most { ", ..." } else { "" }
}

/// "1 row", "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Refuses a number that the solver would.
#[inline(always)]
pub(crate) fn check_number(value: f64, spelling: impl FnOnce() -> String) -> Result<f64, Error> {
    if value.abs() <= pastur_parallel::Design::LARGEST {
        return Ok(value);
    }
    let rule =
        if value.is_finite() { "is above the limit of 1e75; rescale it" } else { "is not a finite number" };
    Err(ErrorKind::Number.because(format!("{} {rule}", quoted(&spelling()))))
}
