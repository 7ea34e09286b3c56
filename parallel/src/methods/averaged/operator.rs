//! The Hessians of linear models as the kernel's operators, for the workers of `averaged`.

use std::sync::Arc;

use pastur_kernel::linalg::{self, Product, View, vectorised};
use pastur_kernel::{Gram, Hessian, SketchMatrix};

use crate::algebra::{Symmetric, axpy, dot};
use crate::design::Sparse;
use crate::problems::linear::{Curvature, Data, multinomial};
use crate::{Design, Group};

/// Dense rows that are gathered at a time. More would leave the cache before the sketch meets them.
const BLOCK: usize = 240;
/// The vectors of classes in one pass.
const LISTS: usize = 24;

/// The Hessian of one score.
pub(super) struct Operator<'a> {
    pub(super) design: &'a Design<'a>,
    pub(super) curvature: Curvature,
}

impl Operator<'_> {
    /// Shows the rows of A to `visit`, a block at a time, with their number.
    fn each_block(&self, mut visit: impl FnMut(&[f64], usize)) {
        let (dim, count) = (self.dim(), self.curvature.rows.len());
        let mut block = vec![0.0; BLOCK.min(count) * dim];
        for first in (0..count).step_by(BLOCK) {
            let rows = BLOCK.min(count - first);
            self.curvature.copy_rows(self.design, first, &mut block[..rows * dim], dim);
            visit(&block[..rows * dim], rows);
        }
    }

    fn apply_dense(&self, vectors: &[f64], products: &mut [f64]) {
        let (dim, count) = (self.dim(), vectors.len() / self.dim());
        let mut scores = vec![0.0; count * BLOCK];
        products.fill(0.0);
        self.each_block(|block, rows| {
            let block = View::new(block, rows, dim);
            scores.fill(0.0);
            Product::new(View::new(vectors, count, dim), block.transpose()).add_to(&mut scores, rows);
            Product::new(View::new(&scores, count, rows), block).add_to(products, dim);
        });
    }

    /// With the vectors side by side, each entry of X is read once for all of them.
    fn apply_sparse(&self, sparse: &Sparse, vectors: &[f64], products: &mut [f64]) {
        let (dim, count) = (self.dim(), vectors.len() / self.dim());
        let across: Vec<f64> = (0..dim * count).map(|k| vectors[k % count * dim + k / count]).collect();
        let offsets: Vec<f64> =
            vectors.chunks(dim).map(|vector| -dot(&self.curvature.mean, vector)).collect();
        let (mut sums, mut scores, mut totals) = (vec![0.0; dim * count], offsets.clone(), vec![0.0; count]);
        vectorised(
            #[inline(always)]
            || {
                for (&row, &weight) in self.curvature.rows.iter().zip(&self.curvature.weights) {
                    scores.copy_from_slice(&offsets);
                    for (column, x) in sparse.entries(row as usize) {
                        linalg::axpy(&mut scores, x, &across[column * count..]);
                    }
                    for (column, x) in sparse.entries(row as usize) {
                        linalg::axpy(&mut sums[column * count..], weight * x, &scores);
                    }
                    linalg::axpy(&mut totals, weight, &scores);
                }
            },
        );
        for (index, product) in products.chunks_mut(dim).enumerate() {
            product.iter_mut().zip(sums[index..].iter().step_by(count)).for_each(|(out, &sum)| *out = sum);
            axpy(product, -totals[index], &self.curvature.mean);
        }
    }
}

impl Hessian<f64> for Operator<'_> {
    fn dim(&self) -> usize {
        self.design.columns()
    }

    fn apply(&self, vectors: &[f64], products: &mut [f64]) {
        match self.design.as_sparse() {
            Some(sparse) => self.apply_sparse(sparse, vectors, products),
            None => self.apply_dense(vectors, products),
        }
    }

    fn compress(&self, sketch: &SketchMatrix<f64>, scratch: &mut [f64], out: &mut [f64]) {
        if self.design.as_sparse().is_some() {
            self.apply(sketch.as_slice(), scratch);
            sketch.multiply_transposed(scratch, out);
            return;
        }
        let mut part = vec![0.0; out.len()];
        out.fill(0.0);
        self.each_block(|block, rows| {
            match Gram::new(block, self.dim(), &[1.0; BLOCK][..rows]) {
                Ok(gram) => gram.compress(sketch, scratch, &mut part),
                Err(_) => part.fill(f64::NAN),
            }
            axpy(out, 1.0, &part);
        });
    }
}

/// A multinomial model's Hessian.
pub(super) struct Coupled<'a> {
    pub(super) data: Data<'a>,
    pub(super) hessian: Arc<multinomial::Hessian>,
}

impl Hessian<f64> for Coupled<'_> {
    fn dim(&self) -> usize {
        self.data.model.scores() * self.data.dim()
    }

    fn apply(&self, vectors: &[f64], products: &mut [f64]) {
        let (length, mut scores) = (self.dim() * (LISTS / self.data.model.scores()).max(1), Vec::new());
        for (vectors, products) in vectors.chunks(length).zip(products.chunks_mut(length)) {
            products.copy_from_slice(&self.hessian.multiply(
                &self.data,
                Group::default(),
                vectors,
                &mut scores,
            ));
        }
    }
}

/// A Hessian that owns its entries. The kernel's `Dense` borrows them, and would check them at each use.
pub(super) struct Formed {
    entries: Vec<f64>,
    dim: usize,
}

impl Formed {
    pub(super) fn of(lower: &Symmetric<f64>) -> Self {
        let dim = lower.size;
        let entry = |i: usize, j: usize| lower.row(i.max(j))[i.min(j)];
        Self { entries: (0..dim * dim).map(|k| entry(k / dim, k % dim)).collect(), dim }
    }
}

impl Hessian<f64> for Formed {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, vectors: &[f64], products: &mut [f64]) {
        products.fill(0.0);
        let vectors = View::new(vectors, vectors.len() / self.dim, self.dim);
        Product::new(vectors, View::new(&self.entries, self.dim, self.dim)).add_to(products, self.dim);
    }
}
