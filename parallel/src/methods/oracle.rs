//! An [`Objective`]'s way through the driver, and its `exact` and `preconditioned` directions.

use pastur_kernel::Hessian;

use super::Origin;
use super::averaged::{Averaged, Executor};
use super::exact::oracle::factor;
use super::preconditioned::nystrom;
use crate::algebra::{Equation, Preconditioner, Solved, StopRule, Systems, axpy, conjugate_gradients, dot};
use crate::driver::{Directed, Directions, Driver, Request, Start};
use crate::error::{NOT_CONVEX, all_finite};
use crate::penalty::Ridge;
use crate::policy::{POLICY, choose_for_objective};
use crate::problems::oracle::{Regularized, hessian};
use crate::settings::Settings;
use crate::solution::Counts;
use crate::{Error, Method, Objective, Solution};

pub(crate) fn minimize<'a>(
    objective: &dyn Objective,
    Origin { position, iteration }: Origin,
    mut driver: Driver<'a>,
    executor: Option<&'a mut dyn Executor>,
) -> Result<Solution, Error> {
    let (settings, dim) = (driver.settings, objective.dim());
    let (start, penalty) = (position.unwrap_or_else(|| vec![0.0; dim]), Ridge(settings.lambda));
    let problem = Regularized::new(objective, &penalty, &start);
    let directions: &mut dyn Directions<()> = match choose_for_objective(dim, settings.method) {
        Method::Averaged => &mut Averaged::new(&problem, settings, executor.map(|own| own as _)),
        method => &mut Newton { problem, settings, method, inverse: None, unpaid: 0 },
    };
    let starts = vec![Start::new(0, start, iteration)];
    Ok(driver.run(&problem, directions, starts, settings.tolerance)?.swap_remove(0))
}

struct Newton<'a> {
    problem: Regularized<'a>,
    settings: Settings,
    method: Method,
    inverse: Option<Preconditioner<'static>>,
    /// The products that the preconditioner cost, less those that it has served.
    unpaid: usize,
}

impl Newton<'_> {
    fn build(
        &mut self,
        hessian: &(dyn Hessian<f64> + Sync),
        iteration: usize,
        count: &mut Counts,
    ) -> Result<Preconditioner<'static>, Error> {
        let lambda = self.settings.lambda;
        if self.method == Method::Exact {
            return Ok(factor(hessian, lambda)?.into_preconditioner());
        }
        let first_size = count.sketch.map_or(POLICY.sketch.least_size, |sketch| sketch.size);
        let cap = (POLICY.sketch.objective_growth * count.products).max(POLICY.sketch.objective_size);
        let seed = self.settings.seed.child(iteration as u64);
        let built = nystrom::build(hessian, lambda, first_size..=cap, seed)?;
        (self.unpaid, count.sketch) = (built.summary.size, Some(built.summary));
        Ok(built.inverse)
    }
}

struct Shifted<'a>(&'a dyn Hessian<f64>, f64);

impl Shifted<'_> {
    fn product(&self, vector: &[f64]) -> Result<Vec<f64>, Error> {
        let (Self(hessian, lambda), mut product) = (self, vec![0.0; vector.len()]);
        hessian.apply(vector, &mut product);
        if !all_finite(&product) && all_finite(vector) {
            return Err(Error::NotFinite("a product with the Hessian"));
        }
        let square = dot(vector, vector);
        if dot(vector, &product) < -1e-3 * lambda * square - 1e-6 * (square * dot(&product, &product)).sqrt()
        {
            return Err(NOT_CONVEX);
        }
        axpy(&mut product, *lambda, vector);
        Ok(product)
    }
}

impl Systems for Shifted<'_> {
    fn multiply(&mut self, _: &[usize], vectors: &[&[f64]]) -> Result<Vec<Vec<f64>>, Error> {
        vectors.iter().map(|vector| self.product(vector)).collect()
    }
}

impl Directions<()> for Newton<'_> {
    fn directions(&mut self, requests: &[Request<()>], counts: &mut [Counts]) -> Result<Directed, Error> {
        let (request @ Request { point, iteration, .. }, count) = (&requests[0], &mut counts[0]);
        let (hessian, lambda) = (hessian(self.problem.objective, &point.position)?, self.settings.lambda);
        let inverse = match self.inverse.take().filter(|_| self.unpaid > 0) {
            Some(inverse) => inverse,
            None => self.build(&*hessian, *iteration, count)?,
        };
        let inexact =
            request.stop(self.problem.penalty, count.products.max(POLICY.newton.objective_products));
        let stop = if self.method == Method::Exact { StopRule::REFINEMENT } else { inexact };
        let equations = [Equation { gradient: &point.gradient, preconditioner: inverse.clone(), stop }];
        let Solved { solution, products } =
            conjugate_gradients(&mut Shifted(&*hessian, lambda), &equations)?.swap_remove(0);
        (self.unpaid, self.inverse) = (self.unpaid.saturating_sub(products), Some(inverse));
        count.products += products;
        Ok(vec![Some(solution)])
    }

    fn method(&self) -> Method {
        self.method
    }

    fn stalled(&mut self, _: usize) {
        self.unpaid = 0;
    }
}
