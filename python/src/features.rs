//! X as Python lends it.

use numpy::PyReadonlyArray1 as List;
use pastur::parallel::Design;
use pastur::{Matrix, Order};
use pyo3::prelude::*;

use crate::errors::Outcome;

/// Rows back to back or compressed, and then the number of columns.
#[derive(FromPyObject)]
pub enum Features<'py> {
    Double(List<'py, f64>, usize),
    Single(List<'py, f32>, usize),
    Sparse(List<'py, usize>, List<'py, u32>, List<'py, f64>, usize),
}

/// The same, for other threads.
#[derive(Clone, Copy)]
pub enum Lent<'a> {
    Double(&'a [f64], usize),
    Single(&'a [f32], usize),
    Sparse(&'a [usize], &'a [u32], &'a [f64], usize),
}

impl Features<'_> {
    pub fn lend(&self) -> Outcome<Lent<'_>> {
        Ok(match self {
            Self::Double(entries, columns) => Lent::Double(entries.as_slice()?, *columns),
            Self::Single(entries, columns) => Lent::Single(entries.as_slice()?, *columns),
            Self::Sparse(starts, indices, values, columns) => {
                Lent::Sparse(starts.as_slice()?, indices.as_slice()?, values.as_slice()?, *columns)
            }
        })
    }
}

impl<'a> Lent<'a> {
    pub fn columns(self) -> usize {
        let (Self::Double(_, columns) | Self::Single(_, columns) | Self::Sparse(.., columns)) = self;
        columns
    }

    pub fn design(self) -> Outcome<Design<'a>> {
        Ok(match self {
            Self::Double(entries, columns) => Design::dense(entries, columns),
            Self::Single(entries, columns) => Design::dense_f32(entries, columns),
            Self::Sparse(starts, indices, values, columns) => {
                Design::sparse(starts, indices, values, columns)
            }
        }?)
    }

    pub fn matrix(self) -> Outcome<Matrix<'a>> {
        Ok(match self {
            Self::Double(entries, columns) => Matrix::dense(entries, columns, Order::Rows),
            Self::Single(entries, columns) => Matrix::dense_f32(entries, columns, Order::Rows),
            Self::Sparse(starts, indices, values, columns) => {
                Matrix::sparse(starts, indices, values, columns)
            }
        }?)
    }
}
