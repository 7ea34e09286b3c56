//! The factor of the d×d Hessian, or of the n×n Gram matrix, of each output.

use crate::algebra::{Factor, Preconditioner, Stop, Symmetric, axpy, dot, slices};
use crate::driver::{Directions, Request};
use crate::methods::cost::Cost;
use crate::problems::linear::separable::{Separable, State};
use crate::problems::linear::{Curvature, gram};
use crate::solution::Tally;
use crate::{Error, Method};

/// A direction that takes this many products ends the use of `f32`.
const SINGLE_PRODUCTS: usize = 10;

pub(crate) struct ForSeparable<'a> {
    problem: &'a Separable<'a, 'a>,
    /// Where n < d: the rows' products about a fixed centre, which no step changes.
    row_products: Option<(Symmetric<f64>, Vec<f64>)>,
    is_wide: bool,
    /// Whether those products are formed in `f32`, which lasts until a direction shows their rounding.
    is_single: bool,
    /// Kept for a quadratic, whose Hessian is constant.
    constant: Option<Preconditioner<'a>>,
}

impl<'a> ForSeparable<'a> {
    pub(crate) fn new(problem: &'a Separable, cost: Cost) -> Result<Self, Error> {
        problem.group.ensure("the exact method", cost.exact_bytes())?;
        Ok(Self {
            problem,
            row_products: None,
            is_wide: cost.is_wide(),
            is_single: cost.has_single_gram(),
            constant: None,
        })
    }

    fn inverse(&mut self, state: &State) -> Preconditioner<'a> {
        let (Separable { data, group, .. }, curvature) = (self.problem, self.problem.curvature(state));
        let factored = if self.is_wide { self.by_rows(&curvature) } else { self.by_columns(&curvature) };
        factored.unwrap_or_else(|| {
            Preconditioner::diagonal(curvature.diagonal(data.design(), *group), 1.0, data.lambda)
        })
    }

    /// A factor from `f32` is only near the Hessian's, so it gets no more products than the step needs.
    fn stop(&self, request: &Request<State>) -> Stop {
        if !self.is_single {
            return Stop::REFINEMENT;
        }
        Stop {
            objective: (!self.problem.is_quadratic()).then_some(request.point.value),
            most_forcing: Stop::most_forcing(request.iteration),
            enough: Stop::residual_for(request.goal, self.problem.data.lambda),
            max_steps: SINGLE_PRODUCTS,
            ..Stop::REFINEMENT
        }
    }

    fn give_up_single(&mut self) {
        if std::mem::take(&mut self.is_single) {
            (self.row_products, self.constant) = (None, None);
        }
    }

    fn by_columns(&self, curvature: &Curvature) -> Option<Preconditioner<'a>> {
        let Separable { data, group, .. } = self.problem;
        Some(
            Factor::new(&gram::hessian(data.design(), curvature, *group), data.lambda)?.into_preconditioner(),
        )
    }

    /// By Woodbury's identity, (AᵀA + λI)⁻¹ = (I − Aᵀ(AAᵀ + λI)⁻¹A)/λ.
    fn by_rows(&mut self, curvature: &Curvature) -> Option<Preconditioner<'a>> {
        let (design, source, lambda) =
            (self.problem.data.design(), self.problem.data.source, self.problem.data.lambda);
        let (rows, mean) = (curvature.rows.clone(), curvature.mean.clone());
        let (products, centre) = self.row_products.get_or_insert_with(|| {
            let centre = if design.as_sparse().is_some() { Vec::new() } else { mean.clone() };
            let products = if self.is_single { gram::row_products::<f32> } else { gram::row_products::<f64> };
            (products(design, &centre), centre)
        });
        // With e = μ − c: (xᵢ − μ)·(xⱼ − μ) = (xᵢ − c)·(xⱼ − c) − aᵢ − aⱼ, for a = (x − c)·e − e·e/2.
        let mut moved = mean.clone();
        axpy(&mut moved, -1.0, centre);
        moved.resize(design.columns(), 0.0);
        let constant = dot(centre, &moved) + 0.5 * dot(&moved, &moved);
        let offsets: Vec<f64> =
            source.dots(&rows, &[&moved])[0].iter().map(|product| product - constant).collect();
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
        let rounding = if self.is_single { f32::EPSILON.into() } else { 8.0 * f64::EPSILON };
        let factor = Factor::new(&small, lambda.max(rounding * squares.sum::<f64>()))?;

        Some(Preconditioner::of_blocks(move |vectors| {
            let mut lists = source.dots(&rows, vectors);
            for (weights, vector) in lists.iter_mut().zip(vectors) {
                let offset = dot(&mean, vector);
                weights.iter_mut().zip(&roots).for_each(|(weight, root)| *weight = root * (*weight - offset));
                factor.solve(weights);
                weights.iter_mut().zip(&roots).for_each(|(weight, root)| *weight *= -root);
            }
            let mut outs = source.combine(&rows, &slices(&lists));
            for ((out, vector), weights) in outs.iter_mut().zip(vectors).zip(&lists) {
                axpy(out, -weights.iter().sum::<f64>(), &mean);
                out.iter_mut().zip(*vector).for_each(|(out, entry)| *out = (*out + entry) / factor.shift);
            }
            outs
        }))
    }
}

impl Directions<State> for ForSeparable<'_> {
    fn method(&self) -> Method {
        Method::Exact
    }

    fn directions(
        &mut self,
        requests: &[Request<State>],
        tallies: &mut [Tally],
    ) -> Result<Vec<Option<Vec<f64>>>, Error> {
        let (problem, mut tasks) = (self.problem, Vec::new());
        for alike in requests.chunk_by(|one, other| problem.share_hessian(one.point, other.point)) {
            let inverse = self.constant.take().unwrap_or_else(|| self.inverse(&alike[0].point.state));
            tasks.extend(alike.iter().map(|request| (request.point, inverse.clone(), self.stop(request))));
            self.constant = problem.is_quadratic().then_some(inverse);
        }
        let steps = problem.newton_steps(&tasks)?;
        tallies.iter_mut().zip(&steps).for_each(|(tally, step)| tally.products += step.products);
        if steps.iter().any(|step| step.products >= SINGLE_PRODUCTS) {
            self.give_up_single();
        }
        Ok(steps.into_iter().map(|step| Some(step.direction)).collect())
    }

    fn stalled(&mut self, _: usize) {
        self.give_up_single();
    }
}
