//! A pass over wide sparse rows, a vector at a time.
//!
//! A [fused pass](super::sweep) lays its vectors side by side, and gives each thread sums of its own. Where a column has few entries,
//! those copies cost more than the rows do. So this one takes the products of each vector where it lies, and adds the rows
//! straight into each sum. Every entry of a sum gets its terms in the order of the rows, so the bits do not depend on the threads.

use pastur_kernel::Scalar;
use rayon::prelude::*;

use super::Design;
use super::chunk::{Chunk, shares};
use super::cuts::first_columns;
use super::pass::{Pass, Swept, Tile};
use super::sparse::{Compressed, Entry};
use super::sweep::chunk_length;
use super::traits::{Next, Rows};
use crate::algebra::axpy;
use crate::memory;
use crate::policy::POLICY;

/// Whether it is the faster for this pass over a sparse design.
pub(super) fn suits(design: &Design, pass: Pass) -> bool {
    let (entries, dim) = (pass.rows.len() * design.stored().div_ceil(design.rows().max(1)), design.columns());
    let bytes = pass.sums.max(pass.vectors.len()) * dim * size_of::<f64>();
    bytes > POLICY.blocks.cached_bytes && entries < POLICY.blocks.rare_entries * dim
}

pub(super) fn sweep<K: Scalar>(
    matrix: Compressed<impl Entry>,
    dim: usize,
    pass: Pass,
    kept: Vec<&mut [K]>,
    each: &(dyn Fn(Tile) + Sync),
) -> Swept {
    let (count, width) = (pass.rows.len(), pass.vectors.len().max(pass.sums));
    let work = count * matrix.indices.len().div_ceil(matrix.starts.len());
    let (mut lists, least) = (vec![vec![0.0; count]; width], POLICY.blocks.task / (work + 1) + 1);
    lists.par_iter_mut().zip(pass.vectors).with_min_len(least).for_each(|(list, vector)| {
        if vector.iter().any(|&entry| entry != 0.0) {
            let length = chunk_length(count, work, 0);
            let runs = pass.rows.par_chunks(length).zip(list.par_chunks_mut(length));
            runs.for_each(|(rows, out)| matrix.dots(rows, vector, out, Next::NONE));
        }
    });

    let length = chunk_length(count, work * width, pass.totals);
    let own = shares(lists.iter_mut().map(Vec::as_mut_slice).collect(), count, length);
    let weigh = |(index, (kept, lists))| {
        let mut chunk = Chunk::<f64, K>::new(pass, [index, length], kept, each, 0);
        chunk.on_lists(lists);
        chunk.totals
    };
    let parts: Vec<_> = shares(kept, count, length).into_par_iter().zip(own).enumerate().map(weigh).collect();
    let mut totals = vec![0.0; pass.totals];
    parts.iter().for_each(|part| axpy(&mut totals, 1.0, part));

    let (mut sums, is_halved) = (pass.zeros(dim), pass.sums < rayon::current_num_threads() && least == 1);
    let outs = Vec::from_iter(sums.iter_mut().flat_map(|own| own.chunks_mut(dim)));
    let add = |(sum, weights): (&mut [f64], &Vec<f64>)| {
        let terms = pass.rows.iter().zip(weights).filter(|pair| *pair.1 != 0.0);
        if is_halved {
            return add_by_halves(matrix, terms, sum);
        }
        memory::touch(sum);
        terms.for_each(|(&row, weight)| matrix.visit(row, sum, |column, x| sum[column] += weight * x));
    };
    outs.into_par_iter().zip(&lists).with_min_len(least).for_each(add);
    Swept { sums, totals }
}

/// Adds these multiples of rows on two threads, which meet each row from its two ends.
fn add_by_halves<'t>(
    matrix: Compressed<impl Entry>,
    terms: impl Iterator<Item = (&'t u32, &'t f64)> + Clone + Sync,
    sum: &mut [f64],
) {
    let cut = first_columns(matrix.indices, 2)[1] as usize;
    let (low, high) = sum.split_at_mut(cut);
    let entries = |(&row, &weight): (&u32, &f64)| {
        let (indices, values) = matrix.row(row as usize);
        indices.iter().zip(values).map(move |(&column, &x)| (column as usize, weight * x.into()))
    };
    rayon::join(
        || {
            memory::touch(low);
            let own = terms.clone().flat_map(|term| entries(term).take_while(|entry| entry.0 < cut));
            own.for_each(|(column, term)| low[column] += term);
        },
        || {
            memory::touch(high);
            let own = terms.clone().flat_map(|term| entries(term).rev().take_while(|entry| entry.0 >= cut));
            own.for_each(|(column, term)| high[column - cut] += term);
        },
    );
}

#[cfg(test)]
mod tests {
    use super::super::Source;
    use super::*;
    use crate::algebra::slices;

    #[test]
    fn a_pass_has_the_sums_of_a_plain_loop_on_any_threads() {
        let ([count, dim], rows) = ([9_000, 70_000], Vec::from_iter((0..9_000).filter(|row| row % 5 != 2)));
        let row = |i: usize| (0..i % 13).map(move |k| (k * 5_000 + i * i % 5_000, ((i + k) as f64).sin()));
        let starts = (0..=count).scan(0, |end, i| Some(std::mem::replace(end, *end + i % 13)));
        let (indices, values): (Vec<_>, Vec<_>) =
            (0..count).flat_map(row).map(|(j, x)| (j as u32, x)).unzip();
        let design = Design::sparse(Vec::from_iter(starts), indices, values, dim).unwrap();
        let vectors = [0.3, 0.0, 0.7].map(|rate| Vec::from_iter((0..dim).map(|j| (rate * j as f64).sin())));
        // The weights of list k are the products with vector k % 3, or zero, plus k.
        for (given, sums, joined) in [(1, 1, 1), (3, 1, 1), (0, 2, 1), (3, 6, 3)] {
            let pass = Pass { rows: &rows, vectors: &slices(&vectors[..given]), sums, joined, totals: 1 };
            let each = |Tile { rows, products, weights, kept, totals, .. }: Tile| {
                let product = |at: usize| products.get(at % (3 * rows.len())).copied().unwrap_or(0.0);
                weights
                    .iter_mut()
                    .enumerate()
                    .for_each(|(at, out)| *out = product(at) + (at / rows.len()) as f64);
                kept.copy_from_slice(&weights[..rows.len()]);
                totals[0] += rows.len() as f64;
            };
            let (mut expected, mut first) = (vec![0.0; sums * dim], Vec::new());
            for (k, i) in (0..sums).flat_map(|k| rows.iter().map(move |&i| (k, i as usize))) {
                let product =
                    row(i).filter(|_| k % 3 < given).map(|(j, x)| x * vectors[k % 3][j]).sum::<f64>();
                row(i).for_each(|(j, x)| expected[k * dim + j] += (product + k as f64) * x);
                first.extend((k == 0).then_some(product));
            }
            for threads in [1, 3] {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                let mut kept = vec![0.0; rows.len()];
                let found = pool.install(|| Source::Exact(&design).sweep(pass, vec![&mut kept[..]], each));
                assert!(suits(&design, pass) && found.sums.len() == sums / joined);
                assert!(
                    found.sums.concat() == expected && kept == first && found.totals == [rows.len() as f64]
                );
            }
        }
    }
}
