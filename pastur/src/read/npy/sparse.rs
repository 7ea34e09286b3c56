//! A matrix from `scipy.sparse.save_npz`: a zip archive of arrays, in the form CSR, CSC or COO.

use std::io::Cursor;
use std::ops::Range;

use pastur_parallel::memory;
use zip::ZipArchive;

use super::array::Array;
use crate::data::{Matrix, Sparse};
use crate::error::quoted;
use crate::read::Source;
use crate::read::compression::check_growth;
use crate::{Error, ErrorKind, limits};

fn damaged(cause: impl std::fmt::Display) -> Error {
    ErrorKind::Syntax.because(format!("this .npz archive is damaged: {cause}"))
}

struct Archive(ZipArchive<Cursor<Vec<u8>>>);

/// `own_rows` picks those to keep from their number. Entries may come in any order, and those of one place are added.
pub(super) fn read(
    source: &mut Source,
    own_rows: impl FnOnce(usize) -> Result<Range<usize>, Error>,
) -> Result<Matrix<'static>, Error> {
    let bytes = source.read_all(2.0, false)?;
    let (length, mut archive) = (bytes.len() as u64, Archive::open(bytes)?);
    let (form, shape) = (archive.form()?, archive.integers("shape", usize::MAX)?);
    let &[rows, columns] = &shape[..] else {
        return Err(ErrorKind::Mismatch.because("the matrix must have two dimensions, rows by columns"));
    };
    if !(1..=limits::INDEX).contains(&columns) || u32::try_from(rows).is_err() {
        let cause =
            format!("the matrix is {rows} by {columns}; the limits are {} by {}", u32::MAX, limits::INDEX);
        return Err(ErrorKind::Limit.because(cause));
    }
    // Empty rows take no room in two of the forms, and eight bytes each here.
    check_growth("archive", length, 8 * rows as u64)?;
    let (range, values) = (own_rows(rows)?, archive.values()?);
    let [of_rows, of_columns] = match &*form {
        "csr" => [archive.spread(rows, values.len())?, archive.integers("indices", columns)?],
        "csc" => [archive.integers("indices", rows)?, archive.spread(columns, values.len())?],
        "coo" => [archive.integers("row", rows)?, archive.integers("col", columns)?],
        _ => {
            let cause = format!("the matrix has the form {}; save matrix.tocsr()", quoted(&form));
            return Err(ErrorKind::Mismatch.because(cause));
        }
    };
    if [of_rows.len(), of_columns.len()] != [values.len(); 2] {
        return Err(damaged("it has not one index for each value"));
    }
    drop(archive);

    let matrix = Matrix::of_rows(by_rows(range, &of_rows, &of_columns, &values)?, columns);
    matrix.check().map(|()| matrix)
}

/// A counting sort of the entries in these `rows`.
fn by_rows(
    rows: Range<usize>,
    of_rows: &[usize],
    of_columns: &[usize],
    values: &[f64],
) -> Result<Sparse, Error> {
    let own =
        || (0..values.len()).filter(|&k| rows.contains(&of_rows[k])).map(|k| (k, of_rows[k] - rows.start));
    memory::ensure("this matrix", 16.0 * rows.len() as f64 + 28.0 * own().count() as f64)?;
    // Each row's start, and then the place of its next entry.
    let mut next = vec![0; rows.len() + 1];
    own().for_each(|(_, row)| next[row + 1] += 1);
    (0..rows.len()).for_each(|row| next[row + 1] += next[row]);
    let (mut entries, mut sparse) = (vec![(0, 0.0); next[rows.len()]], Sparse::default());
    for (k, row) in own() {
        entries[next[row]] = (of_columns[k], values[k]);
        next[row] += 1;
    }
    sparse.reserve(entries.len())?;
    let mut start = 0;
    for &end in &next[..rows.len()] {
        let first = sparse.values.len();
        entries[start..end].iter().for_each(|&(column, value)| sparse.push(column, value));
        sparse.sort_from(first);
        sparse.end_row();
        start = end;
    }
    Ok(sparse)
}

impl Archive {
    fn open(bytes: Vec<u8>) -> Result<Self, Error> {
        let length = bytes.len() as u64;
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        if archive.len() > limits::MEMBERS {
            return Err(ErrorKind::Limit
                .because(format!("the archive holds over {} files, the limit", limits::MEMBERS)));
        }
        let sizes = (0..archive.len()).map(|index| Ok(archive.by_index_raw(index).map_err(damaged)?.size()));
        check_growth(
            "archive",
            length,
            sizes.collect::<Result<Vec<_>, Error>>()?.into_iter().fold(0, u64::saturating_add),
        )?;
        if archive.index_for_name("format.npy").is_none() {
            return Err(ErrorKind::Mismatch.because(
                "this archive is no matrix from scipy.sparse.save_npz; save each array by itself with numpy.save",
            ));
        }
        Ok(Self(archive))
    }

    /// What `read` makes of one array and its number of entries, once the checksum has held.
    fn with<T>(
        &mut self,
        name: &str,
        read: impl FnOnce(&mut Array, usize) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let member = self
            .0
            .by_name(&format!("{name}.npy"))
            .map_err(|error| damaged(format_args!("{name}: {error}")))?;
        let size = member.size();
        let whole = || {
            let mut source = Source::of_reader(member)?;
            let mut array = Array::open(&mut source)?;
            if array.header.bytes() + array.header.length as f64 != size as f64 || array.header.columns != 1 {
                return Err(ErrorKind::Syntax.because("it is no list of the length that its header gives"));
            }
            let count = array.header.rows;
            memory::ensure("this matrix", 8.0 * count as f64)?;
            let read = read(&mut array, count)?;
            array.finish().map(|()| read)
        };
        whole().map_err(|error| {
            if error.kind() == ErrorKind::Limit { error } else { damaged(format_args!("{name}: {error}")) }
        })
    }

    fn form(&mut self) -> Result<String, Error> {
        self.with("format", |array, count| {
            let (header, mut form) = (array.header, String::new());
            array.visit(0..count.min(1), |_, bytes| form = header.text(bytes)).map(|()| form)
        })
    }

    fn values(&mut self) -> Result<Vec<f64>, Error> {
        self.with("data", |array, count| {
            let (header, mut values) = (array.header, vec![0.0; count]);
            if header.is_text() {
                return Err(ErrorKind::Syntax.because("it holds text"));
            }
            array.visit(0..count, |place, bytes| values[place] = header.number(bytes)).map(|()| values)
        })
    }

    /// A list whose entries are all below `end`.
    fn integers(&mut self, name: &str, end: usize) -> Result<Vec<usize>, Error> {
        self.with(name, |array, count| {
            let (header, mut list) = (array.header, vec![end; count]);
            if !header.is_text() {
                array.visit(0..count, |place, bytes| {
                    list[place] =
                        header.integer(bytes).and_then(|whole| whole.try_into().ok()).unwrap_or(end);
                })?;
            }
            match list.iter().position(|&entry| entry >= end) {
                Some(place) => {
                    Err(ErrorKind::Syntax.because(format!("entry {} is no index of this matrix", place + 1)))
                }
                None => Ok(list),
            }
        })
    }

    /// For each of `count` values, which of so many rows or columns it is in.
    fn spread(&mut self, lines: usize, count: usize) -> Result<Vec<usize>, Error> {
        let starts = self.integers("indptr", count + 1)?;
        if starts.len() != lines + 1 || starts[0] != 0 || starts[lines] != count || !starts.is_sorted() {
            return Err(damaged("indptr does not rise from 0 to the number of values"));
        }
        memory::ensure("this matrix", 8.0 * count as f64)?;
        let mut list = Vec::with_capacity(count);
        starts[1..].iter().enumerate().for_each(|(line, &end)| list.resize(end, line));
        Ok(list)
    }
}
