//! The entries of one `.npy` array, from a file or a stream.

use std::io::{self, Read};
use std::ops::Range;

use pastur_parallel::Design;
use pastur_parallel::disk::DataFile;
use pastur_parallel::kernel::Scalar;
use rayon::prelude::*;

use super::header::{Header, malformed};
use crate::error::check_number;
use crate::read::source::Source;
use crate::read::spool::{Room, Spool};
use crate::{Error, ErrorKind};

pub(super) struct Array<'s, 'a> {
    source: &'s mut Source<'a>,
    pub(super) header: Header,
    /// The entries that have been read or skipped.
    passed: usize,
    /// Where they can be read in any order: at the first of them.
    spool: Option<(Spool, u64)>,
}

impl<'s, 'a> Array<'s, 'a> {
    pub(super) fn open(source: &'s mut Source<'a>) -> Result<Self, Error> {
        let header = Header::read(source)?;
        let spool = source.file.as_ref().map(|(file, _)| Spool::of_file(file)).transpose()?;
        let array =
            Self { source, header, passed: 0, spool: spool.map(|spool| (spool, header.length as u64)) };
        array.check_length().map(|()| array)
    }

    fn check_length(&self) -> Result<(), Error> {
        let held = self.spool.as_ref().map(|(spool, first)| spool.length().saturating_sub(*first) as f64);
        if held.is_some_and(|held| held != self.header.bytes()) || self.header.bytes() > 1e18 {
            let Header { rows, columns, width, .. } = self.header;
            let claim = format!("its header promises {rows} by {columns} entries of {width} bytes");
            return Err(malformed(format_args!("{claim}, which is not what follows it")));
        }
        Ok(())
    }

    /// Lets the entries, of which none has been read, be read in any order.
    pub(super) fn spool(&mut self, room: Room) -> Result<(), Error> {
        if self.spool.is_none() {
            self.spool = Some((self.source.spool(room)?, 0));
        }
        self.check_length()
    }

    /// The file and the first byte of a row, if that holds rows of this machine's floats.
    pub(super) fn in_place(&self, row: usize) -> Result<Option<(DataFile, u64)>, Error> {
        let Header { kind, width, columns, length, by_columns, .. } = self.header;
        let is_plain = kind == b'f' && [4, 8].contains(&width) && self.is_native() && !by_columns;
        let Some((file, _)) = self.source.file.as_ref().filter(|_| is_plain) else { return Ok(None) };
        Ok(Some((DataFile::of(file.try_clone()?)?, (length + row * columns * width) as u64)))
    }

    fn is_native(&self) -> bool {
        self.header.is_big_endian == cfg!(target_endian = "big")
    }

    /// Reads a stream to its end, which must be that of the array.
    pub(super) fn finish(mut self) -> Result<(), Error> {
        if self.spool.is_none() {
            let count = self.header.rows * self.header.columns;
            if self.passed < count {
                self.visit(count - 1..count, |_, _| ())?;
            }
            if self.source.read(&mut [0])? > 0 {
                return Err(malformed("it holds more entries than its header promises"));
            }
        }
        Ok(())
    }

    /// Fills `bytes` from the entry `first` on, which must not have been passed.
    fn read_at(&mut self, first: usize, bytes: &mut [u8]) -> Result<(), Error> {
        let width = self.header.width;
        let read = match &self.spool {
            Some((spool, start)) => spool.at(start + (first * width) as u64).read_exact(bytes),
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
    pub(super) fn visit(
        &mut self,
        entries: Range<usize>,
        mut each: impl FnMut(usize, &[u8]),
    ) -> Result<(), Error> {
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
    pub(super) fn fill<T: Scalar>(&mut self, range: Range<usize>, out: &mut [T]) -> Result<(), Error> {
        let header @ Header { rows, columns, .. } = self.header;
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
        } else if header.kind == b'f' && header.width == size_of::<T>() && self.is_native() {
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
