//! The weighted products of copied columns with one another, and their products with a matrix.

use std::borrow::Cow;
use std::ops::Range;

use pastur_kernel::linalg::{Product, View, vectorised};

use super::Column;
use crate::algebra::lanes::Lanes;
use crate::algebra::{TILE_WIDTH, axpy, padded, tile_products};
use crate::memory::Pages;

/// The bytes of a column that are taken at a time. Four such runs stay in the first cache.
const RUN: usize = 4096;

/// A type that columns are stored in.
pub(crate) trait Stored: Lanes {
    fn entries(column: &Column) -> Option<&[Self]>;
}

impl Stored for f32 {
    fn entries(column: &Column) -> Option<&[f32]> {
        if let Column::Single { values, .. } = column { Some(values) } else { None }
    }
}

impl Stored for f64 {
    fn entries(column: &Column) -> Option<&[f64]> {
        if let Column::Double(values) = column { Some(values) } else { None }
    }
}

fn run<T: Stored>(column: &Column, range: Range<usize>) -> Cow<'_, [T]> {
    if let Some(entries) = T::entries(column) {
        return Cow::Borrowed(&entries[range]);
    }
    let mut entries = vec![T::ZERO; range.len()];
    column.for_each_in(range, |place, x| entries[place] = T::from_f64(x));
    Cow::Owned(entries)
}

/// Σᵢ weightᵢ·leftᵢ·rightᵢ for each pair, left column after left column. Each left one comes with its weights. A run is summed
/// in `T`, and the runs in `f64`.
pub(crate) fn weighted_products<T: Stored>(left: &[(&Column, &[T])], right: &[&Column]) -> Vec<f64> {
    let (count, length) = (left.first().map_or(0, |own| own.1.len()), RUN / size_of::<T>());
    let (stride, mut products) = (padded(length.min(count)), vec![[T::ZERO; TILE_WIDTH]; left.len()]);
    let (mut out, mut weighted) = (vec![0.0; left.len() * right.len()], Pages::zeroed(left.len() * stride));
    for range in (0..count).step_by(length).map(|first| first..count.min(first + length)) {
        for (out, (column, weights)) in weighted.chunks_mut(stride).zip(left) {
            let entries = run::<T>(column, range.clone());
            let terms = out.iter_mut().zip(&*entries).zip(&weights[range.clone()]);
            vectorised(
                #[inline(always)]
                || {
                    for ((out, &x), &weight) in terms {
                        *out = x * weight;
                    }
                },
            );
        }
        for (group, first) in right.chunks(TILE_WIDTH).zip((0..).step_by(TILE_WIDTH)) {
            // Past the end the last repeats, so that the loop needs no remainder.
            let runs: [_; TILE_WIDTH] =
                std::array::from_fn(|k| group.get(k).map(|own| run::<T>(own, range.clone())));
            let runs: [_; TILE_WIDTH] =
                std::array::from_fn(|k| runs[k.min(group.len() - 1)].as_deref().unwrap_or_default());
            let coming = |k: usize| right.get(first + TILE_WIDTH + k).and_then(|own| T::entries(own));
            let next = std::array::from_fn(|k| coming(k).map_or(runs[k], |all| &all[range.clone()]).as_ptr());
            tile_products(&weighted, stride, runs, next, &mut products);
            for (out, products) in out.chunks_mut(right.len()).zip(&products) {
                out[first..].iter_mut().zip(products).for_each(|(out, product)| *out += product.to_f64());
            }
        }
    }
    out
}

/// Each row of some columns, times a matrix.
pub(crate) struct RowImages<'a, T> {
    columns: &'a [&'a Column],
    /// A row of `count` entries for each column, [`padded`].
    matrix: &'a [T],
    count: usize,
    /// The columns' entries in a block of rows, unless they are taken as sparse.
    panel: Option<Vec<T>>,
    images: Vec<T>,
}

impl<'a, T: Stored> RowImages<'a, T> {
    pub(crate) fn new(columns: &'a [&'a Column], matrix: &'a [T], count: usize, is_dense: bool) -> Self {
        Self { columns, matrix, count, panel: is_dense.then(Vec::new), images: Vec::new() }
    }

    /// Those of the rows in these places.
    pub(crate) fn of(&mut self, places: Range<usize>) -> impl Iterator<Item = &[T]> {
        let (width, Self { columns, matrix, count, panel, images }) = (padded(self.count), self);
        images.clear();
        images.resize(places.len() * width, T::ZERO);
        if let Some(panel) = panel {
            let stride = padded(places.len());
            panel.resize(columns.len() * stride, T::ZERO);
            for (out, column) in panel.chunks_mut(stride).zip(*columns) {
                out[..places.len()].copy_from_slice(&run(column, places.clone()));
            }
            let block = View::with_stride(panel, columns.len(), places.len(), stride).transpose();
            Product::new(block, View::with_stride(matrix, columns.len(), *count, width))
                .add_to(images, width);
        } else {
            for (column, own) in columns.iter().zip(matrix.chunks(width)) {
                column.for_each_in(places.clone(), |row, x| {
                    axpy(&mut images[row * width..], T::from_f64(x), own)
                });
            }
        }
        images.chunks(width)
    }
}
