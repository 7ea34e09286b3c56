//! The paper's synthetic tasks, and the course of a solve on any problem.

use std::ops::ControlFlow;

use faer::{Mat, MatRef};
use pastur_kernel::{Hessian, Seed};
use pastur_parallel::{Design, Executor, LinearModel, Loss, Method, Objective, Progress, Solution, Solver};

use crate::Result;
use crate::dense::{entries, orthonormal, times};
use crate::sketches::normals;

pub(crate) const LAMBDA: f64 = 1e-3;
/// The relative gap at which rounds are counted.
pub(crate) const GAP: f64 = 1e-8;

/// A dense Hessian that owns its entries.
pub(crate) struct Owned(pub(crate) Mat<f64>);

impl Hessian<f64> for Owned {
    fn dim(&self) -> usize {
        self.0.nrows()
    }

    fn apply(&self, vectors: &[f64], products: &mut [f64]) {
        let product =
            &self.0 * MatRef::from_column_major_slice(vectors, self.dim(), vectors.len() / self.dim());
        products
            .chunks_mut(self.dim())
            .enumerate()
            .for_each(|(j, out)| out.copy_from_slice(product.col_as_slice(j)));
    }
}

/// Ridge or logistic regression on X = UDVᵀ with random singular vectors.
pub(crate) struct Synthetic {
    pub(crate) name: String,
    pub(crate) workers: usize,
    design: Mat<f64>,
    targets: Vec<f64>,
    /// Of each row's loss: the paper writes the ridge loss both as a mean and as a sum.
    weight: f64,
    /// The constant Hessian of a ridge task.
    constant: Option<Mat<f64>>,
}

impl Synthetic {
    /// Ridge and logistic, as means and as sums. The paper has n = 10,000, d = 500 and Dₖₖ = 0.99^(k/2);
    /// `shrink` divides n and d, and keeps the range of D and the ratio d_H/d.
    pub(crate) fn all(shrink: usize, seed: Seed) -> Result<Vec<Self>> {
        let (rows, dim) = (10_000 / shrink, 500 / shrink);
        let (left, right) = (orthonormal(rows, dim, seed.child(0))?, orthonormal(dim, dim, seed.child(1))?);
        let design = left
            * Mat::from_fn(dim, dim, |k, j| 0.99_f64.powf(((k + 1) * shrink) as f64 / 2.0) * right[(j, k)]);
        let (scores, noise) =
            (times(design.as_ref(), &normals(dim, seed.child(2))), normals(rows, seed.child(3)));
        let noisy =
            |deviation: f64| scores.iter().zip(&noise).map(move |(score, noise)| score + deviation * noise);
        let task = |is_ridge: bool, form: &str, weight: f64| Self {
            name: format!("{}, {form}", if is_ridge { "ridge" } else { "logistic" }),
            workers: if is_ridge { 10 } else { 20 },
            design: design.clone(),
            targets: if is_ridge { noisy(0.1).collect() } else { noisy(100.0).map(f64::signum).collect() },
            weight,
            constant: is_ridge.then(|| design.transpose() * &design * (2.0 * weight)),
        };
        Ok(vec![
            task(true, "mean", 1e-4),
            task(false, "mean", 1e-4),
            task(true, "sum", 1.0),
            task(false, "sum", 1.0),
        ])
    }

    /// A task that is written as a mean, as a linear model.
    pub(crate) fn with_model<T>(&self, work: impl FnOnce(&LinearModel) -> Result<T>) -> Result<T> {
        let (design, loss) = (
            Design::dense(entries(&self.design), self.dim())?,
            if self.constant.is_some() { Loss::Squared } else { Loss::Logistic },
        );
        work(&LinearModel::new(&design, &self.targets, loss)?.intercept(false))
    }

    /// For each row, its loss and the two derivatives.
    fn terms(&self, theta: &[f64]) -> impl Iterator<Item = [f64; 3]> {
        times(self.design.as_ref(), theta).into_iter().zip(&self.targets).map(|(z, y)| {
            if self.constant.is_some() {
                return [(z - y).powi(2), 2.0 * (z - y), 2.0].map(|term| self.weight * term);
            }
            let miss = 1.0 / (1.0 + (y * z).exp());
            [(-y * z).exp().ln_1p(), -y * miss, miss * (1.0 - miss)].map(|term| self.weight * term)
        })
    }
}

impl Objective for Synthetic {
    fn dim(&self) -> usize {
        self.design.ncols()
    }

    fn value(&self, theta: &[f64]) -> f64 {
        self.terms(theta).map(|term| term[0]).sum()
    }

    fn gradient(&self, theta: &[f64], gradient: &mut [f64]) {
        gradient.copy_from_slice(&times(
            self.design.transpose(),
            &self.terms(theta).map(|term| term[1]).collect::<Vec<_>>(),
        ));
    }

    fn hessian(&self, theta: &[f64]) -> Box<dyn Hessian<f64> + Sync + '_> {
        if let Some(constant) = &self.constant {
            return Box::new(Owned(constant.clone()));
        }
        let roots: Vec<f64> = self.terms(theta).map(|term| term[2].sqrt()).collect();
        let weighted = Mat::from_fn(roots.len(), self.dim(), |i, j| roots[i] * self.design[(i, j)]);
        Box::new(Owned(weighted.transpose() * &weighted))
    }
}

/// G*, by exact Newton.
pub(crate) fn optimum(solve: impl FnOnce(Solver) -> Result<Solution>) -> Result<f64> {
    Ok(solve(Solver::new(LAMBDA).method(Method::Exact).tolerance(1e-15))?.objective())
}

/// The true relative gap after each round of `averaged`, until it is a thousandth of [`GAP`].
pub(crate) fn course(
    optimum: f64,
    max_rounds: usize,
    executor: Option<&mut dyn Executor>,
    solve: impl FnOnce(Solver) -> Result<Solution>,
) -> Result<Vec<f64>> {
    let mut gaps = Vec::new();
    let mut observer = |progress: &Progress| {
        let gap = (progress.objective() / optimum - 1.0).max(1e-15);
        gaps.push(gap);
        if gap > 1e-3 * GAP { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let solver = Solver::new(LAMBDA)
        .method(Method::Averaged)
        .tolerance(0.0)
        .max_iterations(max_rounds)
        .observer(&mut observer);
    solve(match executor {
        Some(executor) => solver.executor(executor),
        None => solver,
    })?;
    Ok(gaps)
}

/// The rounds to [`GAP`], with the last one counted by its share of the way in log gap. A course that
/// never gets there counts all its rounds.
pub(crate) fn rounds(gaps: &[f64]) -> f64 {
    match gaps.iter().position(|&gap| gap <= GAP) {
        None => gaps.len() as f64 - 1.0,
        Some(0) => 0.0,
        Some(round) => round as f64 - (GAP / gaps[round]).ln() / (gaps[round - 1] / gaps[round]).ln(),
    }
}
