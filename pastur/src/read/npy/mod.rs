//! NumPy arrays and SciPy's sparse matrices: one of features, and one of targets.

mod array;
mod header;
mod labels;
mod sparse;

use std::ops::Range;

use array::Array;
use header::Header;
use pastur_parallel::memory::{self, Pages};

use super::share::share_of;
use super::{ReadOptions, Source, sniff};
use crate::data::{Entries, Matrix, Origin};
use crate::{Dataset, Error, ErrorKind, limits};

pub(super) fn read(source: &mut Source, options: &ReadOptions) -> Result<Dataset, Error> {
    let (mut targets, mut notices) = (None, Vec::new());
    // The labels come before the features, so that a mismatch is found at once.
    let own_rows = |rows: usize| {
        let own = share_of(rows, options.shard.unwrap_or((0, 1)));
        if let Some(path) = &options.labels {
            let read = |source: &mut Source| labels::read(source, rows, own.clone(), options, &mut notices);
            targets = Some(
                Source::open(path)
                    .and_then(|source| source.checked(read))
                    .map_err(|error| error.in_file(path.display()))?,
            );
        }
        Ok(own)
    };
    let matrix =
        if sniff::is_npz(source.head()) { sparse::read(source, own_rows) } else { dense(source, own_rows) }?;
    Ok(Dataset { notices, ..Dataset::of_origin(matrix, Origin::Array { names: None }, targets) })
}

/// `own_rows` picks those to keep from their number.
fn dense(
    source: &mut Source,
    own_rows: impl FnOnce(usize) -> Result<Range<usize>, Error>,
) -> Result<Matrix<'static>, Error> {
    let mut array = Array::open(source)?;
    let header @ Header { rows, columns, kind, width, .. } = array.header;
    if header.is_text() || !(1..=limits::INDEX).contains(&columns) {
        let cause = format!("features must be numbers, in 1 to {} columns", limits::INDEX);
        return Err(ErrorKind::Mismatch.because(cause));
    }
    let (range, is_single) = (own_rows(rows)?, (kind, width) == (b'f', 4) || width <= 2);
    // Columns are turned into rows 16 at a time.
    let held = columns + if header.by_columns { columns.min(16) } else { 0 };
    memory::ensure("this array", range.len() as f64 * held as f64 * if is_single { 4.0 } else { 8.0 })?;
    let entries = if is_single {
        let mut values = vec![0.0; range.len() * columns];
        array.fill(range.clone(), &mut values).map(|()| Entries::Single(values.into()))?
    } else {
        let mut values = Pages::zeroed(range.len() * columns);
        array.fill(range.clone(), &mut values).map(|()| Entries::Mapped(values))?
    };
    array.finish()?;
    Ok(Matrix { entries, rows: range.len(), columns })
}
