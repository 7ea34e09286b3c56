//! Any convex F, known through its value, gradient and Hessian products.

use pastur_kernel::Hessian;

use crate::Error;
use crate::algebra::dot;
use crate::driver::{Bounds, Evaluated, Point, Problem, Trial};
use crate::error::{all_finite, check_length};
use crate::penalty::Penalty;

pub(crate) type SharedHessian<'a> = Box<dyn Hessian<f64> + Sync + 'a>;

/// A convex, twice differentiable F. The solver adds (λ/2)‖θ‖².
///
/// The gap bound ‖∇G‖²/2λ holds only if F is convex and [`Self::gradient`] is its gradient. A Hessian
/// that is only approximate costs steps, not accuracy.
pub trait Objective: Sync {
    /// d.
    fn dim(&self) -> usize;

    /// F(θ), or +∞ outside the domain.
    fn value(&self, theta: &[f64]) -> f64;

    /// Overwrites `gradient` with ∇F(θ). Called only inside the domain.
    fn gradient(&self, theta: &[f64], gradient: &mut [f64]);

    /// ∇²F(θ), for example as a [`kernel::Oracle`](crate::kernel::Oracle). Called only inside the domain.
    fn hessian(&self, theta: &[f64]) -> Box<dyn Hessian<f64> + Sync + '_>;
}

pub(crate) fn hessian<'a>(objective: &'a dyn Objective, theta: &[f64]) -> Result<SharedHessian<'a>, Error> {
    check_length("theta", objective.dim(), theta.len())?;
    let hessian = objective.hessian(theta);
    check_length("a row of the Hessian", objective.dim(), hessian.dim())?;
    Ok(hessian)
}

/// F + P.
#[derive(Clone, Copy)]
pub(crate) struct Regularized<'a> {
    pub(crate) objective: &'a dyn Objective,
    pub(crate) penalty: &'a dyn Penalty,
    /// A guess at the size of the terms that cancel inside F.
    scale: f64,
}

impl<'a> Regularized<'a> {
    pub(crate) fn new(objective: &'a dyn Objective, penalty: &'a dyn Penalty, start: &[f64]) -> Self {
        Self { objective, penalty, scale: objective.value(start).abs().min(1.0) }
    }

    fn point(&self, position: Vec<f64>, ceiling: f64) -> Result<Option<Point<()>>, Error> {
        if !all_finite(&position) {
            return Ok(None);
        }
        let (own, penalty) = (self.objective.value(&position), self.penalty.value(&position));
        let value = own + penalty;
        // A NaN counts as outside the domain: it is what the logarithm of a negative number gives.
        if !(value.is_finite() && value <= ceiling) {
            return Ok(None);
        }
        let mut gradient = vec![0.0; position.len()];
        self.objective.gradient(&position, &mut gradient);
        if !all_finite(&gradient) {
            return Err(Error::NotFinite("the gradient"));
        }
        let rounding = f64::EPSILON * dot(&gradient, &gradient).sqrt();
        self.penalty.add_gradient(&position, &mut gradient);
        let gap = self.penalty.gap(dot(&gradient, &gradient).sqrt() + rounding);
        let noise = 256.0 * f64::EPSILON * (own.abs() + penalty + self.scale);
        let bounds = Bounds { gap, by_gradient: gap, noise };
        Ok(Some(Point { output: 0, position, value, gradient, bounds, state: () }))
    }
}

impl Problem for Regularized<'_> {
    type State = ();

    fn zero(&self) -> f64 {
        f64::EPSILON * self.scale
    }

    fn evaluate(&self, trials: Vec<Trial<()>>) -> Result<Evaluated<()>, Error> {
        trials.into_iter().map(|trial| self.point(trial.position, trial.ceiling)).collect()
    }
}
