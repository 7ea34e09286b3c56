//! The combinations of columns, and of any intercept, that are zero in every row with weight.

use super::{Linear, WholeHessian};
use crate::algebra::{Factor, Vectors, axpy, dot};
use crate::policy::POLICY;
use crate::{Error, Loss};

pub(crate) struct Redundancy {
    /// The columns that span all, in the order that was given.
    pub(crate) kept: Vec<usize>,
    /// Each of the others, with its combination: θ, which is 1 there and 0 at the others, and then b.
    pub(crate) combinations: Vec<(usize, Vec<f64>)>,
    /// Of the products of their θ.
    factor: Option<Factor<f64>>,
    magnitudes: Vec<f64>,
}

impl Redundancy {
    /// Of redundant columns, those that come later in `order` are left out.
    pub(crate) fn of(problem: &Linear, order: &[usize]) -> Result<Self, Error> {
        let (mut plain, sample) = (problem.with_lambda(0.0), &*problem.data.sample);
        plain.data.model.loss = Loss::Squared.into();
        let hessian = WholeHessian::new(&plain, vec![sample.weights.clone()]);
        let (mut combinations, dim) = (hessian.inverse_root(order)?.null, problem.data.dim());
        let (mut thetas, mut is_kept) = (Vectors::zeros(0, dim), vec![true; dim]);
        for (column, vector) in &mut combinations {
            hessian.uncentre(vector, 1.0);
            thetas.push(&vector[..dim]);
            is_kept[*column] = false;
        }
        let kept = order.iter().copied().filter(|&column| is_kept[column]).collect();
        let factor = Factor::new(&thetas.pairs(&thetas), 0.0).filter(|_| !combinations.is_empty());
        Ok(Self { kept, combinations, factor, magnitudes: sample.magnitudes.to_vec() })
    }

    /// Takes off each score's part of a position the multiples of the combinations that `shares` gives for it.
    fn shift(&self, position: &mut [f64], shares: impl Fn(&[f64]) -> Vec<f64>) {
        let dim = self.magnitudes.len();
        let (thetas, intercepts) = position.split_at_mut(position.len() / (dim + 1) * dim);
        for (theta, intercept) in thetas.chunks_mut(dim).zip(intercepts) {
            for (share, (_, vector)) in shares(theta).into_iter().zip(&self.combinations) {
                axpy(theta, -share, vector);
                *intercept -= share * vector[dim];
            }
        }
    }

    /// Gives a position the least ‖θ‖ that has its scores.
    pub(crate) fn least_norm(&self, position: &mut [f64]) {
        // The second turn takes out the rounding of the first.
        for factor in self.factor.iter().cycle().take(2) {
            self.shift(position, |theta| {
                let mut shares =
                    Vec::from_iter(self.combinations.iter().map(|(_, vector)| dot(theta, vector)));
                factor.solve(&mut shares);
                shares
            });
        }
    }

    /// Gives it the same scores with a weight of zero in each column that is left out.
    pub(crate) fn contrasts(&self, position: &mut [f64]) {
        self.shift(position, |theta| self.combinations.iter().map(|&(column, _)| theta[column]).collect());
    }

    /// The columns that matter to the scores of a vector, the most first.
    fn support(&self, theta: &[f64]) -> Vec<usize> {
        let size = |column: usize| theta[column].abs() * self.magnitudes[column];
        let least = POLICY.inference.still_column * (0..self.magnitudes.len()).map(size).fold(0.0, f64::max);
        let mut columns = Vec::from_iter((0..self.magnitudes.len()).filter(|&column| size(column) > least));
        columns.sort_by(|&j, &k| size(k).total_cmp(&size(j)));
        columns
    }

    /// All that take part in a combination, rising.
    pub(crate) fn columns(&self) -> Vec<usize> {
        let of_one = |(column, vector): &(usize, Vec<f64>)| self.support(vector).into_iter().chain([*column]);
        self.combinations
            .iter()
            .flat_map(of_one)
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    /// Few columns that give a direction's scores, the largest first. One level of a category is as good as all the others
    /// with the intercept, and the median ratio to a combination finds the shorter list.
    pub(crate) fn name(&self, direction: &[f64]) -> Vec<usize> {
        let (dim, mut sizes) = (self.magnitudes.len(), vec![0.0; self.magnitudes.len()]);
        let (thetas, intercepts) = direction.split_at(direction.len() / (dim + 1) * dim);
        for (theta, &intercept) in thetas.chunks(dim).zip(intercepts) {
            let mut own = [theta, &[intercept]].concat();
            for (_, vector) in &self.combinations {
                let places = self
                    .support(vector)
                    .into_iter()
                    .chain((vector[dim].abs() > POLICY.inference.still_column).then_some(dim));
                let mut ratios = Vec::from_iter(places.map(|j| own[j] / vector[j]));
                ratios.sort_by(f64::total_cmp);
                axpy(&mut own, -ratios.get(ratios.len() / 2).unwrap_or(&0.0), vector);
            }
            sizes.iter_mut().zip(own).for_each(|(size, entry)| *size += entry.abs());
        }
        self.support(&sizes)
    }
}
