//! Listed rows, a block at a time. Rows in memory are one block. Those of a file are read in many, and columns are turned into many.

use std::ops::Range;

use super::dense::Dense;
use super::quantized::Entries;
use super::sparse::{Compressed, with_rows};
use super::traits::{Columns, ColumnsVisitor, RowsVisitor, copy_weighted};
use super::{Design, Quantized, Storage};
use crate::disk::{Block, FileRows, Form};
use crate::policy::POLICY;

/// What a block is for, which sets its size.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    /// One thread's pass, for which it stays in the cache.
    Pass,
    /// One thread's matrix products.
    Products,
    /// All threads, which take its rows in any order.
    Shared,
}

impl Purpose {
    /// The bytes of a block, and the number that its rows are a multiple of unless they are very long.
    fn size(self, memory: f64) -> (usize, usize) {
        let policy = POLICY.disk;
        match self {
            Self::Pass => (policy.pass_bytes, POLICY.blocks.least_panel),
            Self::Products => (policy.product_bytes, POLICY.blocks.rows),
            Self::Shared => (policy.shared_bytes.min((policy.shared_share * memory) as usize), 1),
        }
    }
}

/// After a failure it visits no more, and [`FileRows::check`] tells of that.
fn visit(
    file: &FileRows,
    rows: &[u32],
    purpose: Purpose,
    mut each: impl FnMut(Range<usize>, &Block, &[u32]),
) {
    let (policy, (bytes, multiple)) = (POLICY.disk, purpose.size(file.memory));
    let (mut block, mut runs, mut numbers, mut first) =
        (Block::default(), Vec::<Range<usize>>::new(), Vec::new(), 0);
    while first < rows.len() {
        let (mut size, mut held) = (0, 0);
        for row in rows[first..].iter().map(|&row| row as usize) {
            if size >= bytes && (numbers.len() % multiple == 0 || size >= policy.most_blocks * bytes) {
                break;
            }
            let added = match runs.last_mut() {
                Some(run) if row >= run.end && file.bytes(run.end..row) <= policy.gap_bytes => {
                    std::mem::replace(&mut run.end, row + 1)..row + 1
                }
                _ => {
                    runs.push(row..row + 1);
                    row..row + 1
                }
            };
            (held, size) = (held + added.len(), size + file.bytes(added) + size_of::<usize>());
            numbers.push(held as u32 - 1);
        }
        if file.read(&runs, &mut block).is_err() {
            return;
        }
        each(first..first + numbers.len(), &block, &numbers);
        first += numbers.len();
        runs.clear();
        numbers.clear();
    }
}

fn compressed(block: &Block) -> Compressed<'_, f64> {
    Compressed { starts: &block.starts, indices: &block.indices, values: &block.doubles }
}

fn with_block(block: &Block, form: Form, columns: usize, work: impl FnOnce(&dyn Columns)) {
    match form {
        Form::Sparse => work(&compressed(block)),
        Form::Single => work(&Dense::new(&block.singles, columns)),
        _ => work(&Dense::new(&block.doubles, columns)),
    }
}

impl Design<'_> {
    pub(crate) fn visit(&self, rows: &[u32], purpose: Purpose, each: ColumnsVisitor) {
        let all = 0..rows.len();
        match &self.storage {
            Storage::Double(entries) => each(all, &Dense::new(entries, self.columns), rows),
            Storage::Single(entries) => each(all, &Dense::new(entries, self.columns), rows),
            Storage::Mapped(entries) => each(all, &Dense::new(entries, self.columns), rows),
            Storage::Sparse(sparse) => with_rows!(sparse, matrix => each(all, &matrix, rows)),
            Storage::ByColumns(matrix) => matrix.visit(rows, purpose.size(f64::INFINITY), each),
            Storage::File(file) => visit(file, rows, purpose, |places, block, rows| {
                with_block(block, file.form(), self.columns, |matrix| each(places, matrix, rows));
            }),
        }
    }

    /// The same if it is a sparse file.
    #[inline(always)]
    pub(super) fn visit_sparse_file(
        &self,
        rows: &[u32],
        mut each: impl FnMut(Range<usize>, Compressed<f64>, &[u32]),
    ) {
        if let Storage::File(file) = &self.storage
            && file.form() == Form::Sparse
        {
            visit(file, rows, Purpose::Pass, |places, block, rows| each(places, compressed(block), rows));
        }
    }

    /// Overwrites the start of `out` with a row.
    pub(crate) fn copy_row(&self, row: u32, out: &mut [f64]) {
        self.visit(&[row], Purpose::Pass, &mut |_, matrix, rows| matrix.copy_row(rows[0] as usize, out));
    }

    /// Overwrites `out`, whose rows are `stride` apart, with these rows about the `centre`, each times the root of its weight.
    pub(crate) fn copy_rows(
        &self,
        rows: &[u32],
        weights: &[f64],
        centre: &[f64],
        out: &mut [f64],
        stride: usize,
    ) {
        self.visit(rows, Purpose::Pass, &mut |places, matrix, rows| {
            let outs = out[places.start * stride..].chunks_mut(stride);
            copy_weighted(matrix, rows, &weights[places], centre, outs);
        });
    }

    /// Overwrites `out` with some neighbouring `columns` of a dense row. A file is read no further.
    pub(super) fn copy_span(&self, row: usize, columns: &[usize], out: &mut [f64]) {
        let span = columns[0]..columns[0] + columns.len();
        let file = match &self.storage {
            Storage::Double(entries) => {
                return Dense::new(entries, self.columns).part(span).copy_row(row, out);
            }
            Storage::Mapped(entries) => {
                return Dense::new(entries, self.columns).part(span).copy_row(row, out);
            }
            Storage::Single(entries) => {
                return Dense::new(entries, self.columns).part(span).copy_row(row, out);
            }
            Storage::Sparse(sparse) => return with_rows!(sparse, matrix => matrix.select(row, columns, out)),
            Storage::ByColumns(matrix) => {
                let each =
                    |(out, &column): (&mut [f64], &usize)| matrix.copy_column(column, &[row as u32], out);
                return out.chunks_mut(1).zip(columns).for_each(each);
            }
            Storage::File(file) => file,
        };
        let (first, mut block) = (file.start(row) + columns[0], Block::default());
        if file.read_values(std::slice::from_ref(&(first..first + columns.len())), &mut block).is_ok() {
            with_block(&block, file.form(), columns.len(), |matrix| matrix.copy_row(0, out));
        }
    }
}

impl Quantized {
    pub(super) fn visit(&self, design: &Design, rows: &[u32], purpose: Purpose, each: RowsVisitor<f32>) {
        let (all, columns) = (0..rows.len(), design.columns);
        match &self.entries {
            Entries::Memory(entries) => each(all, &Dense::new(entries, columns), rows),
            Entries::Own => each(all, &Dense::new(design.singles(), columns), rows),
            Entries::File(file) => visit(file, rows, purpose, |places, block, rows| {
                each(places, &Dense::new(&block.quantized, columns), rows);
            }),
        }
    }
}
