//! X as Python lends it.

use numpy::PyReadonlyArray1 as List;
use pastur::parallel::Design;
use pastur::{Matrix, Order};
use pyo3::prelude::*;

use crate::errors::Outcome;

#[derive(FromPyObject)]
enum Values<'py> {
    Double(List<'py, f64>),
    Single(List<'py, f32>),
}

/// The attributes of `pastur._problem.Features`.
#[derive(FromPyObject)]
pub struct Features<'py> {
    values: Values<'py>,
    columns: usize,
    by_columns: bool,
    compressed: Option<(List<'py, usize>, List<'py, u32>)>,
}

#[derive(Clone, Copy)]
enum Slice<'a> {
    Double(&'a [f64]),
    Single(&'a [f32]),
}

#[derive(Clone, Copy)]
enum Layout<'a> {
    Dense(Order),
    Sparse(&'a [usize], &'a [u32]),
}

/// The same, for other threads.
#[derive(Clone, Copy)]
pub struct Lent<'a> {
    values: Slice<'a>,
    layout: Layout<'a>,
    pub columns: usize,
}

impl Features<'_> {
    pub fn lend(&self) -> Outcome<Lent<'_>> {
        let values = match &self.values {
            Values::Double(values) => Slice::Double(values.as_slice()?),
            Values::Single(values) => Slice::Single(values.as_slice()?),
        };
        let layout = match &self.compressed {
            Some((starts, indices)) => Layout::Sparse(starts.as_slice()?, indices.as_slice()?),
            None => Layout::Dense(if self.by_columns { Order::Columns } else { Order::Rows }),
        };
        Ok(Lent { values, layout, columns: self.columns })
    }
}

impl<'a> Lent<'a> {
    /// It copies nothing.
    pub fn design(self) -> Outcome<Design<'a>> {
        let Self { values, layout, columns } = self;
        Ok(match (values, layout) {
            (Slice::Double(values), Layout::Dense(Order::Columns)) => Design::by_columns(values, columns),
            (Slice::Single(values), Layout::Dense(Order::Columns)) => Design::by_columns_f32(values, columns),
            (Slice::Double(values), Layout::Dense(_)) => Design::dense(values, columns),
            (Slice::Single(values), Layout::Dense(_)) => Design::dense_f32(values, columns),
            (Slice::Double(values), Layout::Sparse(starts, indices)) => {
                Design::sparse(starts, indices, values, columns)
            }
            (Slice::Single(values), Layout::Sparse(starts, indices)) => {
                Design::sparse_f32(starts, indices, values, columns)
            }
        }?)
    }

    /// It copies columns into rows, and widens sparse values.
    pub fn matrix(self) -> Outcome<Matrix<'a>> {
        let Self { values, layout, columns } = self;
        Ok(match (values, layout) {
            (Slice::Double(values), Layout::Dense(order)) => Matrix::dense(values, columns, order),
            (Slice::Single(values), Layout::Dense(order)) => Matrix::dense_f32(values, columns, order),
            (Slice::Double(values), Layout::Sparse(starts, indices)) => {
                Matrix::sparse(starts, indices, values, columns)
            }
            (Slice::Single(values), Layout::Sparse(starts, indices)) => {
                Matrix::sparse(starts, indices, Vec::from_iter(values.iter().map(|&x| f64::from(x))), columns)
            }
        }?)
    }
}

/// Whether the indices fail to rise in some row of a CSR array.
#[pyfunction]
pub fn needs_sorting(starts: List<usize>, indices: List<u32>) -> Outcome<bool> {
    Ok(Design::needs_sorting(starts.as_slice()?, indices.as_slice()?))
}
