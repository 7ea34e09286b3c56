use pastur_parallel::kernel::{DefaultGenerator, Gaussian, Seed, Sketch};
use pastur_parallel::*;

pub const LOSSES: [Loss; 3] = [Loss::Squared, Loss::Logistic, Loss::SquaredHinge];
pub const METHODS: [Method; 4] = [Method::Auto, Method::Exact, Method::Preconditioned, Method::Averaged];

/// One parameter suits all that have one.
pub const PARAMETER: f64 = 1.3;

pub fn with_parameter(loss: Loss) -> LossFunction {
    LossFunction::named(loss.name(), LossFunction::from(loss).parameter().and(Some(PARAMETER))).unwrap()
}

pub fn every_loss() -> Vec<Loss> {
    Loss::NAMES
        .iter()
        .map(|&(name, option)| LossFunction::named(name, option.and(Some(PARAMETER))).unwrap().loss())
        .collect()
}

pub fn normals(count: usize, seed: u64) -> Vec<f64> {
    let mut values = vec![0.0; count];
    Gaussian.fill_row(&mut Seed::new(seed).generator::<DefaultGenerator>(), 1, &mut values);
    values
}

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

#[derive(Clone, Debug)]
pub struct Data {
    pub entries: Vec<f64>,
    pub targets: Vec<f64>,
    pub dim: usize,
}

impl Data {
    /// Half the entries are zero, columns decay, and labels are noisy. Both classes occur.
    pub fn new(rows: usize, dim: usize, seed: u64) -> Self {
        let decayed = |(k, x): (usize, &f64)| x.max(0.0) * 3.0 / (1 + k % dim) as f64;
        let entries: Vec<f64> = normals(rows * dim, seed).iter().enumerate().map(decayed).collect();
        let (truth, noise) = (normals(dim, seed ^ 1), normals(rows, seed ^ 2));
        let mut targets: Vec<f64> =
            entries.chunks(dim).zip(noise).map(|(row, noise)| (dot(row, &truth) + noise).signum()).collect();
        targets[..2].copy_from_slice(&[1.0, -1.0]);
        Self { entries, targets, dim }
    }

    pub fn dense(&self) -> Design<'_> {
        Design::dense(&self.entries[..], self.dim).unwrap()
    }

    pub fn sparse(&self) -> Design<'static> {
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in self.entries.chunks(self.dim) {
            for (&value, index) in row.iter().zip(0..).filter(|entry| *entry.0 != 0.0) {
                indices.push(index);
                values.push(value);
            }
            starts.push(values.len());
        }
        Design::sparse(starts, indices, values, self.dim).unwrap()
    }

    pub fn model<'a>(&'a self, design: &'a Design<'a>, loss: Loss) -> LinearModel<'a> {
        LinearModel::new(design, &self.targets, with_parameter(loss)).unwrap()
    }

    /// G from its definition.
    pub fn objective(&self, loss: Loss, lambda: f64, solution: &Solution) -> f64 {
        let of_row = |(row, y): (&[f64], &f64)| {
            let z = dot(row, solution.theta()) + solution.intercept();
            match loss {
                Loss::Squared => (z - y).powi(2),
                Loss::Logistic => (-y * z).exp().ln_1p(),
                _ => (1.0 - y * z).max(0.0).powi(2),
            }
        };
        let mean = self.entries.chunks(self.dim).zip(&self.targets).map(of_row).sum::<f64>()
            / self.targets.len() as f64;
        mean + lambda / 2.0 * dot(solution.theta(), solution.theta())
    }
}

/// Both converged, and neither is further above the other than its certificate allows.
#[track_caller]
pub fn assert_same_optimum(one: &Solution, other: &Solution) {
    for (a, b) in [(one, other), (other, one)] {
        assert_eq!(a.status(), Status::Converged, "{:?}, gap {:e}", a.method(), a.gap_bound());
        assert!(a.gap_bound() <= 1e-8 * a.objective().abs());
        let excess = a.objective() - b.objective();
        assert!(
            excess <= a.gap_bound() + 1e-13 * a.objective().abs(),
            "{:?} is {excess:e} above",
            a.method()
        );
    }
}

#[track_caller]
pub fn assert_within(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "found {found}, expected {expected}");
}

pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
