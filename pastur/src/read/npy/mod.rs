//! NumPy arrays: one of features, and one of targets.

mod header;

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use header::{Header, malformed};
use pastur_parallel::Design;
use pastur_parallel::kernel::Scalar;
use pastur_parallel::memory::{self, Pages};
use rayon::prelude::*;

use super::{ReadOptions, Source};
use crate::data::{Entries, Matrix, Origin, Targets};
use crate::error::check_number;
use crate::{Dataset, Error, ErrorKind, limits};

pub(super) fn read(source: Source, options: &ReadOptions) -> Result<Dataset, Error> {
    let mut array = Array::open(source)?;
    let Header { rows: all_rows, columns, kind, width, .. } = array.header;
    if kind == b'U' || !(1..=limits::INDEX).contains(&columns) {
        let cause = format!("features must be numbers, in 1 to {} columns", limits::INDEX);
        return Err(ErrorKind::Mismatch.because(cause));
    }
    let (index, count) = options.shard.unwrap_or((0, 1));
    let cut = |part: usize| (all_rows as u128 * part as u128 / count as u128) as usize;
    let range = cut(index)..cut(index + 1);
    let targets = match &options.labels {
        Some(path) => {
            Some(targets(path, all_rows, range.clone()).map_err(|error| error.in_file(path.display()))?)
        }
        None => None,
    };

    let is_single = (kind, width) == (b'f', 4) || width <= 2;
    memory::ensure("this array", range.len() as f64 * columns as f64 * if is_single { 4.0 } else { 8.0 })?;
    let entries = if is_single {
        let mut values = vec![0.0; range.len() * columns];
        array.fill(range.clone(), &mut values).map(|()| Entries::Single(values.into()))?
    } else {
        let mut values = Pages::zeroed(range.len() * columns);
        array.fill(range.clone(), &mut values).map(|()| Entries::Mapped(values))?
    };
    Ok(Dataset::of_origin(
        Matrix { entries, rows: range.len(), columns },
        Origin::Array { names: None },
        targets,
    ))
}

fn targets(path: &Path, rows: usize, range: Range<usize>) -> Result<Targets, Error> {
    let mut array = Array::open(Source::open(path)?)?;
    let header = array.header;
    if header.rows != rows || header.columns == 0 {
        let cause =
            format!("the labels are {} by {}, and the data have {rows} rows", header.rows, header.columns);
        return Err(ErrorKind::Mismatch.because(cause));
    }
    if header.columns > if header.kind == b'U' { 1 } else { limits::CLASSES } {
        let cause = format!(
            "the labels have {} columns; the limit is {} of numbers, or 1 of text",
            header.columns,
            limits::CLASSES
        );
        return Err(ErrorKind::Limit.because(cause));
    }
    let entry = if header.kind == b'U' { 32.0 * header.width as f64 } else { 24.0 };
    memory::ensure("the labels", entry * header.columns as f64 * range.len() as f64)?;
    if header.kind == b'U' {
        // Every shard reads all the labels, so that all number them alike.
        let mut texts = Vec::new();
        array.visit(0..rows, |_, bytes| {
            let letters =
                bytes.chunks(4).map(|letter| header.bits(letter) as u32).take_while(|&letter| letter != 0);
            texts
                .push(letters.map(|letter| char::from_u32(letter).unwrap_or('\u{fffd}')).collect::<String>());
        })?;
        return Ok(Targets::of_texts(&texts, range));
    }
    let mut values = vec![0.0; range.len() * header.columns];
    array.fill(range, &mut values)?;
    let list = |column: usize| values.iter().skip(column).step_by(header.columns).copied();
    let mut targets = Targets::of_numbers(list(0));
    (1..header.columns).for_each(|column| targets.add_list(list(column)));
    Ok(targets)
}

struct Array<'a> {
    source: Source<'a>,
    header: Header,
    /// The entries that have been read or skipped.
    passed: usize,
}

impl<'a> Array<'a> {
    fn open(mut source: Source<'a>) -> Result<Self, Error> {
        let header = Header::read(&mut source)?;
        let held = source.file.as_ref().map(|(_, length)| length.saturating_sub(header.length as u64) as f64);
        if held.is_some_and(|held| held != header.bytes()) || header.bytes() > 1e18 {
            let Header { rows, columns, width, .. } = header;
            let claim = format!("its header promises {rows} by {columns} entries of {width} bytes");
            return Err(malformed(format_args!("{claim}, which is not what follows it")));
        }
        Ok(Self { source, header, passed: 0 })
    }

    /// Fills `bytes` from the entry `first` on, which must not have been passed.
    fn read_at(&mut self, first: usize, bytes: &mut [u8]) -> Result<(), Error> {
        let Header { length, width, .. } = self.header;
        let read = match &mut self.source.file {
            Some((file, _)) => {
                file.seek(SeekFrom::Start((length + first * width) as u64)).and(file.read_exact(bytes))
            }
            None => {
                let mut skipped = self.source.by_ref().take(((first - self.passed) * width) as u64);
                io::copy(&mut skipped, &mut io::sink()).and_then(|_| self.source.read_exact(bytes))
            }
        };
        self.passed = first + bytes.len() / width;
        read.map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => malformed("it holds fewer entries than its header promises"),
            _ => error.into(),
        })
    }

    /// Calls `each` with the place in the range, and the bytes, of each of these entries.
    fn visit(&mut self, entries: Range<usize>, mut each: impl FnMut(usize, &[u8])) -> Result<(), Error> {
        let width = self.header.width;
        let (step, mut buffer) = ((1 << 20) / width + 1, Vec::new());
        for done in (0..entries.len()).step_by(step) {
            buffer.resize(step.min(entries.len() - done) * width, 0);
            self.read_at(entries.start + done, &mut buffer)?;
            buffer.chunks_exact(width).zip(done..).for_each(|(bytes, place)| each(place, bytes));
        }
        Ok(())
    }

    /// Overwrites `out` with these rows, and checks their values.
    fn fill<T: Scalar>(&mut self, range: Range<usize>, out: &mut [T]) -> Result<(), Error> {
        let header @ Header { rows, columns, .. } = self.header;
        let is_native = header.is_big_endian == cfg!(target_endian = "big");
        if range.is_empty() {
            return Ok(());
        } else if header.by_columns {
            // A few columns at a time, so that each line of the cache is written once.
            let mut strip = vec![T::ZERO; 16.min(columns) * range.len()];
            for first in (0..columns).step_by(16) {
                let count = 16.min(columns - first);
                for (column, values) in (first..first + count).zip(strip.chunks_mut(range.len())) {
                    let entries = column * rows + range.start..column * rows + range.end;
                    self.visit(entries, |row, bytes| values[row] = T::from_f64(header.number(bytes)))?;
                }
                for (row, out) in out.chunks_mut(columns).enumerate() {
                    (0..count).for_each(|k| out[first + k] = strip[k * range.len() + row]);
                }
            }
        } else if header.kind == b'f' && header.width == size_of::<T>() && is_native {
            self.read_at(range.start * columns, bytemuck::cast_slice_mut(out))?;
        } else {
            let entries = range.start * columns..range.end * columns;
            self.visit(entries, |place, bytes| out[place] = T::from_f64(header.number(bytes)))?;
        }

        let is_sound = |value: &T| value.to_f64().abs() <= Design::LARGEST;
        let has_fault = |row: &[T]| !row.iter().fold(true, |sound, value| sound & is_sound(value));
        let Some(row) = out.par_chunks(columns).with_min_len(256).position_first(has_fault) else {
            return Ok(());
        };
        for (column, value) in out[row * columns..][..columns].iter().enumerate() {
            check_number(value.to_f64(), || format!("{:e}", value.to_f64())).map_err(|error| {
                ErrorKind::Number.because(format!(
                    "row {}, column {}: {error}",
                    range.start + row + 1,
                    column + 1
                ))
            })?;
        }
        Ok(())
    }
}
