//! The elastic net and bounds: a fit, and a sequence of fits.

use std::ops::ControlFlow;

use crate::error::require;
use crate::methods::Origin;
use crate::methods::proximal::{Fit, Setup};
use crate::problems::linear::Linear;
use crate::settings::Settings;
use crate::{ElasticNet, Error, Observer, Solution, Status};

/// The values of λ of a path.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Lambdas<'a> {
    /// These, which are fitted from the largest to the smallest.
    Given(&'a [f64]),
    /// From the least λ that zeroes all penalised weights, evenly in their logarithm.
    Down {
        /// Their number.
        steps: usize,
        /// The last over the first.
        min_ratio: f64,
    },
}

/// A problem with its penalty, and who watches it.
pub(crate) struct Sparse<'a, 'o> {
    pub(crate) problem: Linear<'a>,
    pub(crate) net: &'a ElasticNet,
    pub(crate) settings: Settings,
    pub(crate) observer: Option<&'o mut dyn Observer>,
}

/// A fit for each output.
pub(super) fn begin<'a>(problem: &Linear<'a>, net: &'a ElasticNet) -> Result<Vec<Fit<'a>>, Error> {
    let setup = Setup::new(&problem.data, net);
    (0..problem.data.model.outputs()).map(|output| setup.begin(output, None)).collect()
}

pub(super) fn any_stopped(solutions: &[Solution]) -> bool {
    solutions.iter().any(|own| own.status == Status::Stopped)
}

impl Sparse<'_, '_> {
    pub(crate) fn fit(mut self, origin: &dyn Fn(usize) -> Origin) -> Result<Vec<Solution>, Error> {
        let (setup, mut solutions) = (Setup::new(&self.problem.data, self.net), Vec::<Solution>::new());
        for output in 0..self.problem.data.model.outputs() {
            let (Origin { position, iteration }, is_stopped) = (origin(output), any_stopped(&solutions));
            let mut fit = setup.begin(output, position.as_deref())?;
            let settings =
                if is_stopped { Settings { max_iterations: 0, ..self.settings } } else { self.settings };
            solutions.push(fit.solve(settings, iteration, self.observer.as_deref_mut())?);
        }
        Ok(solutions)
    }

    pub(super) fn solve(&mut self, fits: &mut [Fit], lambda: f64) -> Result<Vec<Solution>, Error> {
        fits.iter_mut()
            .map(|fit| fit.solve(Settings { lambda, ..self.settings }, 0, self.observer.as_deref_mut()))
            .collect()
    }

    /// Where no weight would move at any λ, that is 1.
    pub(super) fn largest_lambda(&self, fits: &mut [Fit]) -> Result<f64, Error> {
        let largest = fits
            .iter_mut()
            .try_fold(0.0, |most: f64, fit| fit.largest_lambda(self.settings).map(|own| own.max(most)))?;
        Ok(if largest > 0.0 && largest.is_finite() { largest } else { 1.0 })
    }

    pub(crate) fn path(
        mut self,
        lambdas: Lambdas,
        mut each: impl FnMut(f64, Vec<Solution>) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let mut fits = begin(&self.problem, self.net)?;
        let lambdas = match lambdas {
            Lambdas::Given(given) => {
                require(!given.is_empty(), "a path needs at least one lambda")?;
                if let Some(&lambda) = given.iter().find(|lambda| !(**lambda >= 0.0 && lambda.is_finite())) {
                    return Err(Error::Regularization(lambda));
                }
                let mut sorted = given.to_vec();
                sorted.sort_by(|a, b| b.total_cmp(a));
                sorted
            }
            Lambdas::Down { steps, min_ratio } => {
                require((1..=100_000).contains(&steps), "a path needs between 1 and 100,000 steps")?;
                require(
                    min_ratio > 0.0 && min_ratio <= 1.0,
                    "the ratio of a path's last lambda to its first must be above 0 and at most 1",
                )?;
                let first = self.largest_lambda(&mut fits)?;
                (0..steps)
                    .map(|step| first * libm::pow(min_ratio, step as f64 / (steps - 1).max(1) as f64))
                    .collect()
            }
        };
        for lambda in lambdas {
            let solutions = self.solve(&mut fits, lambda)?;
            let is_stopped = any_stopped(&solutions);
            if each(lambda, solutions).is_break() || is_stopped {
                break;
            }
        }
        Ok(())
    }
}
