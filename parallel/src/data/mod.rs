//! The design matrix, and every loop that reads it.

mod blocks;
mod by_columns;
mod by_lists;
mod chunk;
mod column;
mod column_products;
mod cuts;
mod dense;
mod dense_block;
mod gather;
mod gram;
mod leading;
mod levels;
mod occupied;
mod online;
mod pass;
mod quantized;
mod short_rows;
mod source;
mod sparse;
mod sparse_block;
mod sweep;
mod traits;

use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, OnceLock};

pub(crate) use blocks::Purpose;
use by_columns::ByColumns;
pub(crate) use column::{Bits, Column, RESIDUE};
pub(crate) use column_products::{RowImages, Stored, weighted_products};
use cuts::Cuts;
pub(crate) use gather::SparseColumns;
pub(crate) use gram::RowProducts;
pub(crate) use leading::Leading;
pub(crate) use levels::Levels;
use levels::Run;
pub(crate) use occupied::Occupied;
pub(crate) use online::{Batch, LISTS_TOGETHER, OnlineWeights, Quantization};
pub(crate) use pass::{Pass, Swept, Tile};
use quantized::Copies;
pub(crate) use quantized::Quantized;
use rayon::prelude::*;
pub(crate) use source::Source;
use sparse::{Compressed, Sparse, Values, with_rows};
use sweep::chunk_length;

use crate::Error;
use crate::disk::{FileRows, Form};
use crate::error::{check_length, require, within};
use crate::memory::{self, Pages};
use crate::policy::LevelFacts;

enum Storage<'a> {
    Double(Cow<'a, [f64]>),
    Single(Cow<'a, [f32]>),
    Mapped(Pages<f64>),
    ByColumns(ByColumns<'a>),
    Sparse(Sparse<'a>),
    File(FileRows),
}

/// The n×d matrix X of a linear model, borrowed or owned.
///
/// A large dense design, unless it has rows of `f32`, gains a quantized copy of itself on first use, which later fits share. That takes 2 bytes
/// an entry.
pub struct Design<'a> {
    storage: Storage<'a>,
    columns: usize,
    pub(crate) squared_norms: Vec<f64>,
    /// The largest magnitude in each column.
    pub(crate) magnitudes: Arc<Vec<f64>>,
    /// For a square design that was made from them.
    pub(crate) known_products: Option<RowProducts>,
    quantized: Copies,
    run: OnceLock<Option<Run>>,
    levels: OnceLock<Levels>,
    leading: OnceLock<Arc<Leading>>,
    cuts: OnceLock<Arc<Cuts>>,
}

impl<'a> Design<'a> {
    /// The largest magnitude of an entry or a target. Fourth powers of it are finite.
    pub const LARGEST: f64 = 1e75;

    /// From rows of `columns` entries, back to back.
    ///
    /// # Errors
    /// Without columns, with a broken last row or 2³² rows, or for an entry out of range.
    pub fn dense(entries: impl Into<Cow<'a, [f64]>>, columns: usize) -> Result<Self, Error> {
        Self::new(Storage::Double(entries.into()), columns)
    }

    /// As [`Self::dense`], in half the memory. Sums are still in `f64`.
    ///
    /// # Errors
    /// As for [`Self::dense`].
    pub fn dense_f32(entries: impl Into<Cow<'a, [f32]>>, columns: usize) -> Result<Self, Error> {
        Self::new(Storage::Single(entries.into()), columns)
    }

    /// As [`Self::dense`], from columns back to back, as in Fortran. A pass over those takes about twice as long.
    ///
    /// # Errors
    /// As for [`Self::dense`].
    pub fn by_columns(entries: impl Into<Cow<'a, [f64]>>, columns: usize) -> Result<Self, Error> {
        Self::new(Storage::ByColumns(ByColumns { values: Values::Double(entries.into()), columns }), columns)
    }

    /// As [`Self::by_columns`], in half the memory.
    ///
    /// # Errors
    /// As for [`Self::dense`].
    pub fn by_columns_f32(entries: impl Into<Cow<'a, [f32]>>, columns: usize) -> Result<Self, Error> {
        Self::new(Storage::ByColumns(ByColumns { values: Values::Single(entries.into()), columns }), columns)
    }

    /// As [`Self::dense`], from a buffer that is faster to fill than a `Vec`.
    ///
    /// # Errors
    /// As for [`Self::dense`].
    pub fn from_pages(entries: Pages<f64>, columns: usize) -> Result<Self, Error> {
        Self::new(Storage::Mapped(entries), columns)
    }

    /// From compressed sparse rows: row i has `values[k]` in column `indices[k]`, from 0, for each k
    /// in `starts[i]..starts[i + 1]`.
    ///
    /// # Errors
    /// As for [`Self::dense`]; unless `starts` rises from 0 to the number of values; and unless each
    /// row's indices rise strictly and stay below `columns`.
    pub fn sparse(
        starts: impl Into<Cow<'a, [usize]>>,
        indices: impl Into<Cow<'a, [u32]>>,
        values: impl Into<Cow<'a, [f64]>>,
        columns: usize,
    ) -> Result<Self, Error> {
        let sparse = Sparse::new(starts.into(), indices.into(), Values::Double(values.into()), columns)?;
        Self::new(Storage::Sparse(sparse), columns)
    }

    /// As [`Self::sparse`], with values in half the memory. Sums are still in `f64`.
    ///
    /// # Errors
    /// As for [`Self::sparse`].
    pub fn sparse_f32(
        starts: impl Into<Cow<'a, [usize]>>,
        indices: impl Into<Cow<'a, [u32]>>,
        values: impl Into<Cow<'a, [f32]>>,
        columns: usize,
    ) -> Result<Self, Error> {
        let sparse = Sparse::new(starts.into(), indices.into(), Values::Single(values.into()), columns)?;
        Self::new(Storage::Sparse(sparse), columns)
    }

    /// Whether [`Self::sparse`] would refuse these rows until their indices are sorted, and those that repeat are joined.
    #[doc(hidden)]
    pub fn needs_sorting(starts: &[usize], indices: &[u32]) -> bool {
        sparse::spans(starts, indices) && !sparse::is_sound(starts, indices, usize::MAX)
    }

    /// From rows that stay in their file.
    #[doc(hidden)]
    pub fn streamed(rows: FileRows, columns: usize) -> Result<Self, Error> {
        Self::new(Storage::File(rows), columns)
    }

    /// For such a design, how often its rows have been read in the mean, with those of its copy.
    #[doc(hidden)]
    pub fn passes(&self) -> Option<f64> {
        self.files().map(FileRows::passes).reduce(|sum, passes| sum + passes)
    }

    /// Frees the compact copy of the entries that a fit leaves for the next one. That would make it again.
    pub fn shrink_to_fit(&mut self) {
        self.levels.take();
        self.leading.take();
        self.cuts.take();
        if !self.is_streamed() {
            self.quantized = Copies::default();
        }
    }

    /// n.
    pub fn rows(&self) -> usize {
        self.squared_norms.len()
    }

    /// d.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Xθ.
    ///
    /// # Errors
    /// Unless θ has d entries.
    pub fn multiply(&self, theta: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(self.multiply_block(&[theta])?.swap_remove(0))
    }

    /// Xθ for each θ, from one pass.
    ///
    /// # Errors
    /// Unless each θ has d entries.
    pub fn multiply_block(&self, thetas: &[&[f64]]) -> Result<Vec<Vec<f64>>, Error> {
        for theta in thetas {
            check_length("the vector of weights", self.columns, theta.len())?;
        }
        self.unless_changed(Ok(Source::Exact(self).dots(&Vec::from_iter(0..self.rows() as u32), thetas)))
    }

    fn new(storage: Storage<'a>, columns: usize) -> Result<Self, Error> {
        require(columns > 0, "a design needs at least one column")?;
        memory::ensure("a design of this many columns", 16.0 * columns as f64)?;
        let mut design = Self::unmeasured(storage, columns);
        let rows = match &design.storage {
            Storage::Sparse(sparse) => sparse.rows(),
            Storage::File(file) => file.rows(),
            _ => design.stored() / columns,
        };
        require(
            design.is_sparse() || rows * columns == design.stored(),
            "the entries do not fill whole rows",
        )?;
        require(u32::try_from(rows).is_ok(), "a design must have fewer than 2^32 rows")?;
        (design.squared_norms, design.magnitudes) = design.measure(rows);
        // A NaN or an overflow shows in the norm, so the rows need no other scan.
        for row in (0..rows).filter(|&row| !within(design.squared_norms[row], Self::LARGEST.powi(2))) {
            let mut entries = vec![0.0; columns];
            design.copy_row(row as u32, &mut entries);
            if let Some(column) = entries.iter().position(|&value| !within(value, Self::LARGEST)) {
                return Err(Error::Entry { row, column, value: entries[column] });
            }
        }
        design.unless_changed(Ok(())).map(|()| design)
    }

    fn unmeasured(storage: Storage<'a>, columns: usize) -> Self {
        Self {
            storage,
            columns,
            squared_norms: vec![],
            magnitudes: Arc::default(),
            known_products: None,
            quantized: Copies::default(),
            run: OnceLock::new(),
            levels: OnceLock::new(),
            leading: OnceLock::new(),
            cuts: OnceLock::new(),
        }
    }

    /// The rows' squared norms and the columns' magnitudes.
    fn measure(&self, rows: usize) -> (Vec<f64>, Arc<Vec<f64>>) {
        let mut norms = vec![0.0; rows];
        let length = chunk_length(rows, self.stored(), 2 * self.columns);
        let measure_chunk = |(index, norms): (usize, &mut [f64])| {
            let rows = Vec::from_iter((index * length..).take(norms.len()).map(|row| row as u32));
            let mut magnitudes = vec![0.0; self.columns];
            self.visit(&rows, Purpose::Pass, &mut |places, matrix, rows| {
                matrix.measure(rows[0] as usize, &mut norms[places], &mut magnitudes);
            });
            magnitudes
        };
        let larger = |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| a.max(b)).collect();
        let magnitudes = norms.par_chunks_mut(length).enumerate().map(measure_chunk).reduce_with(larger);
        (norms, Arc::new(magnitudes.unwrap_or_else(|| vec![0.0; self.columns])))
    }

    /// The number of entries that it stores.
    pub(crate) fn stored(&self) -> usize {
        match &self.storage {
            Storage::Double(entries) => entries.len(),
            Storage::Single(entries) => entries.len(),
            Storage::Mapped(entries) => entries.len(),
            Storage::ByColumns(matrix) => matrix.values.len(),
            Storage::Sparse(sparse) => sparse.stored(),
            Storage::File(file) => file.stored(),
        }
    }

    pub(crate) fn is_sparse(&self) -> bool {
        self.as_sparse().is_some() || self.files().any(|file| file.form() == Form::Sparse)
    }

    pub(crate) fn is_streamed(&self) -> bool {
        matches!(self.storage, Storage::File(_))
    }

    /// If it is that, the bytes of memory beside it.
    pub(crate) fn memory(&self) -> Option<f64> {
        self.files().next().map(|file| file.memory)
    }

    fn files(&self) -> impl Iterator<Item = &FileRows> {
        let own = if let Storage::File(file) = &self.storage { Some(file) } else { None };
        own.into_iter().chain(self.quantized.file())
    }

    /// What was made of its rows, unless their file has changed or failed. Passes have left rows out then.
    pub(crate) fn unless_changed<T>(&self, outcome: Result<T, Error>) -> Result<T, Error> {
        self.files().try_for_each(FileRows::check).and(outcome)
    }

    fn as_columns(&self) -> Option<&ByColumns<'a>> {
        if let Storage::ByColumns(matrix) = &self.storage { Some(matrix) } else { None }
    }

    /// For one that lies by columns, those as the rows of another. It serves only for passes, since it is not measured.
    fn transposed(&self) -> Option<Design<'_>> {
        let storage = match &self.as_columns().filter(|_| self.rows() > 0)?.values {
            Values::Double(values) => Storage::Double(values[..].into()),
            Values::Single(values) => Storage::Single(values[..].into()),
        };
        Some(Design { squared_norms: vec![0.0; self.columns], ..Design::unmeasured(storage, self.rows()) })
    }

    /// If it is that, and in memory.
    fn as_sparse(&self) -> Option<&Sparse<'a>> {
        if let Storage::Sparse(sparse) = &self.storage { Some(sparse) } else { None }
    }

    /// Σᵢ (entries in row i)² of a sparse design, twice the products that a Hessian takes; and else 0.
    pub(crate) fn pairs(&self) -> f64 {
        match &self.storage {
            Storage::Sparse(sparse) => sparse.pairs(),
            Storage::File(file) if self.is_sparse() => {
                (0..file.rows()).map(|row| ((file.start(row + 1) - file.start(row)) as f64).powi(2)).sum()
            }
            _ => 0.0,
        }
    }

    fn run(&self) -> Option<&Run> {
        self.run
            .get_or_init(|| with_rows!(self.as_sparse()?, rows => Run::find(&rows, self.columns)))
            .as_ref()
    }

    /// Of its largest category, if it has one that matters.
    pub(crate) fn level_facts(&self) -> Option<LevelFacts> {
        self.run().map(|run| run.facts)
    }

    /// A copy of its rows by the levels of that.
    pub(crate) fn levels(&self) -> Option<&Levels> {
        let (run, sparse) = self.run().zip(self.as_sparse())?;
        Some(self.levels.get_or_init(|| with_rows!(sparse, rows => Levels::new(run, &rows))))
    }

    /// Its sparse `rows` in so many runs. Later fits share the first that are asked for.
    fn cuts(&self, rows: Compressed<impl Sync>, count: usize) -> Arc<Cuts> {
        let known = self.cuts.get().filter(|own| own.firsts.len() == count).cloned();
        let cuts = known.unwrap_or_else(|| Arc::new(Cuts::new(rows, count)));
        self.cuts.get_or_init(|| cuts.clone());
        cuts
    }

    /// Its entries, if they are dense, in memory and in `f32`.
    fn singles(&self) -> &[f32] {
        if let Storage::Single(entries) = &self.storage { entries } else { &[] }
    }
}

impl fmt::Debug for Design<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Design")
            .field("rows", &self.rows())
            .field("columns", &self.columns)
            .finish_non_exhaustive()
    }
}
