//! Any convex F, known through its value, gradient and Hessian products.

mod newton;
mod nystrom;

use newton::Newton;
use pastur_kernel::Hessian;

use crate::algebra::{axpy, dot};
use crate::averaged::{Averaged, Rounds, SharedHessian};
use crate::driver::{Driver, Point, Problem};
use crate::error::{all_finite, check_length};
use crate::{Error, Executor, Method, Solution};

/// Up to this dimension `auto` forms the Hessian: a sketch would take nearly as many products.
const SMALL: usize = 160;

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

/// F + (λ/2)‖θ‖².
#[derive(Clone, Copy)]
struct Regularized<'a> {
    objective: &'a dyn Objective,
    lambda: f64,
    /// A guess at the size of the terms that cancel inside F.
    scale: f64,
}

impl Problem for Regularized<'_> {
    type State = ();

    fn zero(&self) -> f64 {
        f64::EPSILON * self.scale
    }

    fn evaluate(&self, position: Vec<f64>, ceiling: f64, _: Option<&()>) -> Result<Option<Point<()>>, Error> {
        if !all_finite(&position) {
            return Ok(None);
        }
        let (own, penalty) = (self.objective.value(&position), 0.5 * self.lambda * dot(&position, &position));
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
        axpy(&mut gradient, self.lambda, &position);
        let gap_bound = (dot(&gradient, &gradient).sqrt() + rounding).powi(2) / self.lambda / 2.0;
        let noise = 256.0 * f64::EPSILON * (own.abs() + penalty + self.scale);
        Ok(Some(Point { position, value, noise, gradient, gap_bound, gradient_bound: gap_bound, state: () }))
    }
}

impl<'a> Rounds<'a> for Regularized<'a> {
    type State = ();

    fn hessian(&self, point: &Point<()>) -> Result<SharedHessian<'a>, Error> {
        hessian(self.objective, &point.position)
    }

    fn gradient<'s>(&self, point: &'s Point<()>) -> &'s [f64] {
        &point.gradient
    }

    fn complete(&self, _: &Point<()>, direction: Vec<f64>) -> Vec<f64> {
        direction
    }
}

pub(crate) fn minimize<'a>(
    objective: &dyn Objective,
    warm_start: Option<Vec<f64>>,
    mut driver: Driver<'a>,
    executor: Option<&'a mut dyn Executor>,
) -> Result<Solution, Error> {
    let (settings, dim) = (driver.settings, objective.dim());
    let mut start = warm_start.unwrap_or_default();
    start.resize(dim, 0.0);
    let problem =
        Regularized { objective, lambda: settings.lambda, scale: objective.value(&start).abs().min(1.0) };
    if settings.method == Method::Averaged {
        return driver.run(
            &problem,
            &mut Averaged::new(problem, settings, executor),
            start,
            settings.tolerance,
        );
    }
    let is_exact = settings.method == Method::Exact || (settings.method == Method::Auto && dim <= SMALL);
    driver.run(&problem, &mut Newton::new(objective, settings, is_exact), start, settings.tolerance)
}
