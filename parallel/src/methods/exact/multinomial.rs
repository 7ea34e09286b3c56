//! The factor of a multinomial model's whole Hessian, over the columns or over a basis of the rows.

use pastur_kernel::linalg::{View, solve_triangular};
use rayon::prelude::*;

use crate::algebra::{Factor, Preconditioner, Stop, Symmetric, axpy, dot, padded, slices};
use crate::driver::{Directions, Request};
use crate::methods::cost::Cost;
use crate::problems::linear::multinomial::{Hessian, Multinomial, State, project};
use crate::problems::linear::{Data, gram};
use crate::solution::Tally;
use crate::work::Work;
use crate::{Error, Group, Method};

/// Rows that are gathered for one product.
const BLOCK: usize = 256;

pub(crate) struct ForMultinomial<'a> {
    problem: &'a Multinomial<'a, 'a>,
    is_wide: bool,
    basis: Option<Basis>,
}

/// Where n < d: X − 1cᵀ = RQᵀ, with R triangular and the columns of Q orthonormal but for rounding.
struct Basis {
    root: Factor<f64>,
    centre: Vec<f64>,
}

impl<'a> ForMultinomial<'a> {
    pub(crate) fn new(problem: &'a Multinomial, cost: Cost) -> Result<Self, Error> {
        problem.group.ensure("the exact method", cost.exact_bytes())?;
        Ok(Self { problem, is_wide: cost.is_wide(), basis: None })
    }
}

impl Directions<State> for ForMultinomial<'_> {
    fn method(&self) -> Method {
        Method::Exact
    }

    fn directions(
        &mut self,
        requests: &[Request<State>],
        tallies: &mut [Tally],
    ) -> Result<Vec<Option<Vec<f64>>>, Error> {
        let (Multinomial { data, group, .. }, point) = (self.problem, requests[0].point);
        let (hessian, dim) = (&*point.state.hessian, data.dim());
        if self.is_wide && self.basis.is_none() {
            self.basis = Basis::of(data, &hessian.centre);
        }
        let inverse = match &self.basis {
            Some(basis) => basis.inverse(data, hessian),
            None if self.is_wide => None,
            None => {
                let row = |row: u32, out: &mut [f64]| {
                    data.design().copy_row(row as usize, out);
                    axpy(out, -1.0, &hessian.centre);
                };
                Whole::new(data, *group, hessian, dim, row)
                    .map(|whole| Preconditioner::of_vectors(move |r| whole.solve(r)))
            }
        };
        let inverse = inverse.unwrap_or_else(Preconditioner::identity);
        let (direction, products) = self.problem.newton_step(point, &inverse, Stop::REFINEMENT)?;
        tallies[0].products += products;
        Ok(vec![Some(direction)])
    }
}

/// The factor of H + λI, with `dim` weights and any intercept for each class.
struct Whole {
    factor: Factor<f64>,
    dim: usize,
    /// `dim`, and one more with intercepts.
    width: usize,
}

impl Whole {
    /// `row` writes a row of `dim` entries.
    fn new(
        data: &Data,
        group: Group,
        hessian: &Hessian,
        dim: usize,
        row: impl Fn(u32, &mut [f64]) + Sync,
    ) -> Option<Self> {
        let (sample, classes, width) =
            (&*data.sample, hessian.probabilities.len(), dim + usize::from(data.model.intercept));
        Work::Gram.add(sample.rows.len());
        let (order, stride) = (classes * width, padded(classes * width));
        let (mut matrix, mut block) = (Symmetric::zeros(order), vec![0.0; BLOCK * stride]);
        for first in (0..sample.rows.len()).step_by(BLOCK) {
            let count = BLOCK.min(sample.rows.len() - first);
            block[..count * stride]
                .par_chunks_mut(stride)
                .with_min_len((1 << 14) / stride + 1)
                .enumerate()
                .for_each(|(k, out)| {
                    let (mut entries, root) = (vec![1.0; width], sample.weights[first + k].sqrt());
                    row(sample.rows[first + k], &mut entries[..dim]);
                    for (out, probabilities) in out.chunks_mut(width).zip(&hessian.probabilities) {
                        out.iter_mut()
                            .zip(&entries)
                            .for_each(|(out, x)| *out = root * probabilities[first + k] * x);
                    }
                });
            matrix.add_gram(View::with_stride(&block, count, order, stride).transpose(), -1.0);
        }
        group.sum(&mut matrix.rows_mut());
        complete(&mut matrix, dim, width, data.lambda);
        Some(Self { factor: Factor::new(&matrix, 0.0)?, dim, width })
    }

    /// The weights' part of the solution for a gradient that is zero in the intercepts.
    fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut whole = vec![0.0; self.factor.lower.size];
        whole
            .chunks_mut(self.width)
            .zip(vector.chunks(self.dim))
            .for_each(|(out, part)| out[..self.dim].copy_from_slice(part));
        self.factor.solve(&mut whole);
        let mut solved: Vec<f64> =
            whole.chunks(self.width).flat_map(|part| &part[..self.dim]).copied().collect();
        project(&mut solved, self.dim);
        solved
    }
}

/// From −Σ w·ppᵀ ⊗ xxᵀ to H + λI. A class's own block is minus the sum of those beside it, which cancels
/// no digits. The directions that all classes share get the mean curvature: no iterate moves in them, and
/// they would make the matrix singular.
fn complete(matrix: &mut Symmetric<f64>, dim: usize, width: usize, lambda: f64) {
    let (classes, stride, entries) = (matrix.size / width, matrix.stride, &mut *matrix.entries);
    let at = |k: usize, i: usize, l: usize, j: usize| (k * width + i) * stride + l * width + j;
    for k in 0..classes {
        for i in 0..width {
            entries[at(k, i, k, 0)..=at(k, i, k, i)].fill(0.0);
            for l in (0..classes).filter(|&l| l != k) {
                (0..=i).for_each(|j| entries[at(k, i, k, j)] -= entries[at(k.max(l), i, k.min(l), j)]);
            }
        }
    }
    for i in 0..width {
        let mean = (0..classes).map(|k| entries[at(k, i, k, i)]).sum::<f64>() / classes as f64;
        for k in 0..classes {
            (0..=k).for_each(|l| entries[at(k, i, l, i)] += mean / classes as f64);
            entries[at(k, i, k, i)] += if i < dim { lambda } else { 1e-12 * mean + 1e-280 };
        }
    }
}

impl Basis {
    fn of(data: &Data, centre: &[f64]) -> Option<Self> {
        let centre = if data.design().as_sparse().is_some() { Vec::new() } else { centre.to_vec() };
        let products = gram::row_products::<f64>(data.design(), &centre);
        let rounding = 8.0 * f64::EPSILON * products.diagonal().sum::<f64>();
        Some(Self { root: Factor::new(&products, rounding.max(1e-280))?, centre })
    }

    /// Q(H′ + λI)⁻¹Qᵀ + (I − QQᵀ)/λ, where H′ is the Hessian for the rows of R.
    fn inverse<'a>(&'a self, data: &'a Data, hessian: &Hessian) -> Option<Preconditioner<'a>> {
        let (lower, count) = (&self.root.lower, self.root.lower.size);
        let whole = Whole::new(data, Group::default(), hessian, count, |row, out| {
            out.fill(0.0);
            out[..=row as usize].copy_from_slice(lower.row(row as usize));
        })?;
        let rows: Vec<u32> = (0..count as u32).collect();
        Some(Preconditioner::of_vectors(move |vector| {
            let lists: Vec<&[f64]> = vector.chunks(data.dim()).collect();
            let mut small = data.source.dots(&rows, &lists).concat();
            for (products, list) in small.chunks_mut(count).zip(&lists) {
                let offset = dot(&self.centre, list);
                products.iter_mut().for_each(|product| *product -= offset);
            }
            solve_triangular(lower.view(), &mut small, lists.len(), count);
            let mut solved = whole.solve(&small);
            axpy(&mut solved, -1.0 / data.lambda, &small);
            solve_triangular(lower.view().transpose(), &mut solved, lists.len(), count);
            let weights: Vec<Vec<f64>> = solved.chunks(count).map(<[f64]>::to_vec).collect();
            let mut out = data.source.combine(&rows, &slices(&weights)).concat();
            for (out, weights) in out.chunks_mut(data.dim()).zip(&weights) {
                axpy(out, -weights.iter().sum::<f64>(), &self.centre);
            }
            axpy(&mut out, 1.0 / data.lambda, vector);
            project(&mut out, data.dim());
            out
        }))
    }
}
