//! Random linear models of every loss, with their value, derivatives and optimum from the definitions.

use std::ops::Range;

use faer::Mat;
use pastur_kernel::{Hessian, Seed};
use pastur_parallel::{Design, Iterate, LinearModel, Loss, LossFunction, Objective};

use crate::Result;
use crate::dense::{dot, eigenvalues, entries, moved, shifted, solve, solve_vector, times};
use crate::population::{effective_dimension, lambda_for};
use crate::sketches::normals;
use crate::tasks::Owned;

const CLASSES: usize = 3;

/// It suits every loss that has one.
const PARAMETER: f64 = 1.3;

pub(crate) fn every_loss() -> Result<Vec<Loss>> {
    Loss::NAMES
        .iter()
        .map(|&(name, option)| Ok(LossFunction::named(name, option.and(Some(PARAMETER)))?.loss()))
        .collect()
}

/// A position is θ of each score, back to back, and then their intercepts.
#[derive(Clone)]
pub(crate) struct Model {
    pub(crate) x: Mat<f64>,
    pub(crate) targets: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    pub(crate) offsets: Vec<f64>,
    pub(crate) loss: Loss,
    pub(crate) lambda: f64,
    pub(crate) intercept: bool,
    pub(crate) is_sparse: bool,
}

/// G and its derivatives at one position.
pub(crate) struct Expansion {
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
    /// H and g, once the intercepts are eliminated.
    pub(crate) hessian: Mat<f64>,
    pub(crate) reduced_gradient: Vec<f64>,
    /// The Newton step in the intercepts alone, and what a step in θ takes off it.
    intercept_step: Vec<f64>,
    coupling: Mat<f64>,
}

impl Expansion {
    /// From a direction in θ to one for the whole position.
    pub(crate) fn complete(&self, direction: &[f64]) -> Vec<f64> {
        [direction, &moved(&self.intercept_step, -1.0, &times(self.coupling.as_ref(), direction))].concat()
    }

    pub(crate) fn newton(&self, lambda: f64) -> Result<Vec<f64>> {
        Ok(self.complete(&solve_vector(&shifted(&self.hessian, lambda), &self.reduced_gradient)?))
    }

    pub(crate) fn effective_dimension(&self, lambda: f64) -> Result<f64> {
        Ok(effective_dimension(&eigenvalues(&self.hessian)?, lambda))
    }
}

impl Model {
    /// Half of the entries are zero, and the others positive, so that no mean vanishes. Column j has the scale
    /// j^−`decay`. Weights are uneven, and some are zero.
    pub(crate) fn random(loss: Loss, (rows, dim): (usize, usize), decay: f64, seed: Seed) -> Self {
        let (values, truth) = (normals(rows * dim, seed.child(0)), normals(dim, seed.child(1)));
        let scales: Vec<f64> = (1..=dim).map(|j| (j as f64).powf(-decay)).collect();
        let x = Mat::from_fn(rows, dim, |i, j| values[i * dim + j].max(0.0) * scales[j]);
        let (scores, noise) = (times(x.as_ref(), &truth), normals(rows, seed.child(2)));
        let (mean, spread) = (0.4 * dot(&scales, &truth), dot(&scales, &scales).sqrt());
        let target = |row: usize| {
            // The first rows make sure of every class.
            let z = if row < 3 { row as f64 - 1.0 } else { (scores[row] - mean) / spread + noise[row] };
            match loss {
                Loss::Squared | Loss::Huber => z,
                Loss::Gamma => (0.5 * z).exp(),
                Loss::Poisson | Loss::Tweedie | Loss::NegativeBinomial => (0.5 * z).exp().floor(),
                Loss::Multinomial => z.round().clamp(-1.0, 1.0) + 1.0,
                _ => (z - 0.3).signum(),
            }
        };
        let offset = |row: usize| if loss == Loss::Multinomial { 0.0 } else { 0.1 * (row % 3) as f64 };
        Self {
            x,
            targets: (0..rows).map(target).collect(),
            weights: (0..rows).map(|row| if row % 20 == 19 { 0.0 } else { (1 + row % 4) as f64 }).collect(),
            offsets: (0..rows).map(offset).collect(),
            loss,
            lambda: 1e-2,
            intercept: true,
            is_sparse: false,
        }
    }

    /// With equal weights, and no offsets or intercept.
    pub(crate) fn unweighted(self) -> Self {
        Self {
            weights: vec![1.0; self.x.nrows()],
            offsets: vec![0.0; self.x.nrows()],
            intercept: false,
            ..self
        }
    }

    /// With the λ at which d_H is `dimension` at this position.
    pub(crate) fn with_dimension(self, dimension: f64, position: &[f64]) -> Result<Self> {
        let spectrum: Vec<f64> =
            eigenvalues(&self.expand(position)?.hessian)?.iter().map(|h| h.max(0.0)).collect();
        Ok(Self { lambda: lambda_for(&spectrum, dimension), ..self })
    }

    pub(crate) fn scores(&self) -> usize {
        if self.loss == Loss::Multinomial { CLASSES } else { 1 }
    }

    /// The length of θ.
    pub(crate) fn dim(&self) -> usize {
        self.scores() * self.x.ncols()
    }

    pub(crate) fn origin(&self) -> Vec<f64> {
        vec![0.0; self.dim() + self.scores()]
    }

    /// A position with entries of about this size.
    pub(crate) fn position(&self, size: f64, seed: Seed) -> Vec<f64> {
        let (theta, intercepts) = (normals(self.dim(), seed), normals(self.scores(), seed.child(0)));
        let intercepts = moved(&vec![0.0; self.scores()], self.intercept.into(), &self.centred(&intercepts));
        moved(&self.origin(), size, &[self.centred(&theta), intercepts].concat())
    }

    /// Where there are classes, their vectors are made to sum to zero.
    pub(crate) fn centred(&self, vectors: &[f64]) -> Vec<f64> {
        let length = vectors.len() / self.scores();
        let mean = |k: usize| vectors[k % length..].iter().step_by(length).sum::<f64>() / CLASSES as f64;
        (0..vectors.len()).map(|k| vectors[k] - if self.scores() > 1 { mean(k) } else { 0.0 }).collect()
    }

    /// These rows, as the library's model.
    pub(crate) fn with_rows<T>(
        &self,
        rows: Range<usize>,
        work: impl FnOnce(&LinearModel) -> Result<T>,
    ) -> Result<T> {
        let (dim, values) = (self.x.ncols(), entries(&self.x.subrows(rows.start, rows.len()).to_owned()));
        let design = if self.is_sparse {
            let (mut starts, mut indices, mut kept) = (vec![0], Vec::new(), Vec::new());
            for row in values.chunks(dim) {
                for (index, &value) in (0..).zip(row).filter(|entry| *entry.1 != 0.0) {
                    indices.push(index);
                    kept.push(value);
                }
                starts.push(kept.len());
            }
            Design::sparse(starts, indices, kept, dim)?
        } else {
            Design::dense(values, dim)?
        };
        let targets = &self.targets[rows.clone()];
        let model = match self.loss {
            Loss::Multinomial => LinearModel::of_classes(&design, targets, CLASSES, self.loss)?,
            loss => {
                let function = LossFunction::named(
                    loss.name(),
                    LossFunction::from(loss).parameter().and(Some(PARAMETER)),
                )?;
                LinearModel::new(&design, targets, function)?.offsets(&self.offsets[rows.clone()])?
            }
        };
        work(&model.weights(&self.weights[rows])?.intercept(self.intercept))
    }

    pub(crate) fn with_all<T>(&self, work: impl FnOnce(&LinearModel) -> Result<T>) -> Result<T> {
        self.with_rows(0..self.x.nrows(), work)
    }

    /// A position to resume from. As an objective the model has no intercepts.
    pub(crate) fn iterates(&self, position: &[f64], is_objective: bool) -> [Iterate; 1] {
        let (theta, intercepts) = position.split_at(self.dim());
        [Iterate {
            iteration: 0,
            theta: theta.to_vec(),
            intercepts: if is_objective { Vec::new() } else { intercepts.to_vec() },
        }]
    }

    /// The loss of a row with these scores, its gradient in them, and its Hessian.
    fn terms(&self, z: &[f64], y: f64) -> (f64, Vec<f64>, Vec<f64>) {
        let (mu, error, c) = (z[0].exp(), z[0] - y, PARAMETER);
        let entropy = y * y.max(1.0).ln();
        let [value, slope, curvature] = match self.loss {
            Loss::Multinomial => {
                let most = z.iter().copied().fold(f64::MIN, f64::max);
                let total = most + z.iter().map(|z| (z - most).exp()).sum::<f64>().ln();
                let p: Vec<f64> = z.iter().map(|z| (z - total).exp()).collect();
                let entry =
                    |k: usize| p[k / CLASSES] * (f64::from(k / CLASSES == k % CLASSES) - p[k % CLASSES]);
                let slopes = (0..CLASSES).map(|k| p[k] - f64::from(k as f64 == y)).collect();
                return (total - z[y as usize], slopes, (0..CLASSES * CLASSES).map(entry).collect());
            }
            Loss::Logistic => {
                let miss = 1.0 / (1.0 + (y * z[0]).exp());
                [(-y * z[0]).exp().ln_1p(), -y * miss, miss * (1.0 - miss)]
            }
            Loss::SquaredHinge => {
                let short = (1.0 - y * z[0]).max(0.0);
                [short * short, -2.0 * y * short, 2.0 * f64::from(short > 0.0)]
            }
            Loss::Poisson => [mu - y * z[0] - y + entropy, mu - y, mu],
            Loss::Gamma => [y / mu + (mu / y).ln() - 1.0, 1.0 - y / mu, y / mu],
            Loss::Tweedie => {
                let (own, across) = (mu.powf(2.0 - c), y * mu.powf(1.0 - c));
                let value = y.powf(2.0 - c) / ((1.0 - c) * (2.0 - c)) - across / (1.0 - c) + own / (2.0 - c);
                [value, own - across, (2.0 - c) * own - (1.0 - c) * across]
            }
            Loss::NegativeBinomial => {
                let ratio = (1.0 + c * y) / (1.0 + c * mu);
                [entropy - y * z[0] - (y + 1.0 / c) * ratio.ln(), ratio * mu - y, ratio * mu / (1.0 + c * mu)]
            }
            Loss::Huber if error.abs() > c => [2.0 * c * error.abs() - c * c, 2.0 * c.copysign(error), 0.0],
            _ => [error * error, 2.0 * error, 2.0],
        };
        (value, vec![slope], vec![curvature])
    }

    /// G, its gradient, and each row's weighted Hessian in its scores.
    pub(crate) fn evaluate(&self, position: &[f64]) -> (f64, Vec<f64>, Vec<Vec<f64>>) {
        let ((theta, intercepts), total) = (position.split_at(self.dim()), self.weights.iter().sum::<f64>());
        let products: Vec<_> =
            theta.chunks(self.x.ncols()).map(|theta| times(self.x.as_ref(), theta)).collect();
        let (mut value, mut curvatures) = (0.5 * self.lambda * dot(theta, theta), Vec::new());
        let mut slopes = vec![Vec::new(); self.scores()];
        for (row, weight) in self.weights.iter().map(|weight| weight / total).enumerate() {
            let z: Vec<f64> =
                products.iter().zip(intercepts).map(|(z, b)| z[row] + b + self.offsets[row]).collect();
            let (loss, slope, curvature) = self.terms(&z, self.targets[row]);
            value += weight * loss;
            slopes.iter_mut().zip(slope).for_each(|(list, slope)| list.push(weight * slope));
            curvatures.push(curvature.iter().map(|entry| weight * entry).collect());
        }
        let of_loss: Vec<f64> = slopes.iter().flat_map(|list| times(self.x.transpose(), list)).collect();
        let of_intercepts = slopes.iter().map(|list| if self.intercept { list.iter().sum() } else { 0.0 });
        (value, moved(&of_loss, self.lambda, theta).into_iter().chain(of_intercepts).collect(), curvatures)
    }

    pub(crate) fn expand(&self, position: &[f64]) -> Result<Expansion> {
        let ((value, gradient, curvatures), (rows, columns)) = (self.evaluate(position), self.x.shape());
        let (scores, dim) = (self.scores(), self.dim());
        let with_ones = |i: usize, j: usize| if j < columns { self.x[(i, j)] } else { self.intercept.into() };
        let extended = Mat::from_fn(rows, columns + 1, with_ones);
        let weighted =
            |pair: usize| Mat::from_fn(rows, columns + 1, |i, j| curvatures[i][pair] * extended[(i, j)]);
        let blocks: Vec<_> = (0..scores * scores).map(|pair| extended.transpose() * weighted(pair)).collect();
        let place = |k: usize| if k < dim { (k / columns, k % columns) } else { (k - dim, columns) };
        let entry = |i: usize, j: usize| blocks[place(i).0 * scores + place(j).0][(place(i).1, place(j).1)];
        // A shift of all classes changes nothing, so any curvature will do for it, and for absent intercepts.
        let filler =
            |i: usize, j: usize| if self.intercept { f64::from(scores > 1) } else { f64::from(i == j) };
        let own = Mat::from_fn(scores, scores, |i, j| entry(dim + i, dim + j) + filler(i, j));
        let across = Mat::from_fn(scores, dim, |i, j| entry(dim + i, j));
        let (coupling, intercept_step) = (solve(&own, &across)?, solve_vector(&own, &gradient[dim..])?);
        let reduced_gradient = moved(&gradient[..dim], -1.0, &times(across.transpose(), &intercept_step));
        let hessian = Mat::from_fn(dim, dim, entry) - across.transpose() * &coupling;
        Ok(Expansion { value, gradient, hessian, reduced_gradient, intercept_step, coupling })
    }

    /// Algorithm 3's step along a direction.
    pub(crate) fn backtrack(&self, position: &[f64], direction: &[f64]) -> f64 {
        let (value, gradient, _) = self.evaluate(position);
        let ceiling = |step: f64| value - 0.1 * step * dot(&gradient, direction) + 1e-14 * value;
        let gains = |&step: &f64| self.evaluate(&moved(position, -step, direction)).0 <= ceiling(step);
        (0..60).map(|halvings| 0.5_f64.powi(halvings)).find(gains).unwrap_or(0.0)
    }

    /// The optimum by Newton's method from zero, and the steps after which ‖∇G‖²/2λ was below 1e-8 of G.
    pub(crate) fn optimum(&self) -> Result<(Vec<f64>, usize)> {
        let (mut position, mut steps) = (self.origin(), 0);
        for _ in 0..50 {
            let expansion = self.expand(&position)?;
            let share = dot(&expansion.gradient, &expansion.gradient) / (2.0 * self.lambda * expansion.value);
            if share < 1e-20 {
                return Ok((position, steps));
            }
            let direction = expansion.newton(self.lambda)?;
            position = moved(&position, -self.backtrack(&position, &direction), &direction);
            steps += usize::from(share > 1e-8);
        }
        Err("the dense Newton method did not converge".into())
    }
}

impl std::fmt::Display for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (storage, (rows, dim)) = (if self.is_sparse { "sparse" } else { "dense" }, self.x.shape());
        write!(
            f,
            "{}, {storage} {rows} × {dim}{}",
            self.loss.name(),
            if self.intercept { "" } else { ", no intercept" }
        )
    }
}

/// A model without an intercept as a user's F.
pub(crate) struct Unpenalised(Model);

impl Unpenalised {
    pub(crate) fn of(model: &Model) -> Self {
        Self(Model { lambda: 0.0, ..model.clone() })
    }

    fn position(&self, theta: &[f64]) -> Vec<f64> {
        [theta, &vec![0.0; self.0.scores()]].concat()
    }
}

impl Objective for Unpenalised {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn value(&self, theta: &[f64]) -> f64 {
        self.0.evaluate(&self.position(theta)).0
    }

    fn gradient(&self, theta: &[f64], gradient: &mut [f64]) {
        gradient.copy_from_slice(&self.0.evaluate(&self.position(theta)).1[..theta.len()]);
    }

    fn hessian(&self, theta: &[f64]) -> Box<dyn Hessian<f64> + Sync + '_> {
        let failed = || Mat::from_fn(theta.len(), theta.len(), |_, _| f64::NAN);
        Box::new(Owned(
            self.0.expand(&self.position(theta)).map_or_else(|_| failed(), |expansion| expansion.hessian),
        ))
    }
}
