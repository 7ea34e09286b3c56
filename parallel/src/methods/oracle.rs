//! An [`Objective`]'s way through the driver, and its `exact` and `preconditioned` directions.

use pastur_kernel::Hessian;

use super::averaged::{Averaged, Executor};
use super::exact::oracle::factor;
use super::preconditioned::nystrom;
use crate::algebra::{Equation, Foresight, Preconditioner, Stop, Systems, axpy, conjugate_gradients, dot};
use crate::driver::{Directions, Driver, Request, Start};
use crate::error::{NOT_CONVEX, all_finite};
use crate::problems::oracle::{Regularized, hessian};
use crate::settings::Settings;
use crate::solution::Tally;
use crate::{Error, Method, Objective, Solution};

/// Up to this dimension `auto` forms the Hessian: a sketch would take nearly as many products.
const SMALL: usize = 160;

pub(crate) fn minimize<'a>(
    objective: &dyn Objective,
    (warm_start, iteration): (Option<Vec<f64>>, usize),
    mut driver: Driver<'a>,
    executor: Option<&'a mut dyn Executor>,
) -> Result<Solution, Error> {
    let (settings, dim) = (driver.settings, objective.dim());
    let start = warm_start.unwrap_or_else(|| vec![0.0; dim]);
    let problem = Regularized::new(objective, settings.lambda, &start);
    let is_exact = settings.method == Method::Exact || (settings.method == Method::Auto && dim <= SMALL);
    let directions: &mut dyn Directions<()> = match settings.method {
        Method::Averaged => &mut Averaged::new(&problem, settings, executor),
        _ => &mut Newton { objective, settings, is_exact, inverse: None, unpaid: 0 },
    };
    Ok(driver
        .run(&problem, directions, vec![Start::new(0, start, iteration)], settings.tolerance)?
        .swap_remove(0))
}

struct Newton<'a> {
    objective: &'a dyn Objective,
    settings: Settings,
    is_exact: bool,
    inverse: Option<Preconditioner<'static>>,
    /// The products that the preconditioner cost, less those that it has served.
    unpaid: usize,
}

impl Newton<'_> {
    fn build(
        &mut self,
        hessian: &(dyn Hessian<f64> + Sync),
        iteration: usize,
        tally: &mut Tally,
    ) -> Result<Preconditioner<'static>, Error> {
        let lambda = self.settings.lambda;
        if self.is_exact {
            return Ok(factor(hessian, lambda)?.into_preconditioner());
        }
        let first_size = tally.sketch.map_or(10, |(size, _)| size);
        // A sketch may cost a few times the products so far, so a flat spectrum does not run it up to d.
        let cap = (4 * tally.products).max(640);
        let seed = self.settings.seed.child(iteration as u64);
        let built = nystrom::build(hessian, lambda, first_size..=cap, seed)?;
        (self.unpaid, tally.sketch) = (built.size, Some((built.size, built.effective_dimension)));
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
    fn directions(
        &mut self,
        requests: &[Request<()>],
        tallies: &mut [Tally],
    ) -> Result<Vec<Option<Vec<f64>>>, Error> {
        let (Request { point, goal, iteration }, tally) = (&requests[0], &mut tallies[0]);
        let (hessian, lambda) = (hessian(self.objective, &point.position)?, self.settings.lambda);
        let inverse = match self.inverse.take().filter(|_| self.unpaid > 0) {
            Some(inverse) => inverse,
            None => self.build(&*hessian, *iteration, tally)?,
        };
        let inexact = Stop {
            objective: Some(point.value.abs()),
            most_forcing: Stop::most_forcing(*iteration),
            enough: Stop::residual_for(*goal, lambda),
            max_steps: tally.products.clamp(100, 5000),
            foresight: Foresight::None,
        };
        let stop = if self.is_exact { Stop::REFINEMENT } else { inexact };
        let equation = Equation { gradient: &point.gradient, preconditioner: &inverse, stop };
        let (direction, products) =
            conjugate_gradients(&mut Shifted(&*hessian, lambda), &[equation])?.swap_remove(0);
        (self.unpaid, self.inverse) = (self.unpaid.saturating_sub(products), Some(inverse));
        tally.products += products;
        Ok(vec![Some(direction)])
    }

    fn method(&self) -> Method {
        if self.is_exact { Method::Exact } else { Method::Preconditioned }
    }

    fn stalled(&mut self, _: usize) {
        self.unpaid = 0;
    }
}
