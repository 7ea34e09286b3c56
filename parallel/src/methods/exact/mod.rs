//! The `exact` method: a Cholesky factor at every step, refined against the data themselves.

mod coupled;
pub(super) mod oracle;
mod woodbury;

use std::sync::Arc;

use coupled::Basis;
pub(crate) use woodbury::Woodbury;

use crate::algebra::{Equation, Factor, Moments, Preconditioner, Prediction, StopRule};
use crate::data::RowProducts;
use crate::driver::{Directed, Directions, Point, Request};
use crate::policy::{Facts, POLICY};
use crate::problems::linear::{Elimination, Linear, LinearHessian, State};
use crate::solution::Counts;
use crate::{Design, Error, Method};

pub(super) struct Exact<'a> {
    problem: &'a Linear<'a>,
    /// Whether it factors the n×n matrix.
    is_wide: bool,
    /// Where n < d, what no step changes: for one score the rows' products, and for several their factor.
    row_products: Option<RowProducts>,
    basis: Option<Arc<Basis>>,
    /// Whether those products, or the Hessian, are formed in `f32`, which lasts until a direction shows their rounding.
    is_single: bool,
    /// Whether the last inverse is that of a quadratic's d×d matrix.
    is_direct: bool,
    /// Kept for a quadratic, whose Hessian is constant.
    constant: Option<Preconditioner<'a>>,
    /// As in [`Counts`], from the last factor if that was measured.
    dimension: Option<[f64; 2]>,
}

impl<'a> Exact<'a> {
    pub(super) fn new(problem: &'a Linear, facts: Facts) -> Self {
        let is_wide = facts.is_wide() || (facts.knows_products && facts.classes == 1.0);
        let is_single = facts.has_single_gram();
        Self {
            problem,
            is_wide,
            row_products: None,
            basis: None,
            is_single,
            is_direct: false,
            constant: None,
            dimension: None,
        }
    }

    /// A factor from `f32` is only near the Hessian's. That of the rows gets no more products than an `inexact` step needs. That
    /// of the columns is nearer, and its steps are Newton's own, of which one ends a quadratic.
    ///
    /// A quadratic's step from the d×d matrix in `f64` gets no product at all, if its condition number shows that none is needed.
    fn stop(&self, inexact: StopRule, hessian: &LinearHessian) -> StopRule {
        let least_forcing = if self.problem.data.is_quadratic() { 0.0 } else { inexact.least_forcing };
        let condition = 1.0 + hessian.size(&[0]).trace / self.problem.data.lambda();
        let error = POLICY.precision.factor_roundings * f64::EPSILON * condition;
        match (self.is_single, self.is_wide) {
            (false, _) if self.is_direct && error <= POLICY.newton.least_forcing => {
                StopRule { prediction: Prediction::Expected(error), ..StopRule::REFINEMENT }
            }
            (false, _) => StopRule::REFINEMENT,
            (true, true) if self.problem.facts().ends_near_kink() => {
                StopRule { most_forcing: 0.0, least_forcing: POLICY.newton.quadratic_forcing, ..inexact }
            }
            (true, true) => inexact,
            (true, false) => StopRule { most_forcing: 0.0, least_forcing, ..inexact },
        }
    }

    fn inverse(&mut self, point: &Point<State>) -> Preconditioner<'a> {
        let hessian = &point.state.hessian;
        let (problem, data, design) = (self.problem, &self.problem.data, self.problem.data.design());
        if data.model.scores() > 1 {
            if self.is_wide && self.basis.is_none() {
                self.basis = Basis::of(design.row_products::<f64>(&hessian.centre)).map(Arc::new);
            }
            let by_rows = self.basis.clone().and_then(|basis| basis.inverse(problem, hessian));
            let inverse = if self.is_wide { by_rows } else { coupled::by_columns(problem, hessian) };
            return inverse.unwrap_or_else(Preconditioner::identity);
        }
        let curvature = hessian.curvature(data, &[0]);
        // A small Hessian is soon formed again at the optimum, and then gives every digit.
        let is_large = curvature.extent.active.min(data.dim()) > Moments::EXACT_ORDER;
        let measures = data.is_quadratic() || (is_large && point.is_within(POLICY.inverse.settled_gap));
        let factored = if self.is_wide {
            let form = if self.is_single { Design::row_products::<f32> } else { Design::row_products::<f64> };
            let known = design.known_products.as_ref();
            let products = known
                .unwrap_or_else(|| self.row_products.get_or_insert_with(|| form(design, &curvature.mean)));
            let inverse = Woodbury::new(data, curvature.clone(), products, self.is_single);
            self.dimension = inverse.as_ref().filter(|_| measures).map(Woodbury::dimension);
            inverse.map(|own| own.into_preconditioner(data.source))
        } else if problem.facts().elimination().is_some() {
            Elimination::new(problem, &curvature).map(Elimination::into_preconditioner)
        } else {
            let factor = curvature.factor(problem, &mut self.is_single);
            let measured = factor.as_ref().filter(|_| measures);
            self.dimension = measured.map(|own| [own.shift, Moments::dimension_of(own)]);
            factor.map(Factor::into_preconditioner)
        };
        self.is_direct = factored.is_some() && !self.is_wide && data.is_quadratic();
        factored.unwrap_or_else(|| Preconditioner::diagonal(curvature.diagonal(problem), 1.0, data.lambda()))
    }
}

impl Directions<State> for Exact<'_> {
    fn method(&self) -> Method {
        Method::Exact
    }

    fn directions(&mut self, requests: &[Request<State>], counts: &mut [Counts]) -> Result<Directed, Error> {
        let (problem, most, mut equations) = (self.problem, POLICY.precision.gram_products, Vec::new());
        for alike in requests.chunk_by(|one, other| problem.share_hessian(one.point, other.point)) {
            let inverse = self.constant.take().unwrap_or_else(|| self.inverse(alike[0].point));
            for request in alike {
                counts[equations.len()].dimension = self.dimension;
                let equation = problem.equation(request, inverse.clone(), most);
                equations.push(Equation {
                    stop: self.stop(equation.stop, &request.point.state.hessian),
                    ..equation
                });
            }
            self.constant = problem.data.is_quadratic().then_some(inverse);
        }
        let steps = problem.newton_steps(requests, &equations)?;
        for (counts, step) in counts.iter_mut().zip(&steps) {
            counts.products += step.products;
        }
        if steps.iter().any(|step| step.products >= most) {
            self.stalled(0);
        }
        Ok(steps.into_iter().map(|step| Some(step.direction)).collect())
    }

    fn stalled(&mut self, _: usize) {
        if std::mem::take(&mut self.is_single) {
            (self.row_products, self.constant) = (None, None);
        }
    }
}
