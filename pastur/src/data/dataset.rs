//! Features, with all that belongs to their rows.

use std::fmt;
use std::sync::Arc;

use pastur_parallel::kernel::Seed;
use pastur_parallel::memory;

use super::{ColumnDescription, Lines, Matrix, Offset, Rules, Schema, Targets};
use crate::Notice;

/// Features, with any targets, row weights and offsets.
///
/// One from a file owns its features, and streams them from a disk if they exceed the memory. One [from memory](Self::new) may borrow them, and is then a
/// `Dataset<Matrix<'a>>`.
pub struct Dataset<M = Matrix<'static>> {
    pub(crate) matrix: M,
    pub(crate) origin: Origin,
    pub(crate) targets: Option<Targets>,
    pub(crate) weights: Option<Vec<f64>>,
    /// Where the offsets come from, and those that are given.
    pub(crate) offset: Option<Offset>,
    pub(crate) offsets: Vec<f64>,
    pub(crate) clusters: Option<Clusters>,
    /// The place of each row among those of its table, from 0. It is empty where that is its own.
    pub(crate) places: Vec<usize>,
    pub(crate) class_weights: Vec<(String, f64)>,
    pub(crate) is_balanced: bool,
    /// The rows of a table that get no prediction, because of `--missing drop`.
    pub(crate) incomplete: Vec<usize>,
    pub(crate) notices: Vec<Notice>,
    pub(crate) name: String,
    pub(crate) lines: Lines,
    pub(crate) rules: Rules,
    /// The names and cells of the columns that go into the predictions as they are.
    pub(crate) copied: Vec<(String, Vec<String>)>,
    /// If it was asked for.
    pub(crate) description: Vec<ColumnDescription>,
    /// The count of [`memory::refusals`] before any work on it.
    pub(crate) refusals: u64,
}

/// The groups of rows that are not independent.
pub(crate) enum Clusters {
    /// A number for each row, which all shards share.
    Given(Vec<u32>),
    /// The feature with this index tells them, and then counts as zero.
    Index(usize),
}

/// What the columns of the matrix are.
pub(crate) enum Origin {
    /// The indices as the file writes them. `base` is 0 if the file has an index 0 or the user says so.
    Libsvm {
        base: u32,
    },
    /// Numbers, from a `.npy` file or from memory.
    Array {
        names: Option<Vec<String>>,
    },
    Table(Arc<Schema>),
}

impl<'a> Dataset<Matrix<'a>> {
    pub(crate) fn of_origin(matrix: Matrix<'a>, origin: Origin, targets: Option<Targets>) -> Self {
        Self {
            matrix,
            origin,
            targets,
            weights: None,
            offset: None,
            offsets: Vec::new(),
            clusters: None,
            places: Vec::new(),
            class_weights: Vec::new(),
            is_balanced: false,
            incomplete: Vec::new(),
            notices: Vec::new(),
            name: "the data".into(),
            lines: Lines::default(),
            rules: Rules::default(),
            copied: Vec::new(),
            description: Vec::new(),
            refusals: memory::refusals(),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.matrix.rows
    }

    /// What reading left out, filled in or merged.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// Multiplies the weight of each row of this class by `weight`. [`Training::new`](crate::Training::new)
    /// checks both.
    #[must_use]
    pub fn class_weight(mut self, label: impl Into<String>, weight: f64) -> Self {
        self.class_weights.push((label.into(), weight));
        self
    }

    /// Multiplies the weight of each row by Σw/(K·Σw of its class), so that all K classes weigh the same.
    /// Any [`Self::class_weight`] comes on top of that.
    #[must_use]
    pub fn balance_classes(self) -> Self {
        Self { is_balanced: true, ..self }
    }

    /// A hash that tells two data sets apart, for a [`Checkpoint`](crate::Checkpoint). It takes a pass over
    /// the data, and does not depend on the order of the rows: it is the wrapping sum of that of any shards.
    /// It is the same in every release.
    pub fn fingerprint(&self) -> u64 {
        let of_row = |row: usize, block: &Matrix, place: usize| {
            let mut targets = self.target_values().iter().skip(row).step_by(self.rows());
            let (target, weight) =
                (targets.next().unwrap_or(&0.0), self.weights.as_ref().map_or(1.0, |weights| weights[row]));
            let mut sum = 0_u64;
            block.for_each_in(place, |column, value| {
                if value != 0.0 {
                    sum = sum.wrapping_add(Seed::new(value.to_bits()).child(column as u64).value());
                }
            });
            let numbers = [target, &weight].into_iter().chain(targets).chain(self.offsets.get(row));
            numbers.fold(Seed::new(sum), |seed, number| seed.child(number.to_bits())).value()
        };
        let mut sum = 0;
        // A file that fails here fails the fit too.
        let _ = self.matrix.for_each_block(|first, block| {
            sum =
                (0..block.rows).map(|place| of_row(first + place, block, place)).fold(sum, u64::wrapping_add);
        });
        sum
    }

    /// Calls `each` with the row, column and value of every stored feature, as it was read. Rows and
    /// columns count from 0, except that LIBSVM text keeps its own indices. It ends early if the data are streamed, and their file fails.
    pub fn for_each_entry(&self, each: impl FnMut(usize, usize, f64)) {
        let _ = self.matrix.for_each_entry(each);
    }

    /// The target of each row; with several, one list after another. A text counts as its place among the
    /// sorted labels, and a missing target is NaN.
    pub fn target_values(&self) -> &[f64] {
        self.targets.as_ref().map_or(&[], |targets| &targets.values)
    }
}

impl fmt::Debug for Dataset<Matrix<'_>> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dataset")
            .field("name", &self.name)
            .field("rows", &self.rows())
            .finish_non_exhaustive()
    }
}
