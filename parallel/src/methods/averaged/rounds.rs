//! Each problem's part in a round.

use std::sync::Arc;

use super::operator::{Formed, Operator};
use crate::driver::{Point, Problem, Trial};
use crate::methods::exact::oracle::form;
use crate::problems::linear::{Linear, LinearHessian, State};
use crate::problems::oracle::{self, Regularized, SharedHessian};
use crate::{Error, LineSearch, memory};

/// What a round needs from a problem.
pub(crate) trait Rounds<'a>: Problem {
    fn hessian(&self, point: &Point<Self::State>) -> Result<SharedHessian<'a>, Error>;

    /// That Hessian in another form, if one suits sketches of this size better.
    fn for_size(&self, _: &Point<Self::State>, _size: usize) -> Result<Option<SharedHessian<'a>>, Error> {
        Ok(None)
    }

    fn gradient<'s>(&self, point: &'s Point<Self::State>) -> &'s [f64] {
        &point.gradient
    }

    /// From the mean of the replies to a direction for the whole position.
    fn complete(&self, _: &Point<Self::State>, direction: Vec<f64>, _: LineSearch) -> Vec<f64> {
        direction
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
}

/// A block's sums round otherwise than one output's. A remote worker sees one output, and the server
/// must find the same bits.
fn own_hessian(problem: &Linear, point: &Point<State>) -> Result<Arc<LinearHessian>, Error> {
    if problem.data.is_quadratic() && problem.data.model.outputs() > 1 {
        return Ok(problem.point_at(point.output, &point.position)?.state.hessian);
    }
    Ok(point.state.hessian.clone())
}

impl<'a> Rounds<'a> for Linear<'a> {
    fn hessian(&self, point: &Point<State>) -> Result<SharedHessian<'a>, Error> {
        let (data, hessian) = (self.data.clone(), own_hessian(self, point)?);
        let rows =
            (data.model.scores() == 1 && !self.facts().is_sparse()).then(|| hessian.curvature(&data, &[0]));
        Ok(Box::new(Operator { data, hessian, rows }))
    }

    /// Where m ≥ d, H is smaller than a sketch, so it is formed once for all workers.
    fn for_size(&self, point: &Point<State>, size: usize) -> Result<Option<SharedHessian<'a>>, Error> {
        let dim = self.data.model.scores() * self.data.dim();
        if size < dim {
            return Ok(None);
        }
        memory::ensure("the Hessian", 24.0 * (dim as f64).powi(2))?;
        let matrix = match self.data.model.scores() {
            1 => own_hessian(self, point)?.curvature(&self.data, &[0]).matrix(self),
            _ => form(&*self.hessian(point)?)?,
        };
        Ok(Some(Box::new(Formed::of(&matrix))))
    }

    fn gradient<'s>(&self, point: &'s Point<State>) -> &'s [f64] {
        self.reduced_gradient(point)
    }

    fn complete(&self, point: &Point<State>, direction: Vec<f64>, search: LineSearch) -> Vec<f64> {
        self.whole_step(point, direction, search)
    }
}
