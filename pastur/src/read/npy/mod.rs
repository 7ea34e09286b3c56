//! NumPy arrays and SciPy's sparse matrices: one of features, and one of targets.
//!
//! The crates for this do not serve. `npyz` 0.9 takes nearly twice as long, and accepts a file that is longer than its header
//! says. `ndarray-npy` has neither text nor `float16`.

mod array;
mod header;
mod labels;
mod sparse;

use std::ops::Range;

use array::Array;
use header::Header;
use pastur_parallel::disk::{FileRows, Form};
use pastur_parallel::memory::{self, Pages};

use super::share::share_of;
use super::{Earlier, ReadOptions, Source, sniff};
use crate::data::{Entries, Matrix, Origin, Targets, may_hold};
use crate::{Dataset, Error, ErrorKind, limits};

pub(super) fn read(source: &mut Source, options: &ReadOptions, earlier: Earlier) -> Result<Dataset, Error> {
    let (mut targets, mut notices) = (None, Vec::new());
    // The labels come before the features, so that a mismatch is found at once.
    let mut own_rows = |rows: usize| {
        let own = share_of(rows, options.shard.unwrap_or((0, 1)));
        if let Some(path) = &options.labels {
            let read = |source: &mut Source| labels::read(source, rows, own.clone(), options, &mut notices);
            let read = Source::open(path).and_then(|source| source.checked(read));
            targets = Some(read.map_err(|error| error.in_file(path.display()))?);
        }
        Ok(own)
    };
    if sniff::is_npz(source.head()) {
        let matrix = sparse::read(source.spool(options.room)?, own_rows)?;
        return Ok(Dataset { notices, ..dataset(matrix, targets) });
    }
    let mut array = Array::open(source)?;
    if array.header.is_text() || !(1..=limits::INDEX).contains(&array.header.columns) {
        return Err(ErrorKind::Mismatch
            .because(format!("features must be numbers, in 1 to {} columns", limits::INDEX)));
    }
    let all = own_rows(array.header.rows)?;
    let last = match earlier {
        Some(each) if bytes(array.header, all.len()) > options.room.block() as f64 => {
            let mut last = None;
            for_each_block(&mut array, all.clone(), options, |rows, matrix| {
                let own = targets.as_ref().map(|own| own.part(rows.start - all.start..rows.end - all.start));
                last.replace(dataset(matrix, own)).map_or(Ok(()), &mut *each)
            })?;
            last
        }
        _ if may_hold(bytes(array.header, all.len()), 0.0) => Some(dataset(held(&mut array, all)?, targets)),
        _ => Some(dataset(streamed(&mut array, all, options)?, targets)),
    };
    array.finish()?;
    Ok(Dataset { notices, ..last.ok_or_else(|| ErrorKind::Syntax.because("there are no rows of data"))? })
}

fn dataset(matrix: Matrix<'static>, targets: Option<Targets>) -> Dataset {
    Dataset::of_origin(matrix, Origin::Array { names: None }, targets)
}

fn form(header: Header) -> Form {
    if (header.kind, header.width) == (b'f', 4) || header.width <= 2 { Form::Single } else { Form::Double }
}

/// What so many rows take in memory. Columns are turned into rows 16 at a time.
fn bytes(header: Header, rows: usize) -> f64 {
    let entries = header.columns + if header.by_columns { header.columns.min(16) } else { 0 };
    rows as f64 * entries as f64 * if form(header) == Form::Single { 4.0 } else { 8.0 }
}

fn held(array: &mut Array, range: Range<usize>) -> Result<Matrix<'static>, Error> {
    let (rows, columns) = (range.len(), array.header.columns);
    let entries = if form(array.header) == Form::Single {
        let mut values = vec![0.0; rows * columns];
        array.fill(range, &mut values).map(|()| Entries::Single(values.into()))?
    } else {
        let mut values = Pages::zeroed(rows * columns);
        array.fill(range, &mut values).map(|()| Entries::Mapped(values))?
    };
    Ok(Matrix { entries, rows, columns })
}

/// Floats by rows are read where they lie. Any others are decoded once, into a temporary file.
fn streamed(array: &mut Array, range: Range<usize>, options: &ReadOptions) -> Result<Matrix<'static>, Error> {
    let (form, columns) = (form(array.header), array.header.columns);
    if let Some((file, offset)) = array.in_place(range.start)? {
        return Ok(Matrix::of_file(FileRows::in_place(file, offset, form, [range.len(), columns]), columns));
    }
    let mut file = FileRows::temporary(form, columns)?;
    for_each_block(array, range, options, |_, block| block.append_to(&mut file))?;
    Ok(Matrix::of_file(file, columns))
}

fn for_each_block(
    array: &mut Array,
    range: Range<usize>,
    options: &ReadOptions,
    mut each: impl FnMut(Range<usize>, Matrix<'static>) -> Result<(), Error>,
) -> Result<(), Error> {
    let height = (options.room.block() as f64 / bytes(array.header, 1)) as usize + 1;
    memory::ensure("a row of this array", bytes(array.header, 1))?;
    if array.header.by_columns {
        array.spool(options.room)?;
    }
    let mut blocks = range.clone().step_by(height).map(|first| first..range.end.min(first + height));
    blocks.try_for_each(|rows| each(rows.clone(), held(array, rows)?))
}
