//! A data set from a program's own arrays.

use std::borrow::Cow;

use pastur_parallel::kernel::Scalar;
use pastur_parallel::memory;
use rayon::prelude::*;

use super::{Clusters, Dataset, Entries, Matrix, Offset, Origin, Targets};
use crate::error::{check_number, counted};
use crate::{Error, ErrorKind, limits};

/// How a dense matrix lies in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Row after row, as in C. Such entries are used where they lie.
    Rows,
    /// Column after column, as in Fortran. Such entries are copied.
    Columns,
}

impl<'a> Matrix<'a> {
    /// From a slice, which is borrowed, or a `Vec`. A fit or a prediction checks the values.
    ///
    /// # Errors
    /// Unless the entries fill whole rows of `columns`, or if a copy does not fit in memory.
    pub fn dense(entries: impl Into<Cow<'a, [f64]>>, columns: usize, order: Order) -> Result<Self, Error> {
        let (rows, entries) = by_rows(entries.into(), columns, order)?;
        Ok(Self { entries: Entries::Double(entries), rows, columns })
    }

    /// As [`Self::dense`], in half the memory. Sums are still in `f64`.
    ///
    /// # Errors
    /// As for [`Self::dense`].
    pub fn dense_f32(
        entries: impl Into<Cow<'a, [f32]>>,
        columns: usize,
        order: Order,
    ) -> Result<Self, Error> {
        let (rows, entries) = by_rows(entries.into(), columns, order)?;
        Ok(Self { entries: Entries::Single(entries), rows, columns })
    }

    /// From compressed sparse rows: row i has `values[k]` in column `indices[k]`, from 0, for each k in
    /// `starts[i]..starts[i + 1]`. Slices are borrowed; a fit copies `indices` if some column is empty.
    ///
    /// # Errors
    /// Unless `starts` rises from 0 to the number of values, and each row's indices rise strictly and stay
    /// below `columns`.
    pub fn sparse(
        starts: impl Into<Cow<'a, [usize]>>,
        indices: impl Into<Cow<'a, [u32]>>,
        values: impl Into<Cow<'a, [f64]>>,
        columns: usize,
    ) -> Result<Self, Error> {
        let (starts, indices, values) = (starts.into(), indices.into(), values.into());
        check_columns(columns)?;
        let spans_values = starts.first() == Some(&0) && starts.last() == Some(&values.len());
        if !(spans_values && starts.is_sorted() && indices.len() == values.len()) {
            let cause = "row starts must rise from 0 to the number of values, and each value needs an index";
            return Err(ErrorKind::Mismatch.because(cause));
        }
        let is_broken = |ends: &[usize]| {
            let row = &indices[ends[0]..ends[1]];
            !row.is_sorted_by(|a, b| a < b) || row.last().is_some_and(|&last| last as usize >= columns)
        };
        if let Some(row) = starts.par_windows(2).with_min_len(1 << 14).position_first(is_broken) {
            let cause = format!("row {}: indices must rise, and stay below the {columns} columns", row + 1);
            return Err(ErrorKind::Mismatch.because(cause));
        }
        Ok(Self { rows: starts.len() - 1, entries: Entries::Sparse { starts, indices, values }, columns })
    }
}

fn check_columns(columns: usize) -> Result<(), Error> {
    if (1..=limits::INDEX).contains(&columns) {
        return Ok(());
    }
    Err(ErrorKind::Limit.because(format!("a matrix needs 1 to {} columns, not {columns}", limits::INDEX)))
}

/// The number of rows, and the entries in their order.
fn by_rows<T: Scalar>(entries: Cow<[T]>, columns: usize, order: Order) -> Result<(usize, Cow<[T]>), Error> {
    /// The rows that are turned at a time, so that each line of the cache is read once.
    const STRIP: usize = 32;
    check_columns(columns)?;
    let rows = entries.len() / columns;
    if rows * columns != entries.len() {
        let cause = format!("{} entries do not fill rows of {columns}", entries.len());
        return Err(ErrorKind::Mismatch.because(cause));
    } else if order == Order::Rows || rows.min(columns) <= 1 {
        return Ok((rows, entries));
    }
    memory::ensure("a copy of the data by rows", size_of_val(&*entries) as f64)?;
    let mut turned = vec![T::ZERO; entries.len()];
    turned.par_chunks_mut(STRIP * columns).enumerate().for_each(|(index, strip)| {
        for (j, column) in entries.chunks(rows).enumerate() {
            strip[j..]
                .iter_mut()
                .step_by(columns)
                .zip(&column[index * STRIP..])
                .for_each(|(out, &x)| *out = x);
        }
    });
    Ok((rows, turned.into()))
}

impl<'a> Dataset<Matrix<'a>> {
    /// Features from memory. Borrowed ones are never changed, and are copied only to be standardised or rescaled.
    ///
    /// ```
    /// use pastur::parallel::Loss;
    /// use pastur::{Dataset, FitOptions, Matrix, Order, Training};
    ///
    /// let x = [0.0, 0.1, 0.2, 0.0, 1.0, 0.1, 0.9, 0.0, 0.1, 1.0, 0.0, 0.8];
    /// let labels = ["ash", "ash", "elm", "elm", "oak", "oak"];
    /// let data = Dataset::new(Matrix::dense(&x[..], 2, Order::Rows)?).labels(&labels)?;
    /// let (model, _) = Training::new(data, &FitOptions::new().loss(Loss::Multinomial))?.fit()?;
    ///
    /// let new = Dataset::new(Matrix::dense(vec![0.1, 0.9], 2, Order::Rows)?);
    /// assert_eq!(model.predict(new)?.label(0), Some("oak"));
    /// # Ok::<(), pastur::Error>(())
    /// ```
    pub fn new(matrix: Matrix<'a>) -> Self {
        Self::of_origin(matrix, Origin::Array { names: None }, None)
    }

    /// Adds a numeric target, or classes that are numbers. Each further call adds another output to a
    /// regression.
    ///
    /// # Errors
    /// Unless there is one finite value a row, of at most 1e75 in size; or beside [`Self::labels`].
    pub fn target(mut self, values: &[f64]) -> Result<Self, Error> {
        self.check_list("targets", values)?;
        match &mut self.targets {
            None => self.targets = Some(Targets::of_numbers(values)),
            Some(targets) if !targets.is_text && matches!(self.origin, Origin::Array { .. }) => {
                targets.add_list(values.iter().copied());
            }
            Some(_) => {
                return Err(ErrorKind::Target.because("only the numeric targets of an array can be several"));
            }
        }
        Ok(self)
    }

    /// Gives each row its class, by name, in place of any targets.
    ///
    /// # Errors
    /// Unless there is one a row.
    pub fn labels(self, labels: &[impl AsRef<str>]) -> Result<Self, Error> {
        self.check_length("labels", labels.len())?;
        Ok(Self { targets: Some(Targets::of_texts(labels)), ..self })
    }

    /// Weights the rows. A weight of 2 repeats a row.
    ///
    /// # Errors
    /// Unless there is one a row, from 0 to 1e75.
    pub fn weights(self, weights: &[f64]) -> Result<Self, Error> {
        self.check_list("weights", weights)?;
        if let Some(row) = weights.iter().position(|&weight| weight < 0.0) {
            return Err(ErrorKind::Target.because(format!("the weight of row {} is negative", row + 1)));
        }
        Ok(Self { weights: Some(weights.to_vec()), ..self })
    }

    /// Adds a known number to each row's score, such as the logarithm of an exposure. The model then needs
    /// them for its predictions too.
    ///
    /// # Errors
    /// Unless there is one finite value a row, of at most 1e75 in size.
    pub fn offsets(self, offsets: &[f64]) -> Result<Self, Error> {
        self.check_list("offsets", offsets)?;
        Ok(Self { offset: Some(Offset::Given), offsets: offsets.to_vec(), ..self })
    }

    /// Gives each row the number of its cluster, from 0. Standard errors are then robust to any dependence within one.
    ///
    /// # Errors
    /// Unless there is one a row.
    pub fn clusters(self, clusters: &[u32]) -> Result<Self, Error> {
        self.check_length("clusters", clusters.len())?;
        Ok(Self { clusters: Some(Clusters::Given(clusters.to_vec())), ..self })
    }

    /// Names the columns. The model then takes a table with these columns, or a matrix with them in order.
    ///
    /// # Errors
    /// Unless there is one name a column, or if the data are a table or LIBSVM text.
    pub fn names(self, names: &[impl AsRef<str>]) -> Result<Self, Error> {
        if !matches!(self.origin, Origin::Array { .. }) {
            return Err(ErrorKind::Mismatch.because("only the columns of an array can be named"));
        } else if names.len() != self.matrix.columns {
            let cause =
                format!("{} for {}", counted(names.len(), "name"), counted(self.matrix.columns, "column"));
            return Err(ErrorKind::Mismatch.because(cause));
        }
        let names = Some(names.iter().map(|name| name.as_ref().trim().to_string()).collect());
        Ok(Self { origin: Origin::Array { names }, ..self })
    }

    fn check_length(&self, what: &str, length: usize) -> Result<(), Error> {
        if length == self.rows() {
            return Ok(());
        }
        Err(ErrorKind::Mismatch
            .because(format!("there are {length} {what} for {}", counted(self.rows(), "row"))))
    }

    fn check_list(&self, what: &str, values: &[f64]) -> Result<(), Error> {
        self.check_length(what, values.len())?;
        for (row, &value) in values.iter().enumerate() {
            check_number(value, || format!("{value:e}")).map_err(|error| {
                ErrorKind::Number.because(format!("row {} of the {what}: {error}", row + 1))
            })?;
        }
        Ok(())
    }
}
