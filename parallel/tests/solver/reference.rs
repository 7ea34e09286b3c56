//! Every loss from its definition, and a plain dense Newton solver that shares no code with the crate's.

use pastur_parallel::*;

use crate::support::*;

/// One objective, with all that it can have.
#[derive(Clone, Debug)]
pub struct Task {
    pub data: Data,
    pub loss: Loss,
    /// 1 unless the loss is multinomial.
    pub classes: usize,
    pub weights: Vec<f64>,
    pub offsets: Vec<f64>,
    pub intercept: bool,
    pub lambda: f64,
}

impl Task {
    /// Targets follow a random model, every class occurs, and a third of the later rows have no weight.
    pub fn new(loss: Loss, (rows, dim, classes): (usize, usize, usize), seed: u64, lambda: f64) -> Self {
        let (mut data, classes) =
            (Data::new(rows, dim, seed), if loss == Loss::Multinomial { classes } else { 1 });
        let (truth, noise) = (normals(classes * dim, seed ^ 3), normals(rows * classes, seed ^ 4));
        for (row, (target, x)) in data.targets.iter_mut().zip(data.entries.chunks(dim)).enumerate() {
            let score = |k: usize| dot(x, &truth[k * dim..]) + noise[row * classes + k];
            match loss {
                Loss::Multinomial if row < classes => *target = row as f64,
                Loss::Multinomial => {
                    *target = (0..classes).max_by(|&k, &l| score(k).total_cmp(&score(l))).unwrap() as f64
                }
                Loss::Poisson | Loss::Tweedie | Loss::NegativeBinomial => {
                    *target = (0.4 * score(0)).exp().floor() + f64::from(row == 0)
                }
                Loss::Gamma => *target = (0.4 * score(0)).exp(),
                Loss::Huber => *target = score(0),
                _ => {}
            }
        }
        let weights =
            (0..rows).map(|row| if row < classes.max(2) { 1.0 } else { (row % 3) as f64 }).collect();
        let offsets =
            normals(rows, seed ^ 5).iter().map(|x| if classes == 1 { 0.5 * x } else { 0.0 }).collect();
        Self { data, loss, classes, weights, offsets, intercept: true, lambda }
    }

    pub fn model<'a>(&'a self, design: &'a Design<'a>) -> LinearModel<'a> {
        let model = match self.loss {
            Loss::Multinomial => LinearModel::of_classes(design, &self.data.targets, self.classes, self.loss),
            _ => self.data.model(design, self.loss).offsets(&self.offsets),
        };
        model.unwrap().weights(&self.weights).unwrap().intercept(self.intercept)
    }

    /// A row's loss, gradient and Hessian in its scores.
    fn expand(&self, z: &[f64], y: f64) -> (f64, Vec<f64>, Vec<f64>) {
        let (mu, c, entropy) = (z[0].exp(), PARAMETER, y * y.max(1e-300).ln());
        let (value, slope, curvature) = match self.loss {
            Loss::Multinomial => {
                let most = z.iter().copied().fold(f64::MIN, f64::max);
                let total = most + z.iter().map(|z| (z - most).exp()).sum::<f64>().ln();
                let (p, count): (Vec<f64>, _) = (z.iter().map(|z| (z - total).exp()).collect(), z.len());
                let slopes = (0..count).map(|k| p[k] - f64::from(k as f64 == y)).collect();
                let entry = |e: usize| p[e / count] * (f64::from(e / count == e % count) - p[e % count]);
                return (total - z[y as usize], slopes, (0..count * count).map(entry).collect());
            }
            Loss::Poisson => (mu - y * z[0] - y + entropy, mu - y, mu),
            Loss::Gamma => (y / mu + (mu / y).ln() - 1.0, 1.0 - y / mu, y / mu),
            Loss::Tweedie => {
                let (a, b, up, down) = (2.0 - c, c - 1.0, mu.powf(2.0 - c), y * mu.powf(1.0 - c));
                (up / a + down / b - y.powf(a) / (a * b), up - down, a * up + b * down)
            }
            Loss::NegativeBinomial => {
                let (r, ratio) = (1.0 / c, (y + 1.0 / c) / (mu + 1.0 / c));
                (entropy - y * z[0] - (y + r) * ratio.ln(), ratio * mu - y, ratio * mu * r / (mu + r))
            }
            Loss::Huber if (z[0] - y).abs() > c => {
                (2.0 * c * (z[0] - y).abs() - c * c, 2.0 * c.copysign(z[0] - y), 0.0)
            }
            Loss::Logistic => {
                let wrong = 1.0 / (1.0 + (y * z[0]).exp());
                ((-y * z[0]).exp().ln_1p(), -y * wrong, wrong * (1.0 - wrong))
            }
            Loss::SquaredHinge if y * z[0] >= 1.0 => (0.0, 0.0, 0.0),
            _ => ((z[0] - y).powi(2), 2.0 * (z[0] - y), 2.0),
        };
        (value, vec![slope], vec![curvature])
    }

    /// Calls `each` with every row's share of the weight, its entries and a 1 for the intercept, and its expansion.
    fn visit(&self, x: &[f64], mut each: impl FnMut(f64, &[f64], (f64, Vec<f64>, Vec<f64>))) {
        let total: f64 = self.weights.iter().sum();
        for (i, row) in
            self.data.entries.chunks(self.data.dim).enumerate().filter(|(i, _)| self.weights[*i] > 0.0)
        {
            let row = [row, &[f64::from(self.intercept)]].concat();
            let scores: Vec<f64> = x.chunks(row.len()).map(|x| dot(x, &row) + self.offsets[i]).collect();
            each(self.weights[i] / total, &row, self.expand(&scores, self.data.targets[i]));
        }
    }

    /// G, where each class's weights are followed by its intercept.
    fn value(&self, x: &[f64]) -> f64 {
        let dim = self.data.dim;
        let mut value = x.chunks(dim + 1).map(|x| self.lambda / 2.0 * dot(&x[..dim], x)).sum();
        self.visit(x, |weight, _, (loss, ..)| value += weight * loss);
        value
    }

    pub fn objective(&self, theta: &[f64], intercepts: &[f64]) -> f64 {
        self.value(
            &theta
                .chunks(self.data.dim)
                .zip(intercepts)
                .flat_map(|(theta, &b)| [theta, &[b]].concat())
                .collect::<Vec<_>>(),
        )
    }

    /// G*.
    pub fn optimum(&self) -> f64 {
        let (width, order) = (self.data.dim + 1, self.classes * (self.data.dim + 1));
        let mut x = vec![0.0; order];
        for _ in 0..200 {
            // Each row of the system ends with its entry of the gradient. A slight shift serves the intercepts.
            let mut system = vec![vec![0.0; order + 1]; order];
            for (a, row) in system.iter_mut().enumerate() {
                (row[a], row[order]) =
                    if (a + 1) % width == 0 { (1e-11, 0.0) } else { (self.lambda, self.lambda * x[a]) };
            }
            self.visit(&x, |weight, row, (_, slopes, curvatures)| {
                for (a, out) in system.iter_mut().enumerate() {
                    let factor = weight * row[a % width];
                    out[order] += factor * slopes[a / width];
                    (0..order).for_each(|b| {
                        out[b] += factor * curvatures[a / width * self.classes + b / width] * row[b % width]
                    });
                }
            });
            let gradient: Vec<f64> = system.iter().map(|row| row[order]).collect();
            let (step, value) = (eliminate(system), self.value(&x));
            if dot(&gradient, &step) <= 1e-14 * value + 1e-17 {
                return value;
            }
            let at = |length: f64| x.iter().zip(&step).map(|(x, p)| x - length * p).collect::<Vec<_>>();
            let Some(lower) = (0..60).map(|k| at(0.5_f64.powi(k))).find(|next| self.value(next) < value)
            else {
                return value;
            };
            x = lower;
        }
        panic!("the reference did not converge")
    }
}

/// Gauss and Jordan, on a positive definite system.
fn eliminate(mut system: Vec<Vec<f64>>) -> Vec<f64> {
    for a in 0..system.len() {
        let pivot: Vec<f64> = system[a].iter().map(|entry| entry / system[a][a]).collect();
        for row in &mut system {
            let factor = row[a];
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        system[a] = pivot;
    }
    system.iter().map(|row| row[system.len()]).collect()
}
