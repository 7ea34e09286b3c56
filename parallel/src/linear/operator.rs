//! The Hessian of a linear model as the kernel's operator, for the workers of `averaged`.

use pastur_kernel::linalg::{self, vectorised};
use pastur_kernel::{Gram, Hessian, SketchMatrix};

use super::curvature::Curvature;
use super::gram;
use super::problem::{Linear, State};
use crate::algebra::{axpy, dot};
use crate::averaged::{Rounds, SharedHessian, dense_hessian};
use crate::design::Sparse;
use crate::driver::{Point, Problem};
use crate::shards::Group;
use crate::{Design, Error};

/// Dense rows that are gathered at a time. More would leave the cache before the sketch meets them.
const BLOCK: usize = 240;

struct Operator<'a> {
    design: &'a Design<'a>,
    curvature: Curvature,
}

impl Operator<'_> {
    /// Sets `out` to the sum of what `of_block` writes for each block of the rows of A.
    fn sum_over_blocks(&self, out: &mut [f64], mut of_block: impl FnMut(Gram<f64>, &mut [f64])) {
        let (dim, count) = (self.dim(), self.curvature.rows.len());
        let (mut block, mut part) = (vec![0.0; BLOCK.min(count) * dim], vec![0.0; out.len()]);
        out.fill(0.0);
        for first in (0..count).step_by(BLOCK) {
            let rows = BLOCK.min(count - first);
            self.curvature.copy_rows(self.design, first, &mut block[..rows * dim], dim);
            match Gram::new(&block[..rows * dim], dim, &[1.0; BLOCK][..rows]) {
                Ok(gram) => of_block(gram, &mut part),
                Err(_) => part.fill(f64::NAN),
            }
            axpy(out, 1.0, &part);
        }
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
            None => self.sum_over_blocks(products, |gram, part| gram.apply(vectors, part)),
        }
    }

    fn compress(&self, sketch: &SketchMatrix<f64>, scratch: &mut [f64], out: &mut [f64]) {
        if self.design.as_sparse().is_some() {
            self.apply(sketch.as_slice(), scratch);
            sketch.multiply_transposed(scratch, out);
        } else {
            self.sum_over_blocks(out, |gram, part| gram.compress(sketch, scratch, part));
        }
    }
}

/// A linear model's part in a round.
pub(crate) struct LinearRounds<'a, 'p>(pub(crate) &'p Linear<'a>);

impl<'a> LinearRounds<'a, '_> {
    /// For a worker on another process, which has only the position.
    pub(crate) fn hessian_at(&self, position: Vec<f64>, size: usize) -> Result<SharedHessian<'a>, Error> {
        let point =
            self.0.evaluate(position, f64::MAX, None)?.ok_or(Error::NotFinite("the objective of a round"))?;
        self.for_size(self.hessian(&point)?, &point, size)
    }
}

impl<'a> Rounds<'a> for LinearRounds<'a, '_> {
    type State = State;

    fn hessian(&self, point: &Point<State>) -> Result<SharedHessian<'a>, Error> {
        Ok(Box::new(Operator { design: self.0.design, curvature: point.state.curvature.clone() }))
    }

    /// Where m ≥ d, H is smaller than a sketch, so it is formed once for all workers.
    fn for_size(
        &self,
        hessian: SharedHessian<'a>,
        point: &Point<State>,
        size: usize,
    ) -> Result<SharedHessian<'a>, Error> {
        let (design, curvature) = (self.0.design, &point.state.curvature);
        if size < design.columns() {
            return Ok(hessian);
        }
        crate::memory::ensure("the Hessian", 24.0 * (design.columns() as f64).powi(2))?;
        Ok(dense_hessian(&gram::hessian(design, curvature, Group::default())))
    }

    fn gradient<'s>(&self, point: &'s Point<State>) -> &'s [f64] {
        &point.state.reduced_gradient
    }

    fn complete(&self, point: &Point<State>, direction: Vec<f64>) -> Vec<f64> {
        self.0.with_intercept(point, direction)
    }
}
