//! The library's errors as Python's exceptions.

use std::error::Error as _;

use pastur::parallel::{self, kernel};
use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyValueError};

pyo3::create_exception!(_native, NoOptimum, PyValueError, "Without a penalty the loss falls for ever.");

pub struct Failure(PyErr);

pub type Outcome<T> = Result<T, Failure>;

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<pastur::Error> for Failure {
    fn from(error: pastur::Error) -> Self {
        let (source, text) = (error.source(), error.to_string());
        Self(match source.and_then(|source| source.downcast_ref::<std::io::Error>()) {
            Some(cause) => std::io::Error::new(cause.kind(), text).into(),
            None => match source.and_then(|source| source.downcast_ref()) {
                Some(parallel::Error::Memory { .. }) => PyMemoryError::new_err(text),
                Some(parallel::Error::NoOptimum { .. }) => NoOptimum::new_err(text),
                Some(&parallel::Error::Entry { row, column, value }) => {
                    let value = if value.is_infinite() { "infinity".into() } else { format!("{value:e}") };
                    PyValueError::new_err(format!(
                        "Input X contains {value} at [{row}, {column}]; values must be finite and at most 1e75 in size"
                    ))
                }
                _ => PyValueError::new_err(text),
            },
        })
    }
}

impl From<parallel::Error> for Failure {
    fn from(error: parallel::Error) -> Self {
        pastur::Error::from(error).into()
    }
}

impl From<kernel::Error> for Failure {
    fn from(error: kernel::Error) -> Self {
        parallel::Error::from(error).into()
    }
}

impl From<numpy::AsSliceError> for Failure {
    fn from(error: numpy::AsSliceError) -> Self {
        Self(error.into())
    }
}

pub fn refusal(cause: impl Into<String>) -> Failure {
    Failure(PyValueError::new_err(cause.into()))
}
