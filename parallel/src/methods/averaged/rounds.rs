//! Each problem's part in a round.

use super::operator::{Coupled, Formed, Operator};
use crate::driver::{Point, Problem, Trial};
use crate::methods::exact::oracle::form;
use crate::problems::linear::multinomial::{self, Multinomial};
use crate::problems::linear::separable::{self, Separable};
use crate::problems::linear::{Curvature, gram};
use crate::problems::oracle::{self, Regularized, SharedHessian};
use crate::{Error, Group, memory};

/// What a round needs from a problem.
pub(crate) trait Rounds<'a>: Problem {
    fn hessian(&self, point: &Point<Self::State>) -> Result<SharedHessian<'a>, Error>;

    /// That Hessian, in the form that suits sketches of this size.
    fn for_size(
        &self,
        hessian: SharedHessian<'a>,
        _point: &Point<Self::State>,
        _size: usize,
    ) -> Result<SharedHessian<'a>, Error> {
        Ok(hessian)
    }

    fn gradient<'s>(&self, point: &'s Point<Self::State>) -> &'s [f64];

    /// From the mean of the replies to a direction for the whole position.
    fn complete(&self, point: &Point<Self::State>, direction: Vec<f64>) -> Vec<f64>;

    /// As [`Self::complete`], scaled to the minimum along it where the problem can find that.
    fn complete_exactly(&self, point: &Point<Self::State>, direction: Vec<f64>) -> Vec<f64> {
        self.complete(point, direction)
    }

    /// For a worker on another process, which has only the position.
    fn point_at(&self, output: usize, position: &[f64]) -> Result<Point<Self::State>, Error> {
        let point = self.evaluate(vec![Trial::first(output, position.to_vec())])?.swap_remove(0);
        point.ok_or(Error::NotFinite("the objective of a round"))
    }
}

impl<'a> Rounds<'a> for Regularized<'a> {
    fn hessian(&self, point: &Point<()>) -> Result<SharedHessian<'a>, Error> {
        oracle::hessian(self.objective, &point.position)
    }

    fn gradient<'s>(&self, point: &'s Point<()>) -> &'s [f64] {
        &point.gradient
    }

    fn complete(&self, _: &Point<()>, direction: Vec<f64>) -> Vec<f64> {
        direction
    }
}

/// Whether m ≥ d. H is then smaller than a sketch, so it is formed once for all workers.
fn is_formed(size: usize, dim: usize) -> Result<bool, Error> {
    if size >= dim {
        memory::ensure("the Hessian", 24.0 * (dim as f64).powi(2))?;
    }
    Ok(size >= dim)
}

/// A block's sums round otherwise than one output's. A remote worker sees one output, and the server
/// must find the same bits.
fn curvature(problem: &Separable, point: &Point<separable::State>) -> Result<Curvature, Error> {
    if problem.is_quadratic() && problem.data.model.outputs() > 1 {
        return Ok(problem.curvature(&problem.point_at(point.output, &point.position)?.state));
    }
    Ok(problem.curvature(&point.state))
}

impl<'a> Rounds<'a> for Separable<'a, '_> {
    fn hessian(&self, point: &Point<separable::State>) -> Result<SharedHessian<'a>, Error> {
        Ok(Box::new(Operator { design: self.data.design(), curvature: curvature(self, point)? }))
    }

    fn for_size(
        &self,
        hessian: SharedHessian<'a>,
        point: &Point<separable::State>,
        size: usize,
    ) -> Result<SharedHessian<'a>, Error> {
        if !is_formed(size, hessian.dim())? {
            return Ok(hessian);
        }
        Ok(Box::new(Formed::of(&gram::hessian(
            self.data.design(),
            &curvature(self, point)?,
            Group::default(),
        ))))
    }

    fn gradient<'s>(&self, point: &'s Point<separable::State>) -> &'s [f64] {
        &point.state.reduced_gradient
    }

    fn complete(&self, point: &Point<separable::State>, direction: Vec<f64>) -> Vec<f64> {
        self.with_intercept(point, direction)
    }

    fn complete_exactly(&self, point: &Point<separable::State>, direction: Vec<f64>) -> Vec<f64> {
        self.exact_step(point, direction)
    }
}

impl<'a> Rounds<'a> for Multinomial<'a, '_> {
    fn hessian(&self, point: &Point<multinomial::State>) -> Result<SharedHessian<'a>, Error> {
        Ok(Box::new(Coupled { data: self.data.clone(), hessian: point.state.hessian.clone() }))
    }

    fn for_size(
        &self,
        hessian: SharedHessian<'a>,
        _: &Point<multinomial::State>,
        size: usize,
    ) -> Result<SharedHessian<'a>, Error> {
        Ok(if is_formed(size, hessian.dim())? { Box::new(Formed::of(&form(&*hessian)?)) } else { hessian })
    }

    fn gradient<'s>(&self, point: &'s Point<multinomial::State>) -> &'s [f64] {
        &point.state.reduced_gradient
    }

    fn complete(&self, point: &Point<multinomial::State>, direction: Vec<f64>) -> Vec<f64> {
        self.with_intercepts(point, direction)
    }

    fn complete_exactly(&self, point: &Point<multinomial::State>, direction: Vec<f64>) -> Vec<f64> {
        self.exact_step(point, direction)
    }
}
