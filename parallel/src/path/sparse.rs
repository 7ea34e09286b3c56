//! The elastic net and bounds: a fit, and a sequence of fits.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::reduced::Reduced;
use crate::error::require;
use crate::methods::Origin;
use crate::methods::proximal::{Fit, InheritedHessian, Setup};
use crate::policy::POLICY;
use crate::problems::linear::Linear;
use crate::settings::Settings;
use crate::{ElasticNet, Error, Observer, Progress, Solution, Status};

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

impl Lambdas<'_> {
    /// Their number, if they are in range.
    fn count(self) -> Result<usize, Error> {
        match self {
            Self::Given(given) => {
                require(!given.is_empty(), "a path needs at least one lambda")?;
                let fault = given.iter().find(|lambda| !(**lambda >= 0.0 && lambda.is_finite()));
                fault.map_or(Ok(given.len()), |&lambda| Err(Error::Regularization(lambda)))
            }
            Self::Down { steps, min_ratio } => {
                require((1..=100_000).contains(&steps), "a path needs between 1 and 100,000 steps")?;
                let rule = "the ratio of a path's last lambda to its first must be above 0 and at most 1";
                require(min_ratio > 0.0 && min_ratio <= 1.0, rule).map(|()| steps)
            }
        }
    }

    /// From the largest.
    fn values(self, largest: impl FnOnce() -> Result<f64, Error>) -> Result<Vec<f64>, Error> {
        match self {
            Self::Given(given) => {
                let mut sorted = given.to_vec();
                sorted.sort_by(|a, b| b.total_cmp(a));
                Ok(sorted)
            }
            Self::Down { steps, min_ratio } => {
                let (first, last) = (largest()?, (steps - 1).max(1) as f64);
                Ok((0..steps).map(|step| first * libm::pow(min_ratio, step as f64 / last)).collect())
            }
        }
    }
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
    pub(crate) fn fit(
        mut self,
        origin: &dyn Fn(usize) -> Origin,
        hessians: &[Option<Arc<InheritedHessian>>],
    ) -> Result<Vec<Solution>, Error> {
        let outputs = 0..self.problem.data.model.outputs();
        let mut origins = Vec::from_iter(outputs.map(origin));
        let is_cold = origins.iter().all(|own| own.position.is_none() && own.iteration == 0);
        let is_coarse = self.settings.lambda > 0.0 && self.settings.tolerance >= POLICY.proximal.reduced_gap;
        if let Some(reduced) =
            (is_cold && is_coarse).then(|| Reduced::of(&self.problem, self.net, origins.len())).flatten()
        {
            let mut fits = begin(&reduced.problem()?, self.net)?;
            let (near, stand) = self.solve_reduced(&reduced, &mut fits, self.settings.lambda)?;
            if stand {
                return Ok(near);
            }
            let after = |own: &Solution| Origin { position: Some(own.position()), iteration: own.iterations };
            origins = near.iter().map(after).collect();
        }
        let (setup, mut solutions) = (Setup::new(&self.problem.data, self.net), Vec::<Solution>::new());
        for (output, Origin { position, iteration }) in origins.into_iter().enumerate() {
            let is_stopped = any_stopped(&solutions);
            let mut fit = setup.begin(output, position.as_deref())?;
            hessians.get(output).into_iter().flatten().for_each(|hessian| fit.inherit(hessian));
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
        let count = lambdas.count()?;
        let reduced = Reduced::of(&self.problem, self.net, count);
        let mut fits =
            begin(&reduced.as_ref().map_or(Ok(self.problem.clone()), Reduced::problem)?, self.net)?;
        let (lambdas, mut reduced) = (lambdas.values(|| self.largest_lambda(&mut fits))?, reduced.as_ref());
        for lambda in lambdas {
            let solutions = match reduced.map(|own| self.solve_reduced(own, &mut fits, lambda)).transpose()? {
                Some((solutions, true)) => solutions,
                Some((near, false)) => {
                    let (setup, starts) =
                        (Setup::new(&self.problem.data, self.net), near.iter().map(Solution::position));
                    let begin = |(output, start): (usize, Vec<f64>)| setup.begin(output, Some(&start));
                    (fits, reduced) = (starts.enumerate().map(begin).collect::<Result<_, _>>()?, None);
                    self.solve(&mut fits, lambda)?
                }
                None => self.solve(&mut fits, lambda)?,
            };
            let is_stopped = any_stopped(&solutions);
            if each(lambda, solutions).is_break() || is_stopped {
                break;
            }
        }
        Ok(())
    }

    /// As [`Self::solve`], from `fits` of the reduced problem. Tells too whether those solutions stand: else its rounding is too coarse.
    fn solve_reduced(
        &mut self,
        reduced: &Reduced,
        fits: &mut [Fit],
        lambda: f64,
    ) -> Result<(Vec<Solution>, bool), Error> {
        let (tolerance, mut solutions) = (self.settings.tolerance, Vec::new());
        let settings = Settings {
            lambda,
            tolerance: (1.0 - POLICY.proximal.reduced_share) * tolerance,
            ..self.settings
        };
        for (output, fit) in fits.iter_mut().enumerate() {
            let mut show = |progress: &Progress| {
                let intercepts = &[reduced.intercept(output, progress.theta)];
                let shown = [Progress { intercepts, ..*progress }];
                self.observer.as_mut().map_or(ControlFlow::Continue(()), |own| own.observe_block(&shown))
            };
            let mut solution = fit.solve(settings, 0, Some(&mut show))?;
            reduced.restore(output, self.net, lambda, &mut solution);
            solutions.push(solution);
        }
        let stands = |own: &Solution| match own.status {
            Status::Converged => own.gap_bound <= tolerance * own.objective,
            status => status != Status::PrecisionExhausted && own.gap_bound.is_finite(),
        };
        let all_stand = solutions.iter().all(stands) || any_stopped(&solutions);
        Ok((solutions, all_stand))
    }
}
