//! The Hessian of a linear problem as the kernel's operator, for the workers of `averaged`.

use std::sync::Arc;

use pastur_kernel::linalg::{Product, View};
use pastur_kernel::{Gram, Hessian, SketchMatrix};

use crate::Group;
use crate::algebra::{Symmetric, axpy};
use crate::policy::POLICY;
use crate::problems::linear::{Curvature, Data, LinearHessian, Products};

pub(super) struct Operator<'a> {
    pub(super) data: Data<'a>,
    pub(super) hessian: Arc<LinearHessian>,
    /// Where H = AᵀA has full rows, with which SHSᵀ takes half the work of m products.
    pub(super) rows: Option<Curvature>,
}

impl Hessian<f64> for Operator<'_> {
    fn dim(&self) -> usize {
        self.data.model.scores() * self.data.dim()
    }

    fn apply(&self, vectors: &[f64], products: &mut [f64]) {
        let (dim, count) = (self.dim(), (POLICY.plan.widest_block / self.data.model.scores()).max(1));
        let mut own = Products::new(&self.data, Group::default(), vec![&self.hessian]);
        for (vectors, products) in vectors.chunks(count * dim).zip(products.chunks_mut(count * dim)) {
            let vectors = Vec::from_iter(vectors.chunks(dim));
            products.copy_from_slice(&own.apply(&vec![0; vectors.len()], &vectors).concat());
        }
    }

    fn compress(&self, sketch: &SketchMatrix<f64>, scratch: &mut [f64], out: &mut [f64]) {
        let Some(curvature) = &self.rows else {
            self.apply(sketch.as_slice(), scratch);
            return sketch.multiply_transposed(scratch, out);
        };
        let (dim, count, height) = (self.dim(), curvature.rows.len(), POLICY.blocks.rows);
        let (mut block, mut part) = (vec![0.0; height.min(count) * dim], vec![0.0; out.len()]);
        out.fill(0.0);
        for first in (0..count).step_by(height) {
            let block = &mut block[..height.min(count - first) * dim];
            curvature.copy_rows(self.data.design(), first, block, dim);
            match Gram::new(block, dim, &[1.0; POLICY.blocks.rows][..block.len() / dim]) {
                Ok(gram) => gram.compress(sketch, scratch, &mut part),
                Err(_) => part.fill(f64::NAN),
            }
            axpy(out, 1.0, &part);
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
