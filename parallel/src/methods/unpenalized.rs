//! A linear problem without a penalty. Its certificate needs the exact Newton step, so there is no other method.

use super::{Origin, Starts};
use crate::driver::{Directed, Directions, Driver, Problem, Request, Start};
use crate::error::require;
use crate::policy::POLICY;
use crate::problems::linear::{Linear, NewtonState, Unpenalized};
use crate::solution::Counts;
use crate::{Error, Method, Solution, Status};

impl Directions<NewtonState> for &Unpenalized<'_> {
    fn method(&self) -> Method {
        Method::Exact
    }

    fn directions(&mut self, requests: &[Request<NewtonState>], _: &mut [Counts]) -> Result<Directed, Error> {
        Ok(requests.iter().map(|request| Some(self.step(&request.point.state))).collect())
    }
}

pub(super) fn fit(problem: &Linear, starts: Starts, mut driver: Driver) -> Result<Vec<Solution>, Error> {
    let (tolerance, method) = (driver.settings.tolerance, driver.settings.method);
    let rule = "lambda 0 needs the exact method: without a penalty no sketch is smaller than the Hessian";
    require(matches!(method, Method::Auto | Method::Exact), rule)?;
    let (own, mut solutions) = (Unpenalized::new(problem)?, Vec::new());
    for output in 0..problem.data.model.outputs() {
        let Origin { position, iteration } = (starts.origin)(output);
        let mut position = problem.start(output, position);
        own.redundancy.least_norm(&mut position);
        let start = vec![Start::new(output, position, iteration)];
        let mut solution =
            driver.run(&own, &mut &own, start, POLICY.inference.gap_share * tolerance)?.swap_remove(0);
        let most = driver.settings.max_iterations;
        if solution.status == Status::Converged && solution.iterations == 1 && most > 1 {
            // One step solves least squares, but leaves the Hessian's rounding in digits that G cannot see.
            driver.settings.max_iterations = 2;
            let start = vec![Start::new(output, solution.position(), 1)];
            solution = driver.run(&own, &mut &own, start, 0.0)?.swap_remove(0);
            driver.settings.max_iterations = most;
        }
        if solution.status != Status::Stopped
            && own.has_converged(solution.objective, solution.gap_bound, tolerance)
        {
            solution.status = Status::Converged;
        }
        solutions.push(Solution { redundant_columns: own.redundancy.columns(), ..solution });
    }
    Ok(solutions)
}
