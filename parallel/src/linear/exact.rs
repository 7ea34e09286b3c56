//! The `exact` method: a Cholesky factor at every step, refined against the data themselves.

use super::cost::Cost;
use super::curvature::Curvature;
use super::gram;
use super::problem::{Linear, State};
use super::step::Step;
use crate::algebra::{Factor, Preconditioner, Stop, Symmetric, axpy, dot};
use crate::driver::{Directions, Point};
use crate::solution::Tally;
use crate::{Error, Loss, Method};

pub(super) struct Exact<'a> {
    problem: &'a Linear<'a>,
    /// Where n < d: the rows' products about a fixed centre, which no step changes.
    row_products: Option<(Symmetric<f64>, Vec<f64>)>,
    is_wide: bool,
    /// Kept for the squared loss, whose Hessian is constant.
    inverse: Option<Preconditioner<'a>>,
    tally: Tally,
}

impl<'a> Exact<'a> {
    pub(super) fn new(problem: &'a Linear<'a>, cost: Cost) -> Result<Self, Error> {
        problem.group.ensure("the exact method", cost.exact_bytes())?;
        Ok(Self {
            problem,
            row_products: None,
            is_wide: cost.is_wide(),
            inverse: None,
            tally: Tally::default(),
        })
    }

    fn by_columns(&self, curvature: &Curvature) -> Option<Preconditioner<'a>> {
        let Linear { design, group, lambda, .. } = *self.problem;
        Some(Factor::new(&gram::hessian(design, curvature, group), lambda)?.into_preconditioner())
    }

    /// By Woodbury's identity, (AᵀA + λI)⁻¹ = (I − Aᵀ(AAᵀ + λI)⁻¹A)/λ.
    fn by_rows(&mut self, curvature: &Curvature) -> Option<Preconditioner<'a>> {
        let Linear { design, source, lambda, .. } = *self.problem;
        let (rows, mean) = (curvature.rows.clone(), curvature.mean.clone());
        let (products, centre) = self.row_products.get_or_insert_with(|| {
            let centre = if design.as_sparse().is_some() { Vec::new() } else { mean.clone() };
            (gram::row_products(design, &centre), centre)
        });
        // With e = μ − c: (xᵢ − μ)·(xⱼ − μ) = (xᵢ − c)·(xⱼ − c) − aᵢ − aⱼ, for a = (x − c)·e − e·e/2.
        let mut moved = mean.clone();
        axpy(&mut moved, -1.0, centre);
        moved.resize(design.columns(), 0.0);
        let constant = dot(centre, &moved) + 0.5 * dot(&moved, &moved);
        let offsets: Vec<f64> = source.dots(&rows, &moved).iter().map(|product| product - constant).collect();
        let roots: Vec<f64> = curvature.weights.iter().map(|weight| weight.sqrt()).collect();
        let small = Symmetric::from_rows(rows.len(), |i, out| {
            let products = products.row(rows[i] as usize);
            for (j, out) in out.iter_mut().enumerate() {
                *out = roots[i] * roots[j] * (products[rows[j] as usize] - offsets[i] - offsets[j]);
            }
        });
        // The identity subtracts nearly equal vectors, and stays definite only above the rounding.
        let squares = rows
            .iter()
            .zip(&curvature.weights)
            .map(|(&i, weight)| weight * products.row(i as usize)[i as usize]);
        let factor = Factor::new(&small, lambda.max(8.0 * f64::EPSILON * squares.sum::<f64>()))?;

        Some(Box::new(move |vector: &[f64]| {
            let offset = dot(&mean, vector);
            let mut weights = source.dots(&rows, vector);
            weights.iter_mut().zip(&roots).for_each(|(weight, root)| *weight = root * (*weight - offset));
            factor.solve(&mut weights);
            weights.iter_mut().zip(&roots).for_each(|(weight, root)| *weight *= -root);
            let mut out = vector.to_vec();
            source.add(&rows, &weights, &mut out, &mut Vec::new());
            axpy(&mut out, -weights.iter().sum::<f64>(), &mean);
            out.iter_mut().for_each(|entry| *entry /= factor.shift);
            out
        }))
    }
}

impl Directions<State> for Exact<'_> {
    fn direction(&mut self, point: &Point<State>, _: f64, _: usize) -> Result<Option<Vec<f64>>, Error> {
        let curvature = &point.state.curvature;
        let inverse = match self.inverse.take().filter(|_| self.problem.loss == Loss::Squared) {
            Some(inverse) => Some(inverse),
            None if self.is_wide => self.by_rows(curvature),
            None => self.by_columns(curvature),
        };
        let inverse = inverse.unwrap_or_else(|| self.problem.diagonal_preconditioner(curvature, 1.0));
        let Step { direction, products, .. } = self.problem.newton_step(point, &inverse, Stop::REFINEMENT)?;
        self.tally.products += products;
        self.inverse = Some(inverse);
        Ok(Some(direction))
    }

    fn method(&self) -> Method {
        Method::Exact
    }

    fn tally(&self) -> Tally {
        self.tally
    }
}
