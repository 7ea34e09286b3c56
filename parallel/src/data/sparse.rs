//! Compressed sparse rows, and the inner loops on them.

use std::borrow::Cow;
use std::ops::Range;

use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use super::short_rows::ShortRows;
use super::sparse_block::{Add, Dots, arch};
use super::traits::{Columns, Next, Rows};
use crate::Error;
use crate::algebra::Symmetric;
use crate::algebra::lanes::prefetch;
use crate::error::{check_length, require};
use crate::policy::POLICY;

pub(crate) struct Sparse<'a> {
    starts: Cow<'a, [usize]>,
    indices: Cow<'a, [u32]>,
    values: Values<'a>,
}

/// The entries of a design, of either type.
pub(super) enum Values<'a> {
    Double(Cow<'a, [f64]>),
    Single(Cow<'a, [f32]>),
}

impl Values<'_> {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Double(values) => values.len(),
            Self::Single(values) => values.len(),
        }
    }
}

/// A type that a design stores.
pub(crate) trait Entry: Copy + Sync + Into<f64> {}
impl Entry for f64 {}
impl Entry for f32 {}

/// The `$work` on the [`Compressed`] `$rows` of a [`Sparse`], which is compiled for each type.
macro_rules! with_rows {
    ($sparse:expr, $rows:ident => $work:expr) => {
        match $sparse.typed() {
            $crate::data::sparse::Typed::Double($rows) => $work,
            $crate::data::sparse::Typed::Single($rows) => $work,
        }
    };
}
pub(super) use with_rows;

pub(super) enum Typed<'a> {
    Double(Compressed<'a, f64>),
    Single(Compressed<'a, f32>),
}

impl<'a> Sparse<'a> {
    pub(super) fn new(
        starts: Cow<'a, [usize]>,
        indices: Cow<'a, [u32]>,
        values: Values<'a>,
        columns: usize,
    ) -> Result<Self, Error> {
        check_length("the list of column indices", values.len(), indices.len())?;
        require(spans(&starts, &indices), "row starts must rise from 0 to the number of values")?;
        let sparse = Self { starts, indices, values };
        let height = POLICY.blocks.rows;
        let least = POLICY.blocks.task / (height * sparse.stored() / sparse.rows().max(1) + 1) + 1;
        let first_broken = |first: usize| {
            let rows = first..sparse.rows().min(first + height);
            let is_sound = |rows: Range<usize>| {
                is_sound(&sparse.starts[rows.start..=rows.end], &sparse.indices, columns)
            };
            if is_sound(rows.clone()) { None } else { rows.into_iter().find(|&row| !is_sound(row..row + 1)) }
        };
        match (0..sparse.rows())
            .into_par_iter()
            .step_by(height)
            .with_min_len(least)
            .find_map_first(first_broken)
        {
            Some(row) => {
                Err(Error::Row { row, rule: "indices must rise, and stay below the number of columns" })
            }
            None => Ok(sparse),
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn stored(&self) -> usize {
        self.values.len()
    }

    pub(super) fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// The same entries, in columns whose new `numbers` keep their order.
    pub(super) fn renumbered(&self, numbers: &[u32]) -> Sparse<'_> {
        let indices =
            self.indices.par_iter().with_min_len(POLICY.blocks.task).map(|&own| numbers[own as usize]);
        let values = match &self.values {
            Values::Double(values) => Values::Double(values[..].into()),
            Values::Single(values) => Values::Single(values[..].into()),
        };
        Sparse { starts: self.starts[..].into(), indices: Cow::Owned(indices.collect()), values }
    }

    pub(crate) fn pairs(&self) -> f64 {
        self.starts.windows(2).map(|ends| ((ends[1] - ends[0]) as f64).powi(2)).sum()
    }

    #[inline(always)]
    pub(super) fn typed(&self) -> Typed<'_> {
        let (starts, indices) = (&self.starts[..], &self.indices[..]);
        match &self.values {
            Values::Double(values) => Typed::Double(Compressed { starts, indices, values }),
            Values::Single(values) => Typed::Single(Compressed { starts, indices, values }),
        }
    }
}

/// Whether these `starts` of rows rise from 0 to the number of `indices`.
pub(super) fn spans(starts: &[usize], indices: &[u32]) -> bool {
    starts.first() == Some(&0) && starts.last() == Some(&indices.len()) && starts.is_sorted()
}

/// Whether the indices of the rows between these `starts` fail to rise only from one row to the next, and stay below the `columns`. One
/// long loop is several times as fast as one for each row.
pub(super) fn is_sound(starts: &[usize], all: &[u32], columns: usize) -> bool {
    let own = &all[starts[0]..starts[starts.len() - 1]];
    let falls = vectorised(
        #[inline(always)]
        || own.iter().zip(own.get(1..).unwrap_or_default()).filter(|pair| pair.0 >= pair.1).count(),
    );
    let (mut between, mut last) = (0, None);
    for ends in starts.windows(2).filter(|ends| ends[0] < ends[1]) {
        between += usize::from(last.replace(all[ends[1] - 1]) >= Some(all[ends[0]]));
        if all[ends[1] - 1] as usize >= columns {
            return false;
        }
    }
    falls == between
}

impl<E: Entry> Columns for Compressed<'_, E> {
    fn copy_row(&self, row: usize, out: &mut [f64]) {
        out.fill(0.0);
        self.visit(row as u32, out, |column, x| out[column] = x);
    }

    fn select(&self, row: usize, columns: &[usize], out: &mut [f64]) {
        let (indices, values) = self.row(row);
        let entry =
            |column: usize| indices.binary_search(&(column as u32)).map_or(0.0, |place| values[place].into());
        out.iter_mut().zip(columns).for_each(|(out, &column)| *out = entry(column));
    }

    fn measure(&self, first: usize, norms: &mut [f64], magnitudes: &mut [f64]) {
        for (offset, norm) in norms.iter_mut().enumerate() {
            let mut sum = 0.0;
            self.visit((first + offset) as u32, magnitudes, |column, x| {
                sum += x * x;
                magnitudes[column] = if x.abs() > magnitudes[column] { x.abs() } else { magnitudes[column] };
            });
            *norm = sum;
        }
    }

    fn add_squares(&self, rows: &[u32], weights: &[f64], out: &mut [f64]) {
        self.visit_all(rows, |place| weights[place], out, |column, weight, x| out[column] += weight * x * x);
    }

    fn add_products(&self, rows: &[u32], weights: &[f64], _: &[f64], _: bool, out: &mut Symmetric<f64>) {
        let (stride, entries) = (out.stride, &mut *out.entries);
        for (&row, weight) in rows.iter().zip(weights) {
            let (indices, values) = self.row(row as usize);
            // Two rows of H at a time, which halves the short loops. The one entry that this adds above the
            // diagonal is never read.
            let odd = indices.len() % 2;
            if odd == 1 {
                entries[indices[0] as usize * (stride + 1)] += weight * values[0].into() * values[0].into();
            }
            for k in (odd..indices.len()).step_by(2) {
                let (above, below) = entries.split_at_mut(indices[k + 1] as usize * stride);
                let (first, second) =
                    (&mut above[indices[k] as usize * stride..][..stride], &mut below[..stride]);
                let (a, b) = (weight * values[k].into(), weight * values[k + 1].into());
                for (&j, y) in indices[..k + 2].iter().zip(values.iter().map(|&y| y.into())) {
                    first[j as usize] += a * y;
                    second[j as usize] += b * y;
                }
            }
        }
    }
}

/// Borrowed rows.
#[derive(Clone, Copy)]
pub(crate) struct Compressed<'a, T> {
    pub(super) starts: &'a [usize],
    pub(super) indices: &'a [u32],
    pub(super) values: &'a [T],
}

impl<'a, T> Compressed<'a, T> {
    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> (&'a [u32], &'a [T]) {
        let range = self.starts[row]..self.starts[row + 1];
        (&self.indices[range.clone()], &self.values[range])
    }

    /// Starts to load some of the `coming` rows, which lie far apart.
    #[inline(always)]
    pub(super) fn fetch(&self, coming: &[u32]) {
        let ahead = POLICY.blocks.rows_ahead;
        if let (Some(&near), Some(&far)) = (coming.get(ahead), coming.get(2 * ahead)) {
            prefetch(self.starts.as_ptr().wrapping_add(far as usize), 1);
            fetch_row(self.row(near as usize));
        }
    }
}

/// Starts to load a row, which may begin inside a line of the cache. Short ones all ask for as much, which saves a branch.
#[inline(always)]
pub(super) fn fetch_row<T>((indices, values): (&[u32], &[T])) {
    prefetch(indices.as_ptr(), indices.len().max(17) + 15);
    prefetch(values.as_ptr(), values.len().max(17) + 7);
}

impl<E: Entry> Compressed<'_, E> {
    /// Calls `each` with the column and value of each entry of a row, which will index `vector`.
    #[inline(always)]
    pub(crate) fn visit<V>(&self, row: u32, vector: *const [V], mut each: impl FnMut(usize, f64)) {
        let (indices, values) = self.row(row as usize);
        let later =
            self.indices.get(self.starts[row as usize] + POLICY.blocks.entries_ahead..).unwrap_or_default();
        if vector.len() * size_of::<V>() > POLICY.blocks.cached_bytes && later.len() >= indices.len() {
            for ((&index, &value), &later) in indices.iter().zip(values).zip(later) {
                prefetch(vector.cast::<V>().wrapping_add(later as usize), 1);
                each(index as usize, value.into());
            }
        } else {
            indices.iter().zip(values).for_each(|(&index, &value)| each(index as usize, value.into()));
        }
    }

    #[inline(always)]
    fn short(&self, rows: &[u32], bytes: usize) -> Option<ShortRows<'_, E>> {
        ShortRows::of((self.starts, self.indices, self.values), rows, bytes)
    }

    /// As [`Self::visit`] for several rows, with the `weight` of each one's place.
    #[inline(always)]
    fn visit_all<V, W: Copy>(
        &self,
        rows: &[u32],
        weight: impl Fn(usize) -> W,
        vector: *const [V],
        mut each: impl FnMut(usize, W, f64),
    ) {
        for (rows, first) in rows.chunks(POLICY.blocks.pass_rows).zip((0..).step_by(POLICY.blocks.pass_rows))
        {
            match self.short(rows, vector.len() * size_of::<V>()) {
                Some(short) => short.for_each(|place, column, x| each(column, weight(first + place), x)),
                None => rows.iter().zip(first..).for_each(|(&row, place)| {
                    let own = weight(place);
                    self.visit(row, vector, |column, x| each(column, own, x));
                }),
            }
        }
    }
}

/// With a vector in the cache, one sum would wait for its own additions. An odd entry is weighed in, which saves a branch.
#[inline(always)]
pub(super) fn dot_in_pairs((indices, values): (&[u32], &[impl Entry]), vector: impl Fn(usize) -> f64) -> f64 {
    let (Some(&column), Some(&last)) = (indices.last(), values.last()) else { return 0.0 };
    let mut sums = [0.0; 2];
    for (indices, values) in indices.as_chunks::<2>().0.iter().zip(values.as_chunks::<2>().0) {
        (0..2).for_each(|k| sums[k] += values[k].into() * vector(indices[k] as usize));
    }
    sums[0] + sums[1] + (indices.len() % 2) as f64 * last.into() * vector(column as usize)
}

impl<E: Entry> Rows<f64> for Compressed<'_, E> {
    fn dots(&self, rows: &[u32], vector: &[f64], out: &mut [f64], _: Next) {
        if let Some(short) = self.short(rows, size_of_val(vector)) {
            return short.dots(vector, out);
        }
        for (&row, out) in rows.iter().zip(out) {
            if size_of_val(vector) <= POLICY.blocks.cached_bytes {
                *out = dot_in_pairs(self.row(row as usize), |column| vector[column]);
            } else {
                let mut sum = 0.0;
                self.visit(row, vector, |column, value| sum += value * vector[column]);
                *out = sum;
            }
        }
    }

    fn add(&self, rows: &[u32], weights: &[f64], out: &mut [f64], _: Next) {
        self.visit_all(
            rows,
            |place| weights[place],
            out,
            |column, weight, value| out[column] += weight * value,
        );
    }

    fn add_both(&self, rows: &[u32], [first, second]: [&[f64]; 2], out: &mut [f64], _: Next) {
        let pairs = out.as_chunks_mut::<2>().0;
        let weights = |place: usize| [first[place], second[place]];
        self.visit_all(rows, weights, pairs, |column, [a, b], value| {
            let [one, other] = pairs[column];
            pairs[column] = [one + a * value, other + b * value];
        });
    }

    fn load(&self, _: &[u32], _: &mut [f64]) {}

    fn block_dots(&self, rows: &[u32], _: &[f64], block: &[f64], out: &mut [f64], _: &[u32]) {
        let row = |i: usize| self.row(rows[i] as usize);
        arch().dispatch(Dots { row, height: rows.len(), block, out });
    }

    fn block_add(&self, rows: &[u32], _: &[f64], weights: &[f64], block: &mut [f64], _: &[u32]) {
        let row = |i: usize| self.row(rows[i] as usize);
        arch().dispatch(Add { row, height: rows.len(), weights, block });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_rows_have_the_bits_of_a_loop_for_each_row() {
        let (mut starts, mut indices) = (vec![0], Vec::new());
        for row in 0..200 {
            let length = if row % 9 == 4 { row / 4 } else { row * row % 7 };
            indices.extend((0..length).map(|k| row % 10 + k));
            starts.push(indices.len());
        }
        let values = Vec::from_iter((0..indices.len()).map(|k| (k as f64).sin()));
        let (matrix, vector) = (
            Compressed { starts: &starts, indices: &indices, values: &values },
            Vec::from_iter((0..60).map(|j| f64::from(j).cos())),
        );
        let rows = Vec::from_iter(10..200);
        let (short, mut dots, mut entries) = (matrix.short(&rows, 0).unwrap(), [0.0; 190], vec![]);
        short.dots(&vector, &mut dots);
        short.for_each(|place, column, value| entries.push((place, column, value)));
        let mut entries = entries.into_iter();
        for (place, &row) in rows.iter().enumerate() {
            assert_eq!(dots[place], dot_in_pairs(matrix.row(row as usize), |column| vector[column]));
            matrix.visit(row, &vector[..], |column, x| assert_eq!(entries.next(), Some((place, column, x))));
        }
        assert_eq!(entries.next(), None);
        assert!(matrix.short(&[&rows[..50], &rows[51..]].concat(), 0).is_none());
    }
}
