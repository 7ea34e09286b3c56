//! A file's rows, in memory.

use std::fmt;
use std::path::Path;

use pastur_parallel::kernel::Seed;

use crate::matrix::Matrix;
use crate::read::{self, Schema, Source};
use crate::targets::Targets;
use crate::{Error, Notice, ReadOptions};

/// Features, with targets and row weights if the file has them.
pub struct Dataset {
    pub(crate) matrix: Matrix,
    pub(crate) origin: Origin,
    pub(crate) targets: Option<Targets>,
    pub(crate) weights: Option<Vec<f64>>,
    /// The rows of a table that get no prediction, because of `--missing drop`.
    pub(crate) incomplete: Vec<usize>,
    pub(crate) notices: Vec<Notice>,
    pub(crate) name: String,
}

/// What the columns of the matrix are.
pub(crate) enum Origin {
    /// The indices as the file writes them. `base` is 0 if the file has an index 0 or the user says so.
    Libsvm {
        base: u32,
    },
    Array,
    Table(Schema),
}

impl Dataset {
    /// Reads a file, or standard input for `-`. Its contents tell the format and any gzip.
    ///
    /// # Errors
    /// With the file, line and cause, if it cannot be read, or could be read in two ways.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
        let read = Source::open(path).and_then(|source| read::dataset(source, Some(path), options));
        read.map_err(|error| error.in_file(&name)).map(|dataset| Self { name, ..dataset })
    }

    /// As [`Self::read`], from the contents of a file.
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub fn from_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Self, Error> {
        read::dataset(Source::of_bytes(bytes)?, None, options)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.matrix.rows
    }

    /// What reading left out, filled in or merged.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    pub(crate) fn new(matrix: Matrix, origin: Origin, targets: Option<Targets>) -> Self {
        let name = "the data".into();
        Self { matrix, origin, targets, weights: None, incomplete: Vec::new(), notices: Vec::new(), name }
    }

    /// The wrapping sum of a hash of each row, which tells two data sets apart. Sums from shards add up
    /// to that of the whole. Checkpoints store it, so it must never change. Not public API.
    #[doc(hidden)]
    pub fn fingerprint(&self) -> u64 {
        let of_row = |row: usize| {
            let target = self.targets.as_ref().map_or(0.0, |targets| targets.values[row]);
            let weight = self.weights.as_ref().map_or(1.0, |weights| weights[row]);
            let mut sum = 0_u64;
            self.matrix.for_each_in(row, |column, value| {
                if value != 0.0 {
                    sum = sum.wrapping_add(Seed::new(value.to_bits()).child(column as u64).value());
                }
            });
            Seed::new(sum).child(target.to_bits()).child(weight.to_bits()).value()
        };
        (0..self.rows()).map(of_row).fold(0, u64::wrapping_add)
    }

    /// Calls `each` with the row, column and value of every stored entry. LIBSVM columns are the file's
    /// indices. For tests and tools; not public API.
    #[doc(hidden)]
    pub fn for_each_entry(&self, mut each: impl FnMut(usize, usize, f64)) {
        (0..self.rows())
            .for_each(|row| self.matrix.for_each_in(row, |column, value| each(row, column, value)));
    }

    /// The targets as numbers. For tests and tools; not public API.
    #[doc(hidden)]
    pub fn target_values(&self) -> &[f64] {
        self.targets.as_ref().map_or(&[], |targets| &targets.values)
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dataset")
            .field("name", &self.name)
            .field("rows", &self.rows())
            .finish_non_exhaustive()
    }
}
