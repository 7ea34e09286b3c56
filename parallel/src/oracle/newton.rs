//! The `exact` and `preconditioned` methods for an oracle.

use pastur_kernel::Hessian;

use super::nystrom::{self, apply_in_parallel};
use super::{Objective, hessian};
use crate::algebra::{
    Factor, Foresight, Preconditioner, Stop, Symmetric, System, axpy, conjugate_gradients, dot,
};
use crate::driver::{Directions, Point};
use crate::error::all_finite;
use crate::solution::Tally;
use crate::solver::Settings;
use crate::{Error, Method, memory};

const NOT_CONVEX: Error = Error::Kernel(pastur_kernel::Error::NotPositiveSemiDefinite);

pub(super) struct Newton<'a> {
    objective: &'a dyn Objective,
    settings: Settings,
    is_exact: bool,
    inverse: Option<Preconditioner<'static>>,
    /// The products that the preconditioner cost, less those that it has served.
    unpaid: usize,
    tally: Tally,
}

impl<'a> Newton<'a> {
    pub(super) fn new(objective: &'a dyn Objective, settings: Settings, is_exact: bool) -> Self {
        Self { objective, settings, is_exact, inverse: None, unpaid: 0, tally: Tally::default() }
    }

    fn build(
        &mut self,
        hessian: &(dyn Hessian<f64> + Sync),
        iteration: usize,
    ) -> Result<Preconditioner<'static>, Error> {
        let lambda = self.settings.lambda;
        if self.is_exact {
            return Ok(factor(hessian, lambda)?.into_preconditioner());
        }
        let first_size = self.tally.sketch.map_or(10, |(size, _)| size);
        // A sketch may cost a few times the products so far, so a flat spectrum does not run it up to d.
        let cap = (4 * self.tally.products).max(640);
        let seed = self.settings.seed.child(iteration as u64);
        let built = nystrom::build(hessian, lambda, first_size..=cap, seed)?;
        (self.unpaid, self.tally.sketch) = (built.size, Some((built.size, built.effective_dimension)));
        Ok(built.inverse)
    }
}

/// Forms H from its products with the identity, and factors H + λI.
pub(super) fn factor(hessian: &(dyn Hessian<f64> + Sync), lambda: f64) -> Result<Factor<f64>, Error> {
    const BLOCK: usize = 128;
    let dim = hessian.dim();
    memory::ensure("the exact method", 16.0 * (dim as f64).powi(2))?;
    let mut matrix = Symmetric::zeros(dim);
    for (index, rows) in matrix.entries.chunks_mut(BLOCK * matrix.stride).enumerate() {
        let mut units = vec![0.0; rows.len() / matrix.stride * dim];
        let mut products = units.clone();
        units[index * BLOCK..].iter_mut().step_by(dim + 1).for_each(|entry| *entry = 1.0);
        apply_in_parallel(hessian, &units, &mut products);
        all_finite(&products).then_some(()).ok_or(Error::NotFinite("a product with the Hessian"))?;
        for (row, product) in rows.chunks_mut(matrix.stride).zip(products.chunks(dim)) {
            row[..dim].copy_from_slice(product);
        }
    }
    Factor::new(&matrix, lambda).ok_or(NOT_CONVEX)
}

struct Shifted<'a>(&'a dyn Hessian<f64>, f64);

impl System for Shifted<'_> {
    fn multiply(&mut self, vector: &[f64]) -> Result<Vec<f64>, Error> {
        let (Self(hessian, lambda), mut product) = (&*self, vec![0.0; vector.len()]);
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

impl Directions<()> for Newton<'_> {
    fn direction(
        &mut self,
        point: &Point<()>,
        goal: f64,
        iteration: usize,
    ) -> Result<Option<Vec<f64>>, Error> {
        let (hessian, lambda) = (hessian(self.objective, &point.position)?, self.settings.lambda);
        let inverse = match self.inverse.take().filter(|_| self.unpaid > 0) {
            Some(inverse) => inverse,
            None => self.build(&*hessian, iteration)?,
        };
        let inexact = Stop {
            objective: Some(point.value.abs()),
            most_forcing: Stop::most_forcing(iteration),
            enough: Stop::residual_for(goal, lambda),
            max_steps: self.tally.products.clamp(100, 5000),
            foresight: Foresight::None,
        };
        let stop = if self.is_exact { Stop::REFINEMENT } else { inexact };
        let (direction, products) =
            conjugate_gradients(&mut Shifted(&*hessian, lambda), &inverse, &point.gradient, stop)?;
        (self.unpaid, self.inverse) = (self.unpaid.saturating_sub(products), Some(inverse));
        self.tally.products += products;
        Ok(Some(direction))
    }

    fn method(&self) -> Method {
        if self.is_exact { Method::Exact } else { Method::Preconditioned }
    }

    fn tally(&self) -> Tally {
        self.tally
    }

    fn stalled(&mut self) {
        self.unpaid = 0;
    }
}
