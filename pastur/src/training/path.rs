//! A sequence of fits, with their weights in the columns' own units.

use std::ops::ControlFlow;

use pastur_parallel::{Design, Lambdas, Solution, Solver, Status};
use serde::Serialize;

use super::Training;
use crate::{Error, ErrorKind};

/// One λ of [`Training::path`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PathFit {
    /// λ.
    pub lambda: f64,
    /// [`Status::Converged`] if every output did, else how the first of the others ended.
    #[serde(serialize_with = "write_status")]
    pub status: Status,
    /// The sum over the outputs.
    pub objective: f64,
    /// An upper bound on how far that is above its least value.
    pub gap_bound: f64,
    /// Over all outputs.
    pub nonzeros: usize,
    /// As in [`Model::weights`](crate::Model::weights).
    pub outputs: Vec<SparseWeights>,
}

/// The weights of one target or class that are not zero.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SparseWeights {
    /// The score where every column is zero.
    pub intercept: f64,
    /// Their features, from 0 and rising.
    pub indices: Vec<usize>,
    /// For each unit of the column as the file has it.
    pub weights: Vec<f64>,
}

fn write_status<S: serde::Serializer>(status: &Status, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(status.name())
}

impl Training<Design<'_>> {
    /// Fits each λ to its certificate, from the largest down. This fit's own λ is not used.
    ///
    /// ```
    /// use pastur::parallel::Lambdas;
    /// use pastur::{Dataset, FitOptions, ReadOptions, Training};
    ///
    /// let data = Dataset::from_bytes(b"a,b,y\n0,1,0.3\n1,0,0.6\n2,1,2.4\n3,0,2.5\n7,1,6.6\n", &ReadOptions::new())?;
    /// let training = Training::new(data, &FitOptions::new().l1_ratio(1.0))?;
    /// let path = training.path(Lambdas::Down { steps: 3, min_ratio: 0.001 }, training.solver())?;
    ///
    /// assert_eq!(Vec::from_iter(path.iter().map(|fit| fit.nonzeros)), [0, 1, 2]);
    /// # Ok::<(), pastur::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the solver refuses, or a weight overflows in its column's units.
    pub fn path(&self, lambdas: Lambdas, solver: Solver) -> Result<Vec<PathFit>, Error> {
        let mut fits = Vec::new();
        solver.fit_path(&self.problem()?, lambdas, |lambda, solutions| {
            let lists = solutions
                .iter()
                .flat_map(|own| own.theta().chunks(self.features.len()).zip(own.intercepts()));
            let outputs =
                Vec::from_iter(lists.map(|(theta, &intercept)| self.sparse_weights(theta, intercept)));
            let total = |of: fn(&Solution) -> f64| solutions.iter().map(of).sum();
            fits.push(PathFit {
                lambda,
                status: solutions
                    .iter()
                    .map(Solution::status)
                    .find(|&status| status != Status::Converged)
                    .unwrap_or(Status::Converged),
                objective: total(Solution::objective),
                gap_bound: total(Solution::gap_bound),
                nonzeros: outputs.iter().map(|own| own.indices.len()).sum(),
                outputs,
            });
            ControlFlow::Continue(())
        })?;
        let is_finite = fits
            .iter()
            .flat_map(|fit| &fit.outputs)
            .all(|own| own.intercept.is_finite() && own.weights.iter().all(|weight| weight.is_finite()));
        is_finite
            .then_some(fits)
            .ok_or_else(|| ErrorKind::Number.because("a weight overflows without its scaling"))
    }

    fn sparse_weights(&self, theta: &[f64], mut intercept: f64) -> SparseWeights {
        let nonzeros = theta.iter().zip(&self.features).filter(|pair| *pair.0 != 0.0);
        let (indices, weights): (Vec<usize>, Vec<f64>) = nonzeros
            .map(|(weight, &feature)| (feature as usize, weight / self.model.scale(feature as usize)))
            .unzip();
        indices
            .iter()
            .zip(&weights)
            .for_each(|(&feature, weight)| intercept -= weight * self.model.centre(feature));
        SparseWeights { intercept, indices, weights }
    }

    /// A feature's column and any category, after any class or target if the model has several.
    pub fn weight_name(&self, output: usize, feature: usize) -> String {
        let name = self.model.feature_name(feature);
        if self.vectors() > 1 {
            format!("{}: {name}", self.model.output_name(output, self.vectors()))
        } else {
            name
        }
    }
}
