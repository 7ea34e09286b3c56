//! The `exact` method: a Cholesky factor at every step, refined against the data themselves. Where the plan allows, a factor serves
//! the next steps too, as their preconditioner.

mod coupled;
pub(super) mod oracle;
mod woodbury;

use std::collections::BTreeMap;
use std::sync::Arc;

use coupled::Basis;
pub(crate) use woodbury::Woodbury;

use crate::algebra::{Equation, Factor, Moments, Preconditioner, Prediction, StopRule};
use crate::data::RowProducts;
use crate::driver::{Directed, Directions, Point, Request};
use crate::loss::Smoothness;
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
    /// As in [`NewtonPlan`](crate::policy::NewtonPlan).
    reuse_products: Option<usize>,
    /// The last of each output, where it may serve again. Those of a quadratic share one.
    kept: BTreeMap<usize, Inverse<'a>>,
    /// What each output's last factor has measured.
    dimensions: BTreeMap<usize, Option<[f64; 2]>>,
}

/// That of the Hessian at some point.
#[derive(Clone)]
struct Inverse<'a> {
    preconditioner: Preconditioner<'a>,
    /// As in [`Counts`], if it was measured.
    dimension: Option<[f64; 2]>,
    /// The share of the curvature that has moved between rows, summed over the steps since.
    moved: f64,
}

impl<'a> Exact<'a> {
    pub(super) fn new(problem: &'a Linear, facts: Facts, reuse_products: Option<usize>) -> Self {
        let is_wide = facts.is_wide() || (facts.knows_products && facts.classes == 1.0);
        let is_single = facts.has_single_gram();
        Self {
            problem,
            is_wide,
            row_products: None,
            basis: None,
            is_single,
            is_direct: false,
            reuse_products,
            kept: BTreeMap::new(),
            dimensions: BTreeMap::new(),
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

    /// Whether a factor at this point is to give d_H. A small Hessian is soon formed again at the optimum, and then gives every digit.
    fn measures(&self, point: &Point<State>) -> bool {
        let data = &self.problem.data;
        let is_large = point.state.hessian.size(&[0]).active.min(data.dim()) > Moments::EXACT_ORDER;
        let is_whole =
            data.model.scores() == 1 && (self.is_wide || self.problem.facts().elimination().is_none());
        is_whole && (data.is_quadratic() || (is_large && (self.has_kink() || Self::is_settled(point))))
    }

    fn is_settled(point: &Point<State>) -> bool {
        point.is_within(POLICY.inverse.settled_gap)
    }

    /// Such a fit may end in one long step, which leaves its Hessian nearly as it is.
    fn has_kink(&self) -> bool {
        self.problem.data.model.loss.kind().smoothness == Smoothness::Kinked
    }

    /// An earlier inverse, if it still serves at this point.
    fn earlier(&mut self, point: &Point<State>) -> Option<Inverse<'a>> {
        let mut kept = self.kept.remove(&self.problem.data.hessian_slot(point.output))?;
        if self.problem.data.is_quadratic() {
            return Some(kept);
        }
        kept.moved += point.state.moved_share(&Vec::from_iter(0..self.problem.data.model.scores()));
        (kept.moved <= POLICY.newton.stale_factor && (kept.dimension.is_some() || !self.measures(point)))
            .then_some(kept)
    }

    fn inverse(&mut self, point: &Point<State>) -> Inverse<'a> {
        let (hessian, measures, mut dimension) = (&point.state.hessian, self.measures(point), None);
        let (problem, data, design) = (self.problem, &self.problem.data, self.problem.data.design());
        if data.model.scores() > 1 {
            if self.is_wide && self.basis.is_none() {
                self.basis = Basis::of(design.row_products::<f64>(&hessian.centre)).map(Arc::new);
            }
            let by_rows = self.basis.clone().and_then(|basis| basis.inverse(problem, hessian));
            let inverse = if self.is_wide { by_rows } else { coupled::by_columns(problem, hessian) };
            return Inverse {
                preconditioner: inverse.unwrap_or_else(Preconditioner::identity),
                dimension,
                moved: 0.0,
            };
        }
        let curvature = hessian.curvature(data, &[0]);
        let factored = if self.is_wide {
            let form = if self.is_single { Design::row_products::<f32> } else { Design::row_products::<f64> };
            let known = design.known_products.as_ref();
            let products = known
                .unwrap_or_else(|| self.row_products.get_or_insert_with(|| form(design, &curvature.mean)));
            let inverse = Woodbury::new(data, curvature.clone(), products, self.is_single);
            dimension = inverse.as_ref().filter(|_| measures).map(Woodbury::dimension);
            inverse.map(|own| own.into_preconditioner(data.source))
        } else if problem.facts().elimination().is_some() {
            Elimination::new(problem, &curvature).map(Elimination::into_preconditioner)
        } else {
            let factor = curvature.factor(problem, &mut self.is_single);
            dimension =
                factor.as_ref().filter(|_| measures).map(|own| [own.shift, Moments::dimension_of(own)]);
            factor.map(Factor::into_preconditioner)
        };
        self.is_direct = factored.is_some() && !self.is_wide && data.is_quadratic();
        let diagonal = || Preconditioner::diagonal(curvature.diagonal(problem), 1.0, data.lambda());
        Inverse { preconditioner: factored.unwrap_or_else(diagonal), dimension, moved: 0.0 }
    }
}

impl Directions<State> for Exact<'_> {
    fn method(&self) -> Method {
        Method::Exact
    }

    fn directions(&mut self, requests: &[Request<State>], counts: &mut [Counts]) -> Result<Directed, Error> {
        let (problem, most, is_quadratic) =
            (self.problem, POLICY.precision.gram_products, self.problem.data.is_quadratic());
        let (mut equations, mut reuses) = (Vec::new(), Vec::new());
        for alike in requests.chunk_by(|one, other| problem.share_hessian(one.point, other.point)) {
            let earlier = self.earlier(alike[0].point);
            let reuse = self.reuse_products.filter(|_| earlier.is_some() && !is_quadratic);
            let inverse = earlier.unwrap_or_else(|| self.inverse(alike[0].point));
            for request in alike {
                let is_final = is_quadratic || Self::is_settled(request.point);
                counts[equations.len()].dimension = inverse.dimension.filter(|_| is_final);
                self.dimensions.insert(request.point.output, inverse.dimension);
                let equation =
                    problem.equation(request, inverse.preconditioner.clone(), reuse.unwrap_or(most));
                let stop = match reuse {
                    Some(_) => StopRule {
                        most_forcing: equation.stop.most_forcing.min(POLICY.newton.reuse_forcing),
                        ..equation.stop
                    },
                    None => self.stop(equation.stop, &request.point.state.hessian),
                };
                equations.push(Equation { stop, ..equation });
                reuses.push(reuse);
                if is_quadratic || self.reuse_products.is_some() {
                    self.kept.insert(self.problem.data.hessian_slot(request.point.output), inverse.clone());
                }
            }
        }
        let steps = problem.newton_steps(requests, &equations)?;
        for ((counts, step), reuse) in counts.iter_mut().zip(&steps).zip(reuses) {
            counts.products += step.products;
            match reuse {
                Some(most) if step.products >= most => drop(self.kept.remove(&step.point.output)),
                None if step.products >= most => self.stalled(step.point.output),
                _ => {}
            }
        }
        Ok(steps.into_iter().map(|step| Some(step.direction)).collect())
    }

    fn dimension(&self, point: &Point<State>) -> Option<[f64; 2]> {
        let has_stayed = || self.has_kink() && point.state.moved_share(&[0]) <= POLICY.inverse.solved_share;
        self.dimensions.get(&point.output)?.filter(|_| has_stayed())
    }

    fn stalled(&mut self, _: usize) {
        let was_single = std::mem::take(&mut self.is_single);
        self.row_products.take_if(|_| was_single);
        self.kept.retain(|_, _| self.problem.data.is_quadratic() && !was_single);
    }

    fn end_block(&mut self) {
        self.kept.retain(|_, _| self.problem.data.is_quadratic());
    }
}
