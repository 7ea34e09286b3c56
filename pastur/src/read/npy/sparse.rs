//! A matrix from `scipy.sparse.save_npz`: a zip archive of arrays, in the form CSR, CSC or COO.

use std::io::BufReader;
use std::iter::repeat_n;
use std::ops::Range;

use pastur_parallel::memory;
use zip::ZipArchive;

use super::array::Array;
use crate::data::{Matrix, Sparse};
use crate::error::quoted;
use crate::read::compression::check_growth;
use crate::read::source::Source;
use crate::read::spool::Spool;
use crate::{Error, ErrorKind, limits};

fn damaged(cause: impl std::fmt::Display) -> Error {
    ErrorKind::Syntax.because(format!("this .npz archive is damaged: {cause}"))
}

struct Archive(ZipArchive<BufReader<Spool>>);

/// `own_rows` picks those to keep from their number. Entries may come in any order, and those of one place are added.
pub(super) fn read(
    bytes: Spool,
    own_rows: impl FnOnce(usize) -> Result<Range<usize>, Error>,
) -> Result<Matrix<'static>, Error> {
    let length = bytes.length();
    let mut archive = Archive::open(BufReader::new(bytes), length)?;
    let (form, shape) = (archive.form()?, archive.integers::<usize>("shape", usize::MAX)?);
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
    let (mut sparse, range) = match &*form {
        "csr" => {
            let (starts, indices) =
                (archive.starts(rows, values.len())?, archive.indices("indices", columns, values.len())?);
            (Sparse { starts, indices, values }, range)
        }
        "csc" => {
            let (starts, of_rows) =
                (archive.starts(columns, values.len())?, archive.indices("indices", rows, values.len())?);
            let of_columns =
                starts.windows(2).zip(0..).flat_map(|(ends, column)| repeat_n(column, ends[1] - ends[0]));
            (by_rows(range.clone(), &of_rows, of_columns, &values)?, 0..range.len())
        }
        "coo" => {
            let (of_rows, of_columns) =
                (archive.indices("row", rows, values.len())?, archive.indices("col", columns, values.len())?);
            (by_rows(range.clone(), &of_rows, of_columns.into_iter(), &values)?, 0..range.len())
        }
        _ => {
            let cause = format!("the matrix has the form {}; save matrix.tocsr()", quoted(&form));
            return Err(ErrorKind::Mismatch.because(cause));
        }
    };
    sparse.keep_sorted(range);
    let matrix = Matrix::of_rows(sparse, columns);
    matrix.check().map(|()| matrix)
}

/// A counting sort of the entries in these `rows`.
fn by_rows(
    rows: Range<usize>,
    of_rows: &[u32],
    of_columns: impl Iterator<Item = u32>,
    values: &[f64],
) -> Result<Sparse, Error> {
    let place = |&row: &u32| rows.contains(&(row as usize)).then(|| row as usize - rows.start);
    let count = of_rows.iter().filter_map(place).count();
    memory::ensure("this matrix", 8.0 * rows.len() as f64 + 12.0 * count as f64)?;
    // Behind each row's own place: its start, then that of its next entry, and so at last its end.
    let mut starts = vec![0; rows.len() + 2];
    of_rows.iter().filter_map(place).for_each(|row| starts[row + 2] += 1);
    (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
    let mut sparse = Sparse { starts, indices: vec![0; count], values: vec![0.0; count] };
    for ((row, column), &value) in of_rows.iter().zip(of_columns).zip(values) {
        if let Some(next) = place(row).map(|row| &mut sparse.starts[row + 1]) {
            (sparse.indices[*next], sparse.values[*next]) = (column, value);
            *next += 1;
        }
    }
    Ok(sparse)
}

impl Archive {
    fn open(bytes: BufReader<Spool>, length: u64) -> Result<Self, Error> {
        let mut archive = ZipArchive::new(bytes).map_err(damaged)?;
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
    fn integers<T: Copy + Default + TryFrom<usize>>(
        &mut self,
        name: &str,
        end: usize,
    ) -> Result<Vec<T>, Error> {
        self.with(name, |array, count| {
            let (header, mut list, mut fault) = (array.header, vec![T::default(); count], None);
            array.visit(0..count, |place, bytes| {
                let whole = if header.is_text() {
                    None
                } else {
                    header.integer(bytes).and_then(|whole| usize::try_from(whole).ok())
                };
                match whole.filter(|&whole| whole < end).and_then(|whole| whole.try_into().ok()) {
                    Some(entry) => list[place] = entry,
                    None => fault = fault.or(Some(place)),
                }
            })?;
            fault.map_or(Ok(list), |place| {
                Err(ErrorKind::Syntax.because(format!("entry {} is no index of this matrix", place + 1)))
            })
        })
    }

    /// The same, with one entry for each of `count` values.
    fn indices(&mut self, name: &str, end: usize, count: usize) -> Result<Vec<u32>, Error> {
        Some(self.integers(name, end)?)
            .filter(|list| list.len() == count)
            .ok_or_else(|| damaged("it has not one index for each value"))
    }

    /// Where each of so many rows or columns starts among `count` values.
    fn starts(&mut self, lines: usize, count: usize) -> Result<Vec<usize>, Error> {
        let starts = self.integers("indptr", count + 1)?;
        if starts.len() != lines + 1 || starts[0] != 0 || starts[lines] != count || !starts.is_sorted() {
            return Err(damaged("indptr does not rise from 0 to the number of values"));
        }
        Ok(starts)
    }
}
