//! The two Gram matrices of a design: that of its columns, which is d×d, and that of its rows, which is n×n.

use pastur_kernel::Scalar;
use pastur_kernel::linalg::{View, vectorised};
use rayon::prelude::*;

use super::dense::flushed;
use super::traits::Next;
use super::{Design, Purpose, Source, chunk_length};
use crate::algebra::{Factor, Symmetric, axpy, dot, padded};
use crate::policy::POLICY;
use crate::work::Work;

/// (X − 1cᵀ)(X − 1cᵀ)ᵀ, with its c. That is empty for 0.
pub(crate) struct RowProducts {
    pub(crate) products: Symmetric<f64>,
    pub(crate) centre: Vec<f64>,
}

impl RowProducts {
    /// The a of these `rows` for which (xᵢ − μ)·(xⱼ − μ) = (xᵢ − c)·(xⱼ − c) − aᵢ − aⱼ. That is (x − c)·e − e·e/2, for e = μ − c.
    pub(crate) fn offsets(&self, source: Source, rows: &[u32], mean: &[f64]) -> Vec<f64> {
        if mean == self.centre {
            return vec![0.0; rows.len()];
        }
        let mut moved = mean.to_vec();
        moved.resize(mean.len().max(self.centre.len()), 0.0);
        axpy(&mut moved, -1.0, &self.centre);
        let constant = dot(&self.centre, &moved) + 0.5 * dot(&moved, &moved);
        source.dots(rows, &[&moved])[0].iter().map(|product| product - constant).collect()
    }

    /// R with X − 1cᵀ = RQᵀ, where R is triangular and the columns of Q are orthonormal but for rounding.
    pub(crate) fn root(&self) -> Option<Symmetric<f64>> {
        let rounding = 8.0 * f64::EPSILON * self.products.diagonal().sum::<f64>();
        Some(Factor::new(&self.products, Some(rounding).filter(|&shift| shift > 1e-280)?)?.lower)
    }
}

/// From Σ w·xxᵀ, Σ w·x and Σ w to the first of those about `centre`, unless that is empty.
fn recentre(products: &mut Symmetric<f64>, mut half: Vec<f64>, total: f64, centre: &[f64]) {
    axpy(&mut half, -0.5 * total, centre);
    for (i, row) in products.entries.chunks_mut(products.stride).enumerate().take(centre.len()) {
        // What cancels here leaves its rounding behind, so the diagonal is kept above that.
        let rounding = 4.0 * f64::EPSILON * row[i];
        axpy(&mut row[..=i], -half[i], centre);
        axpy(&mut row[..=i], -centre[i], &half);
        row[i] = row[i].max(0.0) + rounding;
    }
}

impl Design<'_> {
    /// Σᵢ `weights[i]`·x̃x̃ᵀ, for x̃ = row `rows[i]` − `centre`. Dense rows are multiplied in `T`.
    pub(crate) fn column_products<T: Scalar>(
        &self,
        rows: &[u32],
        weights: &[f64],
        centre: &[f64],
    ) -> Symmetric<f64> {
        let (dim, count) = (self.columns, rows.len());
        Work::Gram.add(count);
        let work = if self.is_sparse() { self.pairs() as usize } else { count * dim * dim / 8 };
        let most_parts = 1 << (POLICY.blocks.partial_entries / (dim * dim)).max(1).ilog2();
        let length =
            chunk_length(count, work, POLICY.blocks.partial_cost * dim * dim).max(count.div_ceil(most_parts));
        let of_chunk = |(rows, weights): (&[u32], &[f64])| {
            // Sparse rows are centred afterwards, so that they stay sparse.
            let (before, after) = if self.is_sparse() { (&[][..], centre) } else { (centre, &[][..]) };
            let (mut part, mut sum) = (Symmetric::zeros(dim), vec![0.0; after.len()]);
            self.visit(rows, Purpose::Products, &mut |places, matrix, rows| {
                matrix.add_products(
                    rows,
                    &weights[places.clone()],
                    before,
                    T::EPSILON > f64::EPSILON,
                    &mut part,
                );
                if !after.is_empty() {
                    matrix.add(rows, &weights[places], &mut sum, Next::NONE);
                }
            });
            recentre(&mut part, sum, weights.iter().sum(), after);
            part
        };
        let mut parts: Vec<_> =
            rows.par_chunks(length).zip(weights.par_chunks(length)).map(of_chunk).collect();
        let mut sum = parts.pop().unwrap_or_else(|| Symmetric::zeros(dim));
        parts.iter().for_each(|part| axpy(&mut sum.entries, 1.0, &part.entries));
        sum
    }

    /// The weighted sum of the rows, if that is wanted, and else nothing; and the same of their squares. It takes one pass.
    pub(crate) fn column_moments(&self, rows: &[u32], weights: &[f64], wants_sum: bool) -> [Vec<f64>; 2] {
        let length = chunk_length(rows.len(), self.stored(), POLICY.blocks.partial_cost * self.columns);
        let height = (POLICY.blocks.tile_entries / self.columns + 1).next_multiple_of(4);
        let zeros = || [vec![0.0; if wants_sum { self.columns } else { 0 }], vec![0.0; self.columns]];
        let of_chunk = |(rows, weights): (&[u32], &[f64])| {
            let [mut sum, mut squares] = zeros();
            self.visit(rows, Purpose::Pass, &mut |places, matrix, all| {
                if !wants_sum {
                    return matrix.add_squares(all, &weights[places], &mut squares);
                }
                for (index, (rows, weights)) in
                    all.chunks(height).zip(weights[places].chunks(height)).enumerate()
                {
                    matrix.add(rows, weights, &mut sum, Next::All(&all[index * height + rows.len()..]));
                    matrix.add_squares(rows, weights, &mut squares);
                }
            });
            [sum, squares]
        };
        let parts: Vec<_> = rows.par_chunks(length).zip(weights.par_chunks(length)).map(of_chunk).collect();
        let mut moments = zeros();
        parts.iter().for_each(|part| moments.iter_mut().zip(part).for_each(|(sum, own)| axpy(sum, 1.0, own)));
        moments
    }

    /// Of all rows. Dense ones are taken about `centre`, and multiplied in `T`. Sparse ones stay sparse.
    pub(crate) fn row_products<T: Scalar>(&self, centre: &[f64]) -> RowProducts {
        self.products_of::<T>(&Vec::from_iter(0..self.rows() as u32), centre)
    }

    /// The same of these rows, which do not fall.
    pub(crate) fn products_of<T: Scalar>(&self, all: &[u32], centre: &[f64]) -> RowProducts {
        let (count, dim) = (all.len(), self.columns);
        Work::Gram.add(count);
        if self.is_sparse() {
            return RowProducts { products: self.sparse_products(all), centre: Vec::new() };
        }
        let (policy, width) = (POLICY.blocks, POLICY.blocks.rows * 8 / size_of::<T>());
        // Few rows are too few to share out, so each part of the columns has a sum of its own.
        let length = match count <= policy.parted_rows {
            true => chunk_length(dim, count * count * dim / 8, policy.partial_cost * count * count),
            false => dim,
        };
        let of_part = |columns: &[usize]| {
            let (mut sum, mut block) = (Symmetric::<T>::zeros(count), Vec::new());
            for columns in columns.chunks(width) {
                sum.add_gram(self.centred_block(all, columns, centre, &mut block), T::ONE);
            }
            sum
        };
        let parts: Vec<_> = Vec::from_iter(0..dim).par_chunks(length).map(of_part).collect();
        let total = |i, out: &mut [f64]| {
            for part in &parts {
                out.iter_mut().zip(part.row(i)).for_each(|(out, x)| *out += x.to_f64());
            }
        };
        RowProducts { products: Symmetric::from_rows(count, total), centre: centre.to_vec() }
    }

    /// These neighbouring `columns` of some dense rows, about the `centre`. They are copied into `block` in the order that they lie.
    fn centred_block<'b, T: Scalar>(
        &self,
        rows: &[u32],
        columns: &[usize],
        centre: &[f64],
        block: &'b mut Vec<T>,
    ) -> View<'b, T> {
        let mut means = centre.get(columns[0]..=columns[columns.len() - 1]).unwrap_or_default().to_vec();
        means.resize(columns.len(), 0.0);
        let by_columns = self.as_columns();
        let (lines, length) =
            if by_columns.is_some() { (columns.len(), rows.len()) } else { (rows.len(), columns.len()) };
        block.resize(lines * padded(length), T::ZERO);
        let outs = block.par_chunks_mut(padded(length)).with_min_len(POLICY.blocks.task / (length + 1) + 1);
        outs.enumerate().for_each_with(vec![0.0; length], |entries, (line, out)| {
            if let Some(matrix) = by_columns {
                matrix.copy_column(columns[line], rows, entries);
                out.iter_mut().zip(&*entries).for_each(|(out, x)| *out = flushed(x - means[line]));
            } else {
                self.copy_span(rows[line] as usize, columns, entries);
                let pairs = entries.iter().zip(&means);
                vectorised(
                    #[inline(always)]
                    || out.iter_mut().zip(pairs).for_each(|(out, (x, mean))| *out = flushed(x - mean)),
                );
            }
        });
        let view = View::with_stride(block, lines, length, padded(length));
        if by_columns.is_some() { view.transpose() } else { view }
    }

    /// A block of the rows at a time is turned into columns, so that only entries which meet are multiplied.
    fn sparse_products(&self, all: &[u32]) -> Symmetric<f64> {
        let (mut products, height) = (Symmetric::zeros(all.len()), POLICY.blocks.rows);
        for (block, first) in all.chunks(height).zip((0..).step_by(height)) {
            // The entries of each column, and then its place among those that have any, from 1.
            let mut numbers = vec![0; self.columns];
            self.for_each_stored(block, |_, column, _| numbers[column] += 1);
            let met = (0..).zip(&numbers).filter(|pair| *pair.1 > 0).map(|pair| pair.0).collect();
            let columns = self.gather_sparse(block, met, &numbers);
            columns.features.iter().zip(1..).for_each(|(&column, number)| numbers[column as usize] = number);
            let of_row = |(out, row): (&mut &mut [f64], &u32)| {
                self.for_each_stored(&[*row], |_, column, x| {
                    let Some(index) = numbers[column].checked_sub(1) else { return };
                    let (places, values) = columns.entries(&columns.span(index as usize));
                    for (&place, y) in places.iter().zip(values) {
                        let Some(sum) = out.get_mut(first + place as usize) else { break };
                        *sum += x * y;
                    }
                });
            };
            products.rows_mut()[first..]
                .par_iter_mut()
                .zip(&all[first..])
                .with_min_len(height)
                .for_each(of_row);
        }
        products
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sparse_rows_have_the_products_of_dense_ones_across_blocks() {
        let entry = |at: usize| if at * at % 7 == 1 && at % 90 > 8 { (at as f64).sin() } else { 0.0 };
        let (entries, mut starts, mut indices) =
            (Vec::from_iter((0..400 * 9).map(entry)), vec![0], Vec::new());
        for row in entries.chunks(9) {
            indices.extend((0..9).filter(|&j| row[j as usize] != 0.0));
            starts.push(indices.len());
        }
        let values = Vec::from_iter(entries.iter().copied().filter(|&x| x != 0.0));
        let rows = Vec::from_iter((0..600).map(|k| k * 2 / 3));
        let found =
            Design::sparse(starts, indices, values, 9).unwrap().products_of::<f64>(&rows, &[]).products;
        let row = |i: usize| &entries[rows[i] as usize * 9..][..9];
        for (i, j) in (0..600).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            assert!((found.row(i)[j] - dot(row(i), row(j))).abs() < 1e-14, "{i}, {j}");
        }
    }
}
